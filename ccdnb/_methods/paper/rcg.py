"""ADMM with conjugate gradients restarted in every iteration (Algorithm 5)."""

import math
from dataclasses import dataclass

from ccdnb._iterate import Iterate
from ccdnb._methods.base import Start
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import Alternating, AlternatingSettings, AlternatingState


@dataclass(frozen=True)
class RcgSettings(AlternatingSettings):
    """Those of the outer loop, and the length of each run of CG."""

    cg_steps: int = 5  # N_c, unless the call gives it.
    # For each squared step of CG, which needs about √κ / 2 on a condition number κ.
    stiffness: float = 4.0


@dataclass(kw_only=True)
class RcgState(AlternatingState):
    """The residual is carried from one iteration to the next, so N_c steps cost N_c pairs."""

    r: Array


class RestartedCG(Alternating[RcgState]):
    """Algorithm 5: a few steps of CG, from the last model, take the place of line 4."""

    name = "rcg"
    state_type = RcgState
    settings: RcgSettings = RcgSettings()

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.cg_steps = options.cg_steps or self.settings.cg_steps
        # The final model is clipped to its bounds, which changes its residual.
        self.needs_evaluation = self.B.bounds is not None

    @property
    def stiffness(self) -> float:
        return self.settings.stiffness * self.cg_steps**2

    def init(self, start: Start | None) -> RcgState:
        first, r = self.first_variables()
        return self.with_image(RcgState(**first, r=r))

    def update_model(self, state: RcgState) -> None:
        self.conjugate_gradients(state, self.cg_steps, rtol=0.0)  # Line 4.

    def descent(self, state: RcgState) -> Array:
        """Fᵀ(v − Fu)."""
        return state.split.pull(self.B, state.Bu, state.split.lam) - state.gradient

    def conjugate_gradients(self, state: RcgState, steps: int, rtol: float) -> None:
        """CG on FᵀFu = Fᵀv from the present u, until `steps` are taken or w shrinks by `rtol`."""
        if self.A.pairs_left < 1:
            raise BudgetSpent
        w = self.descent(state)
        p = w
        w_squared = dot(w, w)
        small_enough = rtol**2 * w_squared
        for taken in range(int(min(steps, self.A.pairs_left))):
            # Without a true adjoint, w may never become small.
            if taken >= self.cg_steps and self.A.adjoint_is_inexact:
                break
            Ap, h_of_misfit, h, delta = self.curvature(p, state.split.lam)
            if delta <= 0 or math.isnan(delta):
                break
            tau = w_squared / delta
            state.u = state.u + tau * p
            state.r = state.r + tau * Ap
            state.gradient = state.gradient + tau * h_of_misfit
            w = w - tau * h
            previous_w_squared = w_squared
            w_squared = dot(w, w)
            if w_squared <= small_enough:
                break
            beta = w_squared / previous_w_squared
            p = w + beta * p

    def iterate(self, state: RcgState) -> Iterate:
        misfit, multiplier = self.problem.misfit(state.r), state.split.multiplier
        return Iterate(state.u, state.Bu, misfit, state.gradient, multiplier, sums_gradients=True)

    def advice(self, state: RcgState) -> str:
        return "More cg_steps, or another lam, may help."
