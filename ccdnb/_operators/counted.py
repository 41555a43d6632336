"""The modelling operator as the solvers see it: weighted, counted and watched."""

import math
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from ccdnb._state import Stateful
from ccdnb._status import Status
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .adapter import RealMap, plane_count
from .fields import DOMAIN, RANGE, WrongField
from .witness import agree, random_signs, sketch

# The first products come from smooth vectors, which can hide a wrong adjoint.
WATCHED_PRODUCTS = 12
# Shares of ‖A‖ by which a dot test of unit vectors may fail. Even the least of them allows for an
# operator that works in single precision inside.
_DOUBLE_MISMATCH, _SINGLE_MISMATCH, _GROSS_MISMATCH = 1e-6, 1e-5, 0.1
# A product with a unit vector is off by a vector of about this many rounding units of ‖A‖, and
# a dot test by at most this many.
_PRODUCT_UNITS, _DOT_TEST_UNITS = 2, 10
REPEATED = 1e-5  # How closely another machine repeats a product.


class BudgetSpent(Exception):
    """One more application of A would exceed the budget."""


class CountedOperator(Stateful):
    """diag(weights) A, which counts its applications and refuses those beyond the budget.

    Any product Ax and any product Aᵀy make a dot test at no cost, so it also notices a wrong
    adjoint.
    """

    saved: ClassVar[tuple[str, ...]] = (
        *("forward_count", "adjoint_count", "norm", "mismatch", "witness", "keeps_products"),
        *("_last_forward", "_last_adjoint"),
    )

    def __init__(self, inner: RealMap, weights: Array | None) -> None:
        self.inner, self.weights = inner, weights
        self.rows, self.columns = inner.rows, inner.columns
        self.cost = 2 if inner.by_parts else 1
        self.budget = math.inf
        self.held_back = 0  # Applications of A that the driver keeps for its final evaluation.
        # Products that showed a first guess at A's fields to be wrong count too.
        self.forward_count = inner.fields.forward_count
        self.adjoint_count = inner.fields.adjoint_count
        # The largest gain seen: a lower bound on ‖A‖.
        self.norm = 1.0 if self.is_identity else 0.0
        self._watched = 0 if self.is_identity else WATCHED_PRODUCTS
        self.mismatch = 0.0
        self.witness = np.empty(0)  # A sketch of its product with the random signs of seed 0.
        self.keeps_products = True  # If not, the method makes the dot tests.
        self._last_forward: dict[str, Array] = {}
        self._last_adjoint: dict[str, Array] = {}

    @property
    def is_identity(self) -> bool:
        is_square = self.rows == self.inner.seen == self.columns
        return self.weights is None and is_square and self.inner.operand.is_identity

    @property
    def largest_rank(self) -> int:
        """That the misfit's curvature could have, going by the data."""
        return self.rows

    @property
    def data_count(self) -> int:
        """How many data are not masked; a complex datum counts once."""
        rows = self.rows if self.weights is None else np.count_nonzero(self.weights)
        return int(rows) // plane_count(self.inner.complex_out)

    @property
    def pairs_left(self) -> float:
        spent = max(self.forward_count + self.held_back, self.adjoint_count)
        return self.budget if self.budget == math.inf else (self.budget - spent) // self.cost

    def affords(self, forward: int, adjoint: int) -> bool:
        """Whether the budget allows this many more products."""
        forward_needed = self.forward_count + self.held_back + forward * self.cost
        return max(forward_needed, self.adjoint_count + adjoint * self.cost) <= self.budget

    def apply(self, u: Array) -> Array:
        if not self.affords(forward=1, adjoint=0):
            raise BudgetSpent
        self.forward_count += self.cost
        try:
            out = self._uncounted_apply(u)
        except WrongField:
            self._hand_on_counts()
            raise
        is_watched = self.forward_count <= self._watched
        self._last_forward = self._watch(u, out) if is_watched else {}
        self._compare()
        return out

    def adjoint(self, r: Array) -> Array:
        if self.adjoint_count + self.cost > self.budget:
            raise BudgetSpent
        self.adjoint_count += self.cost
        try:
            out = self._uncounted_adjoint(r)
        except WrongField:
            self._hand_on_counts()
            raise
        if self.adjoint_count <= self._watched:
            self._last_adjoint = self._watch(r, out) or self._last_adjoint
            self._compare()
        return out

    def _hand_on_counts(self) -> None:
        """Leave the calls made so far, not those charged in advance, to the next attempt."""
        fields = self.inner.fields
        fields.forward_count += self.inner.calls[RANGE]
        fields.adjoint_count += self.inner.calls[DOMAIN]

    def charge_pair(self) -> None:
        """Count a pair that needs no computing, as the identity's does, so that budgets apply."""
        if self.pairs_left < 1:
            raise BudgetSpent
        self.forward_count += self.cost
        self.adjoint_count += self.cost

    def charge_forward(self) -> None:
        """Count a product that is made elsewhere."""
        if self.forward_count + self.held_back + self.cost > self.budget:
            raise BudgetSpent
        self.forward_count += 1

    def _uncounted_apply(self, u: Array) -> Array:
        out = self.inner.apply(u)
        if self.weights is not None:
            out *= self.weights
        return out

    def _uncounted_adjoint(self, r: Array) -> Array:
        return self.inner.adjoint(r if self.weights is None else self.weights * r)

    def _watch(self, x: Array, product: Array) -> dict[str, Array]:
        size = length(x)
        if size == 0:
            return {}
        self.norm = max(self.norm, length(product) / size)
        return {"x": x / size, "product": product / size} if self.keeps_products else {}

    def note_dot_test(self, in_data: float, in_model: float, lengths: float) -> None:
        """Take yᵀ(Ax) and xᵀ(Aᵀy), where ‖x‖ ‖y‖ is `lengths`."""
        if lengths > 0 and self.forward_count <= self._watched:
            self.mismatch = max(self.mismatch, abs(in_data - in_model) / lengths)

    def forget_products(self) -> None:
        """Hold no vector from now on."""
        self.keeps_products, self._last_forward, self._last_adjoint = False, {}, {}

    def _compare(self) -> None:
        forward, adjoint = self._last_forward, self._last_adjoint
        if forward and adjoint and self.norm > 0:
            in_data = dot(forward["product"], adjoint["x"])
            in_model = dot(forward["x"], adjoint["product"])
            self.mismatch = max(self.mismatch, abs(in_data - in_model))

    @property
    def is_single(self) -> bool:
        return self.inner.is_single or self.inner.dtype == np.float32

    @property
    def known_rounding(self) -> float:
        """The length of the error in a product with a unit vector, going by its precision."""
        return 0.0 if self.is_identity else _PRODUCT_UNITS * self.inner.eps * self.norm

    @property
    def rounding(self) -> float:
        """The same, or what the dot tests show: A may be coarser inside than its products look."""
        per_entry = self.mismatch - _DOT_TEST_UNITS * self.inner.eps * self.norm
        return max(self.known_rounding, per_entry * math.sqrt(max(self.rows, self.columns)))

    @property
    def adjoint_is_inexact(self) -> bool:
        allowed = _SINGLE_MISMATCH if self.is_single else _DOUBLE_MISMATCH
        return self.mismatch > allowed * self.norm

    @property
    def adjoint_is_wrong(self) -> bool:
        """Whether it is not even an approximation, as an unmatched back-projection is."""
        return self.mismatch > _GROSS_MISMATCH * self.norm

    @property
    def fault(self) -> Status | None:
        if self.adjoint_is_wrong:
            return Status.WRONG_ADJOINT
        return Status.INEXACT_ADJOINT if self.adjoint_is_inexact else None

    @property
    def forbids_proof(self) -> bool:
        """Whether it has broken an assumption of the proof, although it is of use without one."""
        return False

    def repeats_its_last_product(self) -> bool:
        """Whether this is the operator that the restored state came from. It is not counted."""
        try:
            if self._last_adjoint:
                product = self._uncounted_adjoint(self._last_adjoint["x"])
                return length(product - self._last_adjoint["product"]) <= REPEATED * self.norm
            if self.witness.size:
                product = self._uncounted_apply(random_signs(self.columns, self.inner.dtype, 0))
                return agree(self.witness, sketch(product), REPEATED)
        except WrongField:
            return False
        return not self.keeps_products or self.is_identity == (self.norm > 0)

    def matrix(self) -> Any:
        """The weighted operator as a real array or sparse matrix, or None if it is matrix-free."""
        inner = self.inner
        if inner.operand.is_identity:
            matrix = sp.eye_array(inner.rows, inner.seen, format="csr")
        elif (matrix := inner.real_matrix()) is None:
            return None
        matrix = inner.widen(matrix)
        if self.weights is None:
            return matrix
        return sp.diags_array(self.weights.astype(float)) @ matrix
