"""The data's side of a dual point: a vector p near the residual, whose Aᵀp is known.

p can move along a few orthonormal directions at no cost, because their Aᵀ is stored. A move δ
adds δ @ rows to the gradient αAᵀp.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ccdnb._methods.base import Iterate, Span
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import expand


class Worth(NamedTuple):
    """θ × a dual variable adds θ linear − θ² quadratic to the bound, if θ ≤ 1 / gauge."""

    linear: float
    quadratic: float
    gauge: float = 0.0


class DataDual(Protocol):
    rows: Array

    def worth(self, move: Array) -> Worth: ...


class AlongNullSpace:
    """The residual itself, which can move along An for the null vectors n of B."""

    def __init__(self, problem: Problem, iterate: Iterate, null: Array, normals: Array) -> None:
        self.rows, self._alpha, self._misfit = normals, problem.alpha, iterate.misfit
        self._coordinates = null @ iterate.gradient / problem.alpha

    def worth(self, move: Array) -> Worth:
        overlap = dot(move, self._coordinates)
        energy = self._misfit + overlap + dot(move, move) / (2 * self._alpha)
        return Worth(2 * self._misfit + overlap, max(energy, 0.0))


class WithinSpan:
    """Any vector in the span of the subspace method's Q, plus a fixed `offset`."""

    def __init__(self, problem: Problem, span: Span, offset: Array | float = 0.0) -> None:
        self.rows, self._problem, self._span, self._offset = span.W, problem, span, offset

    def vector(self, move: Array | float = 0.0) -> Array:
        p = np.full(self._span.residual.size, self._offset, float)
        expand(self._span.Q, self._span.coordinates + move / self._problem.alpha, p)
        return p

    def worth(self, move: Array) -> Worth:
        p, alpha = self.vector(move), self._problem.alpha
        gauge = self._problem.loss.gauge(p)
        return Worth(alpha * dot(p, self._span.residual), alpha / 2 * dot(p, p), gauge)
