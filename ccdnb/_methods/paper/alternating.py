"""The outer loop that exact ADMM, CCD and RCG share (Algorithm 1 of the paper).

With F = [√α A; √λ B] and v = [√α d; √λ (z + b)], each iteration is

    u ← argmin ‖Fu − v‖²,   z ← shrink(Bu − b, 1/λ),   b ← b + z − Bu.

The methods differ only in how they take the first of these steps.
"""

import math
from abc import abstractmethod
from typing import ClassVar

from ccdnb._methods.base import Iterate, Options, Solver
from ccdnb._methods.split import Split
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot


class AlternatingSolver(Solver):
    saved: ClassVar[tuple[str, ...]] = ("split", "u", "gradient", "steps", "next_review")
    relaxation = 1.0
    # An inexact step cannot cope once λ‖B‖² exceeds α‖A‖² by more than about this factor.
    stiffness = 1e3

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.split = Split(self.B, options.lam)
        self.steps, self.next_review = 0, 3

    @property
    def lam(self) -> float:  # type: ignore[override]
        return self.split.lam

    def start(self) -> Iterate:
        self.u, r = self.problem.initial_model()
        self.gradient = self.problem.alpha * self.A.adjoint(r)
        misfit = self.problem.misfit(r)
        self.split.start(self.problem, self.u, misfit, self.gradient)
        self.prepare(r)
        return Iterate(self.u, self.B.apply(self.u), misfit, self.gradient, self.split.multiplier)

    def step(self) -> Iterate:
        self._review_lam()
        self.update_model()
        Bu = self.B.apply(self.u)
        self.split.update(Bu, self.relaxation)
        self.steps += 1
        return self.report(Bu)

    def _review_lam(self) -> None:
        """Ever more rarely, since ADMM converges once λ stays put."""
        if self.split.is_automatic and self.steps >= self.next_review:
            self.next_review = self.steps * 3 // 2 + 2
            ceiling = self.stiffness * self.problem.alpha * (self.A.norm / self.B.norm) ** 2
            old, new = self.split.lam, min(self.split.review_lam(), ceiling or math.inf)
            if not 0.8 < new / old < 1.25:
                self.split.change_lam(new)
                self.follow_lam(old)

    def curvature(self, p: Array) -> tuple[Array, Array, Array, float]:
        """Ap, αAᵀAp, FᵀFp and ‖Fp‖², for one pair."""
        Ap, Bp = self.A.apply(p), self.B.apply(p)
        data_part = self.A.adjoint(Ap)
        data_part *= self.problem.alpha
        delta = self.problem.alpha * dot(Ap, Ap) + self.lam * dot(Bp, Bp)
        h = self.B.adjoint(Bp, self.lam)
        h += data_part
        return Ap, data_part, h, delta

    @abstractmethod
    def prepare(self, r: Array) -> None:
        """Finish the set-up, given the starting residual."""

    @abstractmethod
    def update_model(self) -> None:
        """Replace u by the method's approximation to argmin ‖Fu − v‖²."""

    @abstractmethod
    def report(self, Bu: Array) -> Iterate: ...

    def follow_lam(self, old: float) -> None:
        """Bring whatever depends on λ up to date."""
