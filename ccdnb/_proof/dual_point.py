"""One dual point on its way to feasibility, and the lower bound that it proves."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import DualPoints
from ccdnb._iterate import Iterate
from ccdnb._penalties.quadratic import Quadratic
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .balance import Balance, KnownRows

_MOST_REFINEMENTS = 10
# Rounding errors grow with θ, and a good dual point never needs more than about 1.
_LARGEST_THETA = 2.0


class Equation(NamedTuple):
    """Bᵀy + force = 0, where B holds the norms' rows and then `stretch` times the free rows."""

    balance: Balance
    rows: KnownRows
    price: float  # Of a squared move along the known rows, in units of ‖Δy‖².
    free: Quadratic
    stretch: float
    holds_A: bool  # Whether the free rows include the misfit's.
    may_move_p: bool = True

    def correct(self, y: Array, force: Array, moves_p: bool = False) -> Array:
        return self.balance.correct(y, force, self.rows, self.price, moves_p and self.may_move_p)

    def refine(self, y: Array, force: Array, negligible: float) -> tuple[Array, Array]:
        """Correct again while that helps. Returns the further move, and what is left unbalanced."""
        move, leftover = np.zeros(len(self.rows.W)), self.balance.defect(y, force)
        previous = math.inf
        for _ in range(_MOST_REFINEMENTS):
            size = length(leftover)
            if size <= negligible or size > previous / 2:
                break
            move += self.correct(y, force)
            previous, leftover = size, self.balance.defect(y, force)
        return move, leftover


class DualPoint:
    """The multiplier y of the norms and free rows, the bounds' push, and a move of the data's p.

    `force` is the push plus αAᵀp.
    """

    def __init__(
        self, problem: Problem, iterate: Iterate, data: DualPoints, equation: Equation, y: Array
    ) -> None:
        """y is the iterate's multiplier, in the precision to work in. It is overwritten."""
        self.B = B = problem.penalty
        self.problem, self.iterate, self.data, self.equation = problem, iterate, data, equation
        self._norm_rows = slice(B.box_rows.start)
        self._offsets = equation.free.residual(iterate.u)
        self.move = data.suggested_move(problem)
        self.force = (
            np.zeros(B.columns, y.dtype) if equation.holds_A else iterate.gradient.astype(y.dtype)
        )
        if self.move.any():
            data.rows.add_to(self.force, self.move)
        self._push: Array | None = None
        self._support = 0.0
        if B.box:
            self._push = float(B.box.scale) * y[B.box_rows]
            self.force += self._push
            self._support = B.box.support(self._push, iterate.u)
        self.y = y[self._norm_rows]
        if self._offsets.size:
            self.y = np.concatenate([self.y, self._offsets / equation.stretch])

    def project(self, y: Array, moves_p: bool) -> None:
        """Move any y onto the equation, in place. With `moves_p`, p moves too."""
        if (mask := self.equation.balance.mask) is not None:  # Nothing else keeps these feasible.
            inside = y.copy()
            self.B.clip_multiplier(inside)
            np.copyto(y, inside, where=mask == 0)
        self.move += self.equation.correct(y, self.force, moves_p)

    def best_move(self) -> Array:
        """For B = I: the further move along the span that would be best if y had no limits."""
        assert self.iterate.span
        return self.iterate.span.best_move(self.problem, self.iterate.u) - self.move

    def push_sizes(self) -> Array:
        """For B = I: how hard the bounds push on each group."""
        return np.zeros(1) if self._push is None else abs(self._push)

    def shift(self, move: Array) -> None:
        """For B = I: make this move. Where the bounds push, they take up what y cannot."""
        self.move += move
        self.data.rows.add_to(self.force, move)
        self.y = -self.force
        if self._push is not None and self.B.box:
            inside = self.y.copy()
            self.B.clip_multiplier(inside)
            further = np.where((self.y - inside) * self._push > 0, self.y - inside, 0.0)
            self._push, self.force, self.y = (
                self._push + further,
                self.force + further,
                self.y - further,
            )
            self._support = self.B.box.support(self._push, self.iterate.u)

    def leftover(self, negligible: float) -> Array | None:
        """The force that stays unbalanced after all refinement, unless it is negligible."""
        move, leftover = self.equation.refine(self.y, self.force, negligible)
        self.move += move
        return leftover if length(leftover) > negligible else None

    def bound(self) -> float:
        """If the equation holds, the optimum is at least this."""
        data = self.data.worth(self.problem, self.move)
        free = self.equation.stretch * self.y[self._norm_rows.stop :]
        linear = data.linear + dot(free, self._offsets) - self._support
        linear += dot(self.y[self._norm_rows], self.B.centred(self.iterate.Bu)[self._norm_rows])
        if not math.isfinite(linear):
            return -math.inf

        def conjugate(theta: float) -> float:
            return data.conjugate(theta) + theta**2 / 2 * dot(free, free)

        gauge = max(data.gauge, self.B.gauge(self.y))
        largest = 1 / max(gauge, 1 / _LARGEST_THETA)
        # Try θ near 1, and the θ that would be best if the conjugate were a parabola.
        near = min(largest, 1.0)
        if near == 0:
            return 0.0
        cost = conjugate(near)
        theta = min(max(linear, 0.0) * near**2 / (2 * cost), largest) if cost > 0 else near
        return max(near * linear - cost, theta * linear - conjugate(theta))

    def cost_of(self, leftover: Array) -> float:
        """By how much the bound falls if the bounds take up this force; inf if they cannot."""
        if not self.B.box:
            return math.inf
        return _LARGEST_THETA * self.B.box.support(-leftover, self.iterate.u)
