"""A misfit that outliers do not sway."""

import math
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .base import Misfit, Scatter

# Beyond this many steps from the threshold, an outlier's parabola flattens, down to this share.
_NEAR_STEPS, _FLATTEST = 100, 0.03
_OUTLYING = 4.0  # Standard deviations. Noise goes beyond them once in 16,000 data.


class Huber(Misfit):
    """Huber's misfit: α/2 |r|² for a residual r up to the threshold h, then α h (|r| − h/2).

    An outlier pulls on the model no harder than a residual of h does. `misfit=Huber(h)` is the same
    as `huber=h`.

    Parameters
    ----------
    threshold : float
        h, in the units of weights × d. About 1.5 standard deviations of the noise is usual.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.ones((3, 1)), [1.0, 1.0, 50.0], 10.0, misfit=Huber(0.5), tol=1e-12).x.round(4)
    array([1.2])
    """

    def __init__(self, threshold: float) -> None:
        self.threshold = check.positive("huber", threshold)

    def __repr__(self) -> str:
        return f"Huber({self.threshold})"

    def _sizes(self, r: Array) -> Array:
        if self.data.planes == 1:
            return np.abs(r, dtype=float)
        return np.hypot(*r.reshape(2, -1), dtype=float)

    def value(self, r: Array) -> float:
        sizes = self._sizes(r)
        inside = np.minimum(sizes, self.threshold)
        return dot(inside, sizes) - dot(inside, inside) / 2

    def slope(self, r: Array) -> Array:
        return (self.curvature(r) * r).astype(r.dtype, copy=False)

    def curvature(self, r: Array) -> Array:
        """That of the parabola which touches from above, so that a step cannot overshoot."""
        shares = self.threshold / np.maximum(self._sizes(r), self.threshold)
        return np.tile(shares, self.data.planes)

    def curvature_within(self, r: Array, last_change: float | None) -> Array:
        """An outlier has none, and needs its parabola only while it might turn into an inlier."""
        if not last_change:
            return self.curvature(r)
        near = _NEAR_STEPS * last_change
        shares = np.maximum(near / np.maximum(self._sizes(r) - self.threshold, near), _FLATTEST)
        return np.tile(shares, self.data.planes) * self.curvature(r)

    def conjugate(self, p: Array) -> float:
        return dot(p, p) / 2

    def gauge(self, p: Array) -> float:
        return float(self._sizes(p).max()) / self.threshold

    def change(self, r: Array, step: Array) -> float:
        h, old, new = self.threshold, self._sizes(r), self._sizes(r + step)
        # The least-squares change, less that of ½ (|r| − h)² beyond the threshold.
        half_growth = (step * (r + step / 2)).reshape(self.data.planes, -1).sum(axis=0, dtype=float)
        stays_outside = np.minimum(old, new) > h
        linear = 2 * h * half_growth / np.maximum(old + new, h)
        mixed = half_growth - (np.maximum(new - h, 0) ** 2 - np.maximum(old - h, 0) ** 2) / 2
        return float(np.where(stays_outside, linear, mixed).sum())

    def slope_change(self, r: Array, step: Array) -> Array:
        old, new = self.curvature(r), self.curvature(r + step)
        return (new * step + (new - old) * r).astype(r.dtype, copy=False)

    def scatter(self, r: Array, count: int, noise: float) -> Scatter:
        """With large residuals clipped, and with those that noise cannot explain left out."""
        sizes, clip = self._sizes(r), max(self.threshold, noise)
        of_all = np.sum(np.minimum(sizes, clip) ** 2) / count / self._clipped_variance(clip / noise)
        outliers = int(np.sum(sizes > max(self.threshold, _OUTLYING * noise)))
        outliers = min(outliers, count // 2)  # Most of the data cannot be outliers.
        inliers = np.sort(sizes)[: sizes.size - outliers]
        of_inliers = dot(inliers, inliers) / (count - outliers)
        return Scatter(math.sqrt(of_all), math.sqrt(of_inliers), outliers)

    def _clipped_variance(self, k: float) -> float:
        """The mean of min(|n|, k)² for Gaussian noise n of unit variance."""
        if self.data.planes == 2:
            return 1 - math.exp(-k * k)
        tails = math.erfc(k / math.sqrt(2))
        return 1 - tails - k * math.sqrt(2 / math.pi) * math.exp(-k * k / 2) + k * k * tails

    def identity(self) -> dict[str, Any]:
        return {"huber": self.threshold}
