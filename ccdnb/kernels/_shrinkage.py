"""Shrinkage, and the other operations of a weighted sum of norms.

The group kernels take matrices with one group per column: one row for a plain L1 norm, more for
the axes of isotropic TV or the parts of a complex number. `weights` has one entry per group, or
a single entry for all.
"""

import numpy as np

from ccdnb._types import Array

from ._arguments import as_floats, check_input, check_output
from ._compile import in_place, kernel
from ._entries import entry_gauge, entry_norm, entry_norm_change

# Groups per block: few enough for a block and its scratch to stay in the first-level cache.
BLOCK = 1024


@kernel
def shrink(y: Array, gamma: float | Array) -> Array:
    """Soft thresholding: move each real or complex entry toward zero by γ.

    Parameters
    ----------
    y : ndarray
        The values, in any shape.
    gamma : float or ndarray
        The threshold γ ≥ 0, in the units of y: one for all entries, or an array of y's shape.

    Returns
    -------
    ndarray
        A new array, zero wherever abs(y) ≤ γ. An infinite entry stays so under a finite γ.
        Integers give double precision.

    Examples
    --------
    >>> import numpy as np
    >>> shrink(np.array([-3.0, 0.5, 2.0]), 1.0)
    array([-2.,  0.,  1.])
    """
    out = as_floats(np.atleast_1d(np.asarray(y))).copy()
    flat, thresholds = out.reshape(-1), np.asarray(gamma).ravel()
    check_input("shrink: gamma", thresholds, 1)
    for threshold in thresholds:
        if threshold < 0 or np.isnan(threshold):
            raise ValueError("shrink: the threshold must not be negative or NaN")
    if thresholds.size == 1:
        shared = thresholds[0]
        for i in range(flat.size):
            flat[i] = _shrunk(flat[i], shared)
    elif np.asarray(gamma).shape == out.shape:
        for i in range(flat.size):
            flat[i] = _shrunk(flat[i], thresholds[i])
    else:
        raise ValueError("shrink: it takes one threshold, or an array of them in the shape of y")
    return out


@in_place
def _shrunk(value: complex, gamma: float) -> complex:
    size = abs(value)
    if size <= gamma:
        return 0
    return value if size == np.inf else value / size * (size - gamma)


@kernel
def update_split(Bu: Array, z: Array, b: Array, threshold: float) -> None:
    """ADMM's z ← shrink(Bu − b, threshold) and b ← b + z − Bu, in place and in one pass.

    Parameters
    ----------
    Bu : ndarray of shape (k,)
        B applied to the model. All three vectors are real.
    z : ndarray of shape (k,)
        The split variable. It is overwritten without being read.
    b : ndarray of shape (k,)
        The scaled multiplier.
    threshold : float
        1/λ, in the units of Bu.

    Returns
    -------
    None
        The results are in z and b.

    Examples
    --------
    >>> import numpy as np
    >>> z, b = np.zeros(2), np.zeros(2)
    >>> update_split(np.array([3.0, 0.5]), z, b, 1.0)
    >>> z, b
    (array([2., 0.]), array([-1. , -0.5]))
    """
    check_output("update_split: z", z)
    check_output("update_split: b", b)
    check_input("update_split: Bu", Bu, 1)
    check_input("update_split: z", z, 1)
    check_input("update_split: b", b, 1)
    if z.size != Bu.size or b.size != Bu.size:
        raise ValueError("update_split: Bu, z and b differ in length")
    if threshold < 0 or np.isnan(threshold):
        raise ValueError("update_split: the threshold must not be negative or NaN")
    _update_split(Bu, z, b, threshold)


@in_place
def _update_split(Bu: Array, z: Array, b: Array, threshold: float) -> None:
    radius = z.dtype.type(threshold)
    for i in range(z.size):
        t = Bu[i] - b[i]
        kept = min(max(t, -radius), radius)
        z[i] = t - kept
        b[i] = -kept


@in_place
def _radii(weights: Array, factor: float, start: int, out: Array) -> None:
    """Fill `out` with factor × weight, for the groups from `start` on."""
    if weights.size == 1:
        out[:] = factor * weights[0]
    else:
        weights = weights[start:]
        for i in range(out.size):
            out[i] = factor * weights[i]


@in_place
def _lengths(groups: Array, start: int, out: Array) -> None:
    """Fill `out` with the lengths of the groups from `start` on."""
    part = groups[0, start:]
    if len(groups) == 1:
        for i in range(out.size):
            out[i] = abs(part[i])
        return
    out[:] = 0
    for row in range(len(groups)):
        part = groups[row, start:]
        for i in range(out.size):
            out[i] += part[i] * part[i]
    for i in range(out.size):
        out[i] = np.sqrt(out[i])


@in_place
def _clip_block(y: Array, weights: Array, factor: float, start: int, scratch: Array) -> None:
    size = min(BLOCK, y.shape[1] - start)
    radius, ratio = scratch[0, :size], scratch[1, :size]
    _radii(weights, factor, start, radius)
    if len(y) == 1:
        part = y[0, start:]
        for i in range(size):
            part[i] = min(max(part[i], -radius[i]), radius[i])
        return
    _lengths(y, start, ratio)
    for i in range(size):
        ratio[i] = radius[i] / ratio[i] if ratio[i] > radius[i] else y.dtype.type(1)
    for row in range(len(y)):
        part = y[row, start:]
        for i in range(size):
            part[i] *= ratio[i]


