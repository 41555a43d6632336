"""What rounding in the products of A and B adds to a gap. docs/certificate.md derives it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import along_one_direction
from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import expand, project_out

from .dual_point import DualPoint

# A simulated error counts as corrected once less than this share of one entry's size is left.
_CORRECTED = 0.03


class Carried(NamedTuple):
    """How far a dual point would have to move to balance the true force, not the rounded one."""

    gauge: float = 0.0  # In the norms' multiplier and in p, as a share of their limits.
    shift: float = 0.0  # In p and the free rows, in units whose square is twice a cost.
    unbalanced: Array | None = None  # The part of the error that no move can balance.

    def times(self, factor: float) -> "Carried":
        unbalanced = None if self.unbalanced is None else factor * self.unbalanced
        return Carried(factor * self.gauge, factor * self.shift, unbalanced)


def carry(problem: Problem, point: DualPoint, error: float) -> Carried:
    """Simulate an error of this length in the force, and correct it as the force itself was."""
    equation, columns = point.equation, problem.space.size
    noise = np.multiply(error / math.sqrt(columns), _random_signs(columns), dtype=point.y.dtype)
    null = equation.balance.null
    if null is not None and len(null):  # Chance must not spare the directions that matter most.
        project_out(null, noise)
        expand(null, np.full(len(null), along_one_direction(error, columns)), noise)
    negligible = _CORRECTED * error / math.sqrt(columns)
    y = np.zeros_like(point.y)
    move = equation.correct(y, noise)
    further, leftover = equation.refine(y, noise, negligible)
    of_p = length(move + further) / problem.alpha
    of_free_rows = equation.stretch * length(y[problem.penalty.box_rows.start :])
    gauge = problem.penalty.gauge(y) + problem.loss.gauge(np.full(problem.loss.data.planes, of_p))
    shift = math.hypot(
        math.sqrt(problem.alpha / problem.loss.curvature_range[0]) * of_p, of_free_rows
    )
    return Carried(gauge, shift, leftover if length(leftover) > negligible else None)


@lru_cache(maxsize=1)
def _random_signs(size: int) -> Array:
    return np.random.default_rng(0).choice(np.array([-1, 1], np.int8), size)


def residual_error(problem: Problem, u: Array) -> float:
    """The length of the rounding error in a computed Au − d."""
    return problem.A.rounding * length(u) + float(np.finfo(problem.d.dtype).eps) * length(problem.d)


def pull(problem: Problem, iterate: Iterate) -> float:
    """The length of αp, at most."""
    return math.sqrt(2 * problem.alpha * problem.loss.curvature_range[1] * max(iterate.misfit, 0.0))


def objective_error(problem: Problem, iterate: Iterate) -> float:
    """How far the computed objective may be from the true one."""
    B, error = problem.penalty, residual_error(problem, iterate.u)
    of_misfit = pull(problem, iterate) * along_one_direction(error, problem.A.rows)
    of_misfit += problem.alpha * problem.loss.curvature_range[1] * error**2
    return of_misfit + B.radius * B.rounding * length(iterate.u)


def allowance(
    problem: Problem, iterate: Iterate, regularisation: float, duality_gap: float, carried: Carried
) -> float:
    """What to add to `duality_gap`, a bound on objective − optimum that ignores rounding."""
    stiffest = problem.alpha * problem.loss.curvature_range[1]
    shift = carried.shift + math.sqrt(stiffest) * residual_error(problem, iterate.u)
    of_shift = shift * math.sqrt(2 * max(duality_gap, 0.0)) + shift**2 / 2
    of_gauge = 2 * carried.gauge * regularisation + carried.gauge**2 * iterate.misfit
    if iterate.planes:  # Scaling a plane costs in proportion, and not as a square.
        of_gauge += 2 * carried.gauge * iterate.misfit
    of_sums = 4 * float(np.finfo(problem.d.dtype).eps) * (regularisation + iterate.misfit)
    return of_shift + of_gauge + of_sums + objective_error(problem, iterate)
