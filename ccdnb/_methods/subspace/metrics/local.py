"""Metrics that vary from place to place: they weigh Rs, where R² is the padded convolution.

Their gains are fitted to what the convolution leaves unexplained, after whitening.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ccdnb._transforms.convolution import Convolution
from ccdnb._transforms.cosine import neighbourhood, power_ratio
from ccdnb._transforms.spectra import Axis, Spectra, spectra_of
from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .base import Metric
from .fourier import padded_gains, padded_shape
from .probe import WHITENING_FLOOR, Probe, floored, unevenness

_LEAST_GAIN = 1e-3  # Of the convolution's own, so that no place is taken to be wholly unseen.
# Windows try an illumination that is more uneven than this. Its noise harms the steps, so it is
# kept only if it cuts the error to this share.
_UNEVEN_LIGHT, _CLEARLY_BETTER = 0.25, 0.88
# By the number of axes: a window's side, and the neighbouring frequencies that share a gain.
_WINDOWS = {1: (64, 7), 2: (32, 3), 3: (16, 3)}


def _whitened(probe: Probe, gains: Array) -> list[Array]:
    """The image that these gains predict, and the true one, each with about R⁻¹ applied."""
    inverse = np.sqrt(gains) / (gains + WHITENING_FLOOR * gains.max())
    predicted = Convolution(gains, probe.grid, probe.grid, probe.planes)(probe.v)
    whiten = Convolution(inverse, probe.grid, gains.shape, probe.planes)
    return [whiten(x).reshape(-1, *gains.shape) for x in (predicted, probe.image)]


@dataclass(eq=False)
class Gain(Metric):
    """For a convolution whose data are weighted or masked: F = R, and a gain for each place.

    R is fitted with the illumination evened out, or it would be that of the brightest places alone.
    """

    name = "gain"
    price, harmless_error = 1.4, 0.25
    is_plain, is_local = False, True
    root: Array = field(kw_only=True)
    gains: Array = field(kw_only=True)
    planes: int = field(kw_only=True)

    @property
    def table(self) -> Array:
        return self.gains

    @classmethod
    def coordinates(cls, grid: Shape) -> int:
        return math.prod(padded_shape(grid))

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        if len(probe.grid) in _WINDOWS:
            spectrum = probe.evened.once(padded_gains)
            before, after = _whitened(probe, spectrum)
            gains = power_ratio(_power(before), _power(after), neighbourhood(probe.grid), "reflect")
            gains = np.tile(gains.ravel(), probe.planes) + np.float32(_LEAST_GAIN)
            yield cls(probe.grid, root=np.sqrt(spectrum), gains=gains, planes=probe.planes)

    def finish(self, probe: Probe) -> None:
        """The diagonal is that of the convolution, under the mean gain."""
        predicted = self.gains.mean() * self.gather(self.spread(probe.v))
        self.diagonal = probe.spectrum_of(predicted)

    def spread(self, s: Array, work: Workspace = FRESH) -> Array:
        return self._convolutions[0](s, work)

    def gather(self, x: Array, work: Workspace = FRESH) -> Array:
        return self._convolutions[1](x, work)

    @cached_property
    def _convolutions(self) -> tuple[Convolution, Convolution]:
        """R, onto the padded grid, and its adjoint."""
        root, planes = self.root, int(self.planes)
        grids = self.grid, root.shape
        return Convolution(root, *grids, planes), Convolution(root, *grids[::-1], planes)


@dataclass(eq=False)
class Windows(Gain):
    """For a blur that changes, or for migration: F = RS goes on to a spectrum for each window.

    S² is the illumination if that changes faster than windows can follow, and otherwise 1.
    """

    name = "windows"
    harmless_error = 0.3
    outer: Array = field(kw_only=True, default_factory=lambda: np.ones(1, np.float32))  # S

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        """On a grid that fits in one window, they would only be slow."""
        if len(probe.grid) not in _WINDOWS or max(probe.grid) <= _WINDOWS[len(probe.grid)][0]:
            return
        best = cls._fit_to(probe)
        if unevenness(probe.illumination, 0) > _UNEVEN_LIGHT:
            lit = cls._fit_to(probe.evened)
            lit.outer = np.sqrt(np.float32(probe.evened.scale) * probe.illumination)
            best = lit if lit.error(probe) < _CLEARLY_BETTER * best.error(probe) else best
        yield best

    @classmethod
    def _fit_to(cls, probe: Probe) -> Self:
        spectrum = probe.once(padded_gains)
        before, after = _whitened(probe, spectrum)
        gains = cls._fit_gains(before, after, probe) + np.float32(_LEAST_GAIN)
        return cls(probe.grid, root=np.sqrt(spectrum), gains=gains, planes=probe.planes)

    @classmethod
    def coordinates(cls, grid: Shape) -> int:
        return 2 ** len(grid) * super().coordinates(grid)  # Windows overlap by half.

    @staticmethod
    def _fit_gains(before: Array, after: Array, probe: Probe) -> Array:
        shape, neighbours = before.shape[1:], _WINDOWS[len(probe.grid)][1]
        whole = _windows(shape, planes=2)

        def power(x: Array) -> Array:
            as_complex = np.pad(x.ravel(), (0, (2 - len(x)) * x[0].size))
            return _power(whole.forward(as_complex).reshape(2, *whole.framed_shape))

        size = [1, neighbours] * (len(whole.framed_shape) // 2)
        gains = floored(power_ratio(power(before), power(after), size, "wrap"))
        return _windows(shape, probe.planes).for_both_planes(gains)

    @cached_property
    def _spectra(self) -> Spectra:
        return _windows(self.root.shape, int(self.planes))

    def spread(self, s: Array, work: Workspace = FRESH) -> Array:
        lit = np.multiply(self.outer, s, out=work.like("lit", s))
        return self._spectra.forward(super().spread(lit, work), work)

    def gather(self, x: Array, work: Workspace = FRESH) -> Array:
        gathered = super().gather(self._spectra.adjoint(x, work), work)
        gathered *= self.outer
        return gathered


def _windows(shape: Shape, planes: int) -> Spectra:
    side = _WINDOWS[len(shape)][0]
    return spectra_of(tuple(Axis(n, side, is_windowed=True) for n in shape), planes)


def _power(planes: Array) -> Array:
    return np.square(planes).sum(axis=0)
