"""The linear part Bⱼ of one penalty, on flat real vectors, with what is known of its structure."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._operators.adapter import RealMap
from ccdnb._types import Array, Shape
from ccdnb.kernels._differences import add_differences_adjoint, differences

from .cosine import CosineTransform, line_spectrum

# A matrix-free B is read column by column into a sparse matrix up to this many entries.
_READABLE_ENTRIES = 20_000_000


class PenaltyMap(ABC):
    """A complex model has two planes, and the map's output then has two as well."""

    rows: int
    columns: int
    grid: Shape | None = None

    @abstractmethod
    def write(self, u: Array, scale: float, out: Array) -> None:
        """out ← scale × Bu."""

    @abstractmethod
    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        """out ← out + scale × Bᵀy."""

    @property
    @abstractmethod
    def norm(self) -> float:
        """‖B‖, or a little more."""

    @abstractmethod
    def spectrum(self, grid: Shape) -> float | Array | None:
        """The eigenvalues of BᵀB, if they are all equal or belong to the grid's cosines."""

    @abstractmethod
    def sparse(self) -> Any:
        """The map as a sparse matrix, or None if that would be too costly."""


class IdentityMap(PenaltyMap):
    norm = 1.0

    def __init__(self, size: int) -> None:
        self.rows = self.columns = size

    def write(self, u: Array, scale: float, out: Array) -> None:
        np.multiply(u, scale, out=out)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        out += y if scale == 1 else scale * y

    def spectrum(self, grid: Shape) -> float:
        return 1.0

    def sparse(self) -> Any:
        return sp.eye_array(self.rows, format="csr")


class GradientMap(PenaltyMap):
    """With `padded`, every axis has one difference per grid point, as isotropic TV needs."""

    grid: Shape

    def __init__(self, grid: Shape, spacing: tuple[float, ...], padded: bool, planes: int) -> None:
        self.grid, self.padded, self.planes = grid, padded, planes
        self._shape, self._factors = np.array(grid), 1 / np.array(spacing)
        size = math.prod(grid)
        self.rows = planes * sum(size if padded else size // n * (n - 1) for n in grid)
        self.columns = planes * size

    def _by_plane(self, x: Array, out: Array) -> Any:
        if self.planes == 1:
            return ((x, out),)
        return zip(np.split(x, 2), np.split(out, 2), strict=True)

    def write(self, u: Array, scale: float, out: Array) -> None:
        for plane, target in self._by_plane(u, out):
            differences(plane, self._shape, scale * self._factors, self.padded, target)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        for plane, target in self._by_plane(y, out):
            add_differences_adjoint(plane, self._shape, scale * self._factors, self.padded, target)

    @property
    def norm(self) -> float:
        return 2 * math.hypot(*self._factors[self._shape > 1])

    def spectrum(self, grid: Shape) -> Array | None:
        if grid != self.grid:
            return None
        per_axis = [f**2 * line_spectrum(n) for n, f in zip(grid, self._factors, strict=True)]
        return np.tile(reduce(np.add.outer, per_axis).ravel(), self.planes)

    def sparse(self) -> Any:
        axes = []
        for axis, n in reversed(list(enumerate(self.grid))):
            step = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
            if self.padded:
                step = sp.vstack([step, sp.csr_array((1, n))])
            factors = [step if i == axis else sp.eye_array(m) for i, m in enumerate(self.grid)]
            axes.append(self._factors[axis] * reduce(sp.kron, factors))
        return sp.block_diag([sp.vstack(axes)] * self.planes, format="csr")


class GeneralMap(PenaltyMap):
    """A user's operator. B is taken to be cheap, so its structure is found by probing it."""

    def __init__(self, inner: RealMap) -> None:
        self.inner, operand = inner, inner.operand
        self.rows, self.columns = self.inner.rows, self.inner.columns
        self.grid = operand.model_shape if len(operand.model_shape) > 1 else None
        self._noise = np.random.default_rng(0).standard_normal(self.columns)

    def write(self, u: Array, scale: float, out: Array) -> None:
        np.multiply(self.inner.apply(u), scale, out=out)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        out += scale * self.inner.adjoint(y)

    def _gram(self, u: Array) -> Array:
        return self.inner.adjoint(self.inner.apply(u))

    @cached_property
    def norm(self) -> float:
        u, gain = self._noise / np.linalg.norm(self._noise), 0.0
        for _ in range(40):
            u, previous = self._gram(u), gain
            gain = float(np.linalg.norm(u))
            if gain <= previous * (1 + 1e-6):
                break
            u /= gain
        return 1.05 * math.sqrt(gain)  # The power method approaches from below.

    def spectrum(self, grid: Shape) -> float | Array | None:
        noise, image = self._noise, self._gram(self._noise)
        tolerance = (1e-6 if self.inner.is_single else 1e-11) * np.linalg.norm(image)
        gain = float(noise @ image / (noise @ noise))
        if np.linalg.norm(image - gain * noise) <= tolerance:
            return gain
        cosines = CosineTransform(grid)
        values = cosines.forward(self._gram(cosines.inverse(np.ones(self.columns))))
        if np.linalg.norm(cosines.forward(image) - values * cosines.forward(noise)) > tolerance:
            return None
        return np.where(values > 1e-13 * values.max(), values, 0.0)

    def sparse(self) -> Any:
        return self._sparse

    @cached_property
    def _sparse(self) -> Any:
        if (matrix := self.inner.real_matrix()) is not None:
            return sp.csr_array(matrix, dtype=float)
        if self.rows * self.columns > _READABLE_ENTRIES:
            return None
        units = (np.eye(1, self.columns, j)[0] for j in range(self.columns))
        return sp.csr_array(np.array([self.inner.apply(unit) for unit in units]).T)
