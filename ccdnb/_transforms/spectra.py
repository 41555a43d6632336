"""Fourier transforms of a grid that keep lengths: of the whole, padded, or of each window."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .lines import LineMap, Lines, Route, real_parts, real_route, through


class Axis(NamedTuple):
    """So many points, in frames of n: one, padded with zeros, or half-overlapping windows."""

    points: int
    n: int
    is_windowed: bool = False

    @property
    def frames(self) -> int:
        return math.ceil(2 * self.points / self.n) + 1 if self.is_windowed else 1

    @property
    def half(self) -> Array:
        """Where each frame's frequencies from 0 to n / 2 stand, which suffice for real data."""
        return np.arange(self.frames * self.n).reshape(-1, self.n)[:, : self.n // 2 + 1].ravel()


def sine_line(n: int) -> Array:
    """A taper whose squares add up to 1 with those of its half-overlapping neighbours."""
    return np.sin(np.pi * (np.arange(n) + 0.5) / n)


@lru_cache(maxsize=32)
def _line_map(axis: Axis, is_real: bool) -> LineMap:
    """If `is_real`, it gives half of the frequencies: all real parts, then all imaginary ones."""
    n, size = axis.n, axis.frames * axis.n
    frames, within = np.divmod(np.arange(size), n)
    points = within + (frames - 1) * (n // 2) if axis.is_windowed else within
    weights = (sine_line(n)[within] if axis.is_windowed else np.ones(size)) / math.sqrt(n)
    rows = np.flatnonzero((points >= 0) & (points < axis.points))
    before = sp.csr_array((weights[rows], (rows, points[rows])), (size, axis.points))
    if not is_real:
        return LineMap(before, n, sp.eye_array(size))
    kept = np.tile(axis.half, 2)
    mirrors = n * frames[kept] + -within[kept] % n
    factors = np.repeat([1, -1j], axis.half.size) * np.where(mirrors == kept, 1, math.sqrt(2))
    return LineMap(before, n, real_parts(kept, factors, mirrors, size))


class Spectra:
    """It takes one real plane, or a real and an imaginary one, and gives the two planes of spectra.

    The spectra have their last two axes swapped, which saves a transposition each way. For a real
    grid, the axis that thus comes last holds only half of the frequencies.
    """

    def __init__(self, axes: tuple[Axis, ...], planes: int) -> None:
        *self._leading, self._first, self._second = axes if len(axes) > 1 else (*axes, Axis(1, 1))
        self._is_real = planes == 1
        self._rows = self._first.half.size if self._is_real else self._first.frames * self._first.n
        steps = [self._first_step(), self._second_step(), *self._leading_steps()]
        self._forward = [line_map.along(there) for line_map, there, _ in steps]
        self._backward = [line_map.adjoint.along(back) for line_map, _, back in reversed(steps)]
        self.is_fast = all(step.is_fast for step in self._forward + self._backward)

    @property
    def _slabs(self) -> int:
        return math.prod(axis.points for axis in self._leading)

    def _first_step(self) -> tuple[LineMap, Route, Route]:
        slabs, points, lines, rows = (
            self._slabs,
            self._first.points,
            self._second.points,
            self._rows,
        )
        line_map = _line_map(self._first, self._is_real)
        if self._is_real:
            there = real_route(slabs, lines, (points, 2 * rows), is_transposed=True)
            return (
                line_map,
                there,
                real_route(slabs, lines, (2 * rows, points), is_transposed=False),
            )
        grid = Lines.in_planes(slabs, points, lines)
        there = Route(slabs, lines, grid, Lines(rows, 2 * rows * lines, 2 * rows), True)
        return line_map, there, Route(slabs, lines, self._turned_back, grid, False)

    @property
    def _turned_back(self) -> Lines:
        points = self._second.points
        return Lines(self._rows * points, 2 * self._rows * points, points)

    def _second_step(self) -> tuple[LineMap, Route, Route]:
        slabs, lines, line_map = self._slabs, self._rows, _line_map(self._second, False)
        points, frequencies = line_map.lengths
        spectra = Lines.in_planes(slabs, frequencies, lines)
        there = Route(slabs, lines, Lines(lines, 2 * lines * points, 2 * lines), spectra, False)
        return line_map, there, Route(slabs, lines, spectra, self._turned_back, True)

    def _leading_steps(self) -> list[tuple[LineMap, Route, Route]]:
        steps, slabs, lines = [], self._slabs, self._rows * self._second.frames * self._second.n
        for axis in reversed(self._leading):
            line_map, slabs = _line_map(axis, False), slabs // axis.points
            grid, spectra = (Lines.in_planes(slabs, n, lines) for n in line_map.lengths)
            there = Route(slabs, lines, grid, spectra, False)
            steps.append((line_map, there, Route(slabs, lines, spectra, grid, False)))
            lines *= line_map.lengths[1]
        return steps

    def forward(self, x: Array, work: Workspace = FRESH, name: str = "spectra") -> Array:
        return through(self._forward, x, work, name)

    def adjoint(self, spectra: Array, work: Workspace = FRESH) -> Array:
        return through(self._backward, spectra, work, "synthesis")

    @property
    def framed_shape(self) -> Shape:
        """That of one plane of a complex grid's spectra: a frame and a frequency for each axis."""
        axes = *self._leading, self._second, self._first
        return tuple(size for axis in axes for size in (axis.frames, axis.n))

    def for_both_planes(self, table: Array) -> Array:
        """The factors on these spectra, from one for each frequency of a complex grid's."""
        table = table.reshape(-1, self._first.frames * self._first.n)
        return np.tile((table[:, self._first.half] if self._is_real else table).ravel(), 2)


spectra_of = lru_cache(maxsize=16)(Spectra)
