"""Kernels on a buffer of directions, stored one per row of a C-ordered matrix."""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel

# Columns per block: enough for the prefetcher, yet few enough to be read twice from cache.
# Sums run block by block in a fixed order, whoever computes the blocks.
BLOCK = 4096


@kernel
def block_count(size: int) -> int:
    return (size + BLOCK - 1) // BLOCK


@kernel
def dot(x: Array, y: Array) -> float:
    """Return xᵀy, summed in double precision."""
    if x.size != y.size:
        raise ValueError("dot: the vectors differ in length")
    total = 0.0
    for i in range(x.size):
        total += np.float64(x[i]) * y[i]
    return total


@kernel
def length(x: Array) -> float:
    """Return ‖x‖, summed in double precision."""
    return np.sqrt(dot(x, x))


@kernel
def _project_block(rows: Array, x: Array, out: Array, start: int, stop: int) -> None:
    x = x[start:stop]
    zero = rows.dtype.type(0) * x.dtype.type(0)
    fours = len(rows) // 4 * 4
    # Four rows at a time: one load of x feeds four memory streams.
    for i in range(0, fours, 4):
        a, b = rows[i, start:stop], rows[i + 1, start:stop]
        c, d = rows[i + 2, start:stop], rows[i + 3, start:stop]
        sum_a = sum_b = sum_c = sum_d = zero
        for j in range(x.size):
            sum_a += a[j] * x[j]
            sum_b += b[j] * x[j]
            sum_c += c[j] * x[j]
            sum_d += d[j] * x[j]
        out[i], out[i + 1], out[i + 2], out[i + 3] = sum_a, sum_b, sum_c, sum_d
    for i in range(fours, len(rows)):
        a, sum_a = rows[i, start:stop], zero
        for j in range(x.size):
            sum_a += a[j] * x[j]
        out[i] = sum_a


@kernel
def _expand_block(rows: Array, weights: Array, x: Array, start: int, stop: int) -> None:
    x = x[start:stop]
    real = x.dtype.type
    fours = len(rows) // 4 * 4
    for i in range(0, fours, 4):
        a, b = rows[i, start:stop], rows[i + 1, start:stop]
        c, d = rows[i + 2, start:stop], rows[i + 3, start:stop]
        of_a, of_b = real(weights[i]), real(weights[i + 1])
        of_c, of_d = real(weights[i + 2]), real(weights[i + 3])
        for j in range(x.size):
            x[j] += of_a * a[j] + of_b * b[j] + of_c * c[j] + of_d * d[j]
    for i in range(fours, len(rows)):
        a, of_a = rows[i, start:stop], real(weights[i])
        for j in range(x.size):
            x[j] += of_a * a[j]


@kernel
def sweep_blocks(
    rows: Array, weights: Array, sums: Array, x: Array, products: Array, first: int, last: int
) -> None:
    """One pass through memory: sums += weights @ rows, then products[block] = rows @ x.

    `weights` and `sums` have one row per expansion. An empty x skips the projection.
    """
    for block in range(first, last):
        start, stop = block * BLOCK, min((block + 1) * BLOCK, rows.shape[1])
        for i in range(len(weights)):
            _expand_block(rows, weights[i], sums[i], start, stop)
        if x.size:
            _project_block(rows, x, products[block], start, stop)


@kernel
def project(rows: Array, x: Array) -> Array:
    """Return the inner product of x with each row, in double precision."""
    if rows.shape[1] != x.size:
        raise ValueError("project: x must be as long as a row")
    total, part = np.zeros(len(rows)), np.empty(len(rows))
    for start in range(0, x.size, BLOCK):
        _project_block(rows, x, part, start, min(start + BLOCK, x.size))
        for i in range(len(rows)):
            total[i] += part[i]
    return total


@kernel
def expand(rows: Array, weights: Array, x: Array) -> None:
    """Add Σ weights[i] rows[i] to x, in place."""
    if rows.shape[1] != x.size or len(rows) != weights.size:
        raise ValueError("expand: it takes one weight per row, and x as long as a row")
    for start in range(0, x.size, BLOCK):
        _expand_block(rows, weights, x, start, min(start + BLOCK, x.size))


@kernel
def orthogonalise(P: Array, H: Array, delta: Array, w: Array) -> Array:
    """Make w conjugate to the rows of P, in place, and return the coefficients β that it took.

    H holds hᵢ = FᵀFpᵢ and `delta` holds pᵢᵀhᵢ. One pass of Gram–Schmidt loses conjugacy, so this
    makes two.
    """
    if delta.size != len(H):
        raise ValueError("orthogonalise: it takes one delta per direction")
    total = np.zeros(len(P))
    for _ in range(2):
        beta = project(H, w)
        for i in range(beta.size):
            beta[i] /= -delta[i]
        expand(P, beta, w)
        for i in range(beta.size):
            total[i] += beta[i]
    return total


@kernel
def evict(P: Array, H: Array, slot: int, tau: float, u_tilde: Array, h_tilde: Array) -> None:
    """Fold the direction in `slot`, with coefficient τ, into the frozen sums ũ and h̃."""
    if not 0 <= slot < min(len(P), len(H)):
        raise ValueError("evict: no such slot")
    if not P.shape[1] == H.shape[1] == u_tilde.size == h_tilde.size:
        raise ValueError("evict: the sums must be as long as a direction")
    for j in range(u_tilde.size):
        u_tilde[j] += tau * P[slot, j]
        h_tilde[j] += tau * H[slot, j]