def clip_groups(y: Array, weights: Array, factor: float) -> None:
    """Project each group onto the ball of radius factor × weight, in place."""
    if len(y) == 1:  # The commonest case needs nothing compiled.
        radius = np.multiply(weights, factor, dtype=float).astype(y.dtype, copy=False)
        y.clip(-radius, radius, out=y)
    else:
        _clip_groups(y, weights, factor)


@kernel
def _clip_groups(y: Array, weights: Array, factor: float) -> None:
    scratch = np.empty((2, BLOCK), y.dtype)
    for start in range(0, y.shape[1], BLOCK):
        _clip_block(y, weights, factor, start, scratch)


@kernel
def ascend_groups(
    step: Array, y: Array, ahead: Array, weights: Array, momentum: float, first: int, last: int
) -> None:
    """One accelerated dual step: y ← clip(ahead + step), and `ahead` extrapolates y's move."""
    scratch, factor = np.empty((2, BLOCK), y.dtype), y.dtype.type(momentum)
    for start in range(first * BLOCK, last * BLOCK, BLOCK):
        span = slice(start, start + BLOCK)
        for row in range(len(y)):
            new, move = ahead[row, span], step[row, span]
            for i in range(new.size):
                new[i] += move[i]
        _clip_block(ahead, weights, 1.0, start, scratch)
        for row in range(len(y)):
            new, old = ahead[row, span], y[row, span]
            for i in range(new.size):
                change = new[i] - old[i]
                old[i] = new[i]
                new[i] += factor * change


def update_groups(
    Bu: Array, z: Array, b: Array, weights: Array, lam: float, relax: float, first: int, last: int
) -> None:
    """`update_split` for weighted groups, with over-relaxation, on a range of blocks."""
    is_plain_l1 = len(z) == 1 and weights.size == 1
    if is_plain_l1 and relax == 1:
        span = slice(first * BLOCK, last * BLOCK)
        _update_split(Bu[0, span], z[0, span], b[0, span], float(weights[0]) / lam)
    else:
        _update_groups(Bu, z, b, weights, lam, relax, first, last)


@kernel
def _update_groups(
    Bu: Array, z: Array, b: Array, weights: Array, lam: float, relax: float, first: int, last: int
) -> None:
    scratch = np.empty((2, BLOCK), z.dtype)
    of_Bu, of_z = z.dtype.type(relax), z.dtype.type(1 - relax)
    for start in range(first * BLOCK, last * BLOCK, BLOCK):
        span = slice(start, start + BLOCK)
        for row in range(len(z)):
            Bu_part, z_part, b_part = Bu[row, span], z[row, span], b[row, span]
            for i in range(z_part.size):
                z_part[i] = of_Bu * Bu_part[i] + of_z * z_part[i] - b_part[i]
                b_part[i] = -z_part[i]
        _clip_block(b, weights, 1 / lam, start, scratch)
        for row in range(len(z)):
            z_part, b_part = z[row, span], b[row, span]
            for i in range(z_part.size):
                z_part[i] += b_part[i]


def group_norm(groups: Array, weights: Array) -> float:
    """Σ weight × length over the groups."""
    if len(groups) == 1:
        return entry_norm(groups[0], weights)
    return _group_norm(groups, weights)


@kernel
def _group_norm(groups: Array, weights: Array) -> float:
    total = 0.0
    scratch = np.empty((2, BLOCK), groups.dtype)
    for start in range(0, groups.shape[1], BLOCK):
        size = min(BLOCK, groups.shape[1] - start)
        weight, length = scratch[0, :size], scratch[1, :size]
        _radii(weights, 1.0, start, weight)
        _lengths(groups, start, length)
        for i in range(size):
            total += np.float64(weight[i]) * length[i]
    return total


def group_norm_change(groups: Array, step: Array, weights: Array) -> float:
    """group_norm(groups + step) − group_norm(groups), free of cancellation for a small step."""
    if len(groups) == 1:
        return entry_norm_change(groups[0], step[0], weights)
    return _group_norm_change(groups, step, weights)


@kernel
def _group_norm_change(groups: Array, step: Array, weights: Array) -> float:
    total = 0.0
    scratch = np.empty((4, BLOCK))
    for start in range(0, groups.shape[1], BLOCK):
        size = min(BLOCK, groups.shape[1] - start)
        scratch[:, :size] = 0
        weight, old = scratch[0, :size], scratch[1, :size]
        new, growth = scratch[2, :size], scratch[3, :size]
        _radii(weights, 1.0, start, weight)
        for row in range(len(groups)):
            part, move = groups[row, start:], step[row, start:]
            for i in range(size):
                x, s = np.float64(part[i]), np.float64(move[i])
                old[i] += x * x
                new[i] += (x + s) * (x + s)
                growth[i] += s * (2 * x + s)
        for i in range(size):
            both = np.sqrt(old[i]) + np.sqrt(new[i])
            total += weight[i] * growth[i] / both if both > 0 else 0.0
    return total


def group_gauge(y: Array, weights: Array) -> float:
    """The largest length / weight: y is dual feasible when this is at most 1."""
    if len(y) == 1:
        return entry_gauge(y[0], weights)
    return _group_gauge(y, weights)


@kernel
def _group_gauge(y: Array, weights: Array) -> float:
    largest = 0.0
    scratch = np.empty((2, BLOCK), y.dtype)
    for start in range(0, y.shape[1], BLOCK):
        size = min(BLOCK, y.shape[1] - start)
        weight, length = scratch[0, :size], scratch[1, :size]
        _radii(weights, 1.0, start, weight)
        _lengths(y, start, length)
        for i in range(size):
            if length[i] > largest * weight[i]:
                largest = np.float64(length[i]) / weight[i]
    return largest
