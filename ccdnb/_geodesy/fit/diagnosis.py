"""Warnings: sentences about what a reader of the result should not trust."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .edges import sharpest_edge
from .evidence import Support, close_pairs, gain_without, needed_gain, surprises, within_a_row
from .grid import Grid
from .linear import orthonormal, without
from .mogi import Stations
from .outcome import Source
from .refine import Model
from .selection import MOST_SOURCES
from .steps import best_step
from .survey import Survey

_UNEXPLAINED = "Point sources do not explain the data"
# A patch of so many data is rough if their squared scores, each capped, have this mean.
_PATCH, _CAP, _ROUGH = 16, 16.0, 6.0
# Of the needed gain: what a step in the residual must bring. Noise gives about half of this.
_SHARP = 1.5
# A misfit matters if it is this share of the signal, however precise the data are.
_MATERIAL = 0.05
# A step is sought if the sources leave this share of the RMS of a track of so many data.
_LARGE_SHARE, _ENOUGH_FOR_A_STEP = 1 / 3, 100
# Of the RMS that the sources leave: what a step leaves if it is certain, and if it is possible. A
# smooth atmosphere often passes for the latter, so that must also bring so many needed gains.
_CERTAIN, _POSSIBLE, _LIKELIER = 0.3, 0.7, 2.0
# Depth is unresolved if its standard error is this share of it.
_UNRESOLVED = 1 / 3
# Of the needed gain: a source with less than this is doubtful.
_CONVINCING = 1.3
# And what a source must keep away from the rough patches, for them to cast no doubt on it.
_BEYOND_DOUBT = 5.0


class Misfit(NamedTuple):
    """Signs that something other than point sources and even noise is in the data."""

    warnings: list[str]
    rough_rows: Array  # The data in patches that are far rougher than the rest, or have a step.
    is_misshapen: bool  # Whether the sources themselves have the wrong shape.

    def may_explain(self, model: Model, index: int) -> bool:
        """Whether this source may be no more than a patch on what is unexplained."""
        if self.is_misshapen:
            return True
        if not self.rough_rows.size:
            return False
        return gain_without(model, index, self.rough_rows) < _BEYOND_DOUBT * needed_gain(
            model.noise
        )


def find_misfit(survey: Survey, model: Model, dropped: Array) -> Misfit:
    """`dropped` holds the positions of sources whose volumes were undetermined."""
    warnings, rough_rows = _rough_patches(survey, model)
    about_shape = []
    signs = _lobed_source, _crowded_sources, _step_instead, _signal_left_over, _lined_up_sources
    if shape := next(filter(None, (sign(survey, model) for sign in signs)), ""):
        about_shape.append(shape)
    if len(dropped):
        about_shape.append(
            f"{_UNEXPLAINED} near {survey.frame.name_place(dropped[0])}: sources there crowd "
            "together until their volumes cannot be told from zero, as they would to imitate a "
            "dike, a sill or an earthquake. Those are not listed."
        )
    if len(model) == MOST_SOURCES:
        about_shape.append(f"{_UNEXPLAINED}: the search ended at {MOST_SOURCES} sources.")
    return Misfit(warnings + about_shape, rough_rows, is_misshapen=bool(about_shape))


def _rough_patches(survey: Survey, model: Model) -> tuple[list[str], Array]:
    """A warning for each track that has any, or else a step; and the rows of all."""
    from scipy.spatial import KDTree

    scores, residual = surprises(model), model.noise.observed - model.predicted
    warnings, is_rough = [], np.zeros(len(residual), bool)
    for part, span in model.noise.pieces():
        if not part.block.is_dense:
            continue
        points = part.block.stations.points
        patches = KDTree(points).query(points, _PATCH)[1]
        roughness = np.minimum(scores[span] ** 2, _CAP)[patches].mean(axis=1)
        worst = roughness.argmax()
        is_material = np.ptp(residual[span][patches[worst]]) > _MATERIAL * np.ptp(part.block.values)
        if roughness[worst] > _ROUGH and is_material:
            is_rough[span.start + patches[roughness > _ROUGH]] = True
            place, flaw = points[worst], "is far rougher than elsewhere"
        else:
            edge = sharpest_edge(model, span)
            is_material = edge.height > _MATERIAL * np.ptp(part.block.values)
            if edge.gain < _SHARP * needed_gain(model.noise) or not is_material:
                continue
            is_rough[edge.rows] = True
            place, flaw = edge.place, "has a sharp edge"
        warnings.append(
            f"{_UNEXPLAINED} of {survey.name_of(part.block.file)} near "
            f"{survey.frame.name_place(place)}, where the residual {flaw}; look there for an "
            "unwrapping jump, a dike or a fault."
        )
    return warnings, np.flatnonzero(is_rough)


def _lobed_source(survey: Survey, model: Model) -> str:
    """Whether a source fits much better if it need not swell equally in all directions."""
    noise, basis = model.noise, orthonormal(model.whitened_jacobian)
    left = without(basis, model.whitened_residual)
    for position, column, volume in zip(
        model.positions, model.columns.T, model.volumes, strict=True
    ):
        lobes = noise.whiten(noise.stations.lobed_fields(position))
        better = without(orthonormal(np.hstack([model.whitened_jacobian, lobes])), left)
        is_material = np.linalg.norm(left - better) > _MATERIAL * np.linalg.norm(volume * column)
        if noise.deviance(left) - noise.deviance(better) > needed_gain(noise) and is_material:
            return (
                f"{_UNEXPLAINED} near {survey.frame.name_place(position)}: the pattern there has "
                "the lobes of a dike, a sill or an earthquake, so depth and volume are biased."
            )
    return ""


def _crowded_sources(survey: Survey, model: Model) -> str:
    pairs = close_pairs(model)
    if not len(pairs):
        return ""
    place = survey.frame.name_place(model.positions[pairs[0]].mean(axis=0))
    return (
        f"{_UNEXPLAINED} near {place} one by one: several crowd together, as they would to imitate "
        "a dike, a sill or an earthquake."
    )


def _lined_up_sources(survey: Survey, model: Model) -> str:
    inner = within_a_row(model)
    if not inner.size:
        return ""
    place = survey.frame.name_place(model.positions[inner[0]])
    return f"{_UNEXPLAINED} near {place}: they line up, as they would along a dike or a fault."


def _signal_left_over(survey: Survey, model: Model) -> str:
    """Whether the sources leave much of a track that one step explains, whatever its noise."""
    for part, span in model.noise.pieces():
        block = part.block
        rows = np.setdiff1d(np.arange(len(block)), part.outliers)
        if not block.is_dense or len(rows) < _ENOUGH_FOR_A_STEP:
            continue
        basis = orthonormal(block.columns(block.required + block.optional)[rows])
        residual = block.values - model.predicted[span]
        before, after = (np.linalg.norm(without(basis, v[rows])) for v in (block.values, residual))
        if after <= _LARGE_SHARE * before:
            continue
        step = best_step(block.stations.points[rows], block.values[rows], basis)
        left = np.linalg.norm(step.left)
        share = left / min(before, after)
        if share >= _POSSIBLE:
            continue
        if share >= _CERTAIN:
            field = np.zeros(len(block))
            field[rows] = block.values[rows] - step.left
            gain = part.least_deviance(residual, model.jacobian[span])
            gain -= part.least_deviance(block.values - field, field[:, None])
            if gain < _LIKELIER * needed_gain(model.noise):
                continue
        return (
            f"{_UNEXPLAINED} of {survey.name_of(block.file)}: they leave {after / before:.0%} "
            f"of its signal, while a step near {survey.frame.name_place(step.place)}, such as "
            f"an earthquake makes, leaves {left / before:.0%}."
        )
    return ""


def _step_instead(survey: Survey, model: Model) -> str:
    """Whether a step in each track explains the data as well as all the sources do."""
    if not len(model):
        return ""
    noise, bare = model.noise, Model(model.positions[:0], model.noise)
    # Each source beyond the first has to pay for its own parameters.
    by_sources = bare.deviance - model.deviance - (len(model) - 1) * needed_gain(noise)
    edges = [sharpest_edge(bare, span) for part, span in noise.pieces() if part.block.is_dense]
    least = max(by_sources, _SHARP * needed_gain(noise) * len(edges))
    if not edges or sum(edge.gain for edge in edges) < least:
        return ""
    place = survey.frame.name_place(max(edges, key=lambda edge: edge.gain).place)
    return f"{_UNEXPLAINED} near {place} as well as a step does, such as an earthquake makes."


def doubt_about(support: Support, needed: float, may_be_misfit: bool) -> str:
    if may_be_misfit:
        return "it may only patch what point sources do not explain"
    if support.gain < _CONVINCING * needed:
        return "it barely stands above the noise"
    if support.gain / support.roughness < _CONVINCING * needed:
        return "the noise around it is stronger than elsewhere"
    if support.gain_without_handful / support.roughness < needed:
        return "it rests on a handful of points"
    return ""


def source_warnings(sources: list[Source], grid: Grid, stations: Stations) -> list[str]:
    warnings = []
    for rank, source in enumerate(sources, 1):
        if source.doubt:
            warnings.append(f"Source {rank} is doubtful: {source.doubt}.")
        if option := _edge_option(source.position, grid, stations):
            warnings.append(
                f"Source {rank} sits at the grid's edge, and may lie beyond it; widen {option}."
            )
        cover = stations.cover_of(source.position[None])[0]
        depth_sigma = math.sqrt(source.covariance[2, 2])
        if depth_sigma > _UNRESOLVED * cover:
            warnings.append(
                f"The depth of source {rank} is unresolved ({source.position[2]:.0f} ± "
                f"{depth_sigma:.0f} m), and so is its volume."
            )
    return warnings


def _edge_option(position: Array, grid: Grid, stations: Stations) -> str:
    """The option that sets the limit which this source has come up against, or nothing."""
    (low,), (high,) = grid.limits(position[None], stations)
    room = np.minimum(position - low, high - position)
    if room[:2].min() < grid.spacing / 2:
        return "--extent"
    is_depth_free = low[2] < high[2]
    if is_depth_free and room[2] < 0.01 * stations.cover_of(position[None])[0]:
        return "--depth"
    return ""
