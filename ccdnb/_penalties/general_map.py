"""A user's operator as a penalty's map. It is taken to be cheap, so it is probed freely."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb._operators.adapter import RealMap, probed_map
from ccdnb._operators.operand import Operand
from ccdnb._transforms.cosine import CosineTransform, local_gain
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot, length

from .maps import PenaltyMap
from .stencil import read_stencil

# A matrix-free B that is no stencil is read column by column, up to this many entries.
_READABLE_ENTRIES = 4_000_000
_POWER_STEPS = 40
_POWER_MARGIN = 1.05  # On ‖B‖, since the power method approaches it from below.
# Relative deviations from a diagonal BᵀB that count as rounding. Wavelet filters are tabulated to
# about twelve digits.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-10, 1e-6
# Floors under an estimated spectrum, as shares of its peak. The best one is kept.
_SPECTRUM_FLOORS = (1e-3, 3e-2)


class GeneralMap(PenaltyMap):
    """A user's matrix or operator, whose structure has to be found by applying it."""

    def __init__(self, inner: RealMap) -> None:
        self.inner, self.rows, self.columns = inner, inner.rows, inner.columns
        shape = inner.operand.model_shape
        self.grid = shape if len(shape) > 1 else None
        self.is_explicit = inner.matrix is not None
        self._noise = np.random.default_rng(0).standard_normal(self.columns)
        self._spectra: dict[Shape, float | Array | None] = {}

    def write(self, u: Array, scale: float, out: Array) -> None:
        np.multiply(self.inner.apply(u.astype(float, copy=False)), scale, out=out)

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        out += scale * self.inner.adjoint(y.astype(float, copy=False))

    def _gram(self, u: Array) -> Array:
        return self.inner.adjoint(self.inner.apply(u))

    def _largest_eigenvalue(self, product: Callable[[Array], Array], rtol: float) -> float:
        u, gain = self._noise / np.linalg.norm(self._noise), 0.0
        for _ in range(_POWER_STEPS):
            u, previous = product(u), gain
            gain = float(np.linalg.norm(u))
            if gain <= previous * (1 + rtol):
                break
            u /= gain
        return gain

    @cached_property
    def norm(self) -> float:
        return _POWER_MARGIN * math.sqrt(self._largest_eigenvalue(self._gram, 1e-6))

    @property
    def rounding(self) -> float:
        return 2 * self.inner.eps * self.norm

    @property
    def _tolerance(self) -> float:
        return _SINGLE_ROUNDING if self.inner.is_single else _DOUBLE_ROUNDING

    def spectrum(self, grid: Shape) -> float | Array | None:
        if grid not in self._spectra:
            self._spectra[grid] = self._find_spectrum(grid)
        return self._spectra[grid]

    def _find_spectrum(self, grid: Shape) -> float | Array | None:
        noise, image = self._noise, self._gram(self._noise)
        tolerance = self._tolerance * length(image)
        gain = dot(noise, image) / dot(noise, noise)
        if length(image - gain * noise) <= tolerance:  # A tight frame.
            return gain
        cosines = CosineTransform(grid)
        values = cosines.forward(self._gram(cosines.inverse(np.ones(self.columns))))
        if length(cosines.forward(image) - values * cosines.forward(noise)) > tolerance:
            return None
        return np.where(values > 1e-3 * self._tolerance * values.max(), values, 0.0)

    def majorant(self, grid: Shape) -> float | Array:
        """A filter's spectrum, raised until it covers the edges too, unless ‖B‖² is the lower."""
        cosines = CosineTransform(grid)
        image = cosines.forward(self._gram(self._noise))
        gains = local_gain(cosines.forward(self._noise), image, grid)
        bounds = [self._raised(gains + floor * gains.max(), cosines) for floor in _SPECTRUM_FLOORS]
        best = min(bounds, key=lambda bound: np.log(bound).mean())
        return best if np.log(best).mean() < math.log(self.norm**2 / 2) else self.norm**2

    def _raised(self, values: Array, cosines: CosineTransform) -> Array:
        root = np.sqrt(values)

        def relative(x: Array) -> Array:
            return cosines.forward(self._gram(cosines.inverse(x / root))) / root

        return _POWER_MARGIN**2 * self._largest_eigenvalue(relative, 3e-3) * values

    def sparse(self) -> Any:
        return self._sparse

    @cached_property
    def _sparse(self) -> Any:
        if (matrix := self.inner.real_matrix()) is not None:
            return sp.csr_array(matrix, dtype=float)
        stencil = read_stencil(self.inner.apply, self.columns, self._tolerance)
        if stencil is not None or self.rows * self.columns > _READABLE_ENTRIES:
            return stencil
        units = (np.eye(1, self.columns, j)[0] for j in range(self.columns))
        return sp.csr_array(np.array([self.inner.apply(unit) for unit in units]).T)


def matrix_map(matrix: Any) -> GeneralMap:
    return GeneralMap(probed_map(Operand("A", matrix), complex_model=False))
