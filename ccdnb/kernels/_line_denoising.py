"""Total-variation denoising of a line, exactly and in linear time.

This is Johnson's dynamic programme (J. Comput. Graph. Stat. 22, 2013). The least cost of the
samples so far, as a function of the last one, has a piecewise linear, rising derivative. A jump's
penalty clips that derivative to ±threshold, which removes knots at both ends and adds two.
"""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel


@kernel
def denoise_line(d: Array, thresholds: Array) -> Array:
    """argmin ½ ‖u − d‖² + Σ thresholds[i] |u[i + 1] − u[i]|."""
    n = d.size
    # Knots first to last, and what the derivative's slope and offset gain at each.
    knots, slopes, offsets = np.empty(2 * n), np.empty(2 * n), np.empty(2 * n)
    first, last = n, n - 1
    low, high = np.empty(n), np.empty(n)  # Each sample is the next one, clipped to these.
    before = 0.0
    for i in range(n):
        limit = thresholds[i] if i < n - 1 else 0.0
        slope, offset = 1.0, -d[i] - before
        while first <= last and slope * knots[first] + offset < -limit:
            slope, offset = slope + slopes[first], offset + offsets[first]
            first += 1
        low[i] = (-limit - offset) / slope

        end_slope, end_offset = 1.0, -d[i] + before
        while first <= last and end_slope * knots[last] + end_offset > limit:
            end_slope, end_offset = end_slope - slopes[last], end_offset - offsets[last]
            last -= 1
        high[i] = (limit - end_offset) / end_slope

        first, last = first - 1, last + 1
        knots[first], slopes[first], offsets[first] = low[i], slope, offset + limit
        knots[last], slopes[last], offsets[last] = high[i], -end_slope, limit - end_offset
        before = limit

    u = low
    for i in range(n - 2, -1, -1):
        u[i] = min(max(u[i + 1], low[i]), high[i])
    return u
