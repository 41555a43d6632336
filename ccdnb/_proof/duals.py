"""The data's side of a dual point: a vector p near the residual, whose Aᵀp is known.

p can move along a few orthonormal directions at no cost, because their Aᵀ is stored. A move δ
adds δ @ W to the gradient αAᵀp.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ccdnb._iterate import Iterate, Span
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import expand


class Worth(NamedTuple):
    """θp adds θ linear − conjugate(θ) to the bound, if θ ≤ 1 / gauge."""

    linear: float
    conjugate: Callable[[float], float]
    gauge: float = 0.0


class DataDual(Protocol):
    W: Array
    epoch: int
    gradient: Array

    def worth(self, move: Array) -> Worth: ...


class WithinSpan:
    """Any vector in the span of the subspace method's Q."""

    def __init__(self, problem: Problem, span: Span, gradient: Array) -> None:
        self.W, self.epoch, self.gradient = span.W, span.epoch, gradient
        self._problem, self._span = problem, span

    def vector(self, move: Array | float = 0.0) -> Array:
        p = np.zeros(self._span.residual.size)
        expand(self._span.Q, self._span.coordinates + move / self._problem.alpha, p)
        return p

    def worth(self, move: Array) -> Worth:
        p, alpha, misfit = self.vector(move), self._problem.alpha, self._problem.loss
        linear = alpha * dot(p, self._span.residual)
        return Worth(linear, lambda theta: alpha * misfit.conjugate(theta * p), misfit.gauge(p))


class AlongNullSpace:
    """The residual itself, which can move along An for the null vectors n of B."""

    epoch = 0

    def __init__(self, problem: Problem, iterate: Iterate, null: Array, normals: Array) -> None:
        self.W, self.gradient = normals, iterate.gradient
        self._alpha, self._misfit = problem.alpha, iterate.misfit
        self._coordinates = null @ iterate.gradient / problem.alpha

    def worth(self, move: Array) -> Worth:
        overlap = dot(move, self._coordinates)
        energy = max(self._misfit + overlap + dot(move, move) / (2 * self._alpha), 0.0)
        return Worth(2 * self._misfit + overlap, lambda theta: theta**2 * energy)


class AmongFreeRows:
    """No side of its own: the rows of a sparse A have joined those of the L2 terms."""

    epoch = 0

    def __init__(self, columns: int) -> None:
        self.W, self.gradient = np.empty((0, columns)), np.zeros(columns)

    def worth(self, move: Array) -> Worth:
        return Worth(0.0, lambda theta: 0.0)
