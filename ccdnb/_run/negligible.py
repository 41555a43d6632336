"""When a term of the objective counts as zero.

An optimum of zero keeps the relative gap at 1, however close the model comes. Each term is then
held against its own rounding. One huge weight or datum would make that rounding large enough to
hide all the others, so no part counts for much more than the small ones do.
"""

import math
from functools import cached_property

import numpy as np

from ccdnb._penalties.stack import Stack
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

# Single precision could hide a whole model under a large background, so it gets no credit.
_ROUNDING = 100 * 2.0**-52
_SPREAD = 1e4  # No weight or datum counts for more than this many small ones.
_PROBES = 3  # Random models, of which a row of B hardly misses all.


class Scales:
    """The sizes of a problem's terms, which neither a background nor a huge weight inflates."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._all_data = problem, length(problem.d)

    @cached_property
    def _data(self) -> float:
        """The length of the data, with the large ones capped. Most runs never need it."""
        sizes, weights = abs(self.problem.d), self.problem.A.weights
        if weights is not None:
            sizes *= np.divide(_capped(weights), weights, out=0 * sizes, where=weights > 0)
        small = np.quantile(sizes[sizes > 0], 0.25, method="lower") if sizes.any() else 0.0
        return length(np.minimum(sizes, min(_SPREAD * float(small), float(sizes.max())), out=sizes))

    def is_zero_misfit(self, misfit: float) -> bool:
        curvature = self.problem.alpha * self.problem.loss.curvature_range[0]
        unit = curvature / 2 * _ROUNDING**2
        return misfit <= unit * self._all_data * self._all_data and misfit <= unit * self._data**2

    def is_zero_penalty(self, x: Array) -> bool:
        """Whether rounding in the model explains both the norms and the L2 terms."""
        B, L, x = self.problem.penalty, self.problem.quadratic, x.astype(float, copy=False)
        if B.value(B.apply(x)) > _ROUNDING * self.penalty(length(x)):
            return False
        gains = _capped(_row_gains(L))
        return L.value(x) <= (_ROUNDING * self._entry(length(x))) ** 2 * dot(gains, gains)

    def penalty(self, model_length: float) -> float:
        """About the norms' value at a rough model of this length."""
        B = self.problem.penalty
        gains = _capped(B.row_weights() * _row_gains(B)[: B.box_rows.start])
        return self._entry(model_length) * float(gains.sum())

    def _entry(self, model_length: float) -> float:
        """The size of a typical unknown, as far as the data bear it out."""
        A = self.problem.A
        implied = self._data / A.norm if A.norm else 0.0
        return min(max(model_length, implied), _SPREAD * implied) / math.sqrt(A.columns)


def _row_gains(B: Stack) -> Array:
    """About the length of each row."""
    rng, gains = np.random.default_rng(0), np.zeros(B.rows)
    for _ in range(_PROBES):
        np.maximum(gains, abs(B.apply(rng.standard_normal(B.columns))), out=gains)
    return gains


def _capped(weights: Array) -> Array:
    return np.minimum(weights, _SPREAD * float(weights[weights > 0].min(initial=math.inf)))
