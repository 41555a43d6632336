"""`invert`, and what it returns."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._files import PathLike
from ccdnb._geodesy.findings import Findings
from ccdnb._geodesy.fit.grid import Grid, choose_grid
from ccdnb._geodesy.fit.models import fit_reservoir, fit_sources
from ccdnb._geodesy.fit.survey import Survey
from ccdnb._geodesy.read.observations import Observations, read_observations
from ccdnb._geodesy.read.table import has_usable_header
from ccdnb._geodesy.write.outputs import write_all
from ccdnb._geodesy.write.report import describe
from ccdnb._run.result import Result
from ccdnb._types import Array

Input = PathLike | Observations
_MODELS = {"sources": fit_sources, "reservoir": fit_reservoir}


class Inversion(Findings):
    """Lengths are in metres and volumes in m³.

    Attributes:
        sources: columns x, y, depth, volume, then lon and lat for geographic input, and signal:
            the RMS displacement that the source causes. The most significant source is first.
        model: the volume change in each cell, with axes (depth, y, x).
        x, y, depth: the cells' coordinates.
        predicted, residual: one value per observation, in the order given. The prediction
            includes each track's offset or ramp.
        summary: what was chosen, and how well it fits.
        result: the solver's own result.
    """

    def __repr__(self) -> str:
        return describe(self)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write sources.csv, model.nc, fit.csv, inversion.png, summary.txt and summary.json."""
        write_all(self, Path(folder), overwrite)


def invert(
    data: Input | Sequence[Input],
    *,
    columns: str | Sequence[str | None] | None = None,
    units: str | Sequence[str] = "m",
    sign: str | Sequence[str] = "toward",
    weights: float | Sequence[float] = 1.0,
    ramp: bool = False,
    model: str = "sources",
    depth: float | Sequence[float] | None = None,
    layers: int | None = None,
    spacing: float | None = None,
    extent: Sequence[float] | None = None,
    poisson: float = 0.25,
    alpha: float | None = None,
    noise: float | None = None,
    tol: float = 1e-4,
    budget: int | None = None,
    progress: bool = False,
    log: Callable[[str], Any] | None = None,
) -> Inversion:
    """Find the volume changes that explain InSAR and GNSS data, with no starting guess.

    Args:
        data: tables, or `Observations`.
        columns, units, sign: as for `read_observations`; one for all files, or one per file. A
            single `columns` leaves alone the files with a header, unless all have one.
        weights: a factor on each file's weights.
        ramp: fit a plane to each track, and not only an offset.
        model: "sources" (sparse, in a volume) or "reservoir" (blocky, at one `depth`).
        depth: one depth, or the least and the greatest, in metres.
        layers: how many depths, spaced geometrically.
        spacing: the horizontal cell size in metres.
        extent: west, east, south and north edge of the grid, in the input's coordinates.
        poisson: Poisson's ratio.
        alpha: the misfit's weight; or
        noise: the RMS residual to aim for, in metres. With neither, α is chosen from the data.
        tol, budget, progress: as for `solve`.
        log: called with a line of text for each thing that is read or chosen.
    """
    if model not in _MODELS:
        raise ValueError(f"model must be sources or reservoir, not {model!r}")
    if model == "reservoir" and (depth is None or np.size(depth) != 1):
        raise ValueError("the reservoir model needs one depth, in metres")
    if alpha is not None and noise is not None:
        raise ValueError("give alpha or noise, not both")
    say = log or (lambda line: None)
    items = [data] if isinstance(data, str | os.PathLike | Observations) else list(data)
    factors = [check.positive("a weight", w) for w in _per_file("weights", weights, items)]
    survey = Survey(_read_all(items, columns, units, sign, say), factors, ramp, poisson)
    grid = choose_grid(survey, extent, spacing, depth, layers)
    say(f"grid: {grid}")
    fit = _MODELS[model](survey, grid, alpha, noise, tol=tol, budget=budget, progress=progress)

    residual, found = survey.residual(fit.predicted), fit.sources
    sources = dict(zip(("x", "y", "depth"), found.positions.T, strict=True))
    sources |= {"volume": found.volumes, **survey.lon_lat(found.positions), "signal": found.signals}
    summary = _summarise(survey, grid, residual, fit.result) | {
        "model": model,
        "alpha_rule": fit.rule,
        "ramp": bool(ramp),
    }
    predicted = survey.observed - residual
    axes = grid.x, grid.y, grid.depth
    return Inversion(sources, fit.volumes, *axes, predicted, residual, summary, fit.result, survey)


def _per_file(name: str, value: Any, items: list[Input]) -> list[Any]:
    if not items:
        raise ValueError("there are no files to invert")
    values = [value] if value is None or np.isscalar(value) else list(value)
    if len(values) not in (1, len(items)):
        raise ValueError(f"give {name} once, or once for each of the {len(items)} files")
    return values * (len(items) // len(values))


def _read_all(
    items: list[Input], columns: Any, units: Any, sign: Any, say: Callable[[str], Any]
) -> list[Observations]:
    layouts = _per_file("columns", columns, items)
    if len(items) > 1 and columns is not None and (isinstance(columns, str) or len(columns) == 1):
        headed = [isinstance(item, Observations) or has_usable_header(Path(item)) for item in items]
        if not all(headed):
            layouts = [None if has_one else layouts[0] for has_one in headed]
    sets = []
    options = _per_file("units", units, items), _per_file("sign", sign, items)
    for item, layout, unit, way in zip(items, layouts, *options, strict=True):
        if isinstance(item, Observations):
            part, stated = item, ""
        else:
            part = read_observations(item, layout, units=unit, sign=way)
            stated = f", positive {way}{' from' * (way == 'away')} the satellite" * part.is_track
        kind = "line-of-sight values" if part.is_track else "station components"
        largest = f"up to {abs(part.displacement).max():.3g} m"
        weighting = "" if part.sigma is None else ", weighted by sigma"
        say(f"{part.label}: {len(part)} {kind} {largest}{stated}{weighting}")
        for note in part.notes:
            say(f"{part.label}: {note}")
        sets.append(part)
    return sets


def _summarise(survey: Survey, grid: Grid, residual: Array, result: Result) -> dict[str, Any]:
    def rms(span: slice) -> dict[str, float]:
        parts = {"rms_before": survey.residual(0.0)[span], "rms_after": residual[span]}
        return {name: float(np.sqrt(np.mean(part**2))) for name, part in parts.items()}

    return {
        "files": [
            {"label": part.label, "count": len(part), "notes": list(part.notes), **rms(span)}
            for part, span in zip(survey.sets, survey.spans, strict=True)
        ],
        "projection": survey.projection and survey.projection.srs,
        "grid": str(grid),
        "poisson": survey.poisson,
        "alpha": result.alpha,
        **rms(slice(None)),
        "pairs": max(result.forward, result.adjoint),
        "gap": result.gap if np.isfinite(result.gap) else None,
        "converged": result.converged,
        "reason": result.reason,
    }
