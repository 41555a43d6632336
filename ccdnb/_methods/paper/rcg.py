"""ADMM with conjugate gradients restarted in every iteration (Algorithm 5)."""

import math

from ccdnb._iterate import Iterate
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import AlternatingSolver

_DEFAULT_CG_STEPS = 5


class RestartedCG(AlternatingSolver):
    """The residual is carried from one iteration to the next, so N_c steps cost N_c pairs."""

    name = "rcg"
    saved = (*AlternatingSolver.saved, "r")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.cg_steps = options.cg_steps or _DEFAULT_CG_STEPS  # N_c
        # CG needs about √κ / 2 steps to make headway on a condition number κ.
        self.stiffness = 4.0 * self.cg_steps**2
        # The final model is clipped to its bounds, which changes its residual.
        self.needs_evaluation = self.B.bounds is not None

    def prepare(self, r: Array) -> None:
        self.r = r

    def update_model(self) -> None:
        self.conjugate_gradients(self.cg_steps, rtol=0.0)  # Line 4.

    def descent(self) -> Array:
        """Fᵀ(v − Fu)."""
        return self.split.pull(self.B.apply(self.u), self.lam) - self.gradient

    def conjugate_gradients(self, steps: int, rtol: float) -> None:
        """CG on FᵀFu = Fᵀv from the present u, until `steps` are taken or w shrinks by `rtol`."""
        if self.A.pairs_left < 1:
            raise BudgetSpent
        w = self.descent()
        p = w
        w_squared = dot(w, w)
        small_enough = rtol**2 * w_squared
        for _ in range(int(min(steps, self.A.pairs_left))):
            Ap, h_of_misfit, h, delta = self.curvature(p)
            if delta <= 0 or math.isnan(delta):
                break
            tau = w_squared / delta
            self.u = self.u + tau * p
            self.r = self.r + tau * Ap
            self.gradient = self.gradient + tau * h_of_misfit
            w = w - tau * h
            previous_w_squared = w_squared
            w_squared = dot(w, w)
            if w_squared <= small_enough:
                break
            beta = w_squared / previous_w_squared
            p = w + beta * p

    def report(self, Bu: Array) -> Iterate:
        misfit = self.problem.misfit(self.r)
        return Iterate(self.u, Bu, misfit, self.gradient, self.split.multiplier)

    def advice(self) -> str:
        return "More cg_steps, or another lam, may help."
