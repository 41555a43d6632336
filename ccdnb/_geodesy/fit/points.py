"""The model of a few point sources: L1 proposes, and the whitened data decide."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ccdnb._types import Array

from .diagnosis import Misfit, doubt_about, find_misfit, source_warnings
from .evidence import covariances, needed_gain, supports
from .grid import Grid
from .mogi import Stations
from .noise import Noise
from .nuisance import fit_trends, terms_called_for
from .outcome import Fit, Source, by_significance, signal_of
from .refine import Model, refine
from .selection import drop_undetermined, gains_of, grow, is_crowd, prune, ranked_candidates
from .sparse import Request, SparseFit, counting_also
from .survey import Survey

_MOST_ROUNDS = 3
# Of the needed gain: what a candidate must promise, before it is moved, to start another round.
_PROMISING = 0.8


def fit_sources(survey: Survey, grid: Grid, request: Request, tick: Callable[[str], None]) -> Fit:
    model, sparse = _search(survey, grid, request, tick)
    tick("estimating errors")
    terms = terms_called_for(model.noise, model.jacobian)
    model = refine(model.positions, model.noise.with_terms(terms), grid)
    model, dropped = drop_undetermined(model, grid)
    misfit = find_misfit(survey, model, dropped)
    sources = by_significance(_describe(survey, grid, model, misfit))
    displacement = partial(Stations.displacement, cells=model.positions, volumes=model.volumes)
    trends = fit_trends(survey, model.noise, model.predicted, displacement(survey.stations))
    warnings = misfit.warnings + source_warnings(sources, grid, model.noise.stations)
    return Fit(
        sparse.volumes,
        sources,
        displacement,
        trends,
        model.noise,
        sparse.result,
        sparse.rule,
        warnings,
    )


def _search(
    survey: Survey, grid: Grid, request: Request, tick: Callable[[str], None]
) -> tuple[Model, SparseFit]:
    """Sources change the estimate of the noise, and that changes what L1 sees: so, in rounds."""

    def solve_on_grid(noise: Noise, request: Request) -> SparseFit:
        tick("solving on the grid")
        if request.noise is not None:  # That RMS is one of the data as they are.
            return SparseFit(survey, 1.0, grid, request)
        return SparseFit(noise, noise.metres, grid, request)

    def propose(model: Model) -> Array:
        if not request.is_automatic:
            return sparse.candidates()
        weaker = sparse.next_cells(model.noise, model.whitened_residual)
        return np.vstack([sparse.candidates(), weaker])

    tick("estimating the noise")
    model = Model(np.empty((0, 3)), Noise.of(survey.blocks)).with_own_noise()
    sparse = solve_on_grid(model.noise, request)
    for _ in range(_MOST_ROUNDS):
        before, model = model, grow(model, propose, grid, tick)
        if is_crowd(model):
            break
        model = prune(model, grid)
        rest = request.after(sparse.result)
        can_solve_again = request.noise is None and (rest.budget is None or rest.budget > 1)
        if len(model) == len(before) or not can_solve_again:
            break
        earlier, sparse = sparse.result, solve_on_grid(model.noise, rest)
        sparse.result = counting_also(sparse.result, earlier)
        promised = ranked_candidates(model, propose(model))[1].max(initial=0.0)
        if promised < _PROMISING * needed_gain(model.noise):
            break
    return model, sparse


def _describe(survey: Survey, grid: Grid, model: Model, misfit: Misfit) -> list[Source]:
    if not len(model):
        return []
    covariance, gains, sources = covariances(model, grid), gains_of(model, grid), []
    for index, support in enumerate(supports(model)):
        position, volume = model.positions[index], model.volumes[index]
        field = survey.stations.displacement(position[None], np.array([volume]))
        may_be_misfit = gains[index] < gains.max() and misfit.may_explain(model, index)
        source = Source(
            position,
            volume,
            support.roughness * covariance[index],
            signal_of(survey, field),
            gains[index],
            doubt_about(support, needed_gain(model.noise), may_be_misfit),
        )
        sources.append(source)
    return sources
