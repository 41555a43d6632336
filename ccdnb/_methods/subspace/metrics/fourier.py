"""Metrics that are convolutions. Unlike cosines, they tell a frequency from its mirror image."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from ccdnb._transforms.convolution import Convolution, as_field
from ccdnb._transforms.cosine import neighbourhood, power_ratio
from ccdnb._transforms.spectra import sine_line
from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .base import Metric
from .probe import Probe, floored

# The margin of zeros that keeps a convolution from wrapping: this share of an axis, up to a limit.
_MARGIN_SHARE, _WIDEST_MARGIN = 0.125, 16
_LINE = 31  # Neighbours to average over, where only those along one axis are alike.
# Mean changes of phase, in radians, below which a spectrum is tried, and is taken unsmoothed.
_NEARLY_PERIODIC, _EXACTLY_PERIODIC = 0.4, 1e-3


def powers(values: Array, shape: Shape) -> Array:
    from scipy import fft

    spectrum = fft.fftn(values, shape)
    return spectrum.real**2 + spectrum.imag**2


def sine_window(shape: Shape) -> Array:
    return reduce(np.multiply.outer, (sine_line(n).astype(np.float32) for n in shape))


def padded_shape(grid: Shape) -> Shape:
    from scipy.fft import next_fast_len

    margins = (min(math.floor(_MARGIN_SHARE * n), _WIDEST_MARGIN) for n in grid)
    return tuple(next_fast_len(n + margin, True) for n, margin in zip(grid, margins, strict=True))


def padded_gains(probe: Probe) -> Array:
    """The spectrum of AᵀA. A taper keeps the grid's edges from leaking into it."""
    shape, taper = padded_shape(probe.grid), sine_window(probe.grid)
    before, after = (powers(taper * as_field(x, probe.grid), shape) for x in (probe.v, probe.image))
    return floored(power_ratio(before, after, neighbourhood(probe.grid), "wrap"))


@dataclass(eq=False)
class Periodic(Metric):
    """For Fourier sampling, whose spectrum may be sharp along some axes or along all."""

    name = "periodic"
    price, is_plain = 1.1, False
    spectrum: Array = field(kw_only=True)
    planes: int = field(kw_only=True)

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        from scipy import fft

        grid = probe.grid
        v, image = (fft.fftn(as_field(x, grid)) for x in (probe.v, probe.image))
        products = (image * v.conj()).ravel()
        # A periodic convolution by AᵀA turns no frequency's phase.
        turned = float(np.sum(abs(products - abs(products))) / np.sum(abs(products)))
        sizes: Any = np.where(np.eye(len(grid))[np.array(grid) >= _LINE], _LINE, 1)
        if turned < _NEARLY_PERIODIC:
            for size in [1] if turned < _EXACTLY_PERIODIC else sizes:
                ratio = power_ratio(abs(v) ** 2, abs(image) ** 2, size, "wrap")
                yield cls(grid, spectrum=floored(ratio), planes=probe.planes)

    @cached_property
    def _convolve(self) -> Convolution:
        return Convolution(self.spectrum, self.grid, self.grid, int(self.planes))

    def weigh(self, x: Array, work: Workspace = FRESH) -> Array:
        return self._convolve(x, work)


class Padded(Periodic):
    """For a convolution of any shape, with zeros beyond the grid's edge."""

    name = "padded"
    price = 1.15

    @classmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        yield cls(probe.grid, spectrum=probe.once(padded_gains), planes=probe.planes)
