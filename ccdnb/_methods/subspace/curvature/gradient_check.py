"""Whether a loss's gradient agrees with its values."""

import math
from collections.abc import Callable

import numpy as np

from ccdnb._dual_points import along_one_direction
from ccdnb._operators.loss import Evaluation
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

_ROUNDING_UNITS = 20  # By which a value may be off.
# The test's step is this share of Newton's, but changes the value by this many of its roundings.
_SHORT, _ABOVE_ROUNDING = 1e-3, 200
_TOLERATED = 0.05  # An approximate gradient may miss the values' slope by this share.
_STEADY = 0.5  # A step that changes the gradient by more than this share is too long to tell.
_IMAGINARY = 1e-3  # Imaginary parts above this share of the gradient are tested alone.


def value_rounding(problem: Problem, u: Array, *evaluations: Evaluation) -> float:
    """How far off these values may be together, if the loss rounds as least squares would."""
    total = 0.0
    for value, gradient, _ in evaluations:
        pull = max(length(gradient), problem.A.norm * math.sqrt(2 * abs(value)))
        total += abs(value) + along_one_direction(pull * length(u), u.size)
    return _ROUNDING_UNITS * problem.eps * total


def gradient_ratio(
    problem: Problem,
    u: Array,
    here: Evaluation,
    curvature: float,
    evaluate: Callable[[Array], Evaluation],
    along: Array | None = None,
) -> float | None:
    """The gradient's slope over the values', along a short step. None if they agree.

    The step follows the gradient, unless it is given: only another way shows what a gradient lacks.
    """
    direction = here.gradient.copy()
    if along is not None:
        direction = along * (length(direction) / (length(along) or 1.0))
    elif problem.space.is_complex:  # Only the imaginary parts show a lost conjugate.
        real, imaginary = direction[: problem.space.seen].reshape(2, -1)
        if length(imaginary) > _IMAGINARY * length(real):
            real[:] = 0
    if not direction.any():
        return None
    least = _ABOVE_ROUNDING * value_rounding(problem, u, here) / dot(direction, direction)
    direction *= max(_SHORT / curvature if curvature else 0.0, least)
    points = (problem.penalty.feasible(u + sign * direction) for sign in (-1, 1))
    point = max(points, key=lambda point: np.count_nonzero(point != u))
    there = evaluate(point)
    if there.value == math.inf:
        return None
    if length(there.gradient - here.gradient) > _STEADY * length(here.gradient):
        return None
    # Along so short a step, the mean slope lies between those at its ends.
    least, most = sorted(dot(end.gradient, point - u) for end in (here, there))
    change, mean = there.value - here.value, (least + most) / 2
    steepest = abs(mean) if along is None else length(here.gradient) * length(point - u)
    slack = _TOLERATED * steepest + value_rounding(problem, u, here, there)
    if least - slack <= change <= most + slack:
        return None
    return mean / change if change else math.inf
