"""Correcting the equation Bᵀy + force = 0, on which a dual bound rests.

Both sides can give. y takes a least-squares correction, and the force can move by any combination
of some rows whose products with A are known. The balances differ in how they solve for the two.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ccdnb._dual_points import along_one_direction
from ccdnb._penalties.gram import DiagonalGram, Gram, IterativeGram
from ccdnb._penalties.stack import Stack
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import project, project_out

# Each null vector of B costs one pair. With more than this many, they are not listed.
_MOST_NULL_VECTORS = 24
# Directions in which BᵀB is below this share of its norm are left to the known rows.
_SHIFT = 1e-9
# The share of a force that a reliable solver for BᵀB leaves unbalanced, at most.
_RELIABLE = 1e-7
# A part along B's null space that is below this share of the force is the rounding of that force.
_CANCELLED = 1e-15


class KnownRows(NamedTuple):
    """Aᵀ of some orthonormal data vectors. Within an epoch, rows are only ever added."""

    W: Rows
    least_gain: float  # Rounding could fake a smaller gain than this.


class Balance(ABC):
    """Only the rows of B where `mask` is 1 take corrections."""

    null: Array | None = None  # An orthonormal basis of B's null space, if that is known.

    def __init__(self, B: Stack, mask: Array | None, gram: Gram) -> None:
        self.B, self.mask, self._gram = B, mask, gram
        self._epoch, self._coupling = -1, np.empty((0, 0))

    @property
    def cost(self) -> int:
        """Of one correction, roughly, where one by transforms costs 1."""
        return 1 if isinstance(self._gram, DiagonalGram) else 4

    @abstractmethod
    def correct(
        self, y: Array, force: Array, rows: KnownRows, price: float, moves_p: bool
    ) -> Array:
        """Change y and the force in place, and return the force's move δ along the rows.

        With `moves_p`, the change minimises ‖Δy‖² + price ‖δ‖². Without it, δ may be just what the
        equation needs, which is quicker.
        """

    def defect(self, y: Array, force: Array) -> Array:
        out = force.copy()
        self.B.add_adjoint(y, 1.0, out)
        return out

    def _shift_y(self, y: Array, potential: Array) -> None:
        correction = self.B.apply(potential)
        y -= correction if self.mask is None else self.mask * correction

    def potential(self, defect: Array) -> Array:
        """(BᵀB)⁺ defect, or something like it."""
        return self._gram.solve(0, defect)

    def forget_rows(self) -> None:
        """The next rows are others, whatever their epoch."""
        self._epoch, self._seen_for = -1, (-1, -1)

    def _best_move(self, defect: Array, rows: KnownRows, allowed: Array, price: float) -> Array:
        """The δ, among combinations of the `allowed` moves, that minimises ‖Δy‖² + price ‖δ‖²."""
        slopes = allowed @ self._against_rows(rows.W, defect)
        curvature = allowed @ self._coupling_of(rows) @ allowed.T
        ridge = np.maximum(price, 1e-14 * curvature.diagonal().sum())
        return -np.linalg.solve(curvature + ridge * np.eye(len(allowed)), slopes) @ allowed

    def _against_rows(self, W: Rows, x: Array) -> Array:
        """W (BᵀB)⁺ x."""
        return W.along(self.potential(x))

    def _coupling_of(self, rows: KnownRows) -> Array:
        """W (BᵀB)⁺ Wᵀ."""
        W, count = rows.W, len(rows.W)
        known = len(self._coupling) if W.epoch == self._epoch else 0
        if known < count:
            coupling = np.zeros((count, count))
            coupling[:known, :known] = self._coupling[:known, :known]
            for i in range(known, count):
                coupling[i, : i + 1] = coupling[: i + 1, i] = self._couple(W.leading(i + 1))
            self._epoch, self._coupling = W.epoch, coupling
        return self._coupling[:count, :count]

    def _couple(self, W: Rows) -> Array:
        """The same for W's last row."""
        row = np.pad(W.row(len(W) - 1).astype(float), (0, self.B.columns - W.width))
        if self.null is not None and len(self.null):
            project_out(self.null, row)
        return self._against_rows(W, row)


