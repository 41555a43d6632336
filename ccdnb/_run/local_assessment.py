"""The stopping rule of a problem that is not convex, of which nothing can be proven."""

import math

from ccdnb._status import Status

from .proving import Proving


class LocalAssessment(Proving):
    """Ends a run by the gap of its present linearisation, which it never shows."""

    def take(self, iteration: int) -> None:
        self.prover.bound = -math.inf
        if self.has_answer:
            self.best = self.best._replace(excess=math.inf)
        super().take(iteration)

    def _audit(self) -> None:
        self.is_audited = True  # Each iterate's misfit is the user's own.

    def shown_gap(self) -> float:
        return math.inf

    def verdict(self) -> Status | None:
        return super().verdict() and Status.STATIONARY
