"""Point sources in an elastic half-space (Mogi), between scattered positions.

Coordinates come one row per axis. A source is (x, y, depth) and a station is (x, y, e, n, u): its
position, and the direction along which it measures. The response to a unit source is

    (e Δx + n Δy + u depth) / R³,   R² = Δx² + Δy² + depth²,

which for a vertical look is the paper's kernel. Each function fills out[first:last].
"""

import numpy as np

from ccdnb._types import Array

from ._arguments import as_floats, check_input, check_output
from ._compile import kernel

# Inner loops run over this many points, so that they stay in the first-level cache.
_TILE = 512


@kernel
def _response(dx: float, dy: float, depth: float, e: float, n: float, u: float) -> float:
    squared = dx * dx + dy * dy + depth * depth
    # Roots and quotients are several times faster in single precision; a series restores the rest.
    rough = np.float64(np.float32(1) / np.sqrt(np.float32(squared)))
    error = 1 - squared * (rough * rough)
    along_look = e * dx + n * dy + u * depth
    # The last factor is (1 − error)^(−3/2), to second order.
    return along_look * (rough * rough * rough) * (1 + error * (3 / 2 + 15 / 8 * error))


@kernel
def _check(
    sources: Array, stations: Array, per_source: Array, per_station: Array, first: int, last: int
) -> None:
    check_input("point sources: sources", sources, 2)
    check_input("point sources: stations", stations, 2)
    if sources.shape != (3, per_source.size) or stations.shape != (5, per_station.size):
        raise ValueError("point sources: the shapes must be (3, sources) and (5, stations)")
    if first < 0 or last < 0:
        raise ValueError("point sources: first and last must not be negative")


@kernel
def point_sources(
    sources: Array, stations: Array, strengths: Array, out: Array, first: int, last: int
) -> None:
    """Compute the displacement at stations from point sources in an elastic half-space.

    A unit source moves a station by (e Δx + n Δy + u depth) / R³ along its direction (e, n, u).

    Parameters
    ----------
    sources : ndarray of shape (3, n)
        East, north and depth below the surface, in any one unit of length.
    stations : ndarray of shape (5, m)
        East and north in that unit, then the (east, north, up) direction of measurement.
    strengths : ndarray of shape (n,)
        (1 − ν) ΔV / π for a volume change ΔV, in length³. Sources of zero strength cost nothing.
    out : ndarray of shape (m,)
        Receives the displacements, in the unit of length.
    first, last : int
        Only `out[first:last]` is filled, so that threads can share the stations.

    Returns
    -------
    None
        The result is in `out`.

    Examples
    --------
    >>> import numpy as np
    >>> source = np.array([[0.0], [0.0], [4.0]])
    >>> station = np.array([[3.0], [0.0], [0.0], [0.0], [1.0]])
    >>> uplift = np.empty(1)
    >>> point_sources(source, station, np.array([1000.0]), uplift, 0, 1)
    >>> uplift
    array([32.])
    """
    check_output("point_sources: out", out)
    check_input("point_sources: strengths", strengths, 1, out)
    _check(sources, stations, strengths, out, first, last)
    sources, stations = as_floats(sources), as_floats(stations)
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
    """Sum over the stations each source's response times the value, or the square of that."""
    _check(sources, stations, out, values, first, last)
    sources, stations = as_floats(sources), as_floats(stations)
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
    """Apply the adjoint of `point_sources` to one value per station.

    Parameters
    ----------
    sources : ndarray of shape (3, n)
        East, north and depth below the surface, in any one unit of length.
    stations : ndarray of shape (5, m)
        East and north in that unit, then the (east, north, up) direction of measurement.
    values : ndarray of shape (m,)
        One value per station, such as a residual.
    out : ndarray of shape (n,)
        Receives one sum per source, in the units of `values` over length².
    first, last : int
        Only `out[first:last]` is filled, so that threads can share the sources.

    Returns
    -------
    None
        The result is in `out`.

    Examples
    --------
    >>> import numpy as np
    >>> source = np.array([[0.0], [0.0], [4.0]])
    >>> station = np.array([[3.0], [0.0], [0.0], [0.0], [1.0]])
    >>> out = np.empty(1)
    >>> point_sources_adjoint(source, station, np.array([1.0]), out, 0, 1)
    >>> out
    array([0.032])
    """
    check_output("point_sources_adjoint: out", out)
    check_input("point_sources_adjoint: values", values, 1, out)
    _gather(sources, stations, values, out, first, last, False)


@kernel
def point_source_energies(
    sources: Array, stations: Array, weights: Array, out: Array, first: int, last: int
) -> None:
    """The sum of each source's squared, weighted responses."""
    _gather(sources, stations, weights, out, first, last, True)
