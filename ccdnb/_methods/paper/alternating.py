"""The outer loop that exact ADMM, CCD and RCG share (Algorithm 1 of the paper).

With F = [√α A; √λ B] and v = [√α d; √λ (z + b)], each iteration is

    u ← argmin ‖Fu − v‖²,   z ← shrink(Bu − b, 1/λ),   b ← b + z − Bu.

The methods differ only in how they take the first of these steps.
"""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ccdnb._iterate import Iterate
from ccdnb._methods.adapter import Solver
from ccdnb._methods.split import Split
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

_FIRST_REVIEW = 3  # Iterations before an automatic λ is first reviewed.
# Following a change of λ costs work, so a smaller factor than this, either way, is ignored.
_LEAST_CHANGE = 1.25


class Curvature(NamedTuple):
    """What one pair tells about a direction p."""

    Ap: Array
    h_of_misfit: Array  # αAᵀAp
    h: Array  # FᵀFp
    delta: float  # ‖Fp‖²


class AlternatingSolver(Solver):
    """Line numbers are those of Algorithm 1. Its exit test, line 7, is left to the driver."""

    saved: ClassVar[tuple[str, ...]] = ("split", "u", "gradient", "steps", "next_review")
    sums_gradients = True
    relaxation = 1.0
    # An inexact step cannot cope once λ‖B‖² exceeds α‖A‖² by more than about this factor.
    stiffness = 1e3

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.split = Split(self.B, options.lam)
        self.steps = 0
        self.next_review = _FIRST_REVIEW

    @property
    def lam(self) -> float:  # type: ignore[override]
        return self.split.lam

    def start(self) -> Iterate:
        """Lines 1 and 2. Here and below, r is Au − d and the gradient is αAᵀr."""
        self.u, r = self.problem.initial_model()
        self.gradient = self.problem.alpha * self.A.adjoint(r)
        misfit = self.problem.misfit(r)
        self.split.start(self.problem, self.u, misfit, self.gradient)
        self.prepare(r)
        return Iterate(self.u, self.B.apply(self.u), misfit, self.gradient, self.split.multiplier)

    def step(self) -> Iterate:
        self._review_lam()
        self.update_model()  # Line 4.
        Bu = self.B.apply(self.u)
        self.split.update(Bu, self.relaxation)  # Lines 5 and 6.
        self.steps += 1
        return self.report(Bu)

    def _review_lam(self) -> None:
        """Ever more rarely, since ADMM converges once λ stays put."""
        if not self.split.is_automatic or self.steps < self.next_review:
            return
        self.next_review = self.steps + self.steps // 2 + 2
        old = self.split.lam
        new = min(self.split.review_lam(), self._largest_lam())
        if 1 / _LEAST_CHANGE < new / old < _LEAST_CHANGE:
            return
        self.split.change_lam(new)
        self.follow_lam(old)

    def _largest_lam(self) -> float:
        ceiling = self.stiffness * self.problem.alpha * (self.A.norm / self.B.norm) ** 2
        if ceiling == 0:  # Nothing is known of ‖A‖ yet.
            return math.inf
        return ceiling

    def curvature(self, p: Array) -> Curvature:
        """Apply F and then Fᵀ to p, for one pair."""
        Ap = self.A.apply(p)
        Bp = self.B.apply(p)
        h_of_misfit = self.A.adjoint(Ap)
        h_of_misfit *= self.problem.alpha
        h = self.B.adjoint(Bp, self.lam)
        h += h_of_misfit
        delta = self.problem.alpha * dot(Ap, Ap) + self.lam * dot(Bp, Bp)
        return Curvature(Ap, h_of_misfit, h, delta)

    @abstractmethod
    def prepare(self, r: Array) -> None:
        """Finish the set-up, given the starting residual."""

    @abstractmethod
    def update_model(self) -> None:
        """Replace u by the method's approximation to argmin ‖Fu − v‖²."""

    @abstractmethod
    def report(self, Bu: Array) -> Iterate:
        """Finish an iteration whose z and b are up to date."""

    def follow_lam(self, old: float) -> None:
        """Bring whatever depends on λ up to date."""
