"""How far to go along a step. A is linear, so every length is known from the one product As."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ccdnb._problem import Problem
from ccdnb._types import Array


class Profile(NamedTuple):
    """The misfit along a step, per unit of α."""

    value: float
    slope: float
    change: Callable[[float], float]  # After this share of the step.
    is_parabola: bool

    @classmethod
    def parabola(cls, value: float, slope: float, curvature: float) -> "Profile":
        return cls(value, slope, lambda t: t * (slope + t * curvature / 2), is_parabola=True)


class Line(NamedTuple):
    """The models u + ts, whose images are Bu + tBs, under a model's α."""

    u: Array
    s: Array
    Bu: Array
    Bs: Array
    alpha: float
    rounding: float  # The share of the objective below which a descent cannot be told.

    def objective(self, problem: Problem, misfit: float) -> float:
        """Its size, for this misfit per unit of α."""
        return problem.regularisation(self.u, self.Bu) + self.alpha * abs(misfit)

    def regularisation_change(self, problem: Problem, t: float) -> float:
        s, Bs = (self.s, self.Bs) if t == 1 else (t * self.s, t * self.Bs)
        return problem.penalty.change(self.Bu, Bs) + problem.quadratic.change(self.u, s)


@dataclass(frozen=True)
class LineSearch:
    """The shares of a step that are tried."""

    # If the whole step raises a misfit that is no parabola, the best of these is taken.
    backtracking: tuple[float, ...] = (0.8, *(0.5**n for n in range(1, 20)))
    # A whole step keeps the model's zeros, so it is preferred to any share above this one.
    nearly_whole: float = 0.85
    longest: float = 64

    def __call__(self, problem: Problem, line: Line, misfit: Profile) -> tuple[float, bool]:
        """The share of the step to take, and whether rounding hides its effect on the objective."""

        def change(t: float) -> float:
            return line.regularisation_change(problem, t) + line.alpha * misfit.change(t)

        if not line.s.any():
            return 0.0, False
        whole = change(1.0)
        if abs(whole) < line.rounding * line.objective(problem, misfit.value):
            return float(line.u.any()), True  # A model of zeros has no digits to polish.
        if whole < 0:
            # The model's parabola may lie far above another misfit, as Huber's does at an outlier.
            may_go_further = not (misfit.is_parabola or problem.penalty.bounds)
            t = self._doubled(change, whole) if may_go_further else 1.0
            return (t if t > 1 else self._best_of_parabola(change, whole)), False
        if not (misfit.is_parabola and math.isfinite(whole)):
            return self._shortened(change), False
        # With only the misfit's curvature, this parabola lies above the objective.
        curvature = 2 * line.alpha * (misfit.change(1.0) - misfit.slope)
        slope = whole - curvature / 2
        t = float(-slope / curvature) if slope < 0 else 0.0
        return (t if t and change(t) < 0 else 0.0), False

    def _shortened(self, change: Callable[[float], float]) -> float:
        best, least = 0.0, 0.0
        for t in self.backtracking:
            if (value := change(t)) < least:
                best, least = t, value
            elif best:
                break
        return best

    def _best_of_parabola(self, change: Callable[[float], float], whole: float) -> float:
        curvature = 4 * (whole - 2 * change(0.5))
        if curvature <= 0:
            return 1.0
        t = float(min(0.5 - whole / curvature, 1.0))
        return t if t < self.nearly_whole and change(t) < whole else 1.0

    def _doubled(self, change: Callable[[float], float], whole: float) -> float:
        t, least = 1.0, whole
        while t < self.longest and (further := change(2 * t)) < least:
            t, least = 2 * t, further
        return t
