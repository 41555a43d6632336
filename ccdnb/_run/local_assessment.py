"""The assessment of a problem that is not convex, of which nothing can be proven."""

import math

from ccdnb._iterate import Iterate
from ccdnb._status import Status

from .assessment import Assessment


class LocalAssessment(Assessment):
    """Its gap is that of the present linearisation. That ends the run, but is never shown."""

    def take(self, iterate: Iterate, iteration: int) -> None:
        self.bound = -math.inf
        if self.has_answer:
            self.best = self.best._replace(excess=math.inf)
        super().take(iterate, iteration)

    def _audit(self) -> None:
        self.is_audited = True  # Each iterate's misfit is the user's own.

    def shown_gap(self) -> float:
        return math.inf

    def verdict(self) -> Status | None:
        return super().verdict() and Status.STATIONARY
