"""How well the data support each source of a model."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .grid import Grid
from .linear import covariance_of_coefficients, orthonormal, without
from .noise import Noise
from .refine import Model

# A source must outlast the loss of its best pixels, or of its best station.
_HANDFUL = 3
# The noise near a source is judged on at least so many data, and all within so many depths.
_NEARBY_DATA, _NEARBY_DEPTHS = 24, 1.5
_MOST_BEND = math.radians(20)  # Of a row of sources.


class Support(NamedTuple):
    gain: float  # By how much the source lowers χ².
    gain_without_handful: float  # The same without the few data that it rests on most.
    roughness: float  # By what factor the noise around it surely exceeds the scene's, in variance.


def needed_gain(noise: Noise) -> float:
    """A fall in χ² that noise reaches in about one scene of a hundred, wherever the source is."""
    return 12 + 2 * math.log(len(noise.d))


def close_pairs(model: Model) -> Array:
    """The pairs of sources that stand in for one of another shape, as rows of two indices.

    They are closer than either is deep; or of opposite sign, and closer than their summed depths.
    """
    cover, signs = model.noise.stations.cover_of(model.positions), np.sign(model.volumes)
    apart = np.linalg.norm(model.positions[:, None] - model.positions, axis=2)
    is_opposite = signs[:, None] != signs
    reach = np.where(is_opposite, np.add.outer(cover, cover), np.minimum.outer(cover, cover))
    return np.argwhere(np.triu(apart < reach, 1))


def within_a_row(model: Model) -> Array:
    """The sources that lie on the map between two others, each closer than their summed depths."""
    cover, places = model.noise.stations.cover_of(model.positions), model.positions[:, :2]
    offsets = places - places[:, None]
    apart = np.linalg.norm(offsets, axis=2)
    is_near = (apart > 0) & (apart < np.add.outer(cover, cover))
    directions = offsets / np.where(is_near, apart, np.inf)[..., None]
    cosines = directions @ directions.transpose(0, 2, 1)
    return np.flatnonzero((cosines < -math.cos(_MOST_BEND)).any(axis=(1, 2)))


def surprises(model: Model) -> Array:
    """How many standard deviations each datum is off what all the others predict for it."""
    residual = model.noise.observed - model.predicted
    pieces = model.noise.pieces()
    scores = [part.surprises(residual[span], model.jacobian[span])[0] for part, span in pieces]
    return np.concatenate(scores)


def covariances(model: Model, grid: Grid) -> Array:
    """Of each source's x, y, depth and volume, as (n, 4, 4), for noise that is even."""
    is_free = np.tile([True, True, grid.least_depth < grid.depth[-1], True], len(model))
    whole = np.zeros((is_free.size, is_free.size))
    whole[np.ix_(is_free, is_free)] = covariance_of_coefficients(
        model.whitened_jacobian[:, is_free]
    )
    return np.array([whole[i : i + 4, i : i + 4] for i in range(0, len(whole), 4)])


def supports(model: Model) -> list[Support]:
    scores = surprises(model)
    return [
        Support(
            gain_without(model, index, np.empty(0, int)),
            gain_without(model, index, _handful(model, index)),
            _roughness(model, index, scores),
        )
        for index in range(len(model))
    ]


def gain_without(model: Model, index: int, rows: Array) -> float:
    """By how much one source lowers χ² if these rows of the data are not believed."""
    others = np.delete(model.whitened_jacobian, np.s_[4 * index : 4 * index + 4], axis=1)
    data = model.whitened_residual + model.columns[:, index] * model.volumes[index]
    freed = np.arange(len(data))[:, None] == rows
    free = np.hstack([others, model.noise.whiten(freed.astype(float))])
    column = without(orthonormal(free), model.columns[:, index])
    return float((column @ data) ** 2 / max(column @ column, 1e-300))


def _handful(model: Model, index: int) -> Array:
    """The few pixels, or the one station, with the largest share of a source's evidence."""
    noise = model.noise
    pull = noise.whiten_adjoint(model.columns[:, index]) * model.fields[:, index]
    rows = np.argsort(-pull)[:_HANDFUL]
    in_track = np.concatenate([np.full(len(p.block), p.block.is_track) for p in noise.parts])
    if in_track[rows[0]]:
        return rows
    points = noise.stations.points
    return np.flatnonzero((points == points[rows[0]]).all(axis=1))


def _roughness(model: Model, index: int, scores: Array) -> float:
    source, stations = model.positions[index], model.noise.stations
    distances = np.linalg.norm(stations.points - source[:2], axis=1)
    cover = stations.cover_of(source[None])[0]
    count = max(_NEARBY_DATA, np.count_nonzero(distances < _NEARBY_DEPTHS * cover))
    nearby = scores[np.argsort(distances)[:count]]
    # Scores are capped, so that one outlier does not speak for its whole neighbourhood.
    variance = np.mean(np.minimum(nearby**2, 25))
    by_chance = 1 + 2 * math.sqrt(2 / len(nearby))
    return max(float(variance / by_chance), 1.0)
