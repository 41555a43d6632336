"""The group kernels for the commonest case, where each group is a single real entry.

They take plain vectors, and compile in a fraction of the time. `weights` has one entry for each,
or a single entry for all.
"""

import numpy as np

from ccdnb._types import Array

from ._compile import in_place

BLOCK = 1024  # As for the group kernels.


@in_place
def entry_norm(x: Array, weights: Array) -> float:
    total, is_shared = 0.0, weights.size == 1
    for start in range(0, x.size, BLOCK):
        part, weight = x[start : start + BLOCK], weights[0 if is_shared else start :]
        for i in range(part.size):
            total += np.float64(weight[0] if is_shared else weight[i]) * abs(part[i])
    return total


@in_place
def entry_norm_change(x: Array, step: Array, weights: Array) -> float:
    total, is_shared = 0.0, weights.size == 1
    for i in range(x.size):
        old, s = np.float64(x[i]), np.float64(step[i])
        both = abs(old) + abs(old + s)
        weight = weights[0] if is_shared else weights[i]
        total += weight * (s * (2 * old + s)) / both if both > 0 else 0.0
    return total


@in_place
def entry_gauge(y: Array, weights: Array) -> float:
    largest, is_shared = 0.0, weights.size == 1
    for i in range(y.size):
        weight = weights[0] if is_shared else weights[i]
        if abs(y[i]) > largest * weight:
            largest = np.float64(abs(y[i])) / weight
    return largest
