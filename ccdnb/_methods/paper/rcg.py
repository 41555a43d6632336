"""ADMM with conjugate gradients restarted in every iteration (Algorithm 5)."""

from ccdnb._methods.base import Iterate, Options
from ccdnb._operators.counted import BudgetSpent
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import AlternatingSolver


class RestartedCG(AlternatingSolver):
    """The residual is carried from one iteration to the next, so N_c steps cost N_c pairs."""

    name = "rcg"
    saved = (*AlternatingSolver.saved, "r")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.cg_steps = options.cg_steps or 5
        self.stiffness = 4.0 * self.cg_steps**2
        self.needs_evaluation = self.B.bounds is not None

    def prepare(self, r: Array) -> None:
        self.r = r

    def update_model(self) -> None:
        self.conjugate_gradients(self.cg_steps, 0.0)

    def descent(self) -> Array:
        """Fᵀ(v − Fu)."""
        return self.split.pull(self.B.apply(self.u), self.lam) - self.gradient

    def conjugate_gradients(self, steps: int, rtol: float) -> None:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        w = self.descent()
        p, size = w, dot(w, w)
        small_enough = rtol**2 * size
        for _ in range(int(min(steps, self.A.pairs_left))):
            Ap, data_part, h, delta = self.curvature(p)
            if not delta > 0:
                break
            tau = size / delta
            self.u, self.r = self.u + tau * p, self.r + tau * Ap
            self.gradient, w = self.gradient + tau * data_part, w - tau * h
            previous, size = size, dot(w, w)
            if size <= small_enough:
                break
            p = w + size / previous * p

    def report(self, Bu: Array) -> Iterate:
        misfit = self.problem.misfit(self.r)
        return Iterate(self.u, Bu, misfit, self.gradient, self.split.multiplier)

    def advice(self) -> str:
        return "More cg_steps, or another lam, may help."
