"""From a gridded model to a short list of sources."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .grid import Grid
from .survey import Survey

_MOST_SOURCES = 30
_MOST_POLISHED = 12
_POINTS_TO_SELECT_ON = 3000
# However clean the data, a source must explain this share of their RMS.
_NEGLIGIBLE = 0.005


class Sources(NamedTuple):
    positions: Array  # (n, 3): x, y and depth
    volumes: Array
    signals: Array  # The RMS of the whitened displacement that each one causes.
    predicted: Array


def _groups(model: Array, floor: float) -> list[Array]:
    """The flat indices of each group of touching cells of one sign."""
    from scipy.ndimage import label, value_indices

    groups = []
    for part in model > floor, model < -floor:
        labels = label(part, np.ones((3, 3, 3)))[0].ravel()
        groups += [indices for (indices,) in value_indices(labels, ignore_value=0).values()]
    return groups


def _fields(survey: Survey, positions: Array) -> Array:
    """The displacement of each unit source, one per column."""
    return survey.green(positions) @ np.eye(len(positions))


def _refit(survey: Survey, fields: Array) -> tuple[Array, Array]:
    """The least-squares volumes, and the whitened columns that they multiply."""
    columns = survey.whiten(fields)
    return np.linalg.lstsq(columns, survey.d)[0], columns


def _ranked(survey: Survey, positions: Array, fields: Array) -> Sources:
    volumes, columns = _refit(survey, fields)
    signals = abs(volumes) * np.sqrt(np.mean(columns**2, axis=0))
    order = np.argsort(-signals)
    return Sources(positions[order], volumes[order], signals[order], fields @ volumes)


def _none(survey: Survey) -> Sources:
    return Sources(np.empty((0, 3)), np.empty(0), np.empty(0), np.zeros_like(survey.d))


def reservoir_regions(survey: Survey, grid: Grid, volumes: Array) -> Sources:
    """Each region that reaches a quarter of the largest change, refitted with its own shape."""
    cells, flat = grid.cells, volumes.ravel()
    groups = _groups(volumes, abs(flat).max() / 4)
    groups = sorted(groups, key=lambda group: -abs(flat[group].sum()))[:_MOST_SOURCES]
    if not groups:
        return _none(survey)
    shares = [(cells[group], flat[group] / flat[group].sum()) for group in groups]
    fields = np.column_stack([survey.green(where) @ share for where, share in shares])
    return _ranked(survey, np.array([share @ where for where, share in shares]), fields)


def point_sources(survey: Survey, grid: Grid, strengths: Array) -> Sources:
    """Merge neighbouring cells, refit what L1 has shrunk, and drop what the data do not need.

    `strengths` is each cell's volume times its sensitivity.
    """
    cells, flat = grid.cells, strengths.ravel()
    found = [
        (flat[group] @ cells[group] / flat[group].sum(), flat[group].sum())
        for group in _groups(strengths, 0.0)
    ]
    most = min(_MOST_SOURCES, max(survey.freedom // 6, 1))
    positions = np.array([position for position, _ in _merge_unresolved(found)[:most]])
    if len(positions):
        positions = _select(survey.thinned(_POINTS_TO_SELECT_ON), grid, positions)
    if not len(positions):
        return _none(survey)
    positions = _polish(survey, grid, positions)
    return _ranked(survey, positions, _fields(survey, positions))


def _merge_unresolved(found: list[tuple[Array, float]]) -> list[tuple[Array, float]]:
    """Sources of one sign, closer together than half their depth, look like one from above."""
    merged: list[tuple[Array, float]] = []
    for position, strength in sorted(found, key=lambda source: -abs(source[1])):
        for i, (other, total) in enumerate(merged):
            if total * strength > 0 and math.dist(position, other) < max(position[2], other[2]) / 2:
                merged[i] = (
                    (total * other + strength * position) / (total + strength),
                    total + strength,
                )
                break
        else:
            merged.append((position, strength))
    return sorted(merged, key=lambda source: -abs(source[1]))


def _residual(survey: Survey, positions: Array) -> Array:
    if not len(positions):
        return survey.d
    volumes, columns = _refit(survey, _fields(survey, positions))
    return survey.d - columns @ volumes


def _select(survey: Survey, grid: Grid, candidates: Array) -> Array:
    """Keep each candidate, strongest first, that lowers the misfit by more than noise would.

    That is the Bayesian information criterion for four parameters, on independent data.
    """

    def misfit(positions: Array) -> float:
        return float(np.sum(_residual(survey, positions) ** 2))

    left = _residual(survey, _polish(survey, grid, candidates))
    sigma, redundancy = survey.noise_in(left, 4 * len(candidates))
    needed = 4 * math.log(survey.freedom / redundancy) * redundancy * sigma**2
    needed = max(needed, _NEGLIGIBLE**2 * misfit(candidates[:0]))
    kept = candidates[:0]
    for candidate in candidates:
        before, trial = misfit(kept), np.vstack([kept, candidate])
        if before - misfit(trial) > needed / 4:
            trial = _polish(survey, grid, trial)
            kept = trial if before - misfit(trial) > needed else kept
    for index in reversed(range(len(kept))):  # A later source may have made an earlier one idle.
        rest = np.delete(kept, index, 0)
        if len(rest) and misfit(rest := _polish(survey, grid, rest)) - misfit(kept) < needed:
            kept = rest
    return kept


def _polish(survey: Survey, grid: Grid, positions: Array) -> Array:
    """Let the leading sources leave the grid's nodes, by about a cell, to fit the data best."""
    from scipy.optimize import least_squares

    start, fixed = positions[:_MOST_POLISHED], positions[_MOST_POLISHED:]
    reach = np.column_stack([np.maximum(grid.spacing, start[:, 2] / 4)] * 2 + [start[:, 2] / 4])
    others = [survey.whiten(_fields(survey, fixed))] if len(fixed) else []
    size = np.linalg.norm(survey.d)

    def place(moves: Array) -> Array:
        moved = start + reach * moves.reshape(-1, 3)
        moved[:, 2] = np.clip(moved[:, 2], grid.depth[0], grid.depth[-1])
        return moved

    def fit(moves: Array) -> tuple[Array, Array]:
        columns = np.hstack([survey.whiten(_fields(survey, place(moves))), *others])
        return columns, np.linalg.lstsq(columns, survey.d)[0]

    def residual(moves: Array) -> Array:
        columns, volumes = fit(moves)
        return (columns @ volumes - survey.d) / size

    def jacobian(moves: Array) -> Array:  # Kaufman's, for variable projection.
        (columns, volumes), n = fit(moves), len(start)
        nudged = [
            survey.whiten(_fields(survey, place(moves + np.tile(1e-5 * e, n)))) for e in np.eye(3)
        ]
        slopes = np.stack([(part - columns[:, :n]) * volumes[:n] / 1e-5 for part in nudged], axis=2)
        slopes, basis = slopes.reshape(len(columns), -1) / size, np.linalg.qr(columns)[0]
        return slopes - basis @ (basis.T @ slopes)

    best = least_squares(residual, np.zeros(start.size), jacobian, (-1, 1), ftol=1e-3, max_nfev=10)
    return np.vstack([place(best.x), fixed])
