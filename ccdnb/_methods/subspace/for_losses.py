"""The subspace method for a loss that is known only by its values and gradients."""

from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Start

from .curvature.bundle import Bundle
from .curvature.loss_rows import LossPairs
from .method import SubspaceMethod, SubspaceState


class LossMethod(SubspaceMethod):
    """Its A is a `CountedLoss`. Only the curvature differs."""

    name = "quasi-newton"
    is_linear = False

    def init(self, start: Start | None) -> SubspaceState:
        curvature = self.curvatures.for_a_loss(Bundle() if self.options.certify else None)
        return self._state_at(curvature.start(None), curvature)

    def phase(self, state: SubspaceState) -> Phase:
        assert isinstance(state.pairs, LossPairs)
        return Phase.HINDERED if state.pairs.hindered else Phase.UNDER_WAY

    def can_explore(self, state: SubspaceState) -> bool:
        return True

    def advice(self, state: SubspaceState) -> str:
        if self.phase(state) is Phase.HINDERED:
            return "Steps keep meeting NaN or inf; pass bounds within which fun is finite."
        return "Check that fun is smooth, and that it returns the gradient of its value."
