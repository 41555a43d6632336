"""The cells in which sources are sought."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccdnb import _checks as check
from ccdnb._types import Array, Shape

from .survey import Survey

MOST_CELLS = 2_000_000
_BYTES_PER_CELL = 800
# As shares of the scene's width: the margin around the data, the cell size and the depth range.
_MARGIN, _SPACING, _DEPTHS = 0.15, 1 / 36, (1 / 50, 1 / 2)
# Resolution fades with depth, so each layer lies deeper than the last by about this factor.
_DEEPER = 1.3


@dataclass(frozen=True, eq=False)
class Grid:
    x: Array
    y: Array
    depth: Array
    spacing: float

    @property
    def shape(self) -> Shape:
        return self.depth.size, self.y.size, self.x.size

    @property
    def cells(self) -> Array:
        """(x, y, depth) of every cell, in the C order of `shape`."""
        depth, y, x = np.meshgrid(self.depth, self.y, self.x, indexing="ij")
        return np.column_stack([x.ravel(), y.ravel(), depth.ravel()])

    def __str__(self) -> str:
        depths = f"{self.depth.size} depths from {self.depth[0]:.0f} to {self.depth[-1]:.0f} m"
        if self.depth.size == 1:
            depths = f"at a depth of {self.depth[0]:.0f} m"
        return f"{self.x.size} x {self.y.size} cells of {self.spacing:g} m, {depths}"


def choose_grid(
    survey: Survey,
    extent: Sequence[float] | None,
    spacing: float | None,
    depth: float | Sequence[float] | None,
    layers: int | None,
) -> Grid:
    depths = np.array(_DEPTHS) * survey.width if depth is None else np.atleast_1d(depth)
    if depths.shape not in ((1,), (2,)) or depths[0] > depths[-1]:
        raise ValueError(f"depth must be one depth, or the least and the greatest, not {depth}")
    top, bottom = (check.positive("depth", value) for value in depths[[0, -1]])
    if layers is None:
        layers = max(1 + round(math.log(bottom / top, _DEEPER)), 5)
    layers = check.whole("layers", layers, 1) if top < bottom else 1

    low, high = _corners(survey, extent)
    if spacing is None:
        width = survey.width if extent is None else (high - low).max()
        # A cell wider than the grid is deep would show at the surface as a spot of its own.
        spacing = float(f"{max(min(_SPACING * width, bottom), width / 150):.2g}")
    spacing = check.positive("spacing", spacing)
    counts = np.ceil((high - low) / spacing - 1e-9) + 1
    if (cells := layers * counts.prod()) > MOST_CELLS:
        raise MemoryError(
            f"a grid of {cells:,.0f} cells would need {cells * _BYTES_PER_CELL / 1e9:,.1f} GB "
            f"of memory, and the limit is {MOST_CELLS:,}; choose a larger spacing (in metres)"
        )
    x, y = (
        m + spacing * (np.arange(n) - (n - 1) / 2)
        for m, n in zip((low + high) / 2, counts, strict=True)
    )
    return Grid(x, y, np.geomspace(top, bottom, layers), spacing)


def _corners(survey: Survey, extent: Sequence[float] | None) -> tuple[Array, Array]:
    if extent is None:
        margin = _MARGIN * survey.width
        return survey.points.min(axis=0) - margin, survey.points.max(axis=0) + margin
    edges = check.finite("extent", check.numeric("extent", extent, real=True)).astype(float)
    if (
        edges.shape != (4,)
        or edges[2] >= edges[3]
        or (edges[0] >= edges[1] and not survey.projection)
    ):
        raise ValueError(f"extent must be west, east, south, north, not {extent}")
    x, y = np.meshgrid(edges[:2], edges[2:])
    corners = np.array(survey.projection(x, y) if survey.projection else (x, y)).reshape(2, -1)
    if not np.isfinite(corners).all():
        raise ValueError("extent must be in degrees, as the observations are")
    return corners.min(axis=1), corners.max(axis=1)
