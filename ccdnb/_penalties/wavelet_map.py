"""A wavelet transform as a penalty's map."""

import math
from functools import partial

import numpy as np

from ccdnb._operators.adapter import probed_map
from ccdnb._operators.base import RealOperator
from ccdnb._operators.operand import Operand
from ccdnb._transforms.wavelets import WaveletTransform
from ccdnb._types import Array

from .general_map import GeneralMap
from .gram import Gram
from .wavelet_grams import DetailGram, WholeGram

_MOST_COARSE_FUNCTIONS = 1500  # Each costs a product, and a row and column of a dense matrix.


class _DampedTransform(RealOperator):
    """The coefficients, each times its `damping`.

    A repeated point counts twice, which would raise ‖B‖ and so shorten every step of ADMM.
    Damping the few coefficients that see it confines that cost to them.
    """

    def __init__(self, transform: WaveletTransform) -> None:
        super().__init__(transform.size, transform.points)
        self._transform, self.dims = transform, transform.shape
        has_repeats = transform.size > transform.points
        self.damping = 0.5 ** (transform.repeats() / 2) if has_repeats else None

    def write(self, u: Array, scale: float, out: Array) -> None:
        self._transform.forward(u, scale, out)
        if self.damping is not None:
            out *= self.damping

    def adjoint_in_place(self, y: Array) -> Array:
        if self.damping is not None:
            y *= self.damping
        return self._transform.adjoint(y)

    def _forward(self, u: Array, /) -> Array:
        out = np.empty(self._transform.size, u.dtype)
        self.write(u, 1.0, out)
        return out

    def _backward(self, r: Array, /) -> Array:
        return self.adjoint_in_place(r.copy())


class WaveletMap(GeneralMap):
    """It is probed like a user's operator, since the filters and the lengths both decide whether
    it is orthogonal. Its products keep their precision, and make no needless copies.
    """

    def __init__(self, transform: WaveletTransform, planes: int) -> None:
        self._transform, self._damped, self._planes = transform, _DampedTransform(transform), planes
        super().__init__(probed_map(Operand("B", self._damped), planes > 1))

    def undamped(self, weights: Array) -> Array:
        """The weights under which its rows count as the true coefficients do under these."""
        return weights if self._damped.damping is None else weights / self._damped.damping

    def write(self, u: Array, scale: float, out: Array) -> None:
        is_fit = out.flags.c_contiguous and out.itemsize >= u.itemsize
        result = out if is_fit else np.empty(out.size, np.result_type(u, out))
        for plane, target in zip(self._by_plane(u), self._by_plane(result), strict=True):
            self._damped.write(plane, scale, target)
        if not is_fit:
            out[:] = result

    def add_adjoint(self, y: Array, scale: float, out: Array) -> None:
        scaled = np.multiply(y, scale, dtype=np.result_type(y, out))
        for plane, target in zip(self._by_plane(scaled), self._by_plane(out), strict=True):
            target += self._damped.adjoint_in_place(plane)

    def _by_plane(self, x: Array) -> Array:
        return x.reshape(self._planes, -1)

    @property
    def rounding(self) -> float:
        return super().rounding * math.sqrt(1 + self._transform.terms_summed)

    def own_gram(self, scale: float, shift: float) -> Gram:
        return WholeGram(self.columns, partial(self._there_and_back, scale**2, shift))

    def own_masked_gram(self, scale: float, mask: Array) -> Gram | None:
        transform, coarse = self._transform, self._transform.band_sizes[0]
        is_detail = np.arange(transform.size) >= coarse
        if coarse > _MOST_COARSE_FUNCTIONS or (self._by_plane(mask) != is_detail).any():
            return None
        functions = [transform.coarse_functions(axis) for axis in range(len(transform.shape))]
        product = partial(self._there_and_back, scale**2 * mask, 0.0)
        return DetailGram(self.columns, product, functions)

    def _there_and_back(self, factors: float | Array, shift: float, u: Array) -> Array:
        """Bᵀ(factors × Bu) + shift × u."""
        coefficients, out = np.empty(self.rows, u.dtype), shift * u
        self.write(u, 1.0, coefficients)
        coefficients *= factors
        self.add_adjoint(coefficients, 1.0, out)
        return out