class ListedNullSpace(Balance):
    """B has few null vectors. The rows cancel the force along them, and y takes the rest."""

    null: Array

    def __init__(self, B: Stack, mask: Array | None, gram: Gram, null: Array) -> None:
        super().__init__(B, mask, gram)
        self.null = null
        self._seen_for, self._seen = (-1, -1), np.empty((0, 0))

    def correct(
        self, y: Array, force: Array, rows: KnownRows, price: float, moves_p: bool
    ) -> Array:
        # Rows that take no correction still pull along what the others leave free.
        unbalanced = force if self.mask is None else self.defect(y, force)
        move, amounts = np.zeros(len(rows.W)), project(self.null, unbalanced)
        rounding = max(_CANCELLED, along_one_direction(float(np.finfo(y.dtype).eps), force.size))
        if move.size and length(amounts) > rounding * length(force):
            left, gains, right = self._null_gains(rows)
            move -= amounts @ left / gains @ right[: gains.size]
            rows.W.add_to(force, move)
        if moves_p and move.size:
            _, gains, right = self._null_gains(rows)
            if len(allowed := right[gains.size :]):  # These keep the force out of the null space.
                further = self._best_move(self.defect(y, force), rows, allowed, price)
                rows.W.add_to(force, further)
                move += further
        self._balance(y, force)
        return move

    def _balance(self, y: Array, force: Array) -> None:
        self._shift_y(y, self.potential(self.defect(y, force)))

    def _null_gains(self, rows: KnownRows) -> tuple[Array, Array, Array]:
        """The SVD of the rows' parts along the null vectors, without gains that may be rounding."""
        count = len(rows.W)
        if not len(self.null):
            return np.empty((0, 0)), np.empty(0), np.eye(count)
        if self._seen_for != (rows.W.epoch, count):
            self._seen_for = rows.W.epoch, count
            self._seen = np.array([rows.W.along(n) for n in self.null])
        left, gains, right = np.linalg.svd(self._seen)
        rank = np.count_nonzero(gains > max(rows.least_gain, 1e-13 * gains[0]))
        return left[:, :rank], gains[:rank], right

    def is_reliable(self) -> bool:
        """Whether it can balance a force at all: BᵀB may be too ill-conditioned to solve with."""
        force, y = np.random.default_rng(0).standard_normal(self.B.columns), np.zeros(self.B.rows)
        project_out(self.null, force)
        self._shift_y(y, self.potential(force))
        return length(self.defect(y, force)) <= _RELIABLE * length(force)


class InCosines(ListedNullSpace):
    """BᵀB is diagonal in cosines. Rows that lie in the same frame need no transform."""

    _gram: DiagonalGram

    def _against_rows(self, W: Rows, x: Array) -> Array:
        if W.grid != self.B.grid or W.width != x.size:
            return super()._against_rows(W, x)
        return project(W.held, self._gram.divide(0, W.to_frame(x)))

    def _couple(self, W: Rows) -> Array:
        if W.grid != self.B.grid or W.width != self.B.columns:
            return super()._couple(W)
        return project(W.held, self._gram.divide(0, W.held[-1]))


class Shifted(Balance):
    """For any B: a small shift makes BᵀB invertible, and its null space dear for y to serve."""

    def correct(
        self, y: Array, force: Array, rows: KnownRows, price: float, moves_p: bool
    ) -> Array:
        move = np.zeros(len(rows.W))
        if move.size:
            move = self._best_move(self.defect(y, force), rows, np.eye(move.size), price)
            rows.W.add_to(force, move)
        self._shift_y(y, self.potential(self.defect(y, force)))
        return move

    def potential(self, defect: Array) -> Array:
        return self._gram.solve(_SHIFT * (self.B.norm**2 or 1.0), defect)


class Joint(Balance):
    """Where BᵀB is solved by iteration, one solve of (BᵀB + WᵀW / price) finds both changes."""

    def correct(
        self, y: Array, force: Array, rows: KnownRows, price: float, moves_p: bool
    ) -> Array:
        def product(x: Array) -> Array:
            out = self._gram.multiply(x)
            rows.W.add_to(out, rows.W.along(x) / price)
            return out

        joint = IterativeGram(self.B.columns, product, self.B.majorant)
        potential = joint.solve(_SHIFT * self.B.norm**2, self.defect(y, force))
        move = -rows.W.along(potential) / price
        rows.W.add_to(force, move)
        self._shift_y(y, potential)
        return move


def choose_balance(B: Stack, mask: Array | None, has_rows: bool) -> Balance:
    """Listing null vectors by iteration is slow, so it is done only where no rows are known."""
    gram = B.gram if mask is None else B.masked_gram(mask)
    is_iterative = isinstance(gram, IterativeGram)
    null = None if is_iterative and has_rows else gram.null_basis(B.columns, _MOST_NULL_VECTORS)
    if null is not None:
        in_cosines = isinstance(gram, DiagonalGram) and gram.cosines
        listed = (InCosines if in_cosines else ListedNullSpace)(B, mask, gram, null)
        if isinstance(gram, DiagonalGram) or listed.is_reliable():
            return listed
    return Joint(B, mask, gram) if is_iterative else Shifted(B, mask, gram)
