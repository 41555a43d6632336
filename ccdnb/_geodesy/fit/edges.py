"""The search for a step in a track's residual, such as a fault makes."""

from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .linear import orthonormal, without
from .refine import Model

# Steps are tried through so many of the steepest places, in so many directions.
_PLACES, _DIRECTIONS, _NEIGHBOURS = 100, 16, 4
# As shares of the track's width: how far a step reaches, and how blurred it is by being buried.
_SHAPES = (0.25, 1e-6), (0.25, 0.03), (0.09, 1e-6), (0.09, 0.015)
_WEIGHED = 30  # So many of the most promising are whitened, which costs most.


class Edge(NamedTuple):
    place: Array
    gain: float  # By how much a step there lowers the deviance.
    height: float  # Of that step, in metres.
    rows: Array  # The data around its middle.


def sharpest_edge(model: Model, span: slice) -> Edge:
    """Among the data of one dense block."""
    noise = model.noise
    points = noise.stations.points[span]
    width, places = np.ptp(points, axis=0).max(), _steepest(model, span)
    basis = orthonormal(model.whitened_jacobian)
    left = without(basis, model.whitened_residual)
    pull = noise.whiten_adjoint(left)[span]
    offsets = (points[:, None] - places) / max(width, 1.0)

    angles, trials = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False), []
    for reach, blur in _SHAPES:
        shape = blur, reach, reach
        promise = np.array([abs(pull @ step_profile(offsets, angle, *shape)) for angle in angles])
        best = np.unravel_index(np.argsort(-promise, axis=None)[:_WEIGHED], promise.shape)
        steps = np.zeros((len(left), _WEIGHED))
        steps[span] = step_profile(offsets[:, best[1]], angles[best[0]], *shape)
        columns = without(basis, noise.whiten(steps))
        sizes = left @ columns / np.maximum(np.sum(columns**2, axis=0), 1e-300)
        for place, column, size in zip(places[best[1]], columns.T, sizes, strict=True):
            gain = noise.deviance(left) - noise.deviance(left - size * column)
            trials.append((gain, 2 * abs(size), place, reach))
    gain, height, place, reach = max(trials, key=lambda trial: trial[0])
    is_near = np.linalg.norm(points - place, axis=1) < reach * width / 2
    return Edge(place, gain, height, span.start + np.flatnonzero(is_near))


def _steepest(model: Model, span: slice) -> Array:
    """The places between the neighbours whose residuals differ most."""
    from scipy.spatial import KDTree

    points = model.noise.stations.points[span]
    residual = (model.noise.observed - model.predicted)[span]
    neighbours = KDTree(points).query(points, _NEIGHBOURS + 1)[1][:, 1:]
    rises = residual[neighbours] - residual[:, None]
    low, which = np.unravel_index(np.argsort(-rises, axis=None)[:_PLACES], rises.shape)
    return (points[low] + points[neighbours[low, which]]) / 2


def step_profile(
    offsets: Array, angle: Array | float, blur: float, length: float, reach: float
) -> Array:
    """From −1 to 1 across a line, and fading along it and away from it."""
    east, north = offsets[..., 0], offsets[..., 1]
    along = east * np.cos(angle) + north * np.sin(angle)
    across = north * np.cos(angle) - east * np.sin(angle)
    return across / np.hypot(across, blur) * np.exp(-((along / length) ** 2) - abs(across) / reach)
