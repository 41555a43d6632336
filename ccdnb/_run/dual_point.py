"""One dual point on its way to feasibility, and the lower bound that it proves."""

import math

import numpy as np

from ccdnb._methods.base import Iterate
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import expand

from .balance import Balance
from .duals import DataDual

_ROUNDS = 5
_OVERSHOOT, _MOMENTUM = 1.9, 0.5


class DualPoint:
    """The multiplier y of the norms and the L2 terms, the bounds' push, and a move of the data's p.

    `force` is the push plus αAᵀp, so that the equation to satisfy is Bᵀy + force = 0.
    """

    def __init__(
        self, problem: Problem, iterate: Iterate, data: DataDual, balance: Balance, stretch: float
    ) -> None:
        self.problem, self.iterate, self.data = problem, iterate, data
        self.balance, self._stretch = balance, stretch
        B, multiplier = problem.penalty, iterate.multiplier()
        self._norm_rows = slice(B.box_rows.start)
        self.y = multiplier[self._norm_rows].astype(float)
        self.force = iterate.gradient.astype(float)
        self.push = None
        if B.box:
            self.push = B.box.scale * multiplier[B.box_rows].astype(float)
            self.force += self.push
        if problem.quadratic:
            self._offsets = problem.quadratic.residual(iterate.u)
            self.y = np.concatenate([self.y, self._offsets / stretch])

    def mend(self, rounding_gain: float) -> None:
        """Satisfy the equation, as far as that is possible."""
        self.move, self._moves = self.balance.reachable(self.force, self.data.rows, rounding_gain)
        if self.move.any():
            expand(self.data.rows, self.move, self.force)
        self.balance.correct(self.y, self.force)

    def relieve(self, price: float) -> None:
        """Satisfy it again from the multiplier that the method gave, sharing the change with p."""
        self.y[self._norm_rows] = self.iterate.multiplier()[self._norm_rows]
        if self.problem.quadratic:
            self.y[self._norm_rows.stop :] = self._offsets / self._stretch
        self._correct(self.y, price)

    def _correct(self, y: Array, price: float | None) -> None:
        span = self.iterate.span
        if span and price is not None and len(self._moves):
            per_move = price / self.problem.alpha
            self.move += self.balance.relieve(
                y, self.force, span.W, span.epoch, self._moves, per_move
            )
        self.balance.correct(y, self.force)

    def tighten(self, price: float) -> None:
        """Project in turn onto the feasible set and the equation, with overshoot and momentum."""
        ahead = self.y.copy()
        for turn in range(_ROUNDS):
            self._clip_with_overshoot(ahead)
            moves_p = turn % 2 == 0 or self.balance.is_cheap
            self._correct(ahead, price if moves_p else None)
            previous, self.y = self.y, ahead
            ahead = np.subtract(self.y, previous, out=previous)
            ahead *= _MOMENTUM
            ahead += self.y

    def _clip_with_overshoot(self, y: Array) -> None:
        move = y.copy()
        self.problem.penalty.clip_multiplier(move)
        move -= y
        move *= _OVERSHOOT
        y += move

    def bound(self, hopeful: bool = False) -> float:
        """The optimum is at least this. A `hopeful` bound ignores what is left unbalanced."""
        B, iterate, push = self.problem.penalty, self.iterate, self.push
        leftover = self.balance.defect(self.y, self.force)
        if not hopeful and length(leftover) > self.negligible():
            if push is None:
                return -math.inf
            push = push - leftover  # Finite bounds can take up any force.
        linear, quadratic, gauge = self.data.worth(self.move)
        linear += dot(self.y[self._norm_rows], iterate.Bu[self._norm_rows])
        if B.box and push is not None:
            linear -= B.box.support(push, iterate.u)
        if self.problem.quadratic:
            free = self._stretch * self.y[self._norm_rows.stop :]
            linear += dot(free, self._offsets)
            quadratic += dot(free, free) / 2
        if not math.isfinite(linear):
            return -math.inf
        gauge = max(gauge, B.gauge(self.y))
        theta = max(linear, 0.0) / (2 * quadratic) if quadratic else 1.0
        theta = min(theta, 1 / gauge) if gauge else theta
        # Rounding errors grow with θ, and a good dual point never needs more than about 1.
        theta = min(theta, 2.0)
        return theta * linear - theta**2 * quadratic

    def negligible(self) -> float:
        """The rounding error in αAᵀp."""
        problem = self.problem
        largest = math.sqrt(2 * problem.alpha * self.iterate.misfit) * problem.A.norm
        return max(1e-9, 10 * problem.eps) * length(self.force) + 100 * problem.eps * largest
