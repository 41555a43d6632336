"""The picture of an inversion: data, fit and residual for each file, then the sources."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ccdnb._geodesy.findings import Findings
from ccdnb._geodesy.read.columns import COMPONENTS
from ccdnb._types import Array

_MOST_ROWS, _MOST_POINTS, _NUMBERED = 8, 20_000, 5
_COLOURS = "RdBu_r"


def _row_contents(inversion: Findings) -> Iterator[tuple[str, Array]]:
    """A title and the observations' indices, for each track and each GNSS component."""
    survey = inversion._survey
    for part, span in zip(survey.sets, survey.spans, strict=True):
        indices, axes = np.arange(span.start, span.stop), np.argmax(np.abs(part.look), axis=1)
        if part.is_track:
            yield part.label, indices[:: -(-len(part) // _MOST_POINTS)]
        else:
            yield from (
                (f"{part.label}, {COMPONENTS[k]}", indices[axes == k]) for k in np.unique(axes)
            )


def draw(inversion: Findings) -> Figure:
    rows = list(_row_contents(inversion))[:_MOST_ROWS]
    figure = Figure(figsize=(11, 3.2 * (len(rows) + 1)), layout="constrained")
    *strips, last = figure.subfigures(len(rows) + 1, 1, squeeze=False).flat
    for strip, (title, indices) in zip(strips, rows, strict=True):
        _draw_fit(strip, inversion, title, indices)
    _draw_sources(last, inversion)
    return figure


def _draw_fit(strip: Any, inversion: Findings, title: str, indices: Array) -> None:
    survey = inversion._survey
    fields = {"data": survey.observed, "fit": inversion.predicted, "residual": inversion.residual}
    x, y = survey.points[indices].T / 1e3
    limit = 1e3 * abs(survey.observed[indices]).max() or 1.0
    style = {"s": np.clip(12_000 / len(x), 1, 50), "linewidths": 0.4 * (len(x) < 100)}
    axes = strip.subplots(1, 3, sharex=True, sharey=True)
    for ax, (name, values) in zip(axes, fields.items(), strict=True):
        colours = {"c": 1e3 * values[indices], "cmap": _COLOURS, "vmin": -limit, "vmax": limit}
        dots = ax.scatter(x, y, edgecolors="black", **colours, **style)
        ax.set(title=name, xlabel="east (km)", aspect="equal", facecolor="0.85")
    axes[0].set_ylabel("north (km)")
    strip.colorbar(dots, ax=axes, label="displacement (mm)", shrink=0.85)
    strip.suptitle(title, parse_math=False)


def _draw_sources(strip: Any, inversion: Findings) -> None:
    above, side = strip.subplots(1, 2)
    sources, summed = inversion.sources, inversion.model.sum(axis=0)
    limit = abs(summed).max() or 1.0
    cells = above.pcolormesh(
        inversion.x / 1e3, inversion.y / 1e3, summed, cmap=_COLOURS, vmin=-limit, vmax=limit
    )
    strip.colorbar(cells, ax=above, label="gridded volume change (m³)", shrink=0.85)
    sizes = 20 + 250 * sources["signal"] / sources["signal"].max(initial=1e-300)
    edges = np.where(sources["volume"] > 0, "#b2182b", "#2166ac")
    for ax, vertical in (above, "y"), (side, "depth"):
        points = np.column_stack([sources["x"], sources[vertical]]) / 1e3
        ax.scatter(*points.T, sizes, facecolors="none", edgecolors=edges, linewidths=1.5)
        for rank, point in enumerate(points[:_NUMBERED], 1):
            ax.annotate(str(rank), point, (9, 5), textcoords="offset points")
    above.set(title="sources, by rank", xlabel="east (km)", ylabel="north (km)", aspect="equal")
    side.set(title="red inflates, blue deflates", xlabel="east (km)", ylabel="depth (km)")
    side.set(xlim=above.get_xlim(), ylim=(1.1 * inversion.depth[-1] / 1e3, 0))
