"""Proven bounds on how far a model's objective is above the optimum.

For any data vector p and any dual feasible y with Bᵀy = −αAᵀp, the optimum is at least
−α pᵀd − α conjugate(p). An iterate's residual and multiplier nearly satisfy that equation.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import DualPoints, along_one_direction
from ccdnb._iterate import Iterate
from ccdnb._penalties.general_map import matrix_map
from ccdnb._penalties.maps import PenaltyMap
from ccdnb._penalties.quadratic import Quadratic, Square
from ccdnb._penalties.stack import Scaled, Stack
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from . import rounding
from .balance import Balance, KnownRows, choose_balance
from .dual_point import DualPoint, Equation
from .duals import AlongNullSpace, AmongFreeRows
from .planes import combine
from .slope_balance import slope_balance
from .tightening import tighten
from .tiny_weights import TinyWeights

# Stored pairs cover this many null vectors unaided: the constants of a complex model.
_FREE_NULL_VECTORS = 2
# A change in a free dual variable costs only its square, so it is this much cheaper than one in y.
_PRICE_OF_FREE_VARIABLES = 1e-2
_MOST_STRETCH = 100  # Free rows that outweigh B by more would drown it in their rounding.
# A direction that B does not see, and A only with less than this share of its gain, is unseen.
_UNSEEN = 1e-10
_LOOSE = 3e-4  # A tolerance that the rounding of a proof in single precision leaves room for.
# Up to this many unknowns, a factorisation of BᵀB costs about as much as an iteration.
_QUICKLY_FACTORISED = 5000


class Proof(NamedTuple):
    """objective − optimum is at most `excess`, the sum of three parts."""

    duality_gap: float = math.inf  # If the equation held and nothing were rounded.
    rounding: float = 0.0
    imbalance: float = 0.0
    unbalanced: Array | None = None  # A direction whose products with A would lower the last two.

    @property
    def excess(self) -> float:
        return self.duality_gap + self.rounding + self.imbalance


@dataclass
class NullSpace:
    """What products have shown of A on the null space of B. A checkpoint keeps it."""

    null: Array  # Null vectors n of B, scaled so that the An are orthonormal.
    normals: Array  # Their AᵀAn.
    # Whether A has been shown to annihilate all that neither B nor the known rows see.
    is_blind: bool = False


class Certificate:
    """Turns iterates into proofs. It never applies A, but says which products would help it."""

    def __init__(self, problem: Problem, tol: float = 0.0) -> None:
        """`tol` is the least relative gap that will be asked for."""
        self.problem, self.B, self._tol = problem, problem.penalty.without_box(), tol
        # With A = I, the vector p = −Bᵀy/α solves the equation outright.
        self._is_outright = problem.A.is_identity and problem.loss.is_quadratic
        self.known = NullSpace(*np.empty((2, 0, self.B.columns)))
        self._tiny_weights = TinyWeights(self.B, problem.eps)
        self._balances: dict[tuple[float, ...], Balance] = {}
        self._map_of_A: PenaltyMap | None = None  # If its entries are at hand, and needed.

    def prove(
        self, iterate: Iterate, regularisation: float, goal: float = 0.0, rounds: int = 0
    ) -> Proof:
        """A positive `goal` asks for about so many rounds of effort to bring the excess there."""
        problem, objective = self.problem, regularisation + iterate.misfit
        if not self.B.norms:
            return Proof()
        if self._is_outright:
            # The regularisation may be that of the nearest model within the bounds.
            of_clipping = regularisation - problem.regularisation(iterate.u, iterate.Bu)
            duality_gap = max(self._outright_excess(iterate) + of_clipping, 0.0)
            exact = rounding.Carried()
            return Proof(
                duality_gap,
                rounding.allowance(problem, iterate, regularisation, duality_gap, exact),
            )

        point = self._first_point(iterate)
        point.project(point.y, moves_p=goal > 0)
        first_error = self._force_error(point)
        first_carried = rounding.carry(problem, point, first_error)
        may_hide_a_gain = self._may_hide_a_gain(point.data.rounding())

        def judge() -> Proof:
            leftover = point.leftover(self._negligible(point, may_hide_a_gain))
            duality_gap = max(objective - point.bound(), 0.0)
            carried = first_carried.times(self._force_error(point) / (first_error or 1.0))
            allowance = rounding.allowance(problem, iterate, regularisation, duality_gap, carried)
            imbalance = 0.0 if leftover is None else point.cost_of(leftover)
            if carried.unbalanced is None or not may_hide_a_gain:
                return Proof(duality_gap, allowance, imbalance, leftover)
            # Only bounds on both sides limit what an error of unknown sign can do.
            unknown = point.cost_of(carried.unbalanced) + point.cost_of(-carried.unbalanced)
            if self._may_hide_a_gain(0.0):
                allowance += unknown
            else:  # A itself is exact enough, so better rows will remove this.
                imbalance += unknown
            return Proof(duality_gap, allowance, imbalance, carried.unbalanced)

        best = judge()
        spare = goal - best.rounding if best.rounding < goal else goal
        if 0 < spare < best.duality_gap < math.inf:
            for promise in tighten(point, rounds // point.equation.balance.cost):
                best = min(best, judge(), key=_merit)
                if not spare < best.duality_gap <= promise * spare:
                    break
        return best

    def _outright_excess(self, iterate: Iterate) -> float:
        problem, B = self.problem, self.problem.penalty
        u, y = iterate.u.astype(float, copy=False), iterate.multiplier().astype(float, copy=False)
        defect = B.adjoint(y)
        defect += problem.alpha * iterate.span.residual if iterate.span else iterate.gradient
        problem.quadratic.add_gradient(u, 1.0, defect)
        return B.complementarity(iterate.Bu, y) + dot(defect, defect) / (2 * problem.alpha)

    def _first_point(self, iterate: Iterate) -> DualPoint:
        data, y = self._data_side(iterate), iterate.multiplier()
        equation = self._equation(iterate, data, y)
        if iterate.planes:
            iterate, data, equation = self._with_one_plane(iterate, y, equation)
        dtype = np.float32 if self._suits_single_precision(iterate, y, equation) else np.float64
        return DualPoint(self.problem, iterate, data, equation, y.astype(dtype))

    def _with_one_plane(
        self, iterate: Iterate, y: Array, equation: Equation
    ) -> tuple[Iterate, DualPoints, Equation]:
        """Moving p could make a plane's weight negative, so only y takes the correction."""
        assert iterate.planes
        problem, pull = self.problem, self.problem.penalty.adjoint(y.astype(float))
        problem.quadratic.add_gradient(iterate.u, 1.0, pull)
        plane = combine(problem, iterate.planes, iterate.u, pull, equation.balance)
        rows = KnownRows(plane.rows, self._least_gain(0.0))
        equation.balance.forget_rows()
        return (
            iterate._replace(gradient=plane.gradient),
            plane,
            equation._replace(rows=rows, may_move_p=False),
        )

    def _suits_single_precision(self, iterate: Iterate, y: Array, equation: Equation) -> bool:
        """If the method's rows and multiplier have no more digits, and the correction is tame."""
        balance, B = equation.balance, self.B
        has_few_digits = y.dtype == equation.rows.W.held.dtype == np.float32
        is_plain = B.keeps_digits and B.is_diagonal and balance.B is B and balance.mask is None
        is_line = max(B.grid) == math.prod(B.grid) and not B.is_identity  # Errors add up along it.
        return has_few_digits and is_plain and not is_line and self._tol >= _LOOSE

    def _data_side(self, iterate: Iterate) -> DualPoints:
        if iterate.sparse_matrix is not None and not self._holds_A and self._needs_entries:
            self._map_of_A = matrix_map(iterate.sparse_matrix)
        if self._holds_A:
            return AmongFreeRows(self.B.columns)
        if iterate.span:
            return iterate.span
        return AlongNullSpace(self.problem, iterate, self.known.null, self.known.normals)

    @property
    def _holds_A(self) -> bool:
        return self._map_of_A is not None

    @cached_property
    def _needs_entries(self) -> bool:
        """Whether A's entries would help, since B's null space is not a plain one."""
        is_plain = self.B.is_diagonal and not self._tiny_weights.exist
        return not is_plain or choose_balance(self.B, None, has_rows=True).null is None

    def _equation(self, iterate: Iterate, data: DualPoints, y: Array) -> Equation:
        problem, free = self.problem, self.problem.quadratic
        if self._map_of_A is not None:
            root = math.sqrt(problem.alpha)
            free = free.plus(Square(self._map_of_A, root, root * problem.d.astype(float)))
        size = length(self.B.centred(iterate.Bu[: self.B.rows]))
        radius = self.B.usual_radius
        price = _PRICE_OF_FREE_VARIABLES * radius / size if size * radius else 1.0
        stretch = self._stretch(free, price)
        has_rows = iterate.stores_pairs or self._holds_A
        tiny = self._tiny_weights.largest(y) if has_rows else 0.0
        key = stretch, (problem.alpha if self._holds_A else 0.0), tiny
        if key not in self._balances:  # Each stretch needs its own solver, so they are rounded.
            stretched = [Scaled(block.B, stretch * block.scale) for block in free.blocks]
            stack = Stack([*self.B.blocks, *stretched], self.B.columns, self.B.grid)
            mask = None
            if self._tiny_weights.exist and (self.B.row_weights() <= tiny).any():
                mask = np.append(self.B.row_weights() > tiny, np.ones(free.rows))
            stack = stack if stretched else self.B
            balance = slope_balance(stack, mask) or choose_balance(stack, mask, has_rows)
            self._balances = {key: balance}
        rows, price = KnownRows(data.rows, self._least_gain(data.rounding())), price / problem.alpha
        return Equation(self._balances[key], rows, price, free, stretch, self._holds_A)

    def _stretch(self, free: Quadratic, price: float) -> float:
        """The factor on the free rows under which a change in them has this price."""
        if free.norm == 0:
            return 1.0
        alike = self.B.norm / free.norm
        wanted = min(1 / math.sqrt(price), _MOST_STRETCH * alike) if self.B.usual_radius else alike
        return 4.0 ** round(math.log(wanted, 4))

    @property
    def is_quick(self) -> bool:
        """Whether a proof needs no large factorisation, and no iterative solve."""
        is_diagonal = self.B.is_diagonal and self.problem.quadratic.is_diagonal
        is_plain = is_diagonal and (self.B.is_identity or not self._tiny_weights.exist)
        return self._is_outright or is_plain or self.B.columns <= _QUICKLY_FACTORISED

    def needed_vectors(self, iterate: Iterate) -> Array:
        """The null vectors of B, one to a row, if a proof needs their products with A and AᵀA.

        They go to `learn`, or into the span of an iterate that has one.
        """
        none = np.empty((0, self.B.columns))
        if self._is_outright or not self.B.norms:
            return none
        null = self._equation(iterate, self._data_side(iterate), iterate.multiplier()).balance.null
        unaided = _FREE_NULL_VECTORS if iterate.span else 0
        return none if self._holds_A or null is None or len(null) <= unaided else null

    def learn(self, null: Array, images: Array, normals: Array) -> None:
        """Take An and AᵀAn for each of the needed vectors n."""
        left, gains, _ = np.linalg.svd(images.astype(float), full_matrices=False)
        seen = gains > max(self._least_gain(0.0), 1e-7 * gains[0])
        rotation = (left[:, seen] / gains[seen]).T
        is_blind = bool((gains[~seen] <= _UNSEEN * self.problem.A.norm).all())
        self.known = NullSpace(rotation @ null[: len(left)], rotation @ normals, is_blind)

    def note_gain(self, gain: float) -> bool:
        """Take A's gain along a proof's unbalanced direction. Returns whether it shows A blind."""
        is_news = gain <= _UNSEEN * self.problem.A.norm and self._may_hide_a_gain(math.inf)
        self.known.is_blind |= is_news
        return is_news

    def _least_gain(self, of_rows: float) -> float:
        """Rounding could fake a smaller one, in A's products or in rows with this error."""
        A = self.problem.A
        of_one_direction = 2 * along_one_direction(A.rounding + of_rows, A.columns)
        return max(of_one_direction, 100 * float(np.finfo(float).eps) * A.norm)

    def _may_hide_a_gain(self, of_rows: float) -> bool:
        """Whether rounding is so coarse that a gain which matters could pass for none."""
        A = self.problem.A
        is_coarse = A.rounding + of_rows > _UNSEEN * A.norm
        return is_coarse and not (self.known.is_blind or self._holds_A)

    def _force_error(self, point: DualPoint) -> float:
        """The length of the rounding error in Bᵀy + force."""
        problem, iterate, stack = self.problem, point.iterate, point.equation.balance.B
        of_B = stack.rounding * length(point.y) + _own_rounding(point)
        if self._holds_A:
            return of_B
        pull = rounding.pull(problem, iterate)
        if iterate.sums_gradients:  # It has kept the errors of its first, largest products.
            pull += problem.alpha * length(problem.d)
        return of_B + problem.A.rounding * pull + point.data.rounding(point.move)

    def _negligible(self, point: DualPoint, may_hide_a_gain: bool) -> float:
        """A leftover that only a direction unseen by both A and B could turn to account."""
        error = _own_rounding(point) if may_hide_a_gain else self._force_error(point)
        return 10 * _UNSEEN * length(point.force) + error


def _own_rounding(point: DualPoint) -> float:
    """That of the proof's own sums. For B = I, one under a huge weight harms no other entry."""
    size, equation = length(point.y), point.equation
    if point.B.is_separable and equation.free.rows == 0:
        size = min(size, point.B.usual_radius)
    return float(np.finfo(point.y.dtype).eps) * equation.balance.B.norm * size


def _merit(proof: Proof) -> tuple[float, float]:
    return proof.excess, proof.duality_gap
