"""Iterative shrinkage: ISTA, and FISTA as Beck and Teboulle give it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.base import Method, Start
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length


@dataclass(frozen=True)
class ThresholdingSettings:
    """How the step γ is found, if the call gives none."""

    lanczos_steps: int = 40  # For ‖A‖, at most,
    lanczos_share: float = 0.25  # and at most this share of the pairs that are left.
    lanczos_tolerance: float = 1e-6
    residual_roundings: int = 100  # A smaller change of the residual may be rounding alone.
    step_margin: float = 0.9  # A shortened step stays this far inside the bound that it broke.


@dataclass
class ThresholdingState:
    """The model u and the point y from which the next step starts, each with r and the gradient."""

    u: Array
    r: Array
    gradient: Array
    y: Array
    r_at_y: Array
    gradient_at_y: Array
    multiplier: Array
    gamma: float  # Zero until the first step has estimated ‖A‖.
    zeta: float = 1.0


class ISTA(Method[ThresholdingState]):
    """u ← shrink(y − γ αAᵀ(Ay − d), γ), where y is u itself or, in FISTA, an extrapolation.

    A is applied to u, and y's residual and gradient follow by linearity. One pair thus gives both
    the step and the objective.
    """

    name = "ista"
    state_type = ThresholdingState
    settings = ThresholdingSettings()

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        if not self.B.is_separable:
            raise ValueError(
                f"method={self.name!r} needs B to be the identity, with or without weights, "
                "and cannot take TV or L21; "
                "'subspace', 'ccd', 'rcg' and 'admm' take any B"
            )

    def init(self, start: Start | None) -> ThresholdingState:
        u, r = self.problem.initial_model()
        gradient = self.problem.alpha * self.A.adjoint(r)
        multiplier, gamma = np.zeros(self.B.rows, self.B.dtype), self.options.step or 0.0
        return ThresholdingState(u, r, gradient, u, r, gradient, multiplier, gamma)

    def step(self, state: ThresholdingState) -> None:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        if state.gamma == 0:
            state.gamma = 1 / (self.problem.alpha * self._squared_norm())
        u, r, multiplier = self._descend_and_shrink(state)
        gradient = self.problem.alpha * self.A.adjoint(r)
        momentum = self.momentum(state)
        state.y = u + momentum * (u - state.u)
        state.r_at_y = r + momentum * (r - state.r)
        state.gradient_at_y = gradient + momentum * (gradient - state.gradient)
        state.u, state.r, state.gradient, state.multiplier = u, r, gradient, multiplier

    def _descend_and_shrink(self, state: ThresholdingState) -> tuple[Array, Array, Array]:
        """The next u, its residual and its multiplier, with a shorter γ if this one is too long.

        The estimate of ‖A‖ is from below, so a step may show a larger gain.
        """
        while True:
            u, multiplier = self.B.prox(state.y - state.gamma * state.gradient_at_y, state.gamma)
            r = self.A.apply(u) - self.problem.d
            # The user's own step is never changed, and only a linear A has a gain to respect.
            if self.options.step or self.A.adjoint_is_inexact:
                return u, r, multiplier
            squared_gain = self._gain(state, u, r) ** 2
            is_too_long = state.gamma * self.problem.alpha * squared_gain > 1
            if not is_too_long:
                return u, r, multiplier
            state.gamma = self.settings.step_margin / (self.problem.alpha * squared_gain)

    def momentum(self, state: ThresholdingState) -> float:
        return 0.0

    def iterate(self, state: ThresholdingState) -> Iterate:
        u, misfit = state.u, self.problem.misfit(state.r)
        return Iterate(u, self.B.apply(u), misfit, state.gradient, lambda: state.multiplier)

    def _gain(self, state: ThresholdingState, u: Array, r: Array) -> float:
        """‖A(u − y)‖ / ‖u − y‖, less what rounding could explain: a lower bound on ‖A‖."""
        units = self.settings.residual_roundings * self.problem.eps
        rounding = units * (length(self.problem.d) + length(r))
        model_change = length(u - state.y)
        residual_change = length(r - state.r_at_y) - rounding
        if model_change == 0 or residual_change <= 0:
            return 0.0
        return residual_change / model_change

    def _squared_norm(self) -> float:
        """‖A‖², as the largest eigenvalue of the tridiagonal T that Lanczos makes of AᵀA."""
        settings = self.settings
        steps = int(min(settings.lanczos_steps, settings.lanczos_share * self.A.pairs_left))
        q = np.random.default_rng(0).standard_normal(self.B.columns).astype(self.B.dtype)
        q = q / length(q)
        previous_q = np.zeros_like(q)
        T = np.zeros((steps + 1, steps + 1))
        largest = beta = 0.0
        for k in range(steps):
            w = self.A.adjoint(self.A.apply(q))
            diagonal = dot(q, w)
            w -= diagonal * q + beta * previous_q
            beta = length(w)
            T[k, k], T[k + 1, k] = diagonal, beta
            previous_largest = largest
            largest = float(np.linalg.eigvalsh(T[: k + 1, : k + 1])[-1])
            negligible = settings.lanczos_tolerance * largest
            if largest - previous_largest <= negligible or beta <= negligible:
                break
            previous_q = q
            q = w / beta
        estimate = max(largest, self.A.norm**2)
        if estimate == 0:  # A is zero, so any step will do.
            return 1.0
        return estimate

    def advice(self, state: ThresholdingState) -> str:
        return "The step must not exceed 1 / (alpha |A|^2)." if self.options.step else ""

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        return tree | {"multiplier": np.zeros(self.B.rows, self.B.dtype)}


class FISTA(ISTA):
    """ISTA with Nesterov's momentum."""

    name = "fista"

    def momentum(self, state: ThresholdingState) -> float:
        """Move ζ on, and return the weight (ζₖ − 1)/ζₖ₊₁ of the extrapolation."""
        previous_zeta = state.zeta
        state.zeta = (1 + math.sqrt(1 + 4 * previous_zeta**2)) / 2
        return (previous_zeta - 1) / state.zeta
