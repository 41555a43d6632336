"""Any operator, as a checked real map between flat real vectors.

The solvers work in real arithmetic. A complex vector travels as its real parts followed by its
imaginary parts, under which the Hermitian adjoint becomes the plain transpose.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._types import Array

from .fields import DOMAIN, RANGE, Fields, with_inferred_fields
from .operand import Operand

SINGLE_TYPES = (np.float16, np.float32, np.complex64)
_LARGE_MATRIX = 200_000  # Entries.
_COST_OF_GATHERING = 30  # One column, in columns streamed.

Product = Callable[[Array], Any]


def plane_count(is_complex: bool) -> int:
    """How many real numbers one entry takes."""
    return 2 if is_complex else 1


def to_planes(x: Array, is_complex: bool, dtype: Any) -> Array:
    """A fresh, flat, real copy of x."""
    if is_complex:
        return np.concatenate([x.real.ravel(), x.imag.ravel()], dtype=dtype)
    return np.array(x.real, dtype, order="C").ravel()


def from_planes(x: Array, is_complex: bool) -> Array:
    """The inverse of `to_planes`, also a fresh copy."""
    if not is_complex:
        return x.copy()
    joined = np.empty(x.size // 2, np.result_type(x.dtype, np.complex64))
    joined.real, joined.imag = x.reshape(2, -1)
    return joined


class RealMap:
    """An operand between real vectors of one precision. Its products are always fresh arrays.

    `complex_in` and `complex_out` describe the problem's vectors, and `fields` the operand, which
    is never shown an imaginary part on a side where it is real: it might drop it.
    """

    def __init__(
        self,
        operand: Operand,
        fields: Fields,
        dtype: Any,
        *,
        complex_data: bool = False,
        real_model: bool = False,
    ) -> None:
        self.operand, self.fields, self.dtype = operand, fields, np.dtype(dtype)
        self._real_model = real_model
        is_real_operand = not any(fields.is_complex.values())
        self.by_parts = (
            is_real_operand and operand.is_complex_linear and complex_data and not real_model
        )
        self.complex_in = self.by_parts or (fields.is_complex[DOMAIN] and not real_model)
        self.complex_out = complex_data or fields.is_complex[RANGE]
        self.rows = operand.rows * plane_count(self.complex_out)
        # It is blind to any columns after the first `seen`, which only the penalty has use for.
        self.columns = self.seen = operand.columns * plane_count(self.complex_in)
        self.is_real = not (self.complex_in or self.complex_out)
        self._gave_single = False
        self.calls = {DOMAIN: 0, RANGE: 0}  # By the side that they land on.
        self.matrix = _in_precision(operand.matrix, self.dtype)
        if self.matrix is None:
            self._matvec, self._rmatvec = operand.source.matvec, operand.source.rmatvec
        else:
            self._matvec, self._rmatvec = _matrix_products(self.matrix)

    @property
    def is_single(self) -> bool:
        """Whether the operand is declared or seen to be of single precision."""
        return self._gave_single or self.operand.dtype in SINGLE_TYPES

    @property
    def eps(self) -> float:
        """The rounding unit of its products. A matrix works in the precision of its vectors."""
        return 2.0**-23 if self._gave_single or self.dtype == np.float32 else 2.0**-52

    def apply(self, u: Array) -> Array:
        return self._product(u[: self.seen], DOMAIN, RANGE)

    def adjoint(self, r: Array) -> Array:
        out = self._product(r, RANGE, DOMAIN)
        return out if self.seen == self.columns else np.pad(out, (0, self.columns - self.seen))

    def _product(self, x: Array, source: str, target: str) -> Array:
        if self.is_real and not self.operand.is_opaque:
            return self._call(x, target).astype(self.dtype, copy=False)
        # All copies below matter: an operator may overwrite its input, or reuse its output.
        if self.by_parts:
            halves = [
                to_planes(self._call(half.copy(), target), False, self.dtype)
                for half in np.split(x, 2)
            ]
            return np.concatenate(halves)
        has_planes = {DOMAIN: self.complex_in, RANGE: self.complex_out}
        if has_planes[source] and not self.fields.is_complex[source]:
            argument = x[: x.size // 2].copy()
        else:
            argument = from_planes(x, has_planes[source])
        if self.operand.is_shaped and any(self.fields.is_complex.values()):
            # SigPy's FFT would round a real vector to single precision.
            argument = argument.astype(np.result_type(argument, np.complex64), copy=False)
        return to_planes(self._call(argument, target), has_planes[target], self.dtype)

    def _call(self, x: Array, target: str) -> Array:
        operand = self.operand
        product = self._matvec if target == RANGE else self._rmatvec
        self.calls[target] += 1
        with np.errstate(invalid="ignore"):  # NaN is reported below, with its source.
            out = np.asarray(product(x))
        size = operand.rows if target == RANGE else operand.columns
        if out.size != size or not np.isfinite(out).all():
            self._refuse(x, out, size, "matvec" if target == RANGE else "rmatvec")
        if operand.is_opaque:
            self._gave_single |= out.dtype in SINGLE_TYPES
            if target == RANGE or not self._real_model:
                self.fields.watch(target, x, out)
        return out.ravel()

    def _refuse(self, x: Array, out: Array, size: int, method: str) -> NoReturn:
        operand = self.operand
        if out.size != size:
            raise ValueError(
                f"{operand.name}.{method} returned {out.size} values, but {operand.name} has shape "
                f"({operand.rows}, {operand.columns})"
            )
        if not np.isfinite(x).all():
            raise FloatingPointError("the iteration overflowed; rescale A, d or alpha")
        if operand.matrix is not None and not sp.issparse(operand.matrix):
            check.finite(operand.name, operand.matrix)
        raise ValueError(f"{operand.name}.{method} returned NaN or inf for a finite vector")

    def expect_sizes(self, rows: int, columns: int) -> None:
        """Take it from the sizes of an earlier run's vectors which sides are complex."""
        operand, fields = self.operand, self.fields
        if not operand.is_opaque or fields.was_hinted:
            return
        fields.was_hinted = True
        found = dict(fields.is_complex)
        if columns != self.seen and not self._real_model:
            found[DOMAIN] = columns == 2 * operand.columns
        if rows != self.rows:
            found[RANGE] = rows == 2 * operand.rows
        if self.by_parts and columns == operand.columns:
            found[RANGE] = True
        fields.adopt(found)

    def widen(self, matrix: Any) -> Any:
        """A matrix on the columns that it sees, with zeros for the others."""
        if self.seen == self.columns:
            return matrix
        zeros = sp.csr_array((self.rows, self.columns - self.seen), dtype=matrix.dtype)
        return sp.hstack([sp.csr_array(matrix), zeros], format="csr")

    def real_matrix(self) -> Any:
        """This map as a real array or sparse matrix, or None if the operand is matrix-free."""
        if self.matrix is None or self.is_real:
            return self.matrix
        re, im = self.matrix.real, self.matrix.imag
        blocks = [[re, -im], [im, re]] if self.complex_in else [[re], [im]]
        return sp.block_array(blocks, format="csr") if sp.issparse(re) else np.block(blocks)


