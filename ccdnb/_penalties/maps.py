"""The linear part Bⱼ of one penalty, on flat real vectors, with what is known of its structure."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._types import Array, Shape

from .gram import Gram


class PenaltyMap(ABC):
    """A complex model has two planes, and the map's output then has two as well."""

    rows: int
    columns: int
    grid: Shape | None = None
    is_permutation = False
    is_explicit = True  # Whether its entries are known without probing.
    # Whether `majorant` is so close to BᵀB that an exact solver would gain nothing in ADMM.
    has_tight_majorant = False

    @abstractmethod
    def write(self, u: Array, scale: float, out: Array) -> None:
        """out ← scale × Bu."""

    @abstractmethod
    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        """out ← out + scale × Bᵀy."""

    @property
    @abstractmethod
    def norm(self) -> float:
        """‖B‖, or a little more."""

    @property
    def rounding(self) -> float:
        """The length of the error in a product with a unit vector. Differences have none."""
        return 0.0

    @abstractmethod
    def spectrum(self, grid: Shape) -> float | Array | None:
        """The eigenvalues of BᵀB, if they are all equal or belong to the grid's cosines."""

    def majorant(self, grid: Shape) -> float | Array:
        """Where there is no such spectrum: that of an upper bound on BᵀB."""
        return self.norm**2

    def own_gram(self, scale: float, shift: float) -> Gram | None:
        """A fast solver for scale² BᵀB + shift I, if the map knows one besides the cosines."""
        return None

    def own_masked_gram(self, scale: float, mask: Array) -> Gram | None:
        """The same for scale² Bᵀ diag(mask) B."""
        return None

    @abstractmethod
    def sparse(self) -> Any:
        """The map as a sparse matrix, or None if that would be too costly."""


class IdentityMap(PenaltyMap):
    """B = I."""

    norm = 1.0
    is_permutation = True

    def __init__(self, size: int) -> None:
        self.rows = self.columns = size

    def write(self, u: Array, scale: float, out: Array) -> None:
        np.multiply(u, scale, out=out)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        out += y if scale == 1 else scale * y

    def spectrum(self, grid: Shape) -> float:
        return 1.0

    def sparse(self) -> Any:
        return sp.eye_array(self.rows, format="csr")


class RearrangedMap(PenaltyMap):
    """The entries of another map, in other places."""

    inner: PenaltyMap

    @property
    def norm(self) -> float:
        return self.inner.norm

    @property
    def rounding(self) -> float:
        return self.inner.rounding


class RegroupedMap(RearrangedMap):
    """Another map, whose rows form an array in which the given axes are moved to the front."""

    def __init__(self, inner: PenaltyMap, shape: Shape, leading: tuple[int, ...]) -> None:
        self.inner, self.rows, self.columns = inner, inner.rows, inner.columns
        self.grid, self.is_permutation = inner.grid, inner.is_permutation
        self.is_explicit, self._shape = inner.is_explicit, shape
        self._order = (*leading, *(axis for axis in range(len(shape)) if axis not in leading))

    def _moved(self, x: Array) -> Array:
        return x.reshape(self._shape).transpose(self._order)

    def write(self, u: Array, scale: float, out: Array) -> None:
        plain = np.empty_like(out)
        self.inner.write(u, scale, plain)
        moved = self._moved(plain)
        out.reshape(moved.shape)[...] = moved

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        plain = np.empty_like(y)
        moved = self._moved(plain)
        moved[...] = y.reshape(moved.shape)
        self.inner.add_adjoint(plain, scale, out)

    def spectrum(self, grid: Shape) -> float | Array | None:
        return self.inner.spectrum(grid)

    def majorant(self, grid: Shape) -> float | Array:
        return self.inner.majorant(grid)

    def sparse(self) -> Any:
        matrix = self.inner.sparse()
        return None if matrix is None else matrix[self._moved(np.arange(self.rows)).ravel()]
