"""One level of a periodic wavelet transform along one axis, and its adjoint.

A grid is seen as (slabs, points along the axis, width). Each direction gathers two streams of
points, and filters them into two others, so that the sums run over adjacent numbers whichever the
axis. The grid and its bands may share their memory.
"""

import numpy as np

from ccdnb._types import Array

from ._compile import in_place

TAPS_AT_ONCE = 4  # The filters are padded with zeros to a multiple of this.


@in_place
def _gather(grid: Array, places: Array, width: int, stream: Array) -> None:
    """In each slab, the stream's points are the grid's at these places."""
    for slab in range(len(grid)):
        source, target = grid[slab], stream[slab]
        if width == 1:
            for i in range(places.size):
                target[i] = source[np.uintp(places[i])]
        else:
            for i in range(places.size):
                point, copy = source[places[i] * width :], target[i * width :]
                for j in range(width):
                    copy[j] = point[j]


@in_place
def _scatter(stream: Array, places: Array, width: int, slab: Array) -> None:
    """The adjoint of `_gather` in one slab, which it adds to."""
    if width == 1:
        for i in range(places.size):
            slab[np.uintp(places[i])] += stream[i]
    else:
        for i in range(places.size):
            point, total = stream[i * width :], slab[places[i] * width :]
            for j in range(width):
                total[j] += point[j]


@in_place
def _filter(first: Array, second: Array, taps: Array, width: int, out: Array) -> None:
    """out[i] ← Σₖ taps[0, k] first[i + k width] + taps[1, k] second[i + k width]."""
    for i in range(out.size):
        out[i] = 0
    for k in range(0, taps.shape[1], TAPS_AT_ONCE):
        a0, a1, a2, a3 = taps[0, k], taps[0, k + 1], taps[0, k + 2], taps[0, k + 3]
        b0, b1, b2, b3 = taps[1, k], taps[1, k + 1], taps[1, k + 2], taps[1, k + 3]
        x0, y0 = first[k * width :], second[k * width :]
        x1, x2, x3 = x0[width:], x0[2 * width :], x0[3 * width :]
        y1, y2, y3 = y0[width:], y0[2 * width :], y0[3 * width :]
        for i in range(out.size):
            of_first = a0 * x0[i] + a1 * x1[i] + a2 * x2[i] + a3 * x3[i]
            out[i] += of_first + b0 * y0[i] + b1 * y1[i] + b2 * y2[i] + b3 * y3[i]


@in_place
def split(
    grid: Array, places: Array, taps: Array, width: int, streams: Array, bands: Array
) -> None:
    """Write the low and the high band, from the two streams of alternate points at `places`."""
    for stream in range(2):
        _gather(grid, places[stream], width, streams[stream])
    for band in range(2):
        for slab in range(len(grid)):
            _filter(streams[0, slab], streams[1, slab], taps[band], width, bands[band, slab])


@in_place
def merge(
    bands: Array,
    cycle: Array,
    places: Array,
    taps: Array,
    width: int,
    streams: Array,
    line: Array,
    grid: Array,
) -> None:
    """The adjoint of `split`. `cycle` continues a band periodically, and `line` is scratch."""
    for band in range(2):
        _gather(bands[band], cycle, width, streams[band])
    for slab in range(len(grid)):
        total = grid[slab]
        for i in range(total.size):
            total[i] = 0
        for stream in range(2):
            _filter(streams[0, slab], streams[1, slab], taps[stream], width, line)
            _scatter(line, places[stream, : line.size // width], width, total)
