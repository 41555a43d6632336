"""Data vectors p near the misfit's slope, whose Aᵀp a method knows without a further pair."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ccdnb._problem import Problem
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import project

# A rounding error points in a random direction. Along a given one, allow this many deviations.
_DEVIATIONS = 3.0
_SKEW = 1.02  # Rounding may leave ‖Q‖² as large as this, where Q is only implied.


def along_one_direction(error: float, size: int) -> float:
    """How much of an error of this length can lie along one given unit vector."""
    return error * min(1.0, _DEVIATIONS / math.sqrt(size))


class Worth(NamedTuple):
    """θp adds θ linear − conjugate(θ) to a lower bound, if θ ≤ 1 / gauge."""

    linear: float
    conjugate: Callable[[float], float]
    gauge: float = 0.0


class DualPoints(Protocol):
    """They start from the first point, the p whose αAᵀp is the iterate's gradient.

    A move δ takes αp along orthonormal directions, and adds δ @ rows to that gradient.
    """

    @property
    def rows(self) -> Rows: ...

    def suggested_move(self, problem: Problem) -> Array:
        """To the p that goes with the iterate's multiplier."""

    def worth(self, problem: Problem, move: Array) -> Worth: ...

    def rounding(self, move: Array | None = None) -> float:
        """The error in move @ rows, or in the worst row, beyond that of one product with Aᵀ."""


class FirstPoint(NamedTuple):
    """What an audit needs to know of the first point p, for a deviation e of the residual r."""

    length: float
    against_prediction: float  # pᵀ(r + d)
    against_deviation: float  # At least |pᵀe|.
    distance: float  # From the misfit's slope, at most.


class StoredPairs(DualPoints, Protocol):
    """The dual points of a method that remembers its products."""

    @property
    def residual(self) -> Array:
        """Au − d."""

    def first_point(self, problem: Problem, deviation: Array | None = None) -> FirstPoint: ...

    def best_move(self, problem: Problem, u: Array) -> Array:
        """The move that would be best for least squares, if no multiplier had a limit."""


class Span(NamedTuple):
    """Stored pairs with their data vectors, which tell Aᵀp for every p in the span of Q."""

    Q: Array  # Orthonormal data vectors, one per row.
    W: Array  # Aᵀ of each.
    epoch: int  # Changes whenever rows are altered, and not only added.
    coordinates: Array  # Of the first point.
    residual: Array

    @property
    def rows(self) -> Rows:
        return Rows(self.W, epoch=self.epoch)

    def suggested_move(self, problem: Problem) -> Array:
        return np.zeros(len(self.W))

    def _point(self, coordinates: Array) -> Array:
        return Rows(self.Q).combined(coordinates, self.residual.size)

    def first_point(self, problem: Problem, deviation: Array | None = None) -> FirstPoint:
        p, r = self._point(self.coordinates), self.residual
        drift = 0.0 if deviation is None else abs(dot(p, deviation))
        distance = length(p - problem.loss.slope(r))
        return FirstPoint(length(p), dot(p, r) + dot(p, problem.d), drift, distance)

    def worth(self, problem: Problem, move: Array) -> Worth:
        alpha, misfit = problem.alpha, problem.loss
        p = self._point(self.coordinates + move / alpha)
        linear = alpha * dot(p, self.residual)
        return Worth(linear, lambda theta: alpha * misfit.conjugate(theta * p), misfit.gauge(p))

    def best_move(self, problem: Problem, u: Array) -> Array:
        wanted = project(self.Q, self.residual) - project(self.W, u)
        return problem.alpha * (wanted - self.coordinates)

    def rounding(self, move: Array | None = None) -> float:
        return 0.0


class Planes(NamedTuple):
    """Planes that lie below a convex loss, which is never negative. All is per unit of α."""

    gradients: Array  # One to a row.
    heights: Array
    model: Array  # Where they have these heights.

    def heights_at(self, u: Array) -> Array:
        return self.heights + project(self.gradients, u.astype(float) - self.model)


class LastStep(NamedTuple):
    """The step s from an earlier residual r₀ to the present one, r = r₀ + As."""

    known: Array  # Ws, the coordinates of As.
    length: float
    image_length: float
    earlier_length: float  # ‖r₀‖
    against_residual: float  # r₀ᵀr
    against_data: float  # r₀ᵀd


class ImpliedSpan(NamedTuple):
    """Stored pairs of least squares, without their data vectors. The first point is scale × r₀.

    Its overlap with a move is unknown. It cancels at θ = 1 / scale; elsewhere the worst is assumed.
    """

    rows: Rows
    errors: Array  # The covariance of the rows' rounding errors.
    residual: Array
    last: LastStep
    scale: float
    suggested: Array  # Per unit of α.

    def suggested_move(self, problem: Problem) -> Array:
        return problem.alpha * self.suggested

    def first_point(self, problem: Problem, deviation: Array | None = None) -> FirstPoint:
        last, scale, r = self.last, self.scale, self.residual
        distance = abs(scale) * last.image_length + abs(scale - 1) * length(r)
        drift = 0.0 if deviation is None else abs(dot(r, deviation)) + distance * length(deviation)
        prediction = scale * (last.against_residual + last.against_data)
        return FirstPoint(abs(scale) * last.earlier_length, prediction, drift, distance)

    def worth(self, problem: Problem, move: Array) -> Worth:
        alpha, last, scale = problem.alpha, self.last, self.scale
        linear = alpha * scale * last.against_residual + dot(move, last.known)
        linear -= along_one_direction(self.rounding(move), self.rows.width) * last.length
        energy = alpha * (scale * last.earlier_length) ** 2 + _SKEW * dot(move, move) / alpha
        overlap = math.sqrt(_SKEW) * length(move) * last.earlier_length

        def conjugate(theta: float) -> float:
            return theta**2 / 2 * energy + theta * abs(1 - theta * scale) * overlap

        return Worth(linear, conjugate)

    def best_move(self, problem: Problem, u: Array) -> Array:
        return problem.alpha * (self.last.known - self.rows.along(u))

    def rounding(self, move: Array | None = None) -> float:
        variance = np.trace(self.errors) if move is None else move @ self.errors @ move
        return math.sqrt(max(variance, 0.0))
