"""One summand gⱼ(Bⱼu) of the penalty: a weighted sum of norms, or a box."""

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels import _shrinkage as kernels
from ccdnb.kernels._threads import share

from .maps import PenaltyMap


class Norm:
    """Σ weight × length, over groups of `parts` entries of Bu.

    Its methods take scale × Bu. The scale changes nothing but this block's share of ADMM's λ.
    """

    def __init__(self, B: PenaltyMap, parts: int, weights: Array, scale: float = 1.0) -> None:
        self.B, self.parts, self.scale = B, parts, scale
        self.weights = weights / scale

    def _groups(self, x: Array) -> Array:
        return x.reshape(self.parts, -1)

    def value(self, Bu: Array) -> float:
        return kernels.group_norm(self._groups(Bu), self.weights)

    def change(self, Bu: Array, Bs: Array) -> float:
        return kernels.group_norm_change(self._groups(Bu), self._groups(Bs), self.weights)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float) -> None:
        blocks = -(-Bu.size // (self.parts * kernels.BLOCK))
        groups = self._groups(Bu), self._groups(z), self._groups(b)
        share(kernels.update_groups, blocks, 3 * z.size, *groups, self.weights, lam, relax)

    def clip(self, y: Array, factor: float = 1.0) -> None:
        kernels.clip_groups(self._groups(y), self.weights, factor)

    def gauge(self, y: Array) -> float:
        return kernels.group_gauge(self._groups(y), self.weights)

    def row_weights(self) -> Array:
        return np.broadcast_to(self.weights, (self.parts, self.B.rows // self.parts)).ravel()


class Box:
    """The constraint low ≤ Bu ≤ high, where either side may be infinite."""

    def __init__(self, B: PenaltyMap, low: Array, high: Array, scale: float = 1.0) -> None:
        self.B, self.low, self.high, self.scale = B, low, high, scale

    def nearest(self, Bu: Array) -> Array:
        return np.clip(Bu, self.scale * self.low, self.scale * self.high)

    def update(self, Bu: Array, z: Array, b: Array, lam: float, relax: float) -> None:
        shifted = relax * Bu + (1 - relax) * z - b
        z[:] = self.nearest(shifted)
        np.subtract(z, shifted, out=b)

    def support(self, y: Array, u: Array) -> float:
        """The largest yᵀ(x − u) over the box, which is infinite if y points at an open side."""
        pushing = y != 0
        corner = np.where(y > 0, self.high, self.low)[pushing]
        return float(np.sum(y[pushing] * (corner - u[pushing]), dtype=float))
