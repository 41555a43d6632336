"""Mending the equation Bᵀy + force = 0, on which a dual bound rests."""

from functools import cached_property

import numpy as np

from ccdnb._penalties.gram import DiagonalGram, Gram
from ccdnb._penalties.stack import Stack
from ccdnb._types import Array
from ccdnb.kernels._threaded import expand, project, project_out

# Each null vector of B costs one pair. With more than this many, none is paid for.
MOST_NULL_VECTORS = 24


class Balance:
    """Least-squares corrections to y, on the rows of B where `mask` is 1, and to the force.

    The force can change by any combination of some stored rows.
    """

    def __init__(self, B: Stack, mask: Array | None) -> None:
        self.B, self._mask = B, mask
        self._epoch, self._coupling = -1, np.empty((0, 0))

    @cached_property
    def _gram(self) -> Gram:
        return self.B.gram if self._mask is None else self.B.masked_gram(self._mask)

    @property
    def is_cheap(self) -> bool:
        """Whether a correction needs no transform and no solve."""
        return isinstance(self._gram, DiagonalGram) and self._gram.transform is None

    @cached_property
    def null(self) -> Array | None:
        """An orthonormal basis of B's null space, unless that is too large."""
        return self._gram.null_basis(self.B.columns, MOST_NULL_VECTORS)

    def null_part(self, x: Array) -> Array:
        return self._gram.null_part(x)

    def defect(self, y: Array, force: Array) -> Array:
        out = force.copy()
        self.B.add_adjoint(y, 1.0, out)
        return out

    def correct(self, y: Array, force: Array) -> None:
        """Move y, in place, to the nearest point that balances all of the force that B can."""
        correction = self.B.apply(self._gram.solve(0, self.defect(y, force)))
        y -= correction if self._mask is None else self._mask * correction

    def reachable(self, force: Array, rows: Array, rounding: float) -> tuple[Array, Array]:
        """The least move that takes the force out of B's null space, where no y can balance it.

        Also returns a basis of the further moves that keep it out. A gain of A below `rounding`
        counts as none: a direction that A annihilates too needs no mending.
        """
        if self.null is None:
            return np.zeros(len(rows)), np.empty((0, len(rows)))
        if not (len(self.null) and len(rows)):
            return np.zeros(len(rows)), np.eye(len(rows))
        left, gains, right = np.linalg.svd(np.array([project(rows, n) for n in self.null]))
        rank = np.count_nonzero(gains > max(rounding, 1e-13 * gains[0]))
        amounts = project(self.null, force) @ left[:, :rank] / gains[:rank]
        return -amounts @ right[:rank], right[rank:]

    def relieve(
        self, y: Array, force: Array, rows: Array, epoch: int, moves: Array, price: float
    ) -> Array:
        """Change the force, in place, by the move δ that minimises ‖Δy‖² + price ‖δ‖²."""
        slopes = moves @ project(rows, self._gram.solve(0, self.defect(y, force)))
        curvature = moves @ self._coupling_of(rows, epoch) @ moves.T
        ridge = max(price, 1e-14 * curvature.trace(), np.finfo(float).tiny)
        curvature += ridge * np.eye(len(moves))
        move = -np.linalg.solve(curvature, slopes) @ moves
        expand(rows, move, force)
        return move

    def _coupling_of(self, rows: Array, epoch: int) -> Array:
        """rows (BᵀB)⁺ rowsᵀ. Within an epoch, rows are only ever added."""
        known = len(self._coupling) if epoch == self._epoch else 0
        if known < len(rows):
            coupling = np.zeros((len(rows), len(rows)))
            coupling[:known, :known] = self._coupling[:known, :known]
            for i in range(known, len(rows)):
                row = rows[i].astype(float)
                if self.null is not None and len(self.null):
                    project_out(self.null, row)
                products = project(rows[: i + 1], self._gram.solve(0, row))
                coupling[i, : i + 1] = coupling[: i + 1, i] = products
            self._epoch, self._coupling = epoch, coupling
        return self._coupling[: len(rows), : len(rows)]