def probed_map(operand: Operand, complex_model: bool) -> RealMap:
    """A cheap operand in double precision, with its fields settled by random products.

    The map's `complex_in` is false, even for a complex model, if the operand takes only real ones.
    """

    def attempt(fields: Fields) -> RealMap:
        fields.guess(operand, complex_input=False, complex_output=complex_model)
        stays_real = not any(fields.is_complex.values())
        real_map = RealMap(
            operand,
            fields,
            float,
            complex_data=complex_model and stays_real,
            real_model=not complex_model,
        )
        if operand.is_opaque:
            rng = np.random.default_rng(0)
            real_map.adjoint(rng.standard_normal(real_map.rows))
            real_map.apply(rng.standard_normal(real_map.columns))
        return real_map

    return with_inferred_fields(attempt)


def _in_precision(matrix: Any, dtype: np.dtype) -> Any:
    """Converted once here, or NumPy would convert the whole matrix for every product."""
    if matrix is None:
        return None
    if matrix.dtype.kind in "biu" or matrix.real.dtype.itemsize < dtype.itemsize:
        return matrix.astype(np.result_type(matrix.dtype, dtype))
    return matrix


def _matrix_products(matrix: Any) -> tuple[Product, Product]:
    forward, transposed = matrix.__matmul__, matrix.T.__matmul__
    if not sp.issparse(matrix) and matrix.size > _LARGE_MATRIX:
        forward = partial(_skipping_zeros, matrix)
    if np.iscomplexobj(matrix):
        return forward, lambda r: transposed(r.conj()).conj()
    return forward, transposed


def _skipping_zeros(matrix: Array, x: Array) -> Array:
    """A sparse model needs few columns."""
    used = np.flatnonzero(x)
    if _COST_OF_GATHERING * used.size < x.size:
        return matrix[:, used] @ x[used]
    return matrix @ x


def read_vector(name: str, value: ArrayLike, operator: RealMap, dtype: Any) -> Array:
    """A vector in the operator's range."""
    vector = check.finite(name, check.numeric(name, value, real=not operator.complex_out))
    if vector.size != operator.operand.rows:
        raise ValueError(
            f"{name} has shape {vector.shape}, but its operator has {operator.operand.rows} rows"
        )
    return to_planes(vector, operator.complex_out, dtype)
