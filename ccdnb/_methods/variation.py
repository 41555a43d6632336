"""The proximal point of first-order total variation, approached through its dual."""

import math
from typing import NamedTuple

import numpy as np

from ccdnb._penalties.blocks import Norm
from ccdnb._penalties.grid_maps import GradientMap
from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array
from ccdnb.kernels import _variation as kernels


def is_plain_variation(B: Penalty) -> bool:
    """Whether it is one TV term of the first order, with one weight, and perhaps bounds."""
    if len(B.norms) != 1 or (B.box and not B.bounds):
        return False
    norm, gradient = B.norms[0], B.norms[0].B
    if type(norm) is not Norm or type(gradient) is not GradientMap or norm.weights.size != 1:
        return False
    return norm.parts == gradient.planes * (len(gradient.grid) if gradient.padded else 1)


class Dual(NamedTuple):
    """The state of an accelerated ascent: a multiplier, and where its momentum carries it."""

    y: Array
    ahead: Array


class VariationProx:
    """argmin TV(u) + Σ (u − w)² / (2 step × shares), by fused steps on a dual in its own layout."""

    def __init__(self, B: Penalty, shares: Array | None = None) -> None:
        norm = B.norms[0]
        assert isinstance(norm.B, GradientMap)
        self.B, self._map, self._parts = B, norm.B, norm.parts
        grid, planes, size = norm.B.grid, norm.B.planes, math.prod(norm.B.grid)
        self._weight, self._size = float(norm.weights[0]), size
        factors = np.where(np.array(grid) > 1, norm.B.factors, 0.0)
        self._gain = self._weight * float(factors.max())
        factors = (factors / factors.max()).astype(np.float32)
        strides = np.array([math.prod(grid[axis + 1 :]) for axis in range(len(grid))])
        steps = np.ones(size, np.float32) if shares is None else shares.astype(np.float32)
        self._grid = (
            strides,
            factors,
            steps,
            _rates(None if shares is None else steps, grid, factors),
        )

        rows, self._margin = len(grid) * planes, int(strides[0])
        self._slopes = np.zeros((rows, size), np.float32)
        self._correction = np.zeros((planes, size + self._margin), np.float32)
        self._room = np.empty((2, size if B.bounds else 0), np.float32)
        self._scratch = np.empty(max(kernels.CHUNK, self._margin), np.float32)

    def zero_dual(self) -> Dual:
        shape = len(self._slopes), self._margin + self._size
        return Dual(np.zeros(shape, np.float32), np.zeros(shape, np.float32))

    def aim(self, w: Array, step: float) -> None:
        self._w, self._unit = w.reshape(-1, self._size), step * self._gain
        planes, strides = len(self._w), self._grid[0]
        for row, out in enumerate(self._slopes):
            stride = int(strides[row // planes])
            kernels.scaled_differences(self._w[row % planes], stride, 1 / self._unit, out)
        if box := self.B.bounds:
            with np.errstate(over="ignore"):
                np.multiply(box.low - w, 1 / self._unit, out=self._room[0])
                np.multiply(box.high - w, 1 / self._unit, out=self._room[1])

    def ascend(self, dual: Dual, momenta: Array) -> Array:
        """Step in place, once for each momentum. Returns the point, before any bounds."""
        duals, c = (dual.y, dual.ahead, self._slopes), self._correction
        momenta = momenta.astype(np.float32, copy=False)
        kernels.ascend(duals, self._grid, c, self._room, self._parts, momenta, self._scratch)
        kernels.correct(dual.y, self._grid, c, 0, self._size)
        u = np.multiply(c[:, : self._size], self._unit, dtype=self._w.dtype)
        u += self._w
        return u.ravel()

    def multiplier(self, dual: Dual) -> Array:
        """The dual in the rows of B."""
        gradient, pieces = self._map, []
        kept = dual.y[:, self._margin :]
        by_axis = kept.reshape(len(gradient.grid), gradient.planes, *gradient.grid)
        for plane in range(gradient.planes):
            for axis in reversed(range(len(gradient.grid))):
                inside = (slice(None),) * axis + (slice(None if gradient.padded else -1),)
                pieces.append(by_axis[axis, plane][inside].ravel())
        y = np.concatenate(pieces, dtype=self.B.dtype)
        y *= self._weight
        self.B.clip_multiplier(y)  # Single precision may have left it just outside.
        return y


def _rates(steps: Array | None, grid: tuple[int, ...], factors: Array) -> Array:
    """The dual's step on each difference, by Gershgorin's bound, times the axis's factor.

    The differences that start at one point share a step, so that projecting them stays simple.
    """
    coupling: Array | float = 2.0
    if steps is not None:
        steps = steps.reshape(grid)
        neighbours = steps.copy()
        for axis in range(len(grid)):
            these, theirs = np.moveaxis(neighbours, axis, 0), np.moveaxis(steps, axis, 0)
            np.maximum(these[:-1], theirs[1:], out=these[:-1])
        coupling = steps + neighbours
    rates = np.empty((len(grid), *grid), np.float32)
    for axis, factor in enumerate(factors):
        rates[axis] = float(factor / (2 * factors @ factors)) / coupling
        np.moveaxis(rates[axis], axis, 0)[-1] = 0
    return rates.reshape(len(grid), -1)
