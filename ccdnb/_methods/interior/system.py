"""Sparse symmetric systems of one pattern, indefinite and badly scaled, solved with pivoting."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ccdnb._penalties.gram import narrowest_order
from ccdnb._types import Array


@dataclass(frozen=True)
class SystemSettings:
    """How a system is scaled and factorised."""

    narrow: int = 48  # Up to this bandwidth LAPACK's banded solver beats a general one.
    balancing_passes: int = 3  # Ruiz's, toward a largest entry of 1 in each row.
    ridge: float = 1e-14  # After balancing. It holds directions that nothing else does.


class SymmetricSystem:
    """A pattern of entries, which starts with the diagonal. `signs` are the diagonal's."""

    settings = SystemSettings()

    def __init__(self, rows: Array, columns: Array, signs: Array) -> None:
        self._rows, self._columns, self._signs = rows, columns, signs
        self._shape = signs.size, signs.size
        pattern = sp.coo_array((np.ones(rows.size), (rows, columns)), self._shape)
        self._places, self.bandwidth = narrowest_order(pattern)

    def factorise(self, values: Array) -> Callable[[Array], Array]:
        rows, columns, scale = self._rows, self._columns, np.ones(self._signs.size)
        for _ in range(self.settings.balancing_passes):
            largest = np.zeros_like(scale)
            np.maximum.at(largest, rows, abs(values))
            factors = 1 / np.sqrt(np.where(largest > 0, largest, 1))
            values, scale = values * factors[rows] * factors[columns], scale * factors
        matrix = sp.csc_array((values, (rows, columns)), self._shape)
        values[: scale.size] += self.settings.ridge * self._signs
        if self.bandwidth <= self.settings.narrow:
            solve = self._banded(values)
        else:
            solve = splu(sp.csc_array((values, (rows, columns)), self._shape)).solve

        def refined(side: Array) -> Array:
            x = solve(scale * side)
            return scale * (x + solve(scale * side - matrix @ x))

        return refined

    def _banded(self, values: Array) -> Callable[[Array], Array]:
        from scipy.linalg.lapack import dgbtrf, dgbtrs

        places, width = self._places, self.bandwidth
        rows, columns = places[self._rows], places[self._columns]
        bands = np.zeros((3 * width + 1, places.size), order="F")
        bands[2 * width + rows - columns, columns] = values
        factors, pivots, _ = dgbtrf(bands, width, width, overwrite_ab=True)

        def solve(side: Array) -> Array:
            ordered = np.empty_like(side)
            ordered[places] = side
            return dgbtrs(factors, width, width, ordered, pivots)[0][places]

        return solve
