"""Iterative shrinkage: ISTA, and FISTA as Beck and Teboulle give it."""

import math

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.adapter import Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

_LANCZOS_STEPS = 40
_LANCZOS_SHARE = 0.25  # Of the pairs that are left, at most.
_LANCZOS_TOLERANCE = 1e-6
_RESIDUAL_ROUNDINGS = 100  # A smaller change of the residual may be rounding alone.
_STEP_MARGIN = 0.9  # A shortened step stays this far inside the bound that it broke.


class ISTA(Solver):
    """u ← shrink(y − γ αAᵀ(Ay − d), γ), where y is u itself or, in FISTA, an extrapolation.

    A is applied to u, and y's residual and gradient follow by linearity. One pair thus gives both
    the step and the objective.
    """

    name = "ista"
    saved = ("u", "r", "gradient", "y", "r_at_y", "gradient_at_y", "gamma", "zeta")

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        if not self.B.is_separable:
            raise ValueError(
                f"method={self.name!r} needs B to be the identity, with or without weights, "
                "and cannot take TV or L21; "
                "'subspace', 'ccd', 'rcg' and 'admm' take any B"
            )
        self.gamma = options.step or 0.0  # Zero until the first step has estimated ‖A‖.
        self.zeta = 1.0

    def start(self) -> Iterate:
        self.u, self.r = self.problem.initial_model()
        self.gradient = self.problem.alpha * self.A.adjoint(self.r)
        self.y, self.r_at_y, self.gradient_at_y = self.u, self.r, self.gradient
        return self._report(np.zeros(self.B.rows, self.B.dtype))

    def step(self) -> Iterate:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        if self.gamma == 0:
            self.gamma = 1 / (self.problem.alpha * self._squared_norm())
        u, r, multiplier = self._descend_and_shrink()
        gradient = self.problem.alpha * self.A.adjoint(r)
        momentum = self.momentum()
        self.y = u + momentum * (u - self.u)
        self.r_at_y = r + momentum * (r - self.r)
        self.gradient_at_y = gradient + momentum * (gradient - self.gradient)
        self.u, self.r, self.gradient = u, r, gradient
        return self._report(multiplier)

    def _descend_and_shrink(self) -> tuple[Array, Array, Array]:
        """The next u, its residual and its multiplier, with a shorter γ if this one is too long.

        The estimate of ‖A‖ is from below, so a step may show a larger gain.
        """
        while True:
            u, multiplier = self.B.prox(self.y - self.gamma * self.gradient_at_y, self.gamma)
            r = self.A.apply(u) - self.problem.d
            # The user's own step is never changed, and only a linear A has a gain to respect.
            if self.options.step or self.A.adjoint_is_inexact:
                return u, r, multiplier
            squared_gain = self._gain(u, r) ** 2
            is_too_long = self.gamma * self.problem.alpha * squared_gain > 1
            if not is_too_long:
                return u, r, multiplier
            self.gamma = _STEP_MARGIN / (self.problem.alpha * squared_gain)

    def momentum(self) -> float:
        return 0.0

    def _report(self, multiplier: Array) -> Iterate:
        misfit = self.problem.misfit(self.r)
        return Iterate(self.u, self.B.apply(self.u), misfit, self.gradient, lambda: multiplier)

    def _gain(self, u: Array, r: Array) -> float:
        """‖A(u − y)‖ / ‖u − y‖, less what rounding could explain: a lower bound on ‖A‖."""
        rounding = _RESIDUAL_ROUNDINGS * self.problem.eps * (length(self.problem.d) + length(r))
        model_change = length(u - self.y)
        residual_change = length(r - self.r_at_y) - rounding
        if model_change == 0 or residual_change <= 0:
            return 0.0
        return residual_change / model_change

    def _squared_norm(self) -> float:
        """‖A‖², as the largest eigenvalue of the tridiagonal T that Lanczos makes of AᵀA."""
        steps = int(min(_LANCZOS_STEPS, _LANCZOS_SHARE * self.A.pairs_left))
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
            negligible = _LANCZOS_TOLERANCE * largest
            if largest - previous_largest <= negligible or beta <= negligible:
                break
            previous_q = q
            q = w / beta
        estimate = max(largest, self.A.norm**2)
        if estimate == 0:  # A is zero, so any step will do.
            return 1.0
        return estimate

    def advice(self) -> str:
        return "The step must not exceed 1 / (alpha |A|^2)." if self.options.step else ""


class FISTA(ISTA):
    name = "fista"

    def momentum(self) -> float:
        """Move ζ on, and return the weight (ζₖ − 1)/ζₖ₊₁ of the extrapolation."""
        previous_zeta = self.zeta
        self.zeta = (1 + math.sqrt(1 + 4 * previous_zeta**2)) / 2
        return (previous_zeta - 1) / self.zeta
