"""A misfit with a floor, smoothed into one that is finite everywhere."""

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .base import Floor, Misfit


class Envelope(Misfit):
    """The augmented Lagrangian: the least misfit(z) + stiffness/2 (r + multiplier/stiffness − z)².

    Its curvature stays below the stiffness, and its slopes are dual points of the true misfit.
    """

    def __init__(self, true: Misfit, floor: Floor, multiplier: Array, stiffness: Array) -> None:
        self._true, self._floor = true, floor
        self._multiplier, self._stiffness = multiplier, stiffness

    def nearest(self, r: Array) -> tuple[Array, Array]:
        """That z, which lies in the true misfit's domain, and the slope."""
        shifted = r + self._multiplier / self._stiffness
        z = self._floor.prox(shifted, self._stiffness)
        return z, self._stiffness * (shifted - z)

    def value(self, r: Array) -> float:
        z, p = self.nearest(r)
        return self._true.value(z) + dot(p, p / self._stiffness) / 2

    def change(self, r: Array, step: Array) -> float:
        (z, p), (new_z, new_p) = self.nearest(r), self.nearest(r + step.astype(float))
        of_misfit = self._floor.change(z, new_z - z)
        return of_misfit + dot(new_p - p, (new_p + p) / self._stiffness) / 2

    def slope(self, r: Array) -> Array:
        return self.nearest(r)[1].astype(r.dtype, copy=False)

    def curvature(self, r: Array) -> Array:
        z = self.nearest(r)[0]
        own = self._true.curvature(z)
        compliance = np.where(z > self._floor.least, 1.0 if own is None else 1 / own, 0.0)
        return 1 / (compliance + 1 / self._stiffness)

    def conjugate(self, p: Array) -> float:
        """The envelope's own, up to a constant."""
        return self._true.conjugate(p) + dot(p / 2 - self._multiplier, p / self._stiffness)
