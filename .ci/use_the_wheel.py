"""Use ccdnb as it is after `pip install`: with no extras, and away from the checkout."""

import importlib
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import ccdnb

TRACK = Path(__file__).resolve().parents[1] / "examples" / "track.csv"
NEED_AN_EXTRA = {"ccdnb.dask", "ccdnb._cluster", "ccdnb._tensors.on_jax", "ccdnb._tensors.on_torch"}


def import_every_module():
    """But for the programs, and those that need an extra."""
    for module in pkgutil.walk_packages(ccdnb.__path__, "ccdnb."):
        if module.name not in NEED_AN_EXTRA and not module.name.endswith("__main__"):
            importlib.import_module(module.name)


def command(folder, *arguments):
    subprocess.run([Path(sys.executable).with_name("ccdnb"), *arguments], cwd=folder, check=True)


def use_each_command(folder):
    step = np.tile([0.0, 0.0, 1.0, 1.0], (3, 1))
    np.save(folder / "step.npy", step)
    command(folder, "denoise", "step.npy", "step.tif", "--alpha", "5", "--tol", "1e-9")
    np.testing.assert_allclose(tifffile.imread(folder / "step.tif"), 0.1 + 0.8 * step, atol=1e-4)

    command(folder, "invert", TRACK, "--out", "fit")
    assert len((folder / "fit" / "sources.csv").read_text().splitlines()) == 1 + 2

    command(folder, "reproduce", "--small", "--out", "paper", "--dry-run", "--quiet")


if __name__ == "__main__":
    assert Path(ccdnb.__file__).is_relative_to(sys.prefix), "this is not the installed wheel"
    import_every_module()
    with tempfile.TemporaryDirectory() as scratch:
        use_each_command(Path(scratch))
    print(f"the wheel of ccdnb {ccdnb.__version__} works by itself")
