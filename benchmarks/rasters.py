"""The time and memory of `ccdnb invert` on a large raster, with its coherence.

python -m benchmarks.rasters [SIZE]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from .scenes import LOOKS, atmosphere, mogi

WIDTH = 80e3
SOURCE = np.array([6e3, -9e3, 6e3, 2e7])


def write_scene(folder: Path, size: int) -> None:
    import rasterio

    rng, pixel = np.random.default_rng(0), WIDTH / size
    row, column = np.indices((size, size)).reshape(2, -1)
    points = pixel * np.column_stack([column + 0.5 - size / 2, size / 2 - row - 0.5])
    los = mogi(points, LOOKS[0], SOURCE) + 0.008 * atmosphere(rng, points, WIDTH, True)
    images = {"los": rng.normal(los, 0.002), "coherence": rng.uniform(0.3, 1, len(los))}
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(pixel, 0, 46e4, 0, -pixel, 45e5)}
    layout = {"width": size, "height": size, "count": 1, "dtype": "float32"}
    for name, image in images.items():
        with rasterio.open(folder / f"{name}.tif", "w", "GTiff", **layout, **place) as file:
            file.write(image.reshape(1, size, size))


def main(size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # A child inherits its parent's peak memory, so the scene is made in another process.
        make = f"from benchmarks.rasters import *; write_scene(Path({folder!r}), {size})"
        subprocess.run([sys.executable, "-c", make], check=True)
        command = "invert los.tif --heading -12 --incidence 39 --coherence coherence.tif --out fit"
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, "-m", "ccdnb", *command.split()], cwd=folder)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit("the inversion failed")
    print(f"{size} x {size} pixels: {seconds:.0f} s, {usage.ru_maxrss * 1024 / 1e9:.2f} GB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
