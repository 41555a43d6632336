"""Which candidates are sources."""

import math
from collections.abc import Callable

import numpy as np

from ccdnb._types import Array

from .evidence import close_pairs, covariances, needed_gain, supports
from .grid import Grid
from .linear import orthonormal, without
from .refine import Model, refine

MOST_SOURCES = 20
_DATA_PER_SOURCE = 5
_TRIED = 3  # So many of the best candidates are refined.
# Sources that are not yet fitted pass for noise, and hide one another. So the search goes on
# until so many steps in a row have found nothing.
_PATIENCE = 2
# However clean the data, a source must change the fit by this share of the whitened signal.
_NEGLIGIBLE = 0.01
# Of the needed gain: what a source must keep without the handful of data that it rests on most.
_WITHOUT_HANDFUL = 0.5
_MOST_ROUGHNESS = 3.0
# So many sources in close pairs imitate something else, and more would only cost time.
_CROWD = 4


def is_crowd(model: Model) -> bool:
    return np.unique(close_pairs(model)).size >= _CROWD


def ranked_candidates(model: Model, candidates: Array) -> tuple[Array, Array]:
    """Best first, with the fall in χ² that each promises before it is moved."""
    noise = model.noise
    columns = noise.whiten(noise.stations.fields(candidates))
    columns = without(orthonormal(model.whitened_jacobian), columns)
    energies = np.maximum(np.sum(columns**2, axis=0), 1e-300)
    gains = (model.whitened_residual @ columns) ** 2 / energies
    order = np.argsort(-gains)
    return candidates[order], gains[order]


def grow(
    model: Model, propose: Callable[[Model], Array], grid: Grid, tick: Callable[[str], None]
) -> Model:
    """Add one source after another, and keep them up to the last that the data need."""
    freedom = sum(len(part.block) - part.basis.shape[1] for part in model.noise.parts)
    most = min(MOST_SOURCES, max(freedom // _DATA_PER_SOURCE, 1))
    kept = model
    while len(model) < min(most, len(kept) + _PATIENCE) and not is_crowd(kept):
        candidates = propose(model)
        if not len(candidates):
            break
        tick(f"testing source {len(model) + 1}")
        best = ranked_candidates(model, candidates)[0][:_TRIED]
        trials = [refine(np.vstack([model.positions, new]), model.noise, grid) for new in best]
        trial = min(trials, key=lambda trial: trial.deviance)
        larger = refine(trial.positions, trial.with_own_noise().noise, grid)
        smaller = refine(model.positions, larger.noise, grid)
        # The likelihood ratio lies between the gains under the noise without the source, which
        # has absorbed it, and under the noise with it, of which it has absorbed some.
        gains = model.deviance - trial.deviance, smaller.deviance - larger.deviance
        evidence = math.sqrt(max(gains[0], 0) * max(gains[1], 0))
        if evidence > needed_gain(model.noise):
            kept = larger
        model = larger
    return kept


def prune(model: Model, grid: Grid) -> Model:
    """Drop, weakest first, what later sources made idle, and what heavy-tailed noise explains."""
    while len(model):
        margins = _margins(model, grid)
        if margins.min() >= 1:
            break
        model = _without(model, int(margins.argmin()), grid)
    return model


def drop_undetermined(model: Model, grid: Grid) -> tuple[Model, Array]:
    """Where sources crowd, drop those whose volume is below its standard error; and say where.

    Two that nearly cancel may lower χ² a great deal, with volumes of any size. A source on its
    own stays, however open its depth leaves its volume.
    """
    dropped, may_cancel = [], len(close_pairs(model)) > 0
    while may_cancel and len(model) > 1:
        roughness = np.array([support.roughness for support in supports(model)])
        scores = abs(model.volumes) / np.sqrt(roughness * covariances(model, grid)[:, 3, 3])
        if scores.min() >= 1:
            break
        dropped.append(model.positions[scores.argmin()])
        model = prune(_without(model, int(scores.argmin()), grid), grid)
    return model, np.reshape(dropped, (-1, 3))


def _without(model: Model, index: int, grid: Grid) -> Model:
    rest = refine(np.delete(model.positions, index, 0), model.noise, grid)
    return refine(rest.positions, rest.with_own_noise().noise, grid)


def gains_of(model: Model, grid: Grid) -> Array:
    """By how much the deviance rises without each source, if the others may take its place."""
    rests = (refine(np.delete(model.positions, i, 0), model.noise, grid) for i in range(len(model)))
    return np.array([rest.deviance - model.deviance for rest in rests])


def _margins(model: Model, grid: Grid) -> Array:
    """Each source's evidence over what it needs, by the test that it does worst in."""
    needed, signal = needed_gain(model.noise), np.sum((model.columns @ model.volumes) ** 2)
    margins = [
        min(
            gain / min(support.roughness, _MOST_ROUGHNESS) / needed,
            support.gain_without_handful / (_WITHOUT_HANDFUL * needed),
            support.gain / (_NEGLIGIBLE**2 * signal),
        )
        for gain, support in zip(gains_of(model, grid), supports(model), strict=True)
    ]
    return np.array(margins)
