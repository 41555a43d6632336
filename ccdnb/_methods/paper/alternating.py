"""The outer loop that exact ADMM, CCD and RCG share (Algorithm 1 of the paper).

With F = [√α A; √λ B] and v = [√α d; √λ (z + b)], each iteration is

    u ← argmin ‖Fu − v‖²,   z ← shrink(Bu − b, 1/λ),   b ← b + z − Bu.

The methods differ only in how they take the first of these steps.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from ccdnb._methods.base import Method
from ccdnb._methods.split import Split, upgraded_split
from ccdnb._types import Array
from ccdnb.kernels._directions import dot


@dataclass(frozen=True)
class AlternatingSettings:
    """When an automatic λ is reviewed, and how far it may go."""

    first_review: int = 3  # Iterations.
    # Following a change of λ costs work, so a smaller factor than this, either way, is ignored.
    least_change: float = 1.25
    # An inexact step cannot cope once λ‖B‖² exceeds α‖A‖² by more than about this factor.
    stiffness: float = 1e3


@dataclass(kw_only=True)
class AlternatingState:
    """The variables of Algorithm 1. Here and below, r is Au − d and the gradient is αAᵀr."""

    split: Split
    u: Array
    gradient: Array
    next_review: int
    steps: int = 0
    Bu: Array = field(init=False)


class Curvature(NamedTuple):
    """What one pair tells about a direction p."""

    Ap: Array
    h_of_misfit: Array  # αAᵀAp
    h: Array  # FᵀFp
    delta: float  # ‖Fp‖²


S = TypeVar("S", bound=AlternatingState)


class Alternating(Method[S]):
    """Algorithm 1, by its line numbers. Its exit test, line 7, is left to the driver."""

    settings = AlternatingSettings()
    relaxation = 1.0  # The paper's iteration has none.

    def first_variables(self) -> tuple[dict[str, Any], Array]:
        """Lines 1 and 2: the fields of an `AlternatingState`, and r."""
        u, r = self.problem.initial_model()
        gradient = self.problem.alpha * self.A.adjoint(r)
        split = Split.at_model(self.problem, u, self.problem.misfit(r), gradient, self.options.lam)
        review = self.settings.first_review
        return {"split": split, "u": u, "gradient": gradient, "next_review": review}, r

    def with_image(self, state: S) -> S:
        state.Bu = self.B.apply(state.u)
        return state

    def step(self, state: S) -> None:
        self._review_lam(state)
        self.update_model(state)  # Line 4.
        self.with_image(state)
        state.split.update(self.B, state.Bu, self.relaxation)  # Lines 5 and 6.
        state.steps += 1

    @abstractmethod
    def update_model(self, state: S) -> None:
        """Replace u by the method's approximation to argmin ‖Fu − v‖²."""

    def _review_lam(self, state: S) -> None:
        """Ever more rarely, since ADMM converges once λ stays put."""
        if self.options.lam is not None or state.steps < state.next_review:
            return
        state.next_review = state.steps + state.steps // 2 + 2
        old, least = state.split.lam, self.settings.least_change
        new = min(state.split.review_lam(self.B), self._largest_lam())
        if 1 / least < new / old < least:
            return
        state.split.change_lam(new)
        self.follow_lam(state, old)

    @property
    def stiffness(self) -> float:
        return self.settings.stiffness

    def _largest_lam(self) -> float:
        ceiling = self.stiffness * self.problem.alpha * (self.A.norm / self.B.norm) ** 2
        if ceiling == 0:  # Nothing is known of ‖A‖ yet.
            return math.inf
        return ceiling

    def follow_lam(self, state: S, old: float) -> None:
        """Bring whatever depends on λ up to date."""

    def curvature(self, p: Array, lam: float) -> Curvature:
        """Apply F and then Fᵀ to p, for one pair."""
        Ap = self.A.apply(p)
        Bp = self.B.apply(p)
        h_of_misfit = self.A.adjoint(Ap)
        h_of_misfit *= self.problem.alpha
        h = self.B.adjoint(Bp, lam)
        h += h_of_misfit
        delta = self.problem.alpha * dot(Ap, Ap) + lam * dot(Bp, Bp)
        return Curvature(Ap, h_of_misfit, h, delta)

    def lam(self, state: S) -> float:
        return state.split.lam

    def restore(self, tree: dict[str, Any], version: int) -> S:
        return self.with_image(super().restore(tree, version))

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        return tree | {"split": upgraded_split(tree["split"])}
