"""An image file in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ccdnb._types import Array

from .raster import Raster


@dataclass
class Metadata:
    """What matters when the pixels move to another format."""

    orientation: int = 1  # As EXIF numbers it.
    dpi: tuple[float, float] | None = None
    icc_profile: bytes | None = None
    exif: bytes | None = None
    is_georeferenced: bool = False
    marks_gaps: bool = False  # By a no-data value or a mask in the file itself.
    others: list[str] = field(default_factory=list)  # The names of what only this format holds.


@dataclass
class Overview:
    """A smaller copy of a raster, which viewers show when they are zoomed out."""

    raster: Raster
    original: Raster

    def refresh(self) -> None:
        """Give each known pixel the mean of the original's known pixels that it covers."""
        values, _ = self.raster.read()
        sums, counts = (self._sum_blocks(array) for array in self.original.read())
        np.divide(sums, counts, out=values, where=counts > 0)
        self.raster.write(values)

    def _sum_blocks(self, array: Array) -> Array:
        for axis, blocks in enumerate(self.raster.samples.shape[:-1]):
            starts = np.arange(blocks) * array.shape[axis] // blocks
            array = np.add.reduceat(array, starts, axis, dtype=float)
        return array


@dataclass
class Picture:
    """A file's rasters, and how to make that file again from their present samples."""

    format: str
    rasters: list[Raster]
    encode: Callable[[], bytes]
    metadata: Metadata = field(default_factory=Metadata)
    overviews: list[Overview] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # What the user should know of our reading.
