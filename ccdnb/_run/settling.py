"""The stopping rule of `certify=False`: a run has converged once its objective has settled."""

import math
from collections.abc import Iterable

from ccdnb._methods.abilities import Phase
from ccdnb._methods.accuracy import RELAXED_TOL
from ccdnb._status import Status

from .answer import Answer
from .assessment import Assessment
from .stages import Stages

# The objective is watched over this share of the steps that changed it, and over so many at least.
_WINDOW, _FEWEST_STEPS = 0.25, 3
# A steady crawl makes a quarter of its way in the last quarter of its steps. One that nears its end
# makes at most this share.
_SLOWED = 0.1
# A step that changes nothing may only have failed. It takes so many in a row to show that no step
# can do better.
_FEWEST_IDLE_STEPS = 10
_IDLE_ROUNDINGS = 4


class Trend:
    """The course of an objective, of either sign."""

    def __init__(self, eps: float, objectives: Iterable[float] = ()) -> None:
        self._eps, self._values, self._idle, self._highest = eps, list[float](), 0, -math.inf
        for objective in objectives:
            self.note(objective)

    def note(self, objective: float) -> None:
        rounding = _IDLE_ROUNDINGS * self._eps * abs(objective)
        if self._values and abs(objective - self._values[-1]) <= rounding:
            self._idle += 1
        else:
            self._values.append(objective)
            self._idle, self._highest = 0, max(self._highest, objective)

    def _window(self) -> int:
        return max(_FEWEST_STEPS, math.ceil(_WINDOW * (len(self._values) - 1)))

    def change(self) -> float:
        """From the start of the window to its end, as a share of the objective."""
        values, window = self._values, self._window()
        if len(values) <= window or values[-1] == 0:
            return math.inf
        return abs(values[-1 - window] / values[-1] - 1)

    def has_settled(self, tol: float, noise: float) -> bool:
        """`noise` is the share of the objective within which it may wander for ever."""
        if self._idle >= max(_FEWEST_IDLE_STEPS, self._window()):
            return True
        if not self.change() <= tol:
            return False
        recent = self._values[-1 - self._window() :]
        spread, size = max(recent) - min(recent), abs(recent[-1])
        has_slowed = spread <= max(_SLOWED * (self._highest - recent[-1]), noise * size)
        return has_slowed and spread <= tol * size


class Settling(Assessment):
    """Needs only the objective's values, so it also serves problems that have no certificate."""

    def __init__(self, stages: Stages) -> None:
        super().__init__(stages)
        self.trend = Trend(self.problem.eps)

    @property
    def tol(self) -> float:
        return RELAXED_TOL if self.options.tol is None else self.options.tol

    def review(self, iteration: int, previous: Answer | None) -> None:
        self.trend.note(self.latest.objective)

    def recall(self, objectives: Iterable[float]) -> None:
        self.trend = Trend(self.problem.eps, [self.first_objective, *objectives])

    def verdict(self) -> Status | None:
        if self.tol == 0 or self.offered is None or self.suspect():
            return None
        phase, noise = self.stages.phase, self.summed_rounding
        is_still = phase is not Phase.HINDERED and self.trend.has_settled(
            self.tolerated_share(), noise
        )
        return Status.SETTLED if is_still or phase is Phase.SOLVED else None

    def tolerated_share(self) -> float:
        """Of the objective, within which it must stay."""
        return self.stages.policy.stillness * self.tol

    def distance(self) -> float:
        return self.trend.change()

    def shortfall(self) -> str:
        change = self.distance()
        by = f", and has lately changed by {change:.2g} of itself" if change < math.inf else ""
        return f"an objective that has not settled{by}"
