"""What a residual r costs, per unit of α.

Its influence ψ(r), the gradient of that cost, is what Aᵀ turns into a force on the model.
"""

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import dot


class LeastSquares:
    """½ ‖r‖², whose influence is r itself."""

    threshold: float | None = None

    def value(self, r: Array) -> float:
        return dot(r, r) / 2

    def change(self, r: Array, step: Array) -> float:
        """value(r + step) − value(r), accurate however small the step."""
        return dot(r, step) + dot(step, step) / 2

    def influence(self, r: Array) -> Array:
        return r

    def influence_change(self, r: Array, step: Array) -> Array:
        """ψ(r + step) − ψ(r)."""
        return step

    def weights(self, r: Array) -> Array | None:
        """The curvature, datum by datum, of a parabola that touches from above at r. None is 1."""
        return None

    def gauge(self, p: Array) -> float:
        """What p must be divided by, at least, to be the influence of some residual."""
        return 0.0


class Huber(LeastSquares):
    """½ |r|² for each datum up to the threshold h, and h (|r| − h/2) beyond it."""

    threshold: float

    def __init__(self, threshold: float, planes: int) -> None:
        self.threshold, self.planes = threshold, planes

    def _sizes(self, r: Array) -> Array:
        if self.planes == 1:
            return np.abs(r, dtype=float)
        return np.hypot(*r.reshape(2, -1), dtype=float)

    def _per_entry(self, values: Array) -> Array:
        return values if self.planes == 1 else np.tile(values, 2)

    def value(self, r: Array) -> float:
        sizes = self._sizes(r)
        inside = np.minimum(sizes, self.threshold)
        return dot(inside, sizes) - dot(inside, inside) / 2

    def change(self, r: Array, step: Array) -> float:
        h, old, new = self.threshold, self._sizes(r), self._sizes(r + step)
        # The least-squares change, less that of ½ (|r| − h)² beyond the threshold.
        half_growth = (step * (r + step / 2)).reshape(self.planes, -1).sum(axis=0, dtype=float)
        stays_outside = np.minimum(old, new) > h
        linear = 2 * h * half_growth / np.maximum(old + new, h)
        mixed = half_growth - (np.maximum(new - h, 0) ** 2 - np.maximum(old - h, 0) ** 2) / 2
        return float(np.where(stays_outside, linear, mixed).sum())

    def influence(self, r: Array) -> Array:
        return (self.weights(r) * r).astype(r.dtype, copy=False)

    def influence_change(self, r: Array, step: Array) -> Array:
        old, new = self.weights(r), self.weights(r + step)
        return (new * step + (new - old) * r).astype(r.dtype, copy=False)

    def weights(self, r: Array) -> Array:
        return self._per_entry(self.threshold / np.maximum(self._sizes(r), self.threshold))

    def gauge(self, p: Array) -> float:
        return float(self._sizes(p).max()) / self.threshold
