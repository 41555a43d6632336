"""The penalties in plain NumPy: to judge every solver's answer, and to serve the peers.

Each is the sum of the lengths of the groups in Bu. `apply` returns Bu, which callers leave alone.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import ccdnb
from ccdnb._types import Array, Shape


def _lengths(y: Array, axis: int | None) -> Array:
    """The length of each group along an axis, or of each entry if there is no axis."""
    if axis is None:
        return np.abs(y)
    groups = np.moveaxis(y, axis, 0)
    squares = np.einsum("i...,i...->...", groups.real, groups.real)
    if np.iscomplexobj(y):
        squares += np.einsum("i...,i...->...", groups.imag, groups.imag)
    return np.expand_dims(np.sqrt(squares, out=squares), axis)


class Penalty:
    shape: Shape  # The model's.
    group_axis: int | None  # The axis of Bu along which a group lies.
    squared_norm: float  # A bound on ‖B‖².

    def apply(self, u: Array) -> Array:
        raise NotImplementedError

    def adjoint(self, y: Array) -> Array:
        raise NotImplementedError

    def term(self) -> Any:
        """The same penalty, as ccdnb takes it."""
        raise NotImplementedError

    def value(self, u: Array) -> float:
        return float(_lengths(self.apply(u), self.group_axis).sum())

    def project(self, y: Array, radius: float = 1.0) -> Array:
        """Shorten each group to at most `radius`, in place."""
        if self.group_axis is None and not np.iscomplexobj(y):
            return np.clip(y, -radius, radius, out=y)
        factors = _lengths(y, self.group_axis)
        np.maximum(factors, radius, out=factors)
        y *= np.divide(radius, factors, out=factors)
        return y


@dataclass(frozen=True)
class Sparsity(Penalty):
    """B = I: the L1 norm, or with a `group_axis` the sum of the lengths along it."""

    shape: Shape
    group_axis: int | None = None
    squared_norm = 1.0

    def apply(self, u: Array) -> Array:
        return u.reshape(self.shape)

    def adjoint(self, y: Array) -> Array:
        return y.ravel().copy()

    def term(self) -> Any:
        return None if self.group_axis is None else ccdnb.L21(self.shape, self.group_axis)


@dataclass(frozen=True)
class Variation(Penalty):
    """Total variation. Bu holds one grid per axis, with zeros where a difference does not fit."""

    shape: Shape
    isotropic: bool = True
    order: int = 1

    @property
    def group_axis(self) -> int | None:
        return 0 if self.isotropic else None

    @property
    def squared_norm(self) -> float:
        return len(self.shape) * 4.0**self.order

    def _strides(self) -> list[int]:
        """How far apart neighbours lie in the flat grid, whose slices NumPy streams fastest."""
        return [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]

    def apply(self, u: Array) -> Array:
        u = u.ravel()
        y = np.empty((len(self.shape), *self.shape), u.dtype)
        for axis, stride in enumerate(self._strides()):
            flat, layers = y[axis].reshape(-1), y[axis].swapaxes(0, axis)
            if self.order == 1:
                np.subtract(u[stride:], u[:-stride], out=flat[:-stride])
            else:
                slopes = u[stride:] - u[:-stride]
                np.subtract(slopes[stride:], slopes[:-stride], out=flat[stride:-stride])
                layers[0] = 0
            layers[-1] = 0
        return y

    def adjoint(self, y: Array) -> Array:
        """The adjoint, for a y that has the zeros of Bu."""
        u = np.zeros(math.prod(self.shape), y.dtype)
        for axis, stride in enumerate(self._strides()):
            flat = y[axis].reshape(-1)
            slopes = flat[:-stride] if self.order == 1 else flat[:-stride] - flat[stride:]
            u[:-stride] -= slopes
            u[stride:] += slopes
        return u

    def term(self) -> Any:
        if self.order == 1:
            return ccdnb.TV(self.shape, self.isotropic)
        return ccdnb.TV(self.shape, self.isotropic, order=self.order)
