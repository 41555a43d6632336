"""Which offsets, ramps and delays the data call for, and how large they are."""

from dataclasses import dataclass

import numpy as np

from ccdnb._types import Array

from .blocks import DELAY, FRAME_OFFSET, OFFSET, RAMP, Block
from .linear import coefficients, orthonormal, without
from .mogi import Stations
from .noise import Noise
from .survey import Survey, Terms

_WIDTHS = {OFFSET: 1, RAMP: 2, DELAY: 1, FRAME_OFFSET: 3}
# The fall in χ² that chance exceeds once in twenty times, by the number of coefficients.
_CALLED_FOR = {0: np.inf, 1: 3.8, 2: 6.0, 3: 7.8}


@dataclass(frozen=True, eq=False)
class Trend:
    """A block's nuisance terms with their coefficients, in metres and metres per metre."""

    block: Block
    values: dict[str, Array]

    def at(self, stations: Stations) -> Array:
        total = np.zeros(len(stations))
        for term, value in self.values.items():
            total += self.block.columns([term], stations) @ value
        return total


def terms_called_for(noise: Noise, slopes: Array) -> Terms:
    """Each optional term stays if the fit is worse without it, even once the model has moved."""

    def misfit(terms: Terms) -> tuple[float, int]:
        trial = noise.with_terms(terms)
        left = without(orthonormal(trial.whiten(slopes)), trial.d)
        return float(left @ left), sum(part.basis.shape[1] for part in trial.parts)

    terms = [part.terms for part in noise.parts]
    for index, part in enumerate(noise.parts):
        for term in part.block.optional:
            fewer = terms.copy()
            fewer[index] = tuple(name for name in terms[index] if name != term)
            (with_it, rank), (without_it, lower_rank) = misfit(terms), misfit(fewer)
            if (without_it - with_it) / part.block.weight**2 < _CALLED_FOR[rank - lower_rank]:
                terms = fewer
    return terms


def trend_of(block: Block, terms: tuple[str, ...], values: Array) -> Trend:
    """From all the terms' coefficients in a row."""
    ends = np.cumsum([_WIDTHS[term] for term in terms], dtype=int)
    return Trend(block, dict(zip(terms, np.split(values, ends), strict=False)))


def fit_trends(survey: Survey, noise: Noise, sampled: Array, predicted: Array) -> list[Trend]:
    """Given the sources' displacement at the noise's stations, and at all the survey's."""
    trends = []
    for block, (part, span) in zip(survey.blocks, noise.pieces(), strict=True):
        whitened = part.whitener @ (part.block.values - sampled[span])
        trend = trend_of(block, part.terms, coefficients(part.nuisance, whitened))
        if OFFSET in part.terms:
            # Long waves of noise leave the offset open, so it is chosen to centre the residual.
            left = block.values - predicted[block.rows] - trend.at(block.stations)
            trend.values[OFFSET] += np.average(left, weights=survey.weights[block.rows] ** 2)
        trends.append(trend)
    return trends


def plain_trends(survey: Survey, terms: Terms, predicted: Array) -> list[Trend]:
    """By weighted least squares, as if the noise were uncorrelated."""
    trends = []
    for block, names in zip(survey.blocks, terms, strict=True):
        weights, left = survey.weights[block.rows], block.values - predicted[block.rows]
        values = coefficients(weights[:, None] * block.columns(names), weights * left)
        trends.append(trend_of(block, names, values))
    return trends


def sum_of(trends: list[Trend]) -> Array:
    """What the trends add to each observation of their survey."""
    total = np.zeros(sum(len(trend.block) for trend in trends))
    for trend in trends:
        total[trend.block.rows] = trend.at(trend.block.stations)
    return total
