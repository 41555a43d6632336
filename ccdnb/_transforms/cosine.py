"""The orthonormal DCT-II, which diagonalises BᵀB for a grid gradient."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace
from ccdnb.kernels._threads import threads_for
from ccdnb.kernels._tridiagonal import solve_lines

from .lines import WORTH_THE_KERNEL, LineMap, Pass, real_parts, real_route, through

# Up to this length a matrix product beats the FFT, and BLAS keeps it on one thread.
_MATRIX_LENGTH = 64
# Neighbours to average along each axis, by the number of axes: a few dozen in all.
_NEIGHBOURS = {1: 21, 2: 7, 3: 5}


class CosineTransform:
    """The transform of each grid in a flat vector that holds one or more of them."""

    def __init__(self, grid: Shape) -> None:
        self.grid = grid
        self._by_matrix = len(grid) == 2 and max(grid) <= _MATRIX_LENGTH

    def forward(self, x: Array, work: Workspace = FRESH) -> Array:
        if passes := _passes(self.grid, x.size, is_inverse=False):
            return through(passes, x, work, "cosines")
        if not self._by_matrix:
            return self._by_fft(x, 2)
        rows, columns, _, columns_t = _factors(self.grid, x.dtype)
        return (rows @ x.reshape(-1, len(rows), len(columns)) @ columns_t).ravel()

    def inverse(self, x: Array, work: Workspace = FRESH) -> Array:
        if passes := _passes(self.grid, x.size, is_inverse=True):
            return through(passes, x, work, "entries")
        if not self._by_matrix:
            return self._by_fft(x, 3)
        rows, columns, rows_t, _ = _factors(self.grid, x.dtype)
        return (rows_t @ x.reshape(-1, len(rows), len(columns)) @ columns).ravel()

    def solve(self, shifts: Array, coupling: float, v: Array) -> Array:
        """Invert coupling × the first axis's Laplacian, plus `shifts` in the other axes' cosines.

        Elimination along that axis is much faster than transforming it.
        """
        x = self._by_fft(v, 2, first_axis=1) if len(self.grid) > 1 else v.copy()
        for lines in x.reshape(-1, self.grid[0], shifts.size):
            solve_lines(shifts, coupling, lines)
        return self._by_fft(x, 3, first_axis=1) if len(self.grid) > 1 else x

    def _by_fft(self, x: Array, kind: int, first_axis: int = 0) -> Array:
        from scipy import fft

        grids = x.reshape(-1, *self.grid)
        if len(self.grid) == 1:  # On a short line, dctn's checks take longer than the transform.
            return fft.dct(grids, kind, norm="ortho").ravel()
        axes, workers = range(1 + first_axis, 1 + len(self.grid)), threads_for(8 * x.size)
        return fft.dctn(grids, kind, axes=axes, norm="ortho", workers=workers).ravel()


@lru_cache(maxsize=16)
def _passes(grid: Shape, size: int, is_inverse: bool) -> list[Pass]:
    """Each transforms the first axis and makes it the last. Empty if SciPy would be faster."""
    points, passes = math.prod(grid), []
    if points < WORTH_THE_KERNEL or max(grid) == points:
        return []
    for n in (n for n in grid if n > 1):
        line_map = _line_map(n).adjoint if is_inverse else _line_map(n)
        passes.append(line_map.along(real_route(size // points, points // n, (n, n), True)))
    return passes if all(step.is_fast for step in passes) else []


@lru_cache(maxsize=8)
def _line_map(n: int) -> LineMap:
    """Makhoul's way: the even points, then the odd ones backward, and each frequency turned."""
    k = np.arange(n)
    order = np.concatenate([k[::2], k[1::2][::-1]])
    turns = np.exp(-0.5j * np.pi * k / n) * np.sqrt(np.where(k, 2, 1) / n)
    return LineMap(sp.eye_array(n, format="csr")[order], n, real_parts(k, turns, -k % n, n))


@lru_cache(maxsize=8)
def _factors(grid: Shape, dtype: np.dtype) -> list[Array]:
    plain = [_cosine_matrix(n).astype(dtype) for n in grid]
    return plain + [matrix.T.copy() for matrix in plain]


def local_gain(x: Array, image: Array, grid: Shape) -> Array:
    """By how much an operator that maps x to `image` amplifies each neighbourhood of the grid.

    Both may hold pixels or cosines. The planes of a complex vector share one gain.
    """
    before, after = (np.square(v).reshape(-1, *grid).sum(axis=0) for v in (x, image))
    gains = power_ratio(before, after, neighbourhood(grid), "reflect").ravel()
    return np.tile(gains, x.size // gains.size)


def neighbourhood(grid: Shape) -> int:
    return _NEIGHBOURS.get(sum(n > 1 for n in grid), 3)


def power_ratio(before: Array, after: Array, size: Any, mode: str) -> Array:
    """The root of the ratio of two powers, each averaged over a box of this size."""
    from scipy.ndimage import uniform_filter

    before, after = (uniform_filter(power, size, mode=mode) for power in (before, after))
    # The filter's running sums can leave tiny negative values.
    return np.sqrt(np.maximum(after, 0) / (np.maximum(before, 0) + 1e-6 * before.mean()))


def line_spectrum(n: int) -> Array:
    """The eigenvalues of DᵀD, for the forward differences D of n points."""
    return (2 * np.sin(np.pi / (2 * n) * np.arange(n))) ** 2


def _cosine_matrix(n: int) -> Array:
    matrix = np.cos(np.pi / n * np.outer(np.arange(n), np.arange(n) + 0.5)) * math.sqrt(2 / n)
    matrix[0] /= math.sqrt(2)
    return matrix
