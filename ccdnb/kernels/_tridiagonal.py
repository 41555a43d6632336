"""Thomas's algorithm for the Laplacian of a line."""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel

_COLUMNS_AT_ONCE = 512


@kernel
def solve_lines(shifts: Array, coupling: float, x: Array) -> None:
    """Solve (shifts[j] I + coupling DᵀD) y = x[:, j] in place, where D takes forward differences.

    The recurrence is on each pivot's excess over the coupling, so a tiny shift loses no digits.
    """
    rows, c = len(x), x.dtype.type(coupling)
    inverse = np.empty((rows, min(_COLUMNS_AT_ONCE, x.shape[1])), x.dtype)
    for start in range(0, x.shape[1], _COLUMNS_AT_ONCE):
        span = slice(start, start + _COLUMNS_AT_ONCE)
        shift = shifts[span]
        excess = shift.copy()
        for i in range(rows - 1):
            here, below, of_here = x[i, span], x[i + 1, span], inverse[i]
            for j in range(here.size):
                of_here[j] = 1 / (excess[j] + c)
                excess[j] = shift[j] + c * excess[j] * of_here[j]
                below[j] += c * of_here[j] * here[j]
        last = x[rows - 1, span]
        for j in range(last.size):
            last[j] /= excess[j]
        for i in range(rows - 2, -1, -1):
            here, below, of_here = x[i, span], x[i + 1, span], inverse[i]
            for j in range(here.size):
                here[j] = (here[j] + c * below[j]) * of_here[j]
