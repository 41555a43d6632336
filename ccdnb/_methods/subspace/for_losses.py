"""The subspace method for a loss that is known only by its values and gradients."""

from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Start

from .curvature.bundle import Bundle
from .curvature.loss_rows import LossRows
from .method import SubspaceMethod, SubspaceState
from .softening import Softening
from .strategy import first_choices


class LossMethod(SubspaceMethod):
    """Its A is a `CountedLoss`. Only the curvature differs."""

    name = "quasi-newton"
    is_linear = False

    def init(self, start: Start | None) -> SubspaceState:
        curvature = self.curvatures.for_a_loss(Bundle() if self.options.certify else None)
        return self._state_at(curvature.start(None), curvature)

    def step(self, state: SubspaceState) -> None:
        regularisation = self.problem.regularisation(state.u, state.Bu)
        if self.A.pairs_left >= 1 and _rows(state).is_outgrown(regularisation):
            self._start_afresh(state)
        super().step(state)

    def _start_afresh(self, state: SubspaceState) -> None:
        old = _rows(state).pairs
        curvature = self.curvatures.for_a_loss(old.bundle)
        assert isinstance(curvature, LossRows)
        curvature.go_on_from(state.u, old)
        state.pairs, state.softening = curvature.pairs, Softening()
        state.choices = first_choices(self.B.grid, self.settings)
        self._bind(state)

    def phase(self, state: SubspaceState) -> Phase:
        rows = _rows(state)
        is_hindered = rows.pairs.hindered or rows.pairs.irregular or rows.is_flat
        return Phase.HINDERED if is_hindered else super().phase(state)

    def can_explore(self, state: SubspaceState) -> bool:
        return True

    def advice(self, state: SubspaceState) -> str:
        if _rows(state).pairs.met_nan:
            return "Steps keep meeting NaN or inf; pass bounds within which fun is finite."
        if _rows(state).is_flat:
            return "The loss is flat here, as on a plateau or a crest; start from another x0."
        return "Check that fun is smooth, and that it returns the gradient of its value."


def _rows(state: SubspaceState) -> LossRows:
    assert isinstance(state.curvature, LossRows)
    return state.curvature
