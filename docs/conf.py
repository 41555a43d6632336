"""How `make docs` builds the manual. It needs no network, and neither does reading it."""

import logging
import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

import ccdnb

project = "ccdnb"
release = ccdnb.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_gallery.gen_gallery",
    "bibliography",
    "name_links",
    "reference_pages",
    "repository_links",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"  # In a docstring, `solve` becomes a link.
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # PyTorch is too large to install for one picture, so its example shows a stored one.
    "filename_pattern": r"(?<!pytorch_camera)\.py$",
    "ignore_pattern": r"make_track\.py",
    "within_subsection_order": "ExampleTitleSortKey",
    "run_stale_examples": True,  # An example that is unchanged may still meet a changed solver.
    "download_all_examples": False,
    "write_computation_times": False,
    "thumbnail_size": (640, 260),
    "capture_repr": (),
}
warnings.simplefilter("error", ccdnb.ConvergenceWarning)
# The theme sets up the root logger, which would print all the chatter of an example's cluster.
logging.getLogger("distributed").propagate = False

html_theme = "furo"
html_title = f"ccdnb {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
