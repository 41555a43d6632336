"""Any operator, as a checked real map between flat real vectors.

The solvers work in real arithmetic. A complex vector travels as its real parts followed by its
imaginary parts, under which the Hermitian adjoint becomes the plain transpose.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb import _checks as check
from ccdnb._types import Array, OperatorLike, Shape

from .base import RealOperator
from .grid import Identity

_LARGE_MATRIX = 200_000  # Entries.


def _skipping_zeros(matrix: Array, x: Array) -> Array:
    """A sparse model needs few columns. Gathering one costs as much as streaming about 30."""
    used = np.flatnonzero(x)
    return matrix[:, used] @ x[used] if 30 * used.size < x.size else matrix @ x


def to_planes(x: Array, is_complex: bool, dtype: Any) -> Array:
    """A fresh, flat, real copy of x."""
    if is_complex:
        return np.concatenate([x.real.ravel(), x.imag.ravel()], dtype=dtype)
    return np.array(x.real, dtype, order="C").ravel()


def from_planes(x: Array, is_complex: bool) -> Array:
    """The inverse of `to_planes`, also a fresh copy."""
    return x[: x.size // 2] + 1j * x[x.size // 2 :] if is_complex else x.copy()


class Operand:
    """What can be learned about a user's operator without applying it."""

    def __init__(self, name: str, source: OperatorLike) -> None:
        self.name = name
        self.matrix: Any = None
        if sp.issparse(source):
            source = self.matrix = sp.csr_array(source, copy=True)
            check.finite(name, self.matrix.data)
        elif isinstance(source, np.ndarray | list | tuple):
            if np.ma.is_masked(source):
                raise ValueError(f"{name} has masked entries; mask the data instead")
            source = self.matrix = check.numeric(name, source)
        elif missing := [a for a in ("shape", "matvec", "rmatvec") if not hasattr(source, a)]:
            raise TypeError(
                f"{name} must be an array, a sparse matrix, or have shape, matvec and rmatvec; "
                f"this {type(source).__name__} has no {', '.join(missing)}"
            )
        if len(source.shape) != 2 or source.shape[1] < 1:
            raise ValueError(f"{name} must be a matrix with columns, not of shape {source.shape}")
        self.source = source
        self.rows, self.columns = map(int, source.shape)
        declared = getattr(source, "dtype", None)
        self.dtype = None if declared is None else np.dtype(declared)
        self.is_complex = self.dtype is not None and self.dtype.kind == "c"
        self.model_shape = self._declared_shape("dims", self.columns)
        self.data_shape = self._declared_shape("dimsd", self.rows)

    def _declared_shape(self, attribute: str, size: int) -> Shape:
        shape = tuple(int(n) for n in np.atleast_1d(getattr(self.source, attribute, size)))
        return shape if np.prod(shape) == size else (size,)

    @cached_property
    def is_identity(self) -> bool:
        if self.rows != self.columns:
            return False
        if self.matrix is None:
            kind = type(self.source)
            from_pylops = kind.__name__ == "Identity" and kind.__module__.startswith("pylops.")
            return kind is Identity or from_pylops
        return bool((self.matrix.diagonal() == 1).all() and (self.matrix != 0).sum() == self.rows)


class RealMap:
    """An operand between real vectors of one precision. Its products are always fresh arrays."""

    def __init__(self, operand: Operand, complex_in: bool, complex_out: bool, dtype: Any) -> None:
        self.operand, self.dtype = operand, np.dtype(dtype)
        self.complex_in, self.complex_out = complex_in, complex_out
        self.rows = operand.rows * (1 + complex_out)
        self.columns = operand.columns * (1 + complex_in)
        self.is_real = not (complex_in or complex_out)
        # An operator that calls itself real may drop imaginary parts, so it never sees any.
        self.by_parts = complex_in and operand.dtype is not None and not operand.is_complex
        self.matrix = matrix = operand.matrix
        self._is_opaque = matrix is None and not isinstance(operand.source, RealOperator)
        if matrix is None:
            self._matvec, self._rmatvec = operand.source.matvec, operand.source.rmatvec
            return
        if matrix.dtype.kind in "biu" or matrix.real.dtype.itemsize < self.dtype.itemsize:
            # Once here, or NumPy would convert the whole matrix for every product.
            matrix = self.matrix = matrix.astype(np.result_type(matrix.dtype, self.dtype))
        self._matvec, transposed = matrix.__matmul__, matrix.T.__matmul__
        if not sp.issparse(matrix) and matrix.size > _LARGE_MATRIX:
            self._matvec = partial(_skipping_zeros, matrix)
        self._rmatvec = (
            (lambda r: transposed(r.conj()).conj()) if operand.is_complex else transposed
        )

    def apply(self, u: Array) -> Array:
        return self._product(u, adjoint=False)

    def adjoint(self, r: Array) -> Array:
        return self._product(r, adjoint=True)

    def _product(self, x: Array, adjoint: bool) -> Array:
        if self.by_parts:
            halves = [self._call(half.copy(), adjoint).real for half in np.split(x, 2)]
            return np.concatenate(halves, dtype=self.dtype)
        if self.is_real and not self._is_opaque:
            return self._call(x, adjoint).astype(self.dtype, copy=False)
        # Both copies matter: an operator may overwrite its input, or reuse its output.
        given, wanted = (self.complex_in, self.complex_out)[:: -1 if adjoint else 1]
        out = self._call(from_planes(x, given), adjoint)
        if self.is_real and out.dtype.kind == "c" and out.imag.any():
            raise TypeError(
                f"{self.operand.name} returned complex values in a real problem; "
                "give it a complex dtype"
            )
        return to_planes(out, wanted, self.dtype)

    def _call(self, x: Array, adjoint: bool) -> Array:
        operand = self.operand
        product: Callable[[Array], Any] = self._rmatvec if adjoint else self._matvec
        with np.errstate(invalid="ignore"):  # NaN is reported below, with its source.
            out = np.asarray(product(x))
        size = operand.columns if adjoint else operand.rows
        if out.size != size or not np.isfinite(out).all():
            name = f"{operand.name}.{'rmatvec' if adjoint else 'matvec'}"
            if out.size != size:
                raise ValueError(
                    f"{name} returned {out.size} values, but {operand.name} has shape "
                    f"({operand.rows}, {operand.columns})"
                )
            if not np.isfinite(x).all():
                raise FloatingPointError("the iteration overflowed")
            if operand.matrix is not None and not sp.issparse(operand.matrix):
                check.finite(operand.name, operand.matrix)
            raise ValueError(f"{name} returned NaN or inf for a finite vector")
        return out.ravel()

    def real_matrix(self) -> Any:
        """This map as a real array or sparse matrix, or None if the operand is matrix-free."""
        if self.matrix is None or self.is_real:
            return self.matrix
        re, im = self.matrix.real, self.matrix.imag
        blocks = [[re, -im], [im, re]] if self.complex_in else [[re], [im]]
        return sp.block_array(blocks, format="csr") if sp.issparse(re) else np.block(blocks)
