"""How far to go along a step. A is linear, so every length is known from the one product As."""

from typing import NamedTuple

from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

_SHORTER = (0.5, 0.1)


class Line(NamedTuple):
    """The model u + ts, whose image is Bu + tBs and whose residual is r + tAs."""

    u: Array
    s: Array
    Bu: Array
    Bs: Array
    r: Array
    As: Array


def step_length(problem: Problem, alpha: float, line: Line, rounding: float) -> tuple[float, bool]:
    """1 if that does not raise the objective, or a shorter step; and whether rounding hides it."""

    def change(t: float) -> float:
        s, Bs, As = (x if t == 1 else t * x for x in (line.s, line.Bs, line.As))
        total = problem.penalty.change(line.Bu, Bs) + alpha * problem.loss.change(line.r, As)
        return total + (problem.quadratic.change(line.u, s) if problem.quadratic else 0.0)

    whole = change(1.0)
    if whole < rounding:
        return 1.0, whole > -rounding
    # Only the misfit's curvature is counted, so this parabola lies above a least-squares objective.
    first_order = dot(problem.loss.influence(line.r), line.As)
    curvature = 2 * alpha * (problem.loss.change(line.r, line.As) - first_order)
    slope = whole - curvature / 2
    lengths = [-slope / curvature, *_SHORTER] if slope < 0 else _SHORTER
    return next((t for t in lengths if change(t) < 0), 0.0), False
