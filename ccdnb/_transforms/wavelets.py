"""The wavelet transform of a grid, as PyWavelets defines it in its periodization mode.

Each level splits the coarse band along every axis in turn. An axis of odd length first repeats its
last point, so the transform is orthogonal only if all lengths stay even.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ccdnb._types import Array, Shape
from ccdnb.kernels._wavelets import TAPS_AT_ONCE, merge, split


class _Halving(NamedTuple):
    """One level along one axis. It works in place, on numbers that end at the same place."""

    slabs: int
    points: int
    width: int
    places: Array  # The points of the two streams, which go on for as long as the filters need.
    cycle: Array  # The same for the points of a band.
    finer: int  # How many coefficients of finer levels lie behind its numbers.

    def grid(self, x: Array) -> Array:
        end = x.size - self.finer
        return x[end - self.slabs * self.points * self.width : end].reshape(self.slabs, -1)

    def bands(self, x: Array) -> Array:
        end, half = x.size - self.finer, (self.points + 1) // 2
        return x[end - 2 * self.slabs * half * self.width : end].reshape(2, self.slabs, -1)

    def streams(self, dtype: np.dtype) -> Array:
        return np.empty((2, self.slabs, self.cycle.size * self.width), dtype)


class WaveletTransform:
    """The coefficients are the coarse band, and then each level's details, from coarse to fine."""

    def __init__(self, shape: Shape, wavelet: Any, levels: int) -> None:
        """`wavelet` is one of PyWavelets's."""
        self.shape, self.points = shape, math.prod(shape)
        self._wavelet, self._filter_length = wavelet, wavelet.dec_len
        filters = np.array([wavelet.dec_lo, wavelet.dec_hi])[:, ::-1]
        padded = np.pad(filters, [(0, 0), (0, -wavelet.dec_len % (2 * TAPS_AT_ONCE))])
        self._taps = padded.reshape(2, -1, 2).transpose(0, 2, 1)  # By band, stream and delay.
        self._halvings: list[_Halving] = []
        details: list[int] = []
        for _ in range(levels):
            halves = tuple((n + 1) // 2 for n in shape)
            for axis, n in enumerate(shape):
                slabs, width = 2**axis * math.prod(halves[:axis]), math.prod(shape[axis + 1 :])
                self._halvings.append(_Halving(slabs, n, width, *self._tables(n), sum(details)))
            details.insert(0, (2 ** len(shape) - 1) * math.prod(halves))
            shape = halves
        self.band_sizes = [math.prod(shape), *details]
        self.size = sum(self.band_sizes)

    def _tables(self, n: int) -> tuple[Array, Array]:
        half, overhang = (n + 1) // 2, self._taps.shape[2] - 1
        steps = np.arange(half + overhang)
        places = (2 * steps + [[1], [2]] - self._filter_length // 2) % (2 * half)
        return np.minimum(places, n - 1), (steps - overhang) % half

    def repeats(self) -> Array:
        """For each coefficient, how many times over a point that it sees has been repeated."""
        axes, bands = len(self.shape), []
        counts = [np.zeros(n) for n in self.shape]
        for i, step in enumerate(self._halvings):
            counts[i % axes][-1] += step.points % 2
            seen = counts[i % axes][step.places].max(axis=0)
            windows = sliding_window_view(seen, self._filter_length // 2)
            counts[i % axes] = windows.max(axis=1)[: (step.points + 1) // 2]
            if i % axes == axes - 1:
                bands += [reduce(np.add.outer, counts).ravel()] * (2**axes - 1)
        return np.concatenate([reduce(np.add.outer, counts).ravel(), *bands[::-1]])

    def coarse_functions(self, axis: int) -> Array:
        """In each column, the line that one coarse coefficient stands for along this axis."""
        import pywt

        lengths = [step.points for step in self._halvings[axis :: len(self.shape)]]
        functions = np.eye(math.ceil(self.shape[axis] / 2 ** len(lengths)))
        for n in reversed(lengths):
            functions = pywt.idwt(functions, None, self._wavelet, "periodization", axis=0)[:n]
        return functions

    @property
    def terms_summed(self) -> int:
        """How many roundings one coefficient has been through, at most."""
        return len(self._halvings) * self._filter_length

    def forward(self, u: Array, scale: float, out: Array) -> None:
        """out ← scale × the coefficients, in the precision of `out`, which is contiguous."""
        np.multiply(u, scale, out=out[self.size - self.points :], dtype=out.dtype)
        taps = np.ascontiguousarray(self._taps, out.dtype)
        for step in self._halvings:
            streams = step.streams(out.dtype)
            split(step.grid(out), step.places, taps, step.width, streams, step.bands(out))

    def adjoint(self, y: Array) -> Array:
        """Its result is a view of y, which is contiguous, and is overwritten."""
        taps = np.ascontiguousarray(self._taps.transpose(1, 0, 2)[..., ::-1], y.dtype)
        for step in reversed(self._halvings):
            bands, streams = step.bands(y), step.streams(y.dtype)
            line = np.empty(bands.shape[2], y.dtype)
            merge(bands, step.cycle, step.places, taps, step.width, streams, line, step.grid(y))
        return y[self.size - self.points :]
