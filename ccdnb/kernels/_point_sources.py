"""Point sources in an elastic half-space (Mogi), between scattered positions.

Coordinates come one row per axis. A source is (x, y, depth) and a station is (x, y, e, n, u): its
position, and the direction along which it measures. The response to a unit source is

    (e Δx + n Δy + u depth) / R³,   R² = Δx² + Δy² + depth²,

which for a vertical look is the paper's kernel. Each function fills out[first:last].
"""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel

# Inner loops run over this many points, so that they stay in the first-level cache.
_TILE = 512


@kernel
def _response(dx: float, dy: float, depth: float, e: float, n: float, u: float) -> float:
    squared = dx * dx + dy * dy + depth * depth
    # Roots and quotients are several times faster in single precision; a series restores the rest.
    rough = np.float64(np.float32(1) / np.sqrt(np.float32(squared)))
    error = 1 - squared * (rough * rough)
    return (
        (e * dx + n * dy + u * depth)
        * (rough * rough * rough)
        * (1 + error * (1.5 + 1.875 * error))
    )


@kernel
def _check(sources: Array, stations: Array, per_source: Array, per_station: Array) -> None:
    if sources.shape != (3, per_source.size) or stations.shape != (5, per_station.size):
        raise ValueError("point sources: the shapes must be (3, sources) and (5, stations)")


@kernel
def point_sources(
    sources: Array, stations: Array, strengths: Array, out: Array, first: int, last: int
) -> None:
    """The displacement at each station. Sources of zero strength cost nothing."""
    _check(sources, stations, strengths, out)
    for start in range(first, last, _TILE):
        tile = slice(start, min(start + _TILE, last))
        x, y = stations[0, tile], stations[1, tile]
        e, n, u, total = stations[2, tile], stations[3, tile], stations[4, tile], out[tile]
        total[:] = 0
        for j in range(strengths.size):
            strength = strengths[j]
            if strength != 0:
                at_x, at_y, depth = sources[0, j], sources[1, j], sources[2, j]
                for i in range(total.size):
                    total[i] += strength * _response(
                        x[i] - at_x, y[i] - at_y, depth, e[i], n[i], u[i]
                    )


@kernel
def _gather(
    sources: Array, stations: Array, values: Array, out: Array, first: int, last: int, square: bool
) -> None:
    _check(sources, stations, out, values)
    for start in range(first, last, _TILE):
        tile = slice(start, min(start + _TILE, last))
        x, y, depth, total = sources[0, tile], sources[1, tile], sources[2, tile], out[tile]
        total[:] = 0
        for i in range(values.size):
            value = values[i]
            if value != 0:
                at_x, at_y = stations[0, i], stations[1, i]
                e, n, u = value * stations[2, i], value * stations[3, i], value * stations[4, i]
                for j in range(total.size):
                    term = _response(at_x - x[j], at_y - y[j], depth[j], e, n, u)
                    total[j] += term * term if square else term


@kernel
def point_sources_adjoint(
    sources: Array, stations: Array, values: Array, out: Array, first: int, last: int
) -> None:
    """The adjoint of `point_sources`, applied to one value per station."""
    _gather(sources, stations, values, out, first, last, False)


@kernel
def point_source_energies(
    sources: Array, stations: Array, weights: Array, out: Array, first: int, last: int
) -> None:
    """The sum of each source's squared, weighted responses."""
    _gather(sources, stations, weights, out, first, last, True)
