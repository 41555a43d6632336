"""Dual points for an iterate that stores no pairs."""

import numpy as np

from ccdnb._dual_points import Worth
from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length


class _FromOneProduct:
    """Each row is a product with Aᵀ as it came, and the first point goes with the multiplier."""

    rows: Rows

    def suggested_move(self, problem: Problem) -> Array:
        return np.zeros(len(self.rows))

    def rounding(self, move: Array | None = None) -> float:
        return 0.0


class AlongNullSpace(_FromOneProduct):
    """The residual itself, which can move along An for the null vectors n of B."""

    def __init__(self, problem: Problem, iterate: Iterate, null: Array, normals: Array) -> None:
        self.rows, self._misfit = Rows(normals), iterate.misfit
        self._coordinates = null @ iterate.gradient / problem.alpha
        self._null, self._error = null, problem.A.rounding * problem.A.norm

    def rounding(self, move: Array | None = None) -> float:
        """A row that A barely sees was scaled up, and the error of its products with it."""
        return 0.0 if move is None else self._error * length(move @ self._null)

    def worth(self, problem: Problem, move: Array) -> Worth:
        overlap = dot(move, self._coordinates)
        energy = max(self._misfit + overlap + dot(move, move) / (2 * problem.alpha), 0.0)
        return Worth(2 * self._misfit + overlap, lambda theta: theta**2 * energy)


class AmongFreeRows(_FromOneProduct):
    """No side of its own: the rows of a sparse A have joined those of the L2 terms."""

    def __init__(self, columns: int) -> None:
        self.rows = Rows.empty(columns, float)

    def worth(self, problem: Problem, move: Array) -> Worth:
        return Worth(0.0, lambda theta: 0.0)
