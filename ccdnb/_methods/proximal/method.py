"""Accelerated proximal gradients with restarts, and a step of its own for each unknown."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Method, Start
from ccdnb._methods.variation import Dual, VariationProx
from ccdnb._operators.counted import BudgetSpent
from ccdnb._types import Array
from ccdnb.kernels._momentum import descend, review


@dataclass(frozen=True)
class ProximalSettings:
    """The length of a step, and the work in one."""

    # Step × curvature. Full momentum is stable up to 4/3.
    aim: float = 1.2
    too_long: float = 1.3  # Later steps are made shorter.
    far_too_long: float = 2.5  # The step is undone.
    dual_steps: int = 5  # In each proximal point of TV.
    dual_steps_with_gains: int = 10  # The longer steps that gains allow need more.
    steps_in_an_iteration: int = 3  # They share the cost of evaluating and recording a model.


class Tuning(NamedTuple):
    """What a probe of A has decided."""

    gains: Array | None = None  # See `learn_gains`.
    allowance: float = math.inf  # The steps at one α, after which it is exhausted.


@dataclass
class ProximalState:
    """The last two models, each with its gradient g."""

    u: Array
    g: Array
    old_u: Array
    old_g: Array
    misfit: float
    curvature: float  # AᵀA is taken to lie below curvature × gains, until a step shows otherwise.
    tuning: Tuning
    zeta: float = 1.0
    steps: int = 0
    dual: Dual | None = None  # Under TV.
    y: Array | None = None  # The rest of the multiplier: that of L1, and that of the bounds.
    variation: VariationProx | None = field(default=None, init=False)
    lengths: dict[float, Array] = field(default_factory=dict, init=False)  # Of each unknown's step.

    def restart(self) -> None:
        self.old_u, self.old_g, self.zeta = self.u, self.g, 1.0


class Proximal(Method[ProximalState]):
    """FISTA under L1 or plain TV, which nears the optimum quickly but is slow to prove it.

    A is applied to the model itself, so one pair gives both the step and the objective.
    """

    name = "proximal"
    state_type = ProximalState
    settings = ProximalSettings()

    def init(self, start: Start | None) -> ProximalState:
        tuning = self.tune()
        u, r = self.problem.initial_model()
        g = self.problem.alpha * self.A.adjoint(r)
        state = ProximalState(u, g, u, g, self.problem.misfit(r), self.A.norm**2, tuning)
        return self._equip(state)

    def tune(self) -> Tuning:
        return Tuning()

    def _equip(self, state: ProximalState) -> ProximalState:
        if not self.B.is_separable:
            gains = state.tuning.gains
            state.variation = VariationProx(self.B, None if gains is None else 1 / gains)
            state.dual = state.dual or state.variation.zero_dual()
        return state

    def follow_alpha(self, state: ProximalState, previous: float) -> None:
        factor = self.problem.alpha / previous
        state.g, state.misfit, state.steps = factor * state.g, factor * state.misfit, 0
        state.restart()

    def step(self, state: ProximalState) -> None:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        for _ in range(int(min(self.settings.steps_in_an_iteration, self.A.pairs_left))):
            self._advance(state)

    def _advance(self, state: ProximalState) -> None:
        """One step, for one pair."""
        problem, settings = self.problem, self.settings
        now, before = (state.u, state.g), (state.old_u, state.old_g)
        step = settings.aim / (problem.alpha * state.curvature)
        lengths = _lengths(state, step)
        zeta = (1 + math.sqrt(1 + 4 * state.zeta**2)) / 2
        momentum, w = (state.zeta - 1) / zeta, np.empty_like(state.u)
        descend(now, before, momentum, lengths, w)
        u = self._prox(state, w, step)
        r = self.A.apply(u)
        r -= problem.d
        g = self.A.adjoint(r)
        g *= problem.alpha
        state.steps += 1

        curvature, size, agreement = review((u, g), now, before, momentum, lengths)
        if curvature > settings.too_long * size:
            state.curvature *= curvature / size / settings.aim
        if curvature > settings.far_too_long * size:
            state.restart()
        else:
            (state.old_u, state.old_g), state.u, state.g = now, u, g
            state.misfit, state.zeta = problem.misfit(r), zeta if agreement >= 0 else 1.0

    def _prox(self, state: ProximalState, w: Array, step: float) -> Array:
        settings, is_even = self.settings, state.tuning.gains is None
        if not (state.variation and state.dual):
            u, state.y = self.B.prox(w, step if is_even else _lengths(state, step))
            return u
        k = np.arange((settings.dual_steps if is_even else settings.dual_steps_with_gains) - 1)
        momenta = np.append(k / (k + 3), 0.0)  # The next point starts at rest.
        state.variation.aim(w, step)
        unbounded = state.variation.ascend(state.dual, momenta)
        if not (box := self.B.bounds):
            return unbounded
        u = self.B.feasible(unbounded)
        state.y = np.subtract(unbounded, u, out=unbounded)
        state.y /= box.scale * _lengths(state, step)
        return u

    def iterate(self, state: ProximalState) -> Iterate:
        multiplier = partial(self._multiplier, state)
        return Iterate(state.u, self.B.apply(state.u), state.misfit, state.g, multiplier)

    def _multiplier(self, state: ProximalState) -> Array:
        y = np.zeros(self.B.rows, self.B.dtype)
        if state.variation and state.dual:
            y[: self.B.box_rows.start] = state.variation.multiplier(state.dual)
        if state.y is not None:
            y[-state.y.size :] = state.y
        return y

    def phase(self, state: ProximalState) -> Phase:
        if state.steps == 0:
            return Phase.OPENING
        return Phase.EXHAUSTED if state.steps > state.tuning.allowance else Phase.UNDER_WAY

    def restore(self, tree: dict[str, Any], version: int) -> ProximalState:
        return self._equip(super().restore(tree, version))

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        steps = self.settings.steps_in_an_iteration * (len(tree["objectives"]) - 1)
        steps += tree["tuning"]["allowance"] if tree["has_given_up"] else 0
        return tree | {"steps": steps, "dual": tree["dual"] or None}


def _lengths(state: ProximalState, step: float) -> Array:
    if step not in state.lengths:
        lengths, gains = np.full(state.u.size, step, state.u.dtype), state.tuning.gains
        if gains is not None:
            lengths.reshape(-1, gains.size)[:] *= 1 / gains
        state.lengths = {step: lengths}
    return state.lengths[step]
