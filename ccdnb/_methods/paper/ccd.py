"""Compressive conjugate directions (Algorithms 3 and 4, and 6 with a constraint as the penalty)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.base import Start
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import Alternating, AlternatingSettings, AlternatingState
from .buffer import DirectionBuffer


@dataclass(frozen=True)
class CcdSettings(AlternatingSettings):
    """Those of the outer loop, and one more. The buffer has its own."""

    # The misfit is a difference of large sums. Allow this many roundings of them.
    misfit_roundings: int = 16


@dataclass(kw_only=True)
class CcdState(AlternatingState):
    """The buffer solves for the step from the starting model u₀, which is usually zero."""

    buffer: DirectionBuffer
    u0: Array
    gradient0: Array
    misfit0: float
    misfit_error: float = 0.0


class CompressiveCD(Alternating[CcdState]):
    """Algorithm 4: `update_model` takes line 8, the outer loop 9 and 10, and `step` 11 to 13.

    The buffer makes each direction just before line 8 needs it.
    """

    name = "ccd"
    state_type = CcdState
    settings: CcdSettings = CcdSettings()
    needs_evaluation = True
    _Bu0: Array | None = None  # None for a start from zero.

    def init(self, start: Start | None) -> CcdState:
        buffer = DirectionBuffer.empty(self.B.columns, self.options.memory, self.B.dtype)
        first, r = self.first_variables()
        u, gradient, misfit = first["u"], first["gradient"], self.problem.misfit(r)
        state = CcdState(**first, buffer=buffer, u0=u, gradient0=gradient, misfit0=misfit)
        self._Bu0 = self.B.apply(u) if u.any() else None
        self.adjust_start(state)
        buffer.aim(self._right_hand_side(state))
        return self.with_image(state)

    def adjust_start(self, state: CcdState) -> None:
        """A subclass may start z, b and λ elsewhere."""

    def _right_hand_side(self, state: CcdState) -> Array:
        """g = Fᵀ(v − Fu₀)."""
        g = state.split.pull(self.B, self._Bu0, state.split.lam)
        g -= state.gradient0
        return g

    def update_model(self, state: CcdState) -> None:
        def normal_product_and_energy(p: Array) -> tuple[Array, float]:
            products = self.curvature(p, state.split.lam)
            return products.h, products.delta

        state.u = state.u0 + state.buffer.advance(normal_product_and_energy)

    def step(self, state: CcdState) -> None:
        super().step(state)
        g = self._right_hand_side(state)  # Line 11.
        state.buffer.aim(g)  # Lines 12 and 13.

        # The misfit is quadratic, so its gradient and its value follow from w without applying A.
        state.misfit_error = self._misfit_error(state, g)
        B_step = state.Bu if self._Bu0 is None else state.Bu - self._Bu0
        normal_step = np.subtract(g, state.buffer.w, out=g)  # FᵀF step
        # αAᵀ(Au − d) = (FᵀF − λBᵀB) step + αAᵀ(Au₀ − d)
        state.gradient = self.B.adjoint(B_step, -state.split.lam)
        state.gradient += normal_step
        state.gradient += state.gradient0

    def _from_start(self, state: CcdState) -> Array:
        return state.u if self._Bu0 is None else state.u - state.u0

    def _misfit_error(self, state: CcdState, g: Array) -> float:
        sums = state.misfit0 + abs(dot(g, self._from_start(state)))
        return self.settings.misfit_roundings * self.problem.eps * sums

    def iterate(self, state: CcdState) -> Iterate:
        step = self._from_start(state)
        mean_slope = (dot(state.gradient0, step) + dot(state.gradient, step)) / 2
        misfit = max(state.misfit0 + mean_slope, 0.0)
        multiplier, error = state.split.multiplier, state.misfit_error
        return Iterate(
            state.u, state.Bu, misfit, state.gradient, multiplier, error, sums_gradients=True
        )

    def follow_lam(self, state: CcdState, old: float) -> None:
        change = state.split.lam - old
        state.buffer.add_to_operator(lambda p: self.B.adjoint(self.B.apply(p), change))
        state.buffer.refit(self._right_hand_side(state))

    def memory(self, state: CcdState) -> int:
        return state.buffer.capacity - 1

    def advice(self, state: CcdState) -> str:
        if not state.buffer.is_full or self.memory(state) >= self.B.columns:
            return ""
        return f"With memory={state.buffer.memory}, CCD may never converge; try more memory."

    def restore(self, tree: dict[str, Any], version: int) -> CcdState:
        state = super().restore(tree, version)
        self._Bu0 = self.B.apply(state.u0) if state.u0.any() else None
        if version < 4:
            state.misfit_error = self._misfit_error(state, self._right_hand_side(state))
        return state

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        """The default memory was not stored. It may have been larger on another machine."""
        chosen = DirectionBuffer.chosen_memory(self.B.columns, self.options.memory, self.B.dtype)
        buffer = tree["buffer"] | {"memory": max(chosen, tree["buffer"]["count"] - 1)}
        return super().upgrade(tree, version) | {"buffer": buffer}
