"""The pages link to files, so that they read well in a checkout. Point those links at the site."""

import re

from sphinx.application import Sphinx

_PAGE_OF_FILE = {
    r"\(\.\./examples/(\w+)\.py\)": r"(gallery/\1.rst)",
    r"\(\.\./examples/\)": "(gallery/index.rst)",
    r"\(\.\./figures/README\.md": "(figures.md",
    r"\(\.\./figures/claims\.md": "(claims.md",
}


def redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    for file, site_page in _PAGE_OF_FILE.items():
        source[0] = re.sub(file, site_page, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", redirect_links)
