"""Solvers for (shift I + BᵀB) x = v, each for one kind of structure in B."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg, splu

from ccdnb._transforms.cosine import CosineTransform, line_spectrum
from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import project_out

_CG_TOLERANCE, _CG_STEPS = 1e-9, 500  # Callers refine what is left.


class Transform(Protocol):
    """An orthogonal change of basis."""

    def forward(self, x: Array) -> Array: ...

    def inverse(self, x: Array) -> Array: ...


class Gram(ABC):
    """With shift 0, v must lie in the range of BᵀB, and x is any solution.

    `divide` works in a basis of the solver's choosing, so that callers can stay in it.
    """

    def to_basis(self, x: Array) -> Array:
        return x

    def from_basis(self, x: Array) -> Array:
        return x

    @abstractmethod
    def divide(self, shift: float, v: Array) -> Array: ...

    def solve(self, shift: float, v: Array) -> Array:
        return self.from_basis(self.divide(shift, self.to_basis(v)))

    @abstractmethod
    def multiply(self, x: Array) -> Array:
        """BᵀBx, in the solver's basis."""

    def null_part(self, x: Array) -> Array:
        """The component of x that B annihilates."""
        for _ in range(4):  # Each pass removes what the last one's rounding left.
            x = x - self.divide(0, self.multiply(x))
        return x

    def null_basis(self, size: int, most: int) -> Array | None:
        """Orthonormal rows that span B's null space, or None if that takes more than `most`."""
        found, rng = np.empty((0, size)), np.random.default_rng(0)
        while len(found) <= most:
            n = self.null_part(rng.standard_normal(size))
            project_out(found, n)
            if length(n) < 1e-5:  # Of a vector whose every component was of order one.
                return found
            n = self.null_part(n / length(n))
            project_out(found, n)
            found = np.vstack([found, n / length(n)])
        return None


class DiagonalGram(Gram):
    """BᵀB is diagonal, either as it stands or after a transform."""

    def __init__(self, values: Array, transform: Transform | None = None) -> None:
        self.values, self.transform = values, transform
        self.cosines = transform if isinstance(transform, CosineTransform) else None
        self._inverses: dict[float, Array] = {}

    def to_basis(self, x: Array) -> Array:
        return self.transform.forward(x) if self.transform else x

    def from_basis(self, x: Array) -> Array:
        return self.transform.inverse(x) if self.transform else x

    def divide(self, shift: float, v: Array) -> Array:
        if shift not in self._inverses or self._inverses[shift].dtype != v.dtype:
            total = self.values + shift
            inverse = np.divide(1, total, out=np.zeros(total.shape, v.dtype), where=total > 0)
            _remember(self._inverses, shift, inverse)
        return np.multiply(v, self._inverses[shift], out=np.empty_like(v))

    def solve(self, shift: float, v: Array) -> Array:
        if not (shift and self.cosines and self._lines):
            return super().solve(shift, v)
        across, coupling = self._lines
        return self.cosines.solve(across + shift, coupling, v)

    @cached_property
    def _lines(self) -> tuple[Array, float] | None:
        """The other axes' part and the coupling, if the first axis enters as a plain Laplacian."""
        assert self.cosines
        n, *others = self.cosines.grid
        values, along = self.values.reshape(-1, n, math.prod(others)), line_spectrum(n)
        across = values[0, 0]
        coupling = (values[0, -1, 0] - across[0]) / (along[-1] or 1.0)
        mismatch = values - across
        mismatch -= coupling * along[:, None]
        fits = coupling >= 0 and length(mismatch.ravel()) <= 1e-14 * length(self.values)
        return (across, coupling) if fits else None

    def multiply(self, x: Array) -> Array:
        return self.values * x

    def null_part(self, x: Array) -> Array:
        if self.values.all():
            return np.zeros_like(x)
        return self.from_basis(np.where(self.values == 0, self.to_basis(x), 0.0))

    def null_basis(self, size: int, most: int) -> Array | None:
        places = np.flatnonzero(np.broadcast_to(self.values == 0, size))
        if places.size > most:
            return None
        basis = np.zeros((places.size, size))
        for row, place in zip(basis, places, strict=True):
            row[place] = 1
            row[:] = self.from_basis(row)
        return basis


class FactorisedGram(Gram):
    """A sparse BᵀB, which is factorised once for each shift."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = sp.csc_array(matrix)
        self._factors: dict[float, Callable[[Array], Array]] = {}

    def divide(self, shift: float, v: Array) -> Array:
        if shift not in self._factors:
            floor = 1e-13 * (self.matrix.diagonal().max() or 1.0)  # BᵀB may be singular.
            shifted = self.matrix + max(shift, floor) * sp.eye_array(self.matrix.shape[0])
            _remember(self._factors, shift, factorise_sparse(shifted))
        return self._factors[shift](v.T.astype(float)).T.astype(v.dtype)

    def multiply(self, x: Array) -> Array:
        return self.matrix @ x


class IterativeGram(Gram):
    """Conjugate gradients, preconditioned by a diagonal that resembles BᵀB."""

    def __init__(self, size: int, product: Callable[[Array], Array], preconditioner: Gram) -> None:
        self.size, self.product, self.preconditioner = size, product, preconditioner

    def divide(self, shift: float, v: Array) -> Array:
        shape = self.size, self.size
        system = LinearOperator(shape, lambda x: self.product(x) + shift * x, dtype=float)
        inverse = LinearOperator(shape, lambda x: self.preconditioner.solve(shift, x), dtype=float)
        rtol = max(_CG_TOLERANCE, 10 * np.finfo(v.dtype).eps)
        x = cg(system, v.astype(float), rtol=rtol, maxiter=_CG_STEPS, M=inverse)[0]
        return x.astype(v.dtype)

    def multiply(self, x: Array) -> Array:
        return self.product(x)


def _remember(cache: dict[float, Any], shift: float, entry: Any) -> None:
    """Keep two entries: the certificate's, for shift 0, and the solver's latest."""
    if shift:
        for stale in [key for key in cache if key]:
            del cache[stale]
    cache[shift] = entry


def factorise_sparse(matrix: Any) -> Callable[[Array], Array]:
    """A solver for a sparse, symmetric, positive definite matrix."""
    symmetric = {"SymmetricMode": True}
    return splu(sp.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options=symmetric).solve


def narrowest_order(matrix: Any) -> tuple[Array, int]:
    """Places for a symmetric matrix's rows that keep its band narrow, and its bandwidth then."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    entries = sp.coo_array(matrix)
    places = np.argsort(reverse_cuthill_mckee(sp.csr_array(matrix), symmetric_mode=True))
    return places, int(abs(places[entries.row] - places[entries.col]).max(initial=0))
