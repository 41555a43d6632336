"""The direction kernels, shared among threads when the buffer is large enough to pay."""

import numpy as np

from ccdnb._types import Array

from . import _directions as serial
from ._threads import WORTH_A_THREAD, share


def sweep(rows: Array, weights: Array, sums: Array, x: Array) -> Array:
    """Add weights @ rows to sums, then return rows @ x, reading the rows from memory once.

    x may be one of the sums.
    """
    blocks = serial.block_count(rows.shape[1])
    products = np.zeros((blocks, len(rows)))
    share(serial.sweep_blocks, blocks, rows.size, rows, weights, sums, x, products)
    return products.sum(axis=0)  # In block order, whoever computed them.


def project(rows: Array, x: Array) -> Array:
    if rows.size < WORTH_A_THREAD:
        return serial.project(rows, x)
    return sweep(rows, np.empty((0, len(rows))), np.empty((0, x.size), x.dtype), x)


def expand(rows: Array, weights: Array, x: Array) -> None:
    if rows.size < WORTH_A_THREAD:
        serial.expand(rows, weights, x)
    else:
        sweep(rows, weights[None], x[None], x[:0])


def project_out(Q: Array, x: Array) -> Array:
    """Remove from x, in place, its part in the span of orthonormal rows; return that part."""
    if Q.size < WORTH_A_THREAD:
        return -serial.orthogonalise(Q, Q, np.ones(len(Q)), x)
    first = project(Q, x)
    second = sweep(Q, -first[None], x[None], x)
    expand(Q, -second, x)
    return first + second
