"""A misfit whose floor is replaced by the term of an augmented Lagrangian."""

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .base import Floor, Misfit


class Augmented(Misfit):
    """It adds push² / (2 stiffness) at each place, where push = (multiplier − stiffness × room)₊.

    It is finite below the floor, and its slopes are feasible dual points of the true misfit.
    """

    def __init__(self, true: Misfit, floor: Floor, multiplier: Array, stiffness: Array) -> None:
        self._free, self._floor = true.without_floor(), floor
        self._multiplier, self._stiffness = multiplier, stiffness

    def push(self, r: Array) -> Array:
        room = r[self._floor.places] - self._floor.least
        return np.maximum(self._multiplier - self._stiffness * room, 0)

    def _less(self, x: Array, push: Array) -> Array:
        x = x.copy()
        x[self._floor.places] -= push
        return x

    def value(self, r: Array) -> float:
        push = self.push(r)
        return self._free.value(r) + dot(push, push / self._stiffness) / 2

    def change(self, r: Array, step: Array) -> float:
        old, new = self.push(r), self.push(r + step)
        return self._free.change(r, step) + dot(new - old, (new + old) / self._stiffness) / 2

    def slope(self, r: Array) -> Array:
        return self._less(self._free.slope(r), self.push(r))

    def slope_change(self, r: Array, step: Array) -> Array:
        return self._less(self._free.slope_change(r, step), self.push(r + step) - self.push(r))

    def curvature(self, r: Array) -> Array:
        own = self._free.curvature(r)
        return self._less(
            np.ones(r.size) if own is None else own, -self._stiffness * (self.push(r) > 0)
        )

    def conjugate(self, p: Array) -> float:
        raise NotImplementedError("proofs are made on the true misfit")
