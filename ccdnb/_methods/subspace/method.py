"""The residual-subspace method: solve the whole problem on what is known of A, then learn more.

The residual r = Au − d is kept as its coordinates c in the basis Q. The model

    penalty(B(u + s)) + α/2 ‖c + Ws‖² + σ/2 ‖s‖²

then has the true value and gradient at s = 0, and σ stands for the curvature that Q misses.
"""

import numpy as np

from ccdnb._methods.base import Iterate, Options, Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .basis import Basis, Subspace
from .inner_admm import InnerADMM
from .inner_newton import InnerNewton

# σ falls by at most this factor in a step, and never below this share of α‖A‖².
_FASTEST_FALL, _FLOOR = 0.2, 1e-8
# σ is this share of the curvature that the last step met outside Q. That curvature has just
# joined the model, so the next step meets less.
_CAUTION = 0.25
# Steps that rounding hides from the objective still close the gap, if the model is well
# conditioned. They are taken, with this higher floor.
_POLISHING_FLOOR = 1e-2


class SubspaceMethod(Solver):
    name = "subspace"
    saved = ("basis", "inner", "u", "c", "missed")
    certify_every = 1
    iteration_cap, patience = 10_000, 100

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.inner = (
            InnerNewton(problem) if self.B.is_separable else InnerADMM(problem, options.lam)
        )
        self.basis = Basis(self.A, self.inner.frame, options.memory)
        if options.subspace is not None:
            self.basis.check_fit(options.subspace)

    @property
    def lam(self) -> float | None:  # type: ignore[override]
        return self.inner.lam

    def start(self) -> Iterate:
        if self.options.subspace is not None and self.A.pairs_left >= 2:
            self.basis.adopt(self.options.subspace)
        self.u, r = self.problem.initial_model()
        self.c, _ = self.basis.absorb(r)
        self.missed = 0.0  # σ/α, which the first step sets.
        iterate = self.report(np.zeros(self.B.rows))
        self.inner.start(iterate)
        return iterate

    def step(self) -> Iterate:
        if self.A.pairs_left < 1:
            raise BudgetSpent
        self._make_room()
        scale = self.basis.gain**2 or 1.0
        missed = max(self.missed or scale, _FLOOR * scale)
        target, y = self.inner.minimise(self.basis, self.u, self.c, self.problem.alpha * missed)
        target = target.astype(self.u.dtype, copy=False)
        s = target - self.u
        a, new = self._absorb(self.A.apply(s))
        t, is_polishing = self._step_length(s, a)
        if t > 0:
            self.u = target if t == 1 else self.B.feasible(self.u + t * s)
            self.c = self.c + t * a
        seen = _CAUTION * (new / length(s)) ** 2 if new else 0.0
        # A model that gave no descent was too hard to solve, and a larger σ makes it easier.
        self.missed = max(seen, _FASTEST_FALL * missed if t > 0 else min(4 * missed, scale))
        self.missed = max(self.missed, is_polishing * _POLISHING_FLOOR * scale)
        return self.report(y)

    def _make_room(self) -> None:
        if self.basis.is_full:
            self.c = self.basis.compress(self.c)

    def _absorb(self, r: Array) -> tuple[Array, float]:
        coordinates, new = self.basis.absorb(r)
        if new:
            self.c = np.append(self.c, 0.0)
        return coordinates, new

    def _step_length(self, s: Array, a: Array) -> tuple[float, bool]:
        """1, or else the best step under the penalty's chord; and whether rounding hides it."""
        alpha, Bu = self.problem.alpha, self.B.apply(self.u)
        slope = self.B.change(Bu, self.B.apply(s)) + alpha * dot(self.c, a)
        curvature = alpha * dot(a, a)
        rounding = self.inner.rounding * (self.B.value(Bu) + self.problem.misfit(self.c))
        if (change := slope + curvature / 2) < rounding:
            return 1.0, change > -rounding
        return -slope / curvature if slope < 0 else 0.0, False

    def report(self, y: Array) -> Iterate:
        gradient = self.basis.adjoint(self.problem.alpha * self.c)
        r = self.c @ self.basis.Q
        misfit = self.problem.misfit(self.c)
        return Iterate(self.u, self.B.apply(self.u), misfit, gradient, lambda: y, 0.0, lambda: r)

    def normal_product(self, x: Array) -> Array:
        self._make_room()
        return self.basis.adjoint(self._absorb(self.A.apply(x))[0])

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha = alpha
        return self.report(np.zeros(self.B.rows))

    def advice(self) -> str:
        return f"More memory than {self.basis.memory} may help." if self.basis.rotations else ""

    def take_subspace(self) -> Subspace:
        return self.basis.release()
