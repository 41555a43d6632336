"""The misfit of counts."""

import hashlib
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .base import Data, Floor, Misfit

_NAME = "Poisson background"
_EMPTY_CURVATURE = 0.01  # A count of zero has none. It gets this share of one over its mean.
_STEEPEST_FALL = 1e-3  # Of a mean with counts, in one step.
_ROUNDING_UNITS = 100  # Of the largest count, by which a mean of zero may come out negative.


class Poisson(Misfit):
    """The misfit of photon counts: α Σ (m − d + d log(d / m)), where m = Au + background.

    With α = 1 it is the negative log-likelihood, up to a constant. Counts may be zero. The model
    is kept non-negative unless `bounds` say otherwise, and `weights` multiply the terms of the sum.

    Parameters
    ----------
    background : float or array
        The expected counts that do not come from the model: one value, or one for each datum.
        It may be NaN where a datum is masked.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> solve(np.eye(2), [6.0, 0.0], 2.0, misfit=Poisson(), tol=1e-10).x.round(3)
    array([4., 0.])
    """

    default_bounds = 0.0, None
    starts_from_a_constant = True  # From the background, each Newton step only doubles the mean.

    def __init__(self, background: ArrayLike = 0.0) -> None:
        if isinstance(background, np.ma.MaskedArray):
            background = np.ma.filled(background.astype(float), np.nan)
        self.background = check.numeric(_NAME, background, real=True).astype(float)
        is_missing = np.isnan(self.background) & (self.background.size > 1)
        check.non_negative(_NAME, np.where(is_missing, 0.0, self.background))

    def __repr__(self) -> str:
        return f"Poisson(background={np.array2string(self.background, threshold=6)})"

    def posed(self, data: Data) -> Self:
        if data.planes > 1:
            raise ValueError("Poisson counts are real, but A or d is complex")
        if (data.d < 0).any():
            raise ValueError(
                f"Poisson counts must not be negative, but {np.sum(data.d < 0)} are, the first at "
                f"index {np.argmax(data.d < 0)}; pass the raw counts, and what was subtracted from "
                "them as Poisson(background=...)"
            )
        posed = super().posed(data)
        posed._counts, posed._is_hit = data.d.astype(float), data.d > 0
        weights = 1.0 if data.weights is None else data.weights
        background = np.where(weights, check.spread(_NAME, self.background, data.shape), 0.0)
        check.finite(_NAME, background, " where the weight is not zero")
        posed._offset = posed._counts + weights * background
        posed._one_count = one_count = data.d[posed._is_hit].min() if data.d.any() else 1.0
        # On average this is one over the mean, and it stays finite where nothing was counted.
        posed.typical_curvature = 1 / (posed._counts + one_count)
        posed._least_mean = -_ROUNDING_UNITS * np.finfo(data.d.dtype).eps * posed._offset.max()
        return posed

    _counts: Array
    _is_hit: Array
    _offset: Array  # The mean m, less the residual.
    _least_mean: float
    _one_count: float
    typical_curvature: Array

    def _means(self, r: Array) -> Array:
        """m where there are counts, and 1 elsewhere."""
        return np.where(self._is_hit, r + self._offset, 1.0)

    def _is_allowed(self, r: Array) -> bool:
        return self._means(r).min() > 0 and (r + self._offset).min() >= self._least_mean

    def value(self, r: Array) -> float:
        if not self._is_allowed(r):
            return math.inf
        # A mean that rounding has made negative earns nothing.
        surplus = np.maximum(r + (self._offset - self._counts), -self._counts)
        shares = np.divide(surplus, self._counts, out=np.zeros_like(surplus), where=self._is_hit)
        with np.errstate(divide="ignore"):
            total = float(np.sum(surplus - self._counts * np.log1p(shares)))
        return max(total, 0.0)

    def change(self, r: Array, step: Array) -> float:
        """It is inf too if a mean all but vanishes, since its slope would drown the others."""
        if self._growth(r, step).min() < _STEEPEST_FALL - 1 or not self._is_allowed(r + step):
            return math.inf
        return self._change(r, step)

    def _change(self, r: Array, step: Array) -> float:
        return float(np.sum(step - self._counts * np.log1p(self._growth(r, step))))

    def _growth(self, r: Array, step: Array) -> Array:
        return self._is_hit * step / self._means(r)

    def slope(self, r: Array) -> Array:
        return (1 - self._counts / self._means(r)).astype(r.dtype, copy=False)

    def slope_change(self, r: Array, step: Array) -> Array:
        change = self._counts * step / (self._means(r) * self._means(r + step))
        return change.astype(r.dtype, copy=False)

    def curvature(self, r: Array) -> Array:
        own = self._counts / self._means(r) ** 2
        of_empty = _EMPTY_CURVATURE / (np.maximum(r + self._offset, 0) + self._one_count)
        return np.where(self._is_hit, own, of_empty)

    def conjugate(self, p: Array) -> float:
        return -dot(p, self._offset) - dot(self._counts, np.log1p(-p * self._is_hit))

    def gauge(self, p: Array) -> float:
        """Where there are counts, p must stay strictly below 1."""
        return max(float(p.max()), 0.0) * (1 + 1e-15)

    def floor(self) -> Floor:
        return Floor(-self._offset, -self._least_mean, self._prox, self._change)

    def _prox(self, r: Array, stiffness: Array) -> Array:
        """The mean is the root of a quadratic, in the form that does not cancel."""
        half, spread = (r + self._offset - 1 / stiffness) / 2, self._counts / stiffness
        larger = abs(half) + np.sqrt(half**2 + spread)
        means = np.divide(spread, larger, out=larger.copy(), where=half < 0)
        return means - self._offset

    def explain_infinity(self, r: Array) -> str:
        dead = np.flatnonzero(self._means(r) == 0)
        if not dead.size:
            return super().explain_infinity(r)
        return (
            f"{dead.size} data have counts where the mean is zero, the first at index {dead[0]}. "
            "If A cannot reach them, give them a background, or a weight of zero; "
            "otherwise pass an x0 that does"
        )

    def identity(self) -> dict[str, Any]:
        digest = hashlib.sha256(self.background.tobytes()).hexdigest()
        return {"misfit": f"Poisson {digest}"}
