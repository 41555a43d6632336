"""The one step that fits a track best by plain least squares.

No noise model has a part in it, since one that is fitted to an earthquake takes it for atmosphere.
"""

from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .edges import step_profile
from .linear import without

# Lengths are shares of the track's width. A step has a blur, and fades along and across its line.
_LEAST, _FIRST, _MOST = np.log([[0.003, 0.05, 0.05], [0.05, 0.3, 2.0], [0.15, 2.0, 10.0]])
_PLACES, _DIRECTIONS = 5, 8  # The scan for starts, with so many places along each axis.
_STARTS = 4


class Step(NamedTuple):
    place: Array
    left: Array  # What the step and the nuisance terms leave of the data.


def best_step(points: Array, values: Array, basis: Array) -> Step:
    """`basis` spans the nuisance terms."""
    from scipy.optimize import least_squares

    corner, width = points.min(axis=0), max(np.ptp(points, axis=0).max(), 1.0)
    places, values = (points - corner) / width, without(basis, values)
    spread = max(values.std(), 1e-300)

    def left(step: Array) -> Array:
        column = without(basis, step_profile(places - step[:2], step[2], *np.exp(step[3:])))
        return (values - column * (column @ values) / max(column @ column, 1e-300)) / spread

    def misfit(step: Array) -> float:
        return float(np.sum(left(step) ** 2))

    xs, ys = np.quantile(places, (np.arange(_PLACES) + 0.5) / _PLACES, axis=0).T
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    scans = ([np.array([x, y, angle, *_FIRST]) for x in xs for y in ys] for angle in angles)
    # Starts in one direction would all end alike.
    starts = sorted((min(scan, key=misfit) for scan in scans), key=misfit)[:_STARTS]
    bounds = [-0.1, -0.1, -np.inf, *_LEAST], [1.1, 1.1, np.inf, *_MOST]
    fits = (least_squares(left, start, bounds=bounds, ftol=1e-2, max_nfev=20) for start in starts)
    best = min(fits, key=lambda fit: fit.cost)
    return Step(corner + width * best.x[:2], spread * best.fun)
