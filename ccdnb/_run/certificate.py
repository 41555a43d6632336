"""Proven bounds on how far a model's objective is above the optimum.

For any data vector p and any dual feasible y with Bᵀy = −αAᵀp, the optimum is at least
−α pᵀd − α/2 ‖p‖². An iterate's residual and multiplier nearly satisfy that equation. It is mended
in three steps: move p along directions whose Aᵀ is known, correct y by least squares, and scale
both down together until y is feasible again. An L2 term adds rows to B, on which y is free.
"""

import math
from functools import cached_property

import numpy as np

from ccdnb._methods.base import Iterate, Solver
from ccdnb._penalties.stack import Scaled, Stack
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .balance import Balance
from .dual_point import DualPoint
from .duals import AlongNullSpace, DataDual, WithinSpan
from .null_space import cancel_null_part

# Stored pairs reach this many null vectors unaided: the constants of a complex model.
_FREE_NULL_VECTORS = 2
# A change in a free dual variable costs only its square, so it is this much cheaper than one in y.
_PRICE_OF_FREE_VARIABLES = 1e-2
# Tightening goes on, in turns of a few rounds, while the bound is within these factors of its goal.
_REACHES = (30, 15, 6, 2.5, 1.7, 1.3)


class Certificate(Stateful):
    saved = ("is_prepared", "null", "normals", "largest_gradient", "hope", "failures", "wait")

    def __init__(self, problem: Problem) -> None:
        self.problem, self.B = problem, problem.penalty.without_box()
        # With A = I, the vector p = −Bᵀy/α solves the equation outright.
        self._is_outright = problem.A.is_identity and problem.loss.threshold is None
        self.is_prepared = self._is_outright or not self.B.norms
        # Null vectors n of B, scaled so that the An are orthonormal, and their AᵀAn.
        self.null = self.normals = np.empty((0, self.B.columns))
        self.largest_gradient = 0.0
        # Where B's null space is large: the excess that paying for it promises, how often that has
        # failed, and how many chances to let pass before the next try.
        self.hope, self.failures, self.wait = math.inf, 0, 0
        self._balances: dict[float, Balance] = {}

    @cached_property
    def _mask(self) -> Array | None:
        """Ones on the rows that carry weight, unless all do."""
        if all(norm.weights.all() for norm in self.B.norms):
            return None
        parts = [norm.row_weights() > 0 for norm in self.B.norms]
        if self.problem.quadratic:
            parts.append(np.ones(self.problem.quadratic.rows, bool))
        return np.concatenate(parts).astype(float)

    def _balance(self, stretch: float) -> Balance:
        """For B, above the L2 terms' rows times `stretch`."""
        if stretch not in self._balances:
            stack: Stack = self.B
            if quadratic := self.problem.quadratic:
                stretched = [Scaled(block.B, stretch * block.scale) for block in quadratic.blocks]
                stack = Stack([*self.B.blocks, *stretched], self.B.columns, self.B.grid)
            self._balances = {stretch: Balance(stack, self._mask)}
        return self._balances[stretch]

    def prepare(self, solver: Solver) -> None:
        """Apply A to B's null space, if that is needed and the budget leaves room."""
        A, quadratic = self.problem.A, self.problem.quadratic
        null = self._balance(self.B.norm / (quadratic.norm or 1.0) if quadratic else 1.0).null
        if null is None or len(null) <= (_FREE_NULL_VECTORS if solver.stores_pairs else 0):
            self.is_prepared = True
        elif 2 * len(null) <= A.pairs_left:
            normals = np.array([solver.normal_product(n.astype(self.B.dtype)) for n in null], float)
            self.is_prepared = True
            if solver.stores_pairs:
                return
            gains, vectors = np.linalg.eigh(null @ normals.T)
            seen = gains > max(self._rounding_gain() ** 2, 1e-13 * gains[-1])
            rotation = (vectors[:, seen] / np.sqrt(gains[seen])).T
            self.null, self.normals = rotation @ null, rotation @ normals

    def _rounding_gain(self) -> float:
        return 100 * self.problem.eps * self.problem.A.norm

    def excess(self, iterate: Iterate, regularisation: float, goal: float) -> float:
        """A bound on regularisation + misfit − optimum, or inf.

        A positive `goal` asks for more effort while the bound is above it, but within reach.
        """
        if not self.B.norms:
            return math.inf
        if self._is_outright:
            return regularisation - self._outright_bound(iterate)
        objective, point = regularisation + iterate.misfit, self._mended_point(iterate)
        if point.balance.null is not None or not iterate.span:
            return self._least_excess(point, objective, goal)
        excess = objective - point.bound()
        if excess > goal:
            hope = self._least_excess(point, objective, goal, hopeful=True)
            self.hope = max(hope, self.problem.eps * objective)
            if self.hope < goal:
                excess = min(excess, self._excess_at_a_price(point, objective, goal))
        return excess

    @property
    def expects_proof(self) -> bool:
        """Whether a bound is yet to be paid for, once the iterate deserves it."""
        return self.hope < math.inf and self.failures == 0

    def _mended_point(self, iterate: Iterate, offset: Array | float = 0.0) -> DualPoint:
        stretch = 1.0
        if self.problem.quadratic:  # In strides, since each stretch needs its own solver.
            stretch = 4.0 ** round(math.log(self._price(iterate), 1 / 16))
        data: DataDual
        if iterate.span:
            data = WithinSpan(self.problem, iterate.span, offset)
        else:
            data = AlongNullSpace(self.problem, iterate, self.null, self.normals)
        point = DualPoint(self.problem, iterate, data, self._balance(stretch), stretch)
        point.mend(self._rounding_gain())
        return point

    def _least_excess(
        self, point: DualPoint, objective: float, goal: float, hopeful: bool = False
    ) -> float:
        excess = objective - point.bound(hopeful)
        if goal <= 0 or excess <= goal or excess == math.inf:
            return excess
        price = self._price(point.iterate)
        if point.iterate.span:
            point.relieve(price)
            excess = min(excess, objective - point.bound(hopeful))
        for reach in _REACHES:
            if excess <= goal or excess > reach * goal:
                break
            point.tighten(price)
            excess = min(excess, objective - point.bound(hopeful))
        return excess

    def _excess_at_a_price(self, point: DualPoint, objective: float, goal: float) -> float:
        """Spend pairs on taking the force out of B's null space, ever more seldom if that fails."""
        if self.wait > 0:
            self.wait -= 1
            return math.inf
        changes = cancel_null_part(
            self.problem, point.balance.null_part, point.force, point.negligible() / 2
        )
        excess = math.inf
        if changes is not None:
            of_p, of_force = changes
            moved = point.iterate._replace(gradient=point.iterate.gradient + of_force)
            excess = self._least_excess(self._mended_point(moved, of_p), objective, goal)
        if excess > goal:
            self.failures += 1
            self.wait = 2**self.failures
        else:
            self.failures = 0
        return excess

    def _price(self, iterate: Iterate) -> float:
        """What a squared change in a free dual variable costs, in units of ‖Δy‖²."""
        size = length(iterate.Bu[: self.B.rows])
        if size == 0 or self.B.radius == 0:
            return 1.0
        return _PRICE_OF_FREE_VARIABLES * self.B.radius / size

    def _outright_bound(self, iterate: Iterate) -> float:
        """The dual bound, less the iterate's misfit."""
        problem, B = self.problem, self.problem.penalty
        u, y = iterate.u.astype(float, copy=False), iterate.multiplier().astype(float, copy=False)
        gradient = problem.alpha * iterate.span.residual if iterate.span else iterate.gradient
        defect = B.adjoint(y)
        defect += gradient
        bound = dot(y[: self.B.rows], iterate.Bu[: self.B.rows])
        if B.box:
            bound -= B.box.support(B.box.scale * y[B.box_rows], u)
        if problem.quadratic:
            defect += problem.quadratic.gradient(u)
            bound += problem.quadratic.value(u)
        return bound - dot(defect, defect) / (2 * problem.alpha)

    def residual(self, iterate: Iterate, objective: float) -> float:
        """The largest of the scaled optimality residuals: the test where there is no bound."""
        problem, B, y = self.problem, self.problem.penalty, iterate.multiplier()
        slope, pull = length(iterate.gradient), B.adjoint(y)
        self.largest_gradient = max(self.largest_gradient, slope)
        if problem.quadratic:
            pull = pull + problem.quadratic.gradient(iterate.u)
        imbalance = length(iterate.gradient + pull)
        if span := iterate.span:  # Its gradient is that of a stand-in for the residual.
            error = WithinSpan(problem, span).vector() - problem.loss.influence(span.residual)
            imbalance += problem.alpha * problem.A.norm * length(error)
        force = max(slope, length(pull), 1e-4 * self.largest_gradient)
        ratios = [
            _ratio(imbalance, force),
            _ratio(B.violation(iterate.Bu), B.norm * length(iterate.u)),
        ]
        if B.norms:
            ratios.append(_ratio(B.complementarity(iterate.Bu, y), objective))
        return max(ratios)


def _ratio(size: float, scale: float) -> float:
    if scale == 0:
        return math.inf if size else 0.0
    return size / scale
