"""A raster's observations, which remember the pixels that they were averaged from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb._geodesy.observations import Observations
from ccdnb._types import Array


@dataclass(frozen=True, eq=False)
class Pixels:
    """A raster at full resolution, and the coarser lattice on which a model of it is computed."""

    values: Array  # Metres toward the satellite, and NaN where there are no data.
    transform: Any
    crs: Any
    step: int  # Pixels along the side of a lattice cell.
    has_data: Array  # For each lattice cell.
    cells: Observations  # At the centres of the cells that have data, in C order.

    def on_lattice(self, values: Array) -> Array:
        """An image of one value for each of `cells`."""
        image = np.full(self.has_data.shape, np.nan, np.float32)
        image[self.has_data] = values
        return image

    def interpolate(self, values: Array) -> Array:
        """From one value for each of `cells` to one for each pixel that has data."""
        from scipy.ndimage import distance_transform_edt, zoom

        image = self.on_lattice(values)
        if self.step > 1:
            nearest = distance_transform_edt(
                ~self.has_data, return_distances=False, return_indices=True
            )
            image = zoom(image[tuple(nearest)], self.step, order=1, mode="nearest", grid_mode=True)
            image = image[: self.values.shape[0], : self.values.shape[1]]
        image[np.isnan(self.values)] = np.nan
        return image


@dataclass(eq=False, kw_only=True)
class RasterObservations(Observations):
    """One datum for each patch of a quadtree."""

    pixels: Pixels
    footprints: Array  # See `Quadtree.footprints`; in the coordinates of `position`.
    counts: Array  # Pixels in each patch.
