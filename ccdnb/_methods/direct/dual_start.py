"""Denoising by ADMM, after a head start from a method whose steps need no transform."""

from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.paper.admm import ExactADMM
from ccdnb._methods.variation import VariationProx
from ccdnb._options import Options
from ccdnb._problem import Problem

# The head start takes this many iterations, of about as many steps as one ADMM iteration costs.
_ITERATIONS, _STEPS = 12, 4
# Fused steps that are taken before each iteration. The first few remove most of the noise.
_FUSED_STEPS = [0, *range(10, 20 * _ITERATIONS, 20)]


class Denoiser(ExactADMM):
    """Accelerated dual gradients remove noise quickly, but level wide regions slowly."""

    saved = (*ExactADMM.saved, "head_start", "y", "ahead")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.head_start = 0  # Iterations left.
        self.y = self.ahead = np.empty(0)

    def start(self) -> Iterate:
        self.head_start, self.u = _ITERATIONS, self.problem.d
        self.y, self.ahead, self.split.b = (np.zeros(self.B.rows, self.B.dtype) for _ in range(3))
        self.split.z = self.B.apply(self.u)
        self.r = self.gradient = np.zeros(self.u.size, self.u.dtype)
        y = self.y
        return Iterate(self.u, self.split.z, 0.0, self.gradient, lambda: y)

    def step(self) -> Iterate:
        if self.head_start == 0:
            return super().step()
        self.A.charge_pair()
        B, alpha, d = self.B, self.problem.alpha, self.problem.d
        rate, taken = alpha / B.norm**2, (_ITERATIONS - self.head_start) * _STEPS
        self.y = y = self.y.copy()  # The last iterate keeps its multiplier.
        u, Bu = np.empty_like(d), np.empty_like(y)
        for k in range(taken, taken + _STEPS):
            np.multiply(d, rate, out=u)
            B.add_adjoint(self.ahead, -rate / alpha, u)
            B.ascend(B.apply(u, Bu), y, self.ahead, momentum=k / (k + 3))
        self.gradient = B.adjoint(y, -1.0)
        self.r = self.gradient / alpha
        self.u = np.add(d, self.r, out=u)
        B.apply(u, Bu)
        self.head_start -= 1
        if self.head_start == 0:
            self._hand_over(Bu)
        return Iterate(self.u, Bu, self.problem.misfit(self.r), self.gradient, lambda: y)

    def _hand_over(self, Bu: np.ndarray) -> None:
        self.split.start_from(Bu, self.y, self.problem.alpha)
        self.head_start, self.y, self.ahead = 0, np.empty(0), np.empty(0)

    def change_alpha(self, alpha: float) -> Iterate:
        if self.head_start in (0, _ITERATIONS):
            return super().change_alpha(alpha)
        self.problem.alpha = alpha
        return self.start()


class VariationDenoiser(Denoiser):
    """The same under plain TV, where a fused kernel makes the head start's steps far cheaper."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._prox: VariationProx | None = None  # While the head start lasts.

    def start(self) -> Iterate:
        self._prox = None
        return super().start()

    def _aimed_prox(self) -> VariationProx:
        if self._prox is None:
            self._prox = VariationProx(self.B)
            self._prox.aim(self.problem.d, 1 / self.problem.alpha)
            self.y = self.ahead = np.empty(0)
        return self._prox

    def step(self) -> Iterate:
        if self.head_start == 0:
            return super().step()
        self.A.charge_pair()
        problem, prox = self.problem, self._aimed_prox()
        done = _ITERATIONS - self.head_start
        k = np.arange(_FUSED_STEPS[done], _FUSED_STEPS[done + 1])
        self.u, multiplier = prox.ascend(k / (k + 3)), prox.multiplier()
        self.gradient, Bu = self.u - problem.d, self.B.apply(self.u)
        misfit = problem.misfit(self.gradient)
        self.gradient *= problem.alpha
        self.head_start -= 1
        if self.head_start == 0:
            self.r, self.y, self._prox = self.u - problem.d, multiplier(), None
            self._hand_over(Bu)
        return Iterate(self.u, Bu, misfit, self.gradient, multiplier)

    def is_proof_due(self, objective: float, tol: float, hope: float) -> bool | None:
        return False if self.head_start == _ITERATIONS else None

    def state(self) -> dict[str, Any]:
        return super().state() | ({"prox": self._prox.state()} if self._prox else {})

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if "prox" in state:
            self._aimed_prox().restore(state["prox"])
        elif 0 < self.head_start < _ITERATIONS:  # Before format 3 the dual had another layout.
            self._hand_over(self.B.apply(self.u))
