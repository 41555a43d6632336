"""Metrics that are diagonal: flat, in cosines, in space, and in the columns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ccdnb._rows import Rows
from ccdnb._transforms.cosine import CosineTransform, local_gain
from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .base import Metric
from .probe import FLOOR, WHITENING_FLOOR, Probe, floored, unevenness

# A diagonal is offered if it is more uneven than this. Noise alone gives about 0.01.
_WORTHWHILE_UNEVENNESS = 0.05
_CHANCE_SIGNS = 32  # With no more entries than this, chance could keep all their signs.
# The unevenness of squared Gaussian noise, and how much more must be seen to blame the columns.
_UNEVENNESS_OF_NOISE, _UNEVEN_COLUMNS = 1.27, 0.9
_COLUMN_FLOOR = 1e-14


def is_uneven(values: Array) -> bool:
    return unevenness(values, WHITENING_FLOOR) > _WORTHWHILE_UNEVENNESS


class Cosine(Metric):
    """For what is nearly a symmetric convolution: blurs, tomography, wavelets."""

    name = "cosine"

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        if is_uneven(probe.spectrum):
            yield cls(probe.grid, diagonal=probe.spectrum)

    def spread(self, s: Array, work: Workspace = FRESH) -> Array:
        return CosineTransform(self.grid).forward(s, work)

    def gather(self, x: Array, work: Workspace = FRESH) -> Array:
        return CosineTransform(self.grid).inverse(x, work)


class Pointwise(Metric):
    """For masks and gains."""

    name = "space"
    in_cosines, is_local = False, True

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        if keeps_signs(probe):
            gains = _shared_by_planes(abs(probe.image), probe.grid)
        else:
            gains = local_gain(probe.v, probe.image, probe.grid)
        if is_uneven(gains):
            yield cls(probe.grid, diagonal=floored(gains))
        if probe.given_illumination is not None:
            yield cls(probe.grid, diagonal=floored(probe.given_illumination))


class Flat(Pointwise):
    """For all that no other metric explains."""

    name = "flat"
    is_local = False

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        yield cls.on(probe.grid)

    @classmethod
    def on(cls, grid: Shape) -> Self:
        return cls(grid, diagonal=np.ones(1, np.float32))


@dataclass(eq=False)
class Columns(Pointwise):
    """For columns that are not scaled. The summed squares of W's rows grow toward their sizes."""

    name = "columns"
    energies: Array = field(kw_only=True)

    @classmethod
    def suggested_by(cls, W: Rows, grid: Shape) -> Self | None:
        """If W's last row is far rougher than noise."""
        last = W.row(len(W) - 1)
        squares = np.square(last, dtype=float)
        smooth = local_gain(np.ones_like(squares), last, grid) ** 2
        is_seen = (squares > 0) & (smooth > 0)
        if not is_seen.any():
            return None
        roughness = unevenness(squares[is_seen] / smooth[is_seen], 0)
        if roughness < _UNEVENNESS_OF_NOISE + _UNEVEN_COLUMNS:
            return None
        metric = cls(grid, energies=np.zeros(squares.size))
        for place in range(len(W)):
            metric.observe(W, place)
        return metric

    def observe(self, W: Rows, place: int) -> None:
        squares = np.square(W.row(place), dtype=float)
        self.energies = self.energies + _shared_by_planes(squares, self.grid)
        self.diagonal = self.energies + _COLUMN_FLOOR * self.energies.max()


def keeps_signs(probe: Probe) -> bool:
    """Whether AᵀA is diagonal, or close to it, so that the probe shows it entry by entry."""
    least = (probe.v * probe.image).min()
    return probe.v.size > _CHANCE_SIGNS and bool(least >= -FLOOR * abs(probe.image).max())


def _shared_by_planes(values: Array, grid: Shape) -> Array:
    planes = values.reshape(-1, math.prod(grid))
    return np.tile(planes.mean(axis=0), len(planes))
