"""NumPy's .npy, which holds an array and nothing else."""

import io
from pathlib import Path

import numpy as np

from ccdnb._images.picture import Metadata, Picture
from ccdnb._images.raster import Raster, from_array
from ccdnb._types import Array


def read(path: Path, axes: str | None) -> Picture:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    raster, shape = from_array(mapped, axes), mapped.shape
    picture = Picture("NPY", [raster], lambda: _encode(raster.samples.reshape(shape)))
    if axes is None and len(shape) == 3:
        meaning = "a volume" if raster.axes == "ZYX" else f"a {raster.colour.value} picture"
        picture.notes.append(f"the array is taken for {meaning}; --axes says otherwise")
    return picture


def encode(raster: Raster, metadata: Metadata) -> bytes:
    has_one_sample = raster.samples.shape[-1] == 1
    return _encode(raster.samples[..., 0] if has_one_sample else raster.samples)


def _encode(array: Array) -> bytes:
    np.save(file := io.BytesIO(), array)
    return file.getvalue()
