"""First and second differences on a grid."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._transforms.cosine import line_spectrum
from ccdnb._types import Array, Shape
from ccdnb.kernels._curvature import add_second_differences_adjoint, second_differences
from ccdnb.kernels._differences import add_differences_adjoint, differences

from .curvature import BeamGram, BeamTransform, has_affordable_modes
from .gram import DiagonalGram, Gram
from .maps import PenaltyMap


class GradientMap(PenaltyMap):
    """With `padded`, every axis has one difference per grid point, as isotropic TV needs.

    `factors` multiply the differences along each axis.
    """

    grid: Shape

    def __init__(self, grid: Shape, factors: Array, padded: bool, planes: int) -> None:
        self.grid, self.padded, self.planes = grid, padded, planes
        self._shape, self._factors = np.array(grid), factors
        size = math.prod(grid)
        self.rows = planes * sum(size if padded else size // n * (n - 1) for n in grid)
        self.columns = planes * size

    @property
    def factors(self) -> Array:
        return self._factors

    def _by_plane(self, x: Array, out: Array) -> Any:
        if self.planes == 1:
            return ((x, out),)
        return zip(x.reshape(2, -1), out.reshape(2, -1), strict=True)

    def write(self, u: Array, scale: float, out: Array) -> None:
        for plane, target in self._by_plane(u, out):
            differences(plane, self._shape, scale * self._factors, self.padded, target)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        for plane, target in self._by_plane(y, out):
            add_differences_adjoint(plane, self._shape, scale * self._factors, self.padded, target)

    def axes(self, scale: float) -> tuple[Array, Array, Array]:
        """Each axis's stride, the length of its slabs, and its factor, in the order of the rows."""
        slabs = np.cumprod(self._shape[::-1])
        return slabs // self._shape[::-1], slabs, scale * self._factors[::-1]

    def by_row(self, values: Array) -> Array:
        """For each row of one plane, the grid's value where its difference starts."""
        axes = reversed(range(len(self.grid)))
        starts = (values if self.padded else np.delete(values, -1, axis) for axis in axes)
        return np.concatenate([part.ravel() for part in starts])

    @property
    def norm(self) -> float:
        return 2 * math.hypot(*self._factors[self._shape > 1])

    def spectrum(self, grid: Shape) -> Array | None:
        if grid != self.grid:
            return None
        return summed_over_axes([line_spectrum(n) for n in grid], self._factors, self.planes)

    def sparse(self) -> Any:
        axes = []
        for axis, n in reversed(list(enumerate(self.grid))):
            step = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
            if self.padded:
                step = sp.vstack([step, sp.csr_array((1, n))])
            axes.append(self._factors[axis] * _along(step, axis, self.grid))
        return sp.block_diag([sp.vstack(axes)] * self.planes, format="csr")


class CurvatureMap(PenaltyMap):
    """Second differences along the axes whose factor is not zero, with zeros at the grid's edge.

    As for every map, the output holds the real plane and then the imaginary one.
    """

    grid: Shape
    has_tight_majorant = True

    def __init__(self, grid: Shape, factors: Array, planes: int) -> None:
        self.grid, self.planes = grid, planes
        self._factors = np.where(np.array(grid) > 2, factors, 0.0)
        self.axes = [int(axis) for axis in np.flatnonzero(self._factors)]
        self.columns = planes * math.prod(grid)
        self.rows = len(self.axes) * self.columns

    def _by_axis(self, model: Array, image: Array) -> Iterator[tuple[Array, Array, int, float]]:
        """Both vectors as slabs along each axis, with that axis's stride and factor."""
        grids = model.reshape(self.planes, -1)
        for grid, parts in zip(grids, image.reshape(self.planes, -1, grids.shape[1]), strict=True):
            for axis, part in zip(self.axes, parts, strict=True):
                slab, stride = math.prod(self.grid[axis:]), math.prod(self.grid[axis + 1 :])
                yield grid.reshape(-1, slab), part.reshape(-1, slab), stride, self._factors[axis]

    def write(self, u: Array, scale: float, out: Array) -> None:
        for model, image, stride, factor in self._by_axis(u, out):
            second_differences(model, stride, scale * factor, image)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        for model, image, stride, factor in self._by_axis(out, y):
            add_second_differences_adjoint(image, stride, scale * factor, model)

    def by_row(self, values: Array) -> Array:
        """For each row of one plane, the grid's value at its centre."""
        return np.tile(values.ravel(), len(self.axes))

    @property
    def norm(self) -> float:
        return 4 * math.hypot(*self._factors)

    def spectrum(self, grid: Shape) -> None:
        return None

    def majorant(self, grid: Shape) -> float | Array:
        """The square of the Laplacian, which only adds a row at each end of a line."""
        if grid != self.grid:
            return self.norm**2
        lines = [line_spectrum(n) ** 2 for n in grid]
        return summed_over_axes(lines, self._factors, self.planes)

    def own_gram(self, scale: float, shift: float) -> Gram | None:
        if has_affordable_modes(self.grid):
            beams = BeamTransform(self.grid, self.axes)
            values = summed_over_axes(beams.spectra, scale * self._factors, self.planes)
            return DiagonalGram(values + shift, beams)
        if len(self.grid) == 1 and shift == 0:
            return BeamGram(scale * self.sparse(), self.grid[0], scale * self._factors[0])
        return None

    def sparse(self) -> Any:
        parts = []
        for axis in self.axes:
            n = self.grid[axis]
            inside = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
            line = sp.vstack([sp.csr_array((1, n)), inside, sp.csr_array((1, n))])
            parts.append(self._factors[axis] * _along(line, axis, self.grid))
        return sp.block_diag([sp.vstack(parts)] * self.planes, format="csr")


def _along(line: Any, axis: int, grid: Shape) -> Any:
    """The matrix that applies `line` along one axis of a grid."""
    return reduce(sp.kron, [line if i == axis else sp.eye_array(n) for i, n in enumerate(grid)])


def summed_over_axes(spectra: list[Array], factors: Array, planes: int) -> Array:
    scaled = [factor**2 * values for factor, values in zip(factors, spectra, strict=True)]
    return np.tile(reduce(np.add.outer, scaled).ravel(), planes)
