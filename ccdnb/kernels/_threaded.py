"""The direction kernels, shared among threads when the buffer is large enough to pay."""

import numpy as np

from ccdnb._types import Array

from . import _directions as serial
from ._threads import WORTH_A_THREAD, distribute

# NumPy is as quick up to this many entries, and spares a small problem the compiling.
_WORTH_A_KERNEL = 2**15
# On a longer row BLAS would wake its threads, which then spin while ours have work to do.
_LONGEST_FOR_BLAS = 8000


def _is_small(rows: Array) -> bool:
    return rows.size < _WORTH_A_KERNEL and rows.shape[1] <= _LONGEST_FOR_BLAS


def sweep(rows: Array, weights: Array, sums: Array, x: Array) -> Array:
    """Add weights @ rows to sums, then return rows @ x, reading the rows from memory once.

    x may be one of the sums.
    """
    blocks = serial.block_count(rows.shape[1])
    products = np.zeros((blocks, len(rows)))
    distribute(serial.sweep_blocks, blocks, rows.size, rows, weights, sums, x, products)
    return products.sum(axis=0)  # In block order, whoever computed them.


def project(rows: Array, x: Array) -> Array:
    """Return rows @ x, in double precision. Rows shorter than x count as ending in zeros."""
    x = x[: rows.shape[1]]
    if _is_small(rows):
        return (rows @ x).astype(float, copy=False)
    return _project_by_sweep(rows, x)


def expand(rows: Array, weights: Array, x: Array) -> None:
    """Add weights @ rows to x, or to as much of it as the rows cover, in place."""
    x = x[: rows.shape[1]]
    if _is_small(rows):
        x += weights.astype(x.dtype, copy=False) @ rows
    else:
        _expand_by_sweep(rows, weights, x)


def project_out(Q: Array, x: Array) -> Array:
    """Remove from x, in place, its part in the span of orthonormal rows; return that part."""
    first = project(Q, x)
    if _is_small(Q):
        expand(Q, -first, x)
        second = project(Q, x)
    else:
        second = sweep(Q, -first[None], x[None], x)
    expand(Q, -second, x)
    return first + second


def project_by_kernel(rows: Array, x: Array) -> Array:
    """`project`, whose rounding owes nothing to the BLAS that is installed."""
    return serial.project(rows, x) if rows.size < WORTH_A_THREAD else _project_by_sweep(rows, x)


def expand_by_kernel(rows: Array, weights: Array, x: Array) -> None:
    """`expand`, likewise."""
    (serial.expand if rows.size < WORTH_A_THREAD else _expand_by_sweep)(rows, weights, x)


def _project_by_sweep(rows: Array, x: Array) -> Array:
    no_weights, no_sums = np.empty((0, len(rows))), np.empty((0, x.size), x.dtype)
    return sweep(rows, no_weights, no_sums, x)


def _expand_by_sweep(rows: Array, weights: Array, x: Array) -> None:
    nothing_to_project = x[:0]
    sweep(rows, weights[None], x[None], nothing_to_project)
