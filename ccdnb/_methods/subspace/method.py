"""The subspace method: solve the whole problem on what is known of A, then learn more."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Phase, Work
from ccdnb._methods.base import Method, Start
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import length

from .curvature.base import Curvature, Pairs, Proposal
from .curvature.choice import Curvatures
from .curvature.data_rows import DataPairs
from .curvature.least_squares import ResidualPairs
from .curvature.reuse import Subspace, check_fit
from .line_search import Line
from .migration import upgraded
from .model import Model, Step
from .settings import Settings
from .softening import Softening
from .strategy import Choices, Strategy, first_choices


@dataclass
class SubspaceState:
    """The model, and what the run has learned. The last three fields are rebuilt from the rest."""

    u: Array
    pairs: Pairs
    choices: Choices
    softening: Softening = field(default_factory=Softening)
    multiplier: Array | None = None  # Unless ADMM's state holds it.
    Bu: Array = field(init=False)
    curvature: Curvature = field(init=False)
    strategy: Strategy = field(init=False)


class SubspaceMethod(Method[SubspaceState]):
    """A proximal quasi-Newton method, whose curvature is exact along past steps."""

    name = "subspace"
    state_type: ClassVar[Any] = SubspaceState
    takes_further_terms = is_monotone = True
    settings = Settings()

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.curvatures = Curvatures(problem, options, self.settings.curvature)
        self.curvatures.check_room()
        if options.subspace is not None:
            check_fit(options.subspace, self.A)

    def init(self, start: Start | None) -> SubspaceState:
        curvature = self.curvatures.first()
        u = curvature.start(self.options.subspace if self.A.pairs_left >= 2 else None)
        state = self._state_at(u, curvature)
        if start and self.options.lam is None:
            state.strategy.admm.start_from(state.Bu, start.multiplier)
        return state

    def step(self, state: SubspaceState) -> None:
        """The numbers are those of the algorithm in docs/subspace.md."""
        if not self.A.affords(forward=1, adjoint=state.curvature.is_waiting):
            raise BudgetSpent
        self._complete(state)  # 1
        inner = state.strategy.prepare(state.u)  # 2
        step = inner.minimise(self._model(state))  # 3
        proposal = self._propose(state, step, inner.rounding)
        advance = state.curvature.advance(proposal)  # 4 and 5
        s, u = proposal.line.s, proposal.point(advance.t)
        del proposal  # Its vectors make room for the next ones.
        self._move(state, u)
        state.multiplier = step.multiplier
        state.strategy.review(inner, step, s, advance)  # 6
        self._soften(state, step, s)

    def iterate(self, state: SubspaceState) -> Iterate:
        u, misfit, gradient, span, planes = state.curvature.shown(state.u)
        Bu = state.Bu if u is state.u else self._image(u)
        y = state.multiplier
        multiplier = state.strategy.admm.multiplier if y is None else lambda: y
        return Iterate(u, Bu, misfit, gradient, multiplier, span=span, planes=planes)

    def _state_at(self, u: Array, curvature: Curvature, **further: Any) -> Any:
        choices = first_choices(self.B.grid, self.settings)
        return self._bind(self.state_type(u, curvature.pairs, choices, **further))

    def _bind(self, state: SubspaceState) -> SubspaceState:
        state.curvature = self.curvatures.around(state.pairs)
        state.strategy = Strategy(state.curvature, self.options, self.settings, state.choices)
        self._move(state, state.u)
        return state

    def _image(self, x: Array) -> Array:
        """Bx, in double precision unless that would add nothing to a large vector."""
        is_plain = self.B.keeps_digits and x.size >= self.settings.strategy.large
        return self.B.apply(x if is_plain else x.astype(float, copy=False))

    def _move(self, state: SubspaceState, u: Array) -> None:
        state.u, state.Bu = u, self._image(u)

    def _complete(self, state: SubspaceState) -> None:
        """Apply Aᵀ for the last step."""
        pairs = state.pairs
        if state.curvature.needs_data_vectors:
            curvature = self.curvatures.with_data_vectors()
            curvature.pairs.W.epoch = pairs.W.epoch + 1
            curvature.start_at(self.residual(state))
            state.pairs = curvature.pairs
            self._bind(state).choices.stand_in.forget_steps()
        elif state.curvature.complete():
            state.choices.stand_in.metric.observe(pairs.W, len(pairs.W) - 1)

    def _model(self, state: SubspaceState) -> Model:
        alpha, misfit = state.softening.factor * self.problem.alpha, state.curvature.expansion()
        return Model(state.u, state.Bu, alpha, misfit, state.choices.stand_in, state.pairs.gain)

    def _propose(self, state: SubspaceState, step: Step, rounding: float) -> Proposal:
        u, factor, stand_in = state.u, state.softening.factor, state.choices.stand_in
        target = step.target.astype(u.dtype, copy=False)
        s = target - u
        line = Line(u, s, state.Bu, self._image(s), factor * self.problem.alpha, rounding)

        def point(t: float) -> Array:
            return target if t == 1 else self.B.feasible(u + t * s) if t else u

        search = partial(self.settings.line_search, self.problem, line)
        return Proposal(line, point, search, factor * step.coordinates, stand_in)

    def _soften(self, state: SubspaceState, step: Step, s: Array) -> None:
        penalty, size = self.B.value(state.Bu), length(state.u)
        if penalty * size * self.B.usual_radius > 0 and self.problem.quadratic.rows == 0:
            state.softening.follow(
                self.settings.softening,
                misfit=self.problem.alpha * abs(state.curvature.value) / penalty,
                step=length(s) / size,
                force=step.imbalance / (self.B.usual_radius * self.B.norm),
            )

    def phase(self, state: SubspaceState) -> Phase:
        return Phase.HINDERED if state.softening.factor < 1 else Phase.UNDER_WAY

    def can_explore(self, state: SubspaceState) -> bool:
        return state.curvature.grow()

    def explore(self, state: SubspaceState, x: Array) -> tuple[float, float]:
        self._complete(state)
        found = state.curvature.explore(state.u, x)
        if state.curvature.needs_data_vectors and self.A.pairs_left > 2:
            return self.explore(state, x)
        return found

    def sparser_model(self, state: SubspaceState) -> Array | None:
        """A shortened step only shrinks what a whole one would clear. Thresholding finds that."""
        alpha, L = self.problem.alpha, self.problem.quadratic
        stiffness = alpha * state.strategy.largest_curvature + L.norm**2
        if not (state.strategy.newton and stiffness):
            return None
        u, gradient = state.u.astype(float, copy=False), alpha * state.curvature.gradient()
        gradient = gradient.astype(float, copy=False)
        L.add_gradient(u, 1.0, gradient)
        is_cleared = self.B.prox(u - gradient / stiffness, 1 / stiffness)[0] == 0
        return np.where(is_cleared, 0, state.u) if u[is_cleared].any() else None

    def follow_alpha(self, state: SubspaceState, previous: float) -> None:
        state.softening, state.multiplier = Softening(), np.zeros_like(state.Bu)
        state.strategy.start_afresh()
        state.curvature.forget_dual()

    def advice(self, state: SubspaceState) -> str:
        is_full = state.curvature.count >= self.settings.curvature.memory.kept_share * self.memory(
            state
        )
        could_hold_more = state.pairs.capacity <= state.curvature.memory.full_rank
        return (
            f"More memory than {self.memory(state)} may help."
            if is_full and could_hold_more
            else ""
        )

    def take_subspace(self, state: SubspaceState) -> Subspace | None:
        return None if self.A.adjoint_is_inexact else state.curvature.release()

    def residual(self, state: SubspaceState) -> Array:
        assert isinstance(state.pairs, DataPairs | ResidualPairs)
        return state.pairs.residual

    def memory(self, state: SubspaceState) -> int:
        return state.pairs.capacity - 1

    def lam(self, state: SubspaceState) -> float | None:
        return None if state.strategy.newton else state.choices.admm.lam or self.options.lam or 1.0

    def work(self, state: SubspaceState) -> Work:
        return Work(state.choices.work, state.strategy.finishes_fast)

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        return upgraded(tree, self.B, self.curvatures.with_data_vectors().pairs.capacity)

    def restore(self, tree: dict[str, Any], version: int) -> SubspaceState:
        return self._bind(super().restore(tree, version))
