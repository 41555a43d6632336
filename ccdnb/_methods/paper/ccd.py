"""Compressive conjugate directions (Algorithms 3 and 4, and 6 with a constraint as the penalty)."""

from functools import cached_property

from ccdnb._methods.base import Iterate, Options
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from .alternating import AlternatingSolver
from .buffer import DirectionBuffer


class CompressiveCD(AlternatingSolver):
    """The buffer solves for the step from the starting model u₀, which is usually zero."""

    name = "ccd"
    saved = (*AlternatingSolver.saved, "buffer", "u0", "gradient0", "misfit0")
    needs_evaluation = True

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.buffer = DirectionBuffer(self.B.columns, options.memory, self.B.dtype)

    def prepare(self, r: Array) -> None:
        self.u0, self.gradient0, self.misfit0 = self.u, self.gradient, self.problem.misfit(r)
        self.buffer.aim(self._right_hand_side())

    @cached_property
    def _Bu0(self) -> Array | None:
        return self.B.apply(self.u0) if self.u0.any() else None

    def _right_hand_side(self) -> Array:
        """g = Fᵀ(v − Fu₀)."""
        g = self.split.pull(self._Bu0, self.lam)
        g -= self.gradient0
        return g

    def update_model(self) -> None:
        self.u = self.u0 + self.buffer.advance(lambda p: self.curvature(p)[2:])

    def report(self, Bu: Array) -> Iterate:
        self.buffer.aim(g := self._right_hand_side())
        # The misfit is quadratic, so the buffer knows its gradient and its value.
        step, B_step = (self.u, Bu) if self._Bu0 is None else (self.u - self.u0, Bu - self._Bu0)
        error = 16 * self.problem.eps * (self.misfit0 + abs(dot(g, step)))
        g -= self.buffer.w  # Now FᵀF step.
        self.gradient = self.B.adjoint(B_step, -self.lam)
        self.gradient += g
        self.gradient += self.gradient0
        misfit = self.misfit0 + (dot(self.gradient0, step) + dot(self.gradient, step)) / 2
        return Iterate(self.u, Bu, max(misfit, 0.0), self.gradient, self.split.multiplier, error)

    def follow_lam(self, old: float) -> None:
        self.buffer.add_to_operator(lambda p: self.B.adjoint(self.B.apply(p), self.lam - old))
        self.buffer.refit(self._right_hand_side())

    def advice(self) -> str:
        if self.buffer.count < self.buffer.capacity:
            return ""
        return f"With memory={self.buffer.memory}, CCD may never converge; try more memory."
