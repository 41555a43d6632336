"""The stopping rules of a loss that is known only by its values and gradients."""

from ccdnb._methods.abilities import Phase
from ccdnb._proof.audit import audit_penalty
from ccdnb._status import Status

from .answer import Answer
from .balancing import Balancing
from .proving import Proving
from .settling import Settling

_MOST_PENALTIES = 20  # An objective counts for no more than this many times its penalty.


class LossSettling(Settling):
    """A loss may hold any constant. The penalty holds none, and so limits the objective's scale."""

    saved = (*Settling.saved, "held_back")
    held_back = 0  # Iterations in a row whose objective was still, but whose steps were hindered.

    def review(self, iteration: int, previous: Answer | None) -> None:
        super().review(iteration, previous)
        is_still = self.trend.has_settled(self.tolerated_share(), self.summed_rounding)
        is_hindered = self.tol > 0 and self.stages.phase is Phase.HINDERED
        self.held_back = self.held_back + 1 if is_still and is_hindered else 0

    def suspect(self) -> Status | None:
        """Along the kinks of a loss, the objective may creep down for thousands of evaluations."""
        has_stalled = self.held_back > self.stages.policy.patience
        return super().suspect() or (Status.STALLED if has_stalled else None)

    def tolerated_share(self) -> float:
        size, penalty = abs(self.latest.objective), self.latest.penalty
        if size == 0 or penalty == 0:
            return super().tolerated_share()
        return super().tolerated_share() * min(max(size, penalty), _MOST_PENALTIES * penalty) / size


class LossBalancing(LossSettling, Balancing):
    """The same, under a penalty that is known only by its prox."""


class ConvexProving(Proving):
    """Each evaluation is held against the tangent planes as it comes, so only B needs an audit."""

    def products_to_check(self) -> int:
        return 0

    def _audit(self) -> None:
        if self.offered and not self.is_audited:
            self.discrepancy, self.fault = audit_penalty(self.problem, self.stages.iterate())
            self.is_audited = True
