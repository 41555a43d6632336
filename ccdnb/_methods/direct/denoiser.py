"""Denoising by ADMM, after a head start from a method whose steps need no transform."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Phase
from ccdnb._methods.base import Start
from ccdnb._methods.paper.admm import AdmmSettings, ExactADMM
from ccdnb._methods.paper.rcg import RcgState
from ccdnb._methods.split import Split
from ccdnb._methods.variation import Dual, VariationProx, is_plain_variation
from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array


@dataclass(frozen=True)
class DenoiserSettings(AdmmSettings):
    """The length of the head start. Each of its iterations costs about as much as one of ADMM."""

    head_start: int = 12  # Iterations.
    dual_steps: int = 4  # In each of them.
    # The same under plain TV, whose steps are fused. The first iteration takes half as many, which
    # already remove most of the noise.
    fused_steps: int = 20


class NormProx:
    """The proximal point of any sum of norms, with the interface of `VariationProx`."""

    def __init__(self, B: Penalty) -> None:
        self.B = B

    def zero_dual(self) -> Dual:
        return Dual(np.zeros(self.B.rows, self.B.dtype), np.zeros(self.B.rows, self.B.dtype))

    def aim(self, w: Array, step: float) -> None:
        self._w, self._step = w, step

    def ascend(self, dual: Dual, momenta: Array) -> Array:
        B, w, step = self.B, self._w, self._step
        rate, u, Bu = 1 / (step * B.norm**2), np.empty_like(w), np.empty_like(dual.y)
        for momentum in momenta.tolist():
            np.multiply(w, rate, out=u)
            B.add_adjoint(dual.ahead, -rate * step, u)
            B.ascend(B.apply(u, Bu), dual.y, dual.ahead, momentum)
        return np.add(w, B.adjoint(dual.y, -step), out=u)

    def multiplier(self, dual: Dual) -> Array:
        return dual.y


@dataclass(kw_only=True)
class DenoiserState(RcgState):
    """ADMM's state, whose split is empty until the head start is over."""

    head_start: int = 0  # Iterations left.
    dual: Dual | None = None
    prox: Any = field(default=None, init=False)


class Denoiser(ExactADMM):
    """Accelerated dual gradients, which remove noise quickly, and then ADMM to level regions."""

    state_type = DenoiserState
    settings: DenoiserSettings = DenoiserSettings()

    def init(self, start: Start | None) -> DenoiserState:
        d, none = self.problem.d, np.empty(0)
        zero, split = np.zeros(d.size, d.dtype), Split(none, none, 1.0, 1.0)
        review, left = self.settings.first_review, self.settings.head_start
        state = DenoiserState(
            split=split, u=d, r=zero, gradient=zero, next_review=review, head_start=left
        )
        self.with_image(state)
        return state

    def _prox(self, state: DenoiserState) -> NormProx | VariationProx:
        if state.prox is None:
            state.prox = (VariationProx if is_plain_variation(self.B) else NormProx)(self.B)
            state.prox.aim(self.problem.d, 1 / self.problem.alpha)
        return state.prox

    def _steps_before(self, iteration: int) -> int:
        if is_plain_variation(self.B):
            return max(self.settings.fused_steps * (2 * iteration - 1) // 2, 0)
        return self.settings.dual_steps * iteration

    def step(self, state: Any) -> None:
        if state.head_start == 0:
            super().step(state)
            return
        self.A.charge_pair()
        prox, done = self._prox(state), self.settings.head_start - state.head_start
        state.dual = state.dual or prox.zero_dual()
        k = np.arange(self._steps_before(done), self._steps_before(done + 1))
        state.u = prox.ascend(state.dual, k / (k + 3))
        state.r = state.u - self.problem.d
        state.gradient = self.problem.alpha * state.r
        self.with_image(state)
        state.head_start -= 1
        if state.head_start == 0:
            self._start_admm(state, prox.multiplier(state.dual))

    def _start_admm(self, state: DenoiserState, y: Array) -> None:
        state.head_start, state.dual, state.prox = 0, None, None
        state.split = Split.at_multiplier(state.Bu, y, self.problem.alpha)

    def iterate(self, state: Any) -> Iterate:
        iterate = super().iterate(state)
        if state.head_start == 0:
            return iterate
        if state.dual is None:
            return iterate._replace(multiplier=partial(np.zeros, self.B.rows, self.B.dtype))
        return iterate._replace(multiplier=partial(self._prox(state).multiplier, state.dual))

    def phase(self, state: DenoiserState) -> Phase:
        is_untouched = state.head_start == self.settings.head_start
        return Phase.OPENING if is_untouched and is_plain_variation(self.B) else Phase.UNDER_WAY

    def follow_alpha(self, state: Any, previous: float) -> None:
        if state.head_start == 0:
            super().follow_alpha(state, previous)
        else:
            vars(state).update(vars(self.init(None)), prox=None)

    def restore(self, tree: dict[str, Any], version: int) -> RcgState:
        state: Any = super().restore(tree, version)
        if version < 4 and state.head_start and state.dual is None:
            # Before format 3, plain TV too had its dual in the rows of B.
            self._start_admm(state, tree["y"])
        return state

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        tree = super().upgrade(tree, version)
        if not tree.get("head_start"):
            return tree
        dual = tree.get("prox") if is_plain_variation(self.B) else tree
        return tree | {"dual": dual, "r": tree["u"] - self.problem.d}
