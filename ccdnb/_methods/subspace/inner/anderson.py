"""Anderson's extrapolation of a fixed-point iteration t ← T(t), within a trust region."""

from typing import Any

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import expand, project

_DEPTH = 5
_TOLERATED_GROWTH = 2.0  # Of the residual, before a jump is taken back.
_LEAST_RADIUS = 2.0  # The longest jump at first, in residuals.


class Anderson:
    """ADMM can creep along a nearly flat valley for thousands of steps; this leaps along it.

    The valley ends at a kink that no extrapolation foresees, so the radius only doubles.
    """

    def __init__(self, size: int, dtype: Any) -> None:
        self._image_changes, self._residual_changes = np.empty((2, _DEPTH, size), dtype)
        self._count, self._radius = 0, _LEAST_RADIUS
        self._start: Array | None = None
        self._last: tuple[Array, Array] | None = None  # An image T(t), and its residual T(t) − t.

    def next_start(self, image: Array) -> Array:
        """Where to apply T next, given its value at the last such point."""
        if self._start is None:
            self._start = image
        else:
            self._start = self._extrapolate(image, image - self._start)
        return self._start

    def _extrapolate(self, image: Array, residual: Array) -> Array:
        last, self._last, size = self._last, (image, residual), length(residual)
        if last is None:
            return image
        if self._count and size > _TOLERATED_GROWTH * length(last[1]):
            self._last, self._count, self._radius = None, 0, max(self._radius / 4, _LEAST_RADIUS)
            return last[0]
        slot, self._count = self._count % _DEPTH, self._count + 1
        np.subtract(image, last[0], out=self._image_changes[slot])
        np.subtract(residual, last[1], out=self._residual_changes[slot])
        changes = self._residual_changes[: self._count]
        gram = np.array([project(changes, change) for change in changes])
        weights = np.linalg.lstsq(gram, project(changes, residual), rcond=1e-8)[0]
        jump = np.zeros_like(image)
        expand(self._image_changes[: self._count], -weights, jump)
        if (distance := length(jump)) > self._radius * size:
            jump *= self._radius * size / distance
            self._radius *= 2
        return image + jump
