"""Iterative shrinkage: ISTA, and FISTA as Beck and Teboulle give it."""

import math

import numpy as np

from ccdnb._methods.base import Iterate, Options, Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

_LANCZOS_STEPS = 40


class ISTA(Solver):
    """u ← shrink(y − γ αAᵀ(Ay − d), γ), where y is u itself or, in FISTA, an extrapolation.

    A is applied to u, and y's residual and gradient follow by linearity. One pair thus gives both
    the step and the objective.
    """

    name = "ista"
    saved = ("u", "r", "gradient", "y", "r_at_y", "gradient_at_y", "gamma", "zeta")
    certify_every = 1

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        if not self.B.is_separable:
            raise ValueError(
                f"method={self.name!r} needs B to be the identity, with or without weights; "
                "'subspace', 'ccd', 'rcg' and 'admm' take any B"
            )
        self.gamma, self.zeta = options.step or 0.0, 1.0

    def start(self) -> Iterate:
        self.u, self.r = self.y, self.r_at_y = self.problem.initial_model()
        self.gradient = self.gradient_at_y = self.problem.alpha * self.A.adjoint(self.r)
        return self._report(np.zeros(self.B.rows, self.B.dtype))

    def step(self) -> Iterate:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        if not self.gamma:
            self.gamma = 1 / (self.problem.alpha * self._squared_norm())
        while True:
            u, multiplier = self.B.prox(self.y - self.gamma * self.gradient_at_y, self.gamma)
            r = self.A.apply(u) - self.problem.d
            if self.options.step or not self._shorten_step(u, r):
                break
        gradient = self.problem.alpha * self.A.adjoint(r)
        momentum = self.momentum()
        self.y = u + momentum * (u - self.u)
        self.r_at_y = r + momentum * (r - self.r)
        self.gradient_at_y = gradient + momentum * (gradient - self.gradient)
        self.u, self.r, self.gradient = u, r, gradient
        return self._report(multiplier)

    def momentum(self) -> float:
        return 0.0

    def _report(self, multiplier: Array) -> Iterate:
        misfit = self.problem.misfit(self.r)
        return Iterate(self.u, self.B.apply(self.u), misfit, self.gradient, lambda: multiplier)

    def _shorten_step(self, u: Array, r: Array) -> bool:
        """The estimate of ‖A‖ is from below. Correct it if this step has shown a larger gain."""
        rounding = 100 * self.problem.eps * (length(self.problem.d) + length(r))
        moved, change = length(u - self.y), length(r - self.r_at_y) - rounding
        if (
            moved == 0
            or change <= 0
            or self.gamma * self.problem.alpha * (change / moved) ** 2 <= 1
        ):
            return False
        self.gamma = 0.9 / (self.problem.alpha * (change / moved) ** 2)
        return True

    def _squared_norm(self) -> float:
        """‖A‖², by Lanczos iteration, for at most a quarter of the pairs that are left."""
        q = np.random.default_rng(0).standard_normal(self.B.columns).astype(self.B.dtype)
        q, before = q / length(q), 0 * q
        T, largest, beta = np.zeros((_LANCZOS_STEPS + 1,) * 2), 0.0, 0.0
        for k in range(int(min(4 * _LANCZOS_STEPS, self.A.pairs_left) // 4)):
            w = self.normal_product(q)
            T[k, k] = diagonal = dot(q, w)
            w -= diagonal * q + beta * before
            T[k + 1, k] = beta = length(w)
            previous, largest = largest, float(np.linalg.eigvalsh(T[: k + 1, : k + 1])[-1])
            if largest - previous <= 1e-6 * largest or beta <= 1e-6 * largest:
                break
            q, before = w / beta, q
        return max(largest, self.A.norm**2) or 1.0

    def advice(self) -> str:
        return "The step must not exceed 1 / (alpha |A|^2)." if self.options.step else ""


class FISTA(ISTA):
    name = "fista"

    def momentum(self) -> float:
        previous, self.zeta = self.zeta, (1 + math.sqrt(1 + 4 * self.zeta**2)) / 2
        return (previous - 1) / self.zeta
