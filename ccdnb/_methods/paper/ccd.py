"""Compressive conjugate directions (Algorithms 3 and 4, and 6 with a constraint as the penalty)."""

from functools import cached_property

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import AlternatingSolver
from .buffer import DirectionBuffer

# The misfit is a difference of large sums. Allow this many roundings of them.
_MISFIT_ROUNDINGS = 16


class CompressiveCD(AlternatingSolver):
    """The buffer solves for the step from the starting model u₀, which is usually zero.

    Of Algorithm 4, `update_model` takes line 8, the outer loop lines 9 and 10, and `report` lines
    11 to 13. The buffer makes each direction just before line 8 needs it.
    """

    name = "ccd"
    saved = (*AlternatingSolver.saved, "buffer", "u0", "gradient0", "misfit0")
    needs_evaluation = True

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.buffer = DirectionBuffer(self.B.columns, options.memory, self.B.dtype)

    def prepare(self, r: Array) -> None:
        self.u0 = self.u
        self.gradient0 = self.gradient
        self.misfit0 = self.problem.misfit(r)
        self.buffer.aim(self._right_hand_side())

    @cached_property
    def _Bu0(self) -> Array | None:
        """Bu₀, or None for a start from zero."""
        return self.B.apply(self.u0) if self.u0.any() else None

    def _right_hand_side(self) -> Array:
        """g = Fᵀ(v − Fu₀)."""
        g = self.split.pull(self._Bu0, self.lam)
        g -= self.gradient0
        return g

    def update_model(self) -> None:
        def normal_product_and_energy(p: Array) -> tuple[Array, float]:
            products = self.curvature(p)
            return products.h, products.delta

        self.u = self.u0 + self.buffer.advance(normal_product_and_energy)

    def report(self, Bu: Array) -> Iterate:
        g = self._right_hand_side()  # Line 11.
        self.buffer.aim(g)  # Lines 12 and 13.

        # The misfit is quadratic, so its gradient and its value follow from w without applying A.
        if self._Bu0 is None:
            step, B_step = self.u, Bu
        else:
            step, B_step = self.u - self.u0, Bu - self._Bu0
        error = _MISFIT_ROUNDINGS * self.problem.eps * (self.misfit0 + abs(dot(g, step)))
        normal_step = np.subtract(g, self.buffer.w, out=g)  # FᵀF step
        # αAᵀ(Au − d) = (FᵀF − λBᵀB) step + αAᵀ(Au₀ − d)
        self.gradient = self.B.adjoint(B_step, -self.lam)
        self.gradient += normal_step
        self.gradient += self.gradient0
        mean_slope = (dot(self.gradient0, step) + dot(self.gradient, step)) / 2
        misfit = max(self.misfit0 + mean_slope, 0.0)
        return Iterate(self.u, Bu, misfit, self.gradient, self.split.multiplier, error)

    def follow_lam(self, old: float) -> None:
        change = self.lam - old
        self.buffer.add_to_operator(lambda p: self.B.adjoint(self.B.apply(p), change))
        self.buffer.refit(self._right_hand_side())

    def advice(self) -> str:
        if not self.buffer.is_full:
            return ""
        return f"With memory={self.buffer.memory}, CCD may never converge; try more memory."
