"""The search for the least held-out misfit over log α."""

import math
from collections.abc import Callable

import numpy as np

from ccdnb._types import Array

# Places count factors of two in α, from where the search starts.
_STEP, _FARTHEST = 2, 60
# A walk gives up after so many level steps in a row, or so many if all have been level.
_PATIENCE, _FIRST_PATIENCE = 2, 5
_NEGLIGIBLE = 0.003  # Of a typical misfit. Rough solves leave about this much doubt.
_NO_NOISE = 1e-10  # Of the first misfit. Exact data would lead the search on to rounding.
_STANDARD_ERRORS = 1.0  # By which a misfit must lie above the least, to be clearly higher.

Score = Callable[[int], Array]


class Valley:
    """The misfits of each batch of held-out data, at each place that has been tried."""

    def __init__(self) -> None:
        self.tried: dict[int, Array] = {}

    def search(self, score: Score) -> None:
        """Up first, since a solve gains most from one at a lower α."""
        self.tried[0] = score(0)
        self._walk(score, _STEP)
        self._walk(score, -_STEP)
        if self.flaw() is None:
            self._narrow(score)

    def total(self, place: int) -> float:
        return float(self.tried[place].sum())

    @property
    def best(self) -> int:
        return min(sorted(self.tried), key=self.total)

    def _negligible(self, place: int) -> float:
        return max(_NEGLIGIBLE * self._typical(place), _NO_NOISE * self._typical(0))

    def _typical(self, place: int) -> float:
        """By the median, since one datum that no α predicts may outweigh all others."""
        batches = self.tried[place]
        return batches.size * float(np.median(np.where(np.isfinite(batches), batches, 0.0)))

    def _is_higher(self, place: int, other: int, errors: float = 0.0) -> bool:
        """Whether by more than is negligible, and by so many standard errors of the difference."""
        if math.inf in (self.total(place), self.total(other)):
            return self.total(place) > self.total(other)
        rise = self.tried[place] - self.tried[other]
        error = math.sqrt(rise.size * rise.var(ddof=1)) if rise.size > 1 else 0.0
        return rise.sum() > max(self._negligible(other), errors * error)

    def _rises(self, side: int) -> bool:
        best = self.best
        beyond = (place for place in self.tried if (place - best) * side > 0)
        return any(self._is_higher(place, best, _STANDARD_ERRORS) for place in beyond)

    def _walk(self, score: Score, step: int) -> None:
        place, level, patience = 0, 0, _FIRST_PATIENCE
        while not self._rises(step) and level < patience and abs(place) < _FARTHEST:
            last, place = place, place + step
            self.tried[place] = score(place)
            level += 1
            if self._is_higher(place, last) or self._is_higher(last, place):
                level, patience = 0, _PATIENCE

    def _narrow(self, score: Score) -> None:
        """Halve the step on both sides of the best place, unless the likelier side betters it."""
        best = self.best
        for side in sorted((-1, 1), key=lambda side: self.total(best + side * _STEP)):
            if self.best == best:
                self.tried[best + side] = score(best + side)

    def flaw(self) -> str | None:
        """How the curve differs from a valley, if it does."""
        match self._rises(-1), self._rises(1):
            case True, True:
                return None
            case True, False:
                return "does not rise again as alpha grows"
            case False, True:
                return "does not rise again as alpha shrinks"
        return "is infinite throughout" if self.total(self.best) == math.inf else "is flat"

    def choice(self) -> float:
        """The bottom of a parabola. Where there is no valley, the least α that does as well."""
        best, places = self.best, sorted(self.tried)
        if self.flaw():
            return next(place for place in places if not self._is_higher(place, best))
        three = places[places.index(best) - 1 :][:3]
        totals = [self.total(place) for place in three]
        if math.inf in totals:
            return best
        curvature, slope, _ = np.polyfit(
            np.subtract(three, best), np.subtract(totals, totals[1]), 2
        )
        return best - slope / (2 * curvature)
