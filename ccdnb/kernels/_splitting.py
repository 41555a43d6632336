"""The passes through vectors that an inner ADMM step makes around its linear solve."""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel

BLOCK = 1024


@kernel
def weighted_gram(rows: Array, weights: Array, out: Array, first: int, last: int) -> None:
    """Rows first to last of the lower triangle of rows diag(weights) rowsᵀ, added to `out`."""
    scratch = np.empty(BLOCK, rows.dtype)
    zero = rows.dtype.type(0)
    for start in range(0, rows.shape[1], BLOCK):
        span = slice(start, min(start + BLOCK, rows.shape[1]))
        weighted, weight = scratch[: span.stop - start], weights[span]
        for i in range(first, last):
            row = rows[i, span]
            for n in range(row.size):
                weighted[n] = weight[n] * row[n]
            fours = (i + 1) // 4 * 4
            for j in range(0, fours, 4):  # One load of the weighted row feeds four sums.
                p, q, r, s = rows[j, span], rows[j + 1, span], rows[j + 2, span], rows[j + 3, span]
                with_p = with_q = with_r = with_s = zero
                for n in range(row.size):
                    with_p += weighted[n] * p[n]
                    with_q += weighted[n] * q[n]
                    with_r += weighted[n] * r[n]
                    with_s += weighted[n] * s[n]
                out[i, j] += with_p
                out[i, j + 1] += with_q
                out[i, j + 2] += with_r
                out[i, j + 3] += with_s
            for j in range(fours, i + 1):
                p, with_p = rows[j, span], zero
                for n in range(row.size):
                    with_p += weighted[n] * p[n]
                out[i, j] += with_p


@kernel
def add_multiple(factor: float, x: Array, out: Array) -> None:
    """out ← out + factor × x."""
    scale = out.dtype.type(factor)
    for i in range(out.size):
        out[i] += scale * x[i]


@kernel
def divide(v: Array, inverse: Array, table: Array, out: Array) -> tuple[float, float]:
    """out ← inverse × v. Returns vᵀout and Σ table × out²."""
    along = weighed = 0.0
    for start in range(0, v.size, BLOCK):  # Short sums keep the digits of single precision.
        x, factor, gain, d = v[start:], inverse[start:], table[start:], out[start : start + BLOCK]
        first = second = out.dtype.type(0)
        for i in range(d.size):
            d[i] = x[i] * factor[i]
            first += x[i] * d[i]
            second += gain[i] * d[i] * d[i]
        along, weighed = along + first, weighed + second
    return along, weighed


@kernel
def aim_copy(x: Array, kept: Array, relax: float, p: Array, b: Array) -> None:
    """For a copy p ≈ x: b ← the over-relaxed point t, and p ← kept × t."""
    factor = p.dtype.type(relax)
    for i in range(p.size):
        b[i] = p[i] + factor * (x[i] - p[i]) - b[i]
    for i in range(p.size):
        p[i] = kept[i] * b[i]


@kernel
def settle_copy(x: Array, kept: Array, raised: Array, p: Array, b: Array) -> None:
    """Then p ← kept × raised and b ← p − t. The copy's pull p + b − x is left in `raised`."""
    for i in range(p.size):
        p[i] = kept[i] * raised[i]
    for i in range(p.size):
        b[i] = p[i] - b[i]
    for i in range(p.size):
        raised[i] = p[i] + b[i] - x[i]
