"""The two models, sparse sources and a blocky reservoir, each with its own choice of α."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ccdnb._api.path import begin_continuation, solve_discrepancy
from ccdnb._api.solve import solve
from ccdnb._penalties.terms import TV
from ccdnb._run.result import Result
from ccdnb._types import Array

from .grid import Grid
from .sources import Sources, point_sources, reservoir_regions
from .survey import Survey

# L1 keeps what correlates with the residual above a threshold 1/α. As shares of the largest
# correlation with the data: the threshold of the first look, and the lowest that is ever chosen.
_FIRST_THRESHOLD, _LOWEST_THRESHOLD = 1 / 10, 1 / 50
_LEAST_SENSITIVITY = 0.1  # As a share of the greatest at the same depth.
# A reservoir's α grows by this factor, for as long as that takes this share off the residual.
_STRIDE, _WORTHWHILE, _MOST_STRIDES = 3.0, 0.02, 8


class Fit(NamedTuple):
    volumes: Array  # The solver's model in m³ per cell, in the grid's shape.
    sources: Sources
    predicted: Array
    result: Result
    rule: str  # How α was chosen.


def _as_asked(
    A: Any, d: Array, B: Any, alpha: float | None, noise: float | None, options: dict[str, Any]
) -> tuple[Result, str] | None:
    if alpha is not None:
        return solve(A, d, alpha, B, **options), "as given"
    if noise is not None:
        return solve_discrepancy(A, d, noise, B, **options), f"fits the data to {noise:g} m"
    return None


def fit_sources(
    survey: Survey, grid: Grid, alpha: float | None, noise: float | None, **options: Any
) -> Fit:
    green = survey.green(grid.cells)
    # Unscaled, L1 favours shallow cells; fully scaled, it hides huge volumes far from any datum.
    layers = survey.sensitivities(green).reshape(grid.depth.size, -1)
    scale = 1 / np.maximum(layers, _LEAST_SENSITIVITY * layers.max(axis=1, keepdims=True)).ravel()
    A = survey.operator(green, scale)

    def sources_of(result: Result) -> Sources:
        return point_sources(survey, grid, result.x.reshape(grid.shape))

    if asked := _as_asked(A, survey.d, None, alpha, noise, options):
        result, rule = asked
    else:
        largest = abs(A.rmatvec(survey.d)).max() or 1.0
        sequence = begin_continuation(A, survey.d, None, **options)
        first = sources_of(sequence.solve(1 / (_FIRST_THRESHOLD * largest)))
        left = survey.whiten(survey.observed - first.predicted)
        sigma, redundancy = survey.noise_in(left, 4 * len(first.volumes))
        # Noise alone rarely correlates with any cell by more than this.
        chance = sigma * math.sqrt(2 * math.log(min(A.shape)))
        chance = max(chance, min(chance * math.sqrt(redundancy), _FIRST_THRESHOLD * largest))
        result = sequence.conclude(sequence.solve(1 / max(chance, _LOWEST_THRESHOLD * largest)))
        result = replace(result, adjoint=result.adjoint + 1)
        rule = f"keeps what stands above an estimated noise of {sigma:.2g} m"
    sources = sources_of(result)
    return Fit((scale * result.x).reshape(grid.shape), sources, sources.predicted, result, rule)


def fit_reservoir(
    survey: Survey, grid: Grid, alpha: float | None, noise: float | None, **options: Any
) -> Fit:
    green, area = survey.green(grid.cells), grid.spacing**2
    A, B = survey.operator(green, area), TV(grid.shape[1:])
    result, rule = _as_asked(A, survey.d, B, alpha, noise, options) or (
        _at_the_bend(A, survey.d, B, options),
        "the bend of the L-curve",
    )
    volumes = area * result.x.reshape(grid.shape)
    return Fit(
        volumes, reservoir_regions(survey, grid, volumes), green @ volumes.ravel(), result, rule
    )


def _at_the_bend(A: Any, d: Array, B: TV, options: dict[str, Any]) -> Result:
    sequence = begin_continuation(A, d, B, **options)
    result = sequence.solve(sequence.natural_alpha / _STRIDE)
    for _ in range(_MOST_STRIDES):
        previous, result = result, sequence.solve(_STRIDE * result.alpha)
        is_level = result.residual_norm > (1 - _WORTHWHILE) * previous.residual_norm
        if not result.converged or (is_level and previous.penalty > 1e-3 * previous.objective):
            break
    return sequence.conclude(result)
