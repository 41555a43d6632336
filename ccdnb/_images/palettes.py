"""Images whose pixels are indices into a table of colours."""

from dataclasses import dataclass

import numpy as np

from ccdnb._types import Array


@dataclass(frozen=True)
class Palette:
    """Red, green and blue for each index, and its opacity, all from 0 to 1."""

    colours: Array
    opacity: Array

    @property
    def is_grey(self) -> bool:
        return bool((self.colours == self.colours[:, :1]).all())

    @property
    def bands(self) -> Array:
        """The columns of `colours` that need denoising."""
        return self.colours[:, :1] if self.is_grey else self.colours

    def nearest(self, wanted: Array, old: Array, allowed: Array) -> Array:
        """For each wanted colour, the nearest allowed index that is as opaque as the old one."""
        from scipy.spatial import KDTree

        if not self.is_grey:  # The unused entries of a colour table are often mere padding.
            allowed = allowed & np.isin(np.arange(allowed.size), old)
        bands, new = self.bands, old.copy()
        for opacity in np.unique(self.opacity[old]):
            pixels = self.opacity[old] == opacity
            candidates = np.flatnonzero(allowed & (self.opacity == opacity))
            new[pixels] = candidates[KDTree(bands[candidates]).query(wanted[pixels])[1]]
        is_same_colour = (bands[new] == bands[old]).all(axis=-1)
        return np.where(is_same_colour, old, new)
