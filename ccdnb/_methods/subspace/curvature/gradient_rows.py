"""Curvature from changes in the gradient. It stores no data vector, so Q is only implied.

For an image x = As, its coordinates are Qx = Ws, and the length of its new part follows by
Pythagoras. The new row of W is then what the old ones leave of Aᵀx, over that length.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ccdnb._rows import Rows
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import expand

from .base import Curvature, Expansion, Pairs

# Each image counts as longer than it is, so that rounding cannot make WᵀW exceed AᵀA. The ridge is
# this many deviations of the error in Ws, and this many rounding units of the rows.
_DEVIATIONS, _ROUNDING_UNITS = 100, 30
# The gradient enters the model as one more row. With a slope this many times the residual's
# length, that row adds at most a hundredth to the curvature.
_LEVER = 10.0


@dataclass(kw_only=True)
class GradientPairs(Pairs):
    """W lies in the inner solver's frame and precision."""

    errors: Array = field(default_factory=lambda: np.empty((0, 0)))  # The covariance of W's.
    gradient: Array = field(default_factory=lambda: np.empty(0))  # Per unit of α.


class Image(NamedTuple):
    """What is known of the image x of a step s, before Aᵀ is applied to it."""

    known: Array  # Ws
    energy: float  # ‖x‖²
    step_length: float

    @property
    def missed(self) -> float:
        return max(self.energy - float(self.known @ self.known), 0.0)


G = TypeVar("G", bound=GradientPairs)


class GradientRows(Curvature[G]):
    """The rows, and the model that they give with a gradient."""

    @property
    @abstractmethod
    def _slope_length(self) -> float:
        """‖r‖, or any number whose square is at least gᵀH⁻¹g."""

    def gradient(self) -> Array:
        return self.pairs.gradient

    def expansion(self) -> Expansion:
        self._make_room()
        c, unit = np.zeros(self.count + 1), np.eye(self.count + 1)
        c[-1] = self._lever = _LEVER * self._slope_length or 1.0
        return Expansion(self.value, c, unit, unit, partial(self._rows_in, c[-1]))

    def _rows_in(self, lever: float, grid: Shape, dtype: Any) -> Rows:
        W = self.pairs.W
        if (W.grid, W.held.dtype) != (grid, dtype):
            coarsest = max(self._eps, float(np.finfo(dtype).eps))
            W.recast(dtype)
            W.move_to(grid)
            self.pairs.errors = self.pairs.errors + self._storage_errors(coarsest)
        self._reserve(W, len(W) + 1)
        return W.followed_by(W.to_frame(self.pairs.gradient / float(lever)))

    @property
    def _eps(self) -> float:
        return float(np.finfo(self.pairs.W.held.dtype).eps)

    def _storage_errors(self, eps: float) -> Array:
        return np.diag([(2 * eps * length(w)) ** 2 for w in self.pairs.W.held])

    def _add_row(self, normal: Array, image: Image, error: float) -> Array:
        """Take Aᵀx, whose error has this length. Returns the coordinates of x."""
        pairs, W, known = self.pairs, self.pairs.W, image.known
        inherited = pairs.errors @ known
        own = math.hypot(error, 2 * self._eps * length(normal))
        error = math.sqrt(own**2 + max(float(known @ inherited), 0.0))
        share = min(1.0, _DEVIATIONS / math.sqrt(min(W.width, self.A.largest_rank)))
        ridge = share * image.step_length * error + _ROUNDING_UNITS * self._eps * image.energy
        if image.missed <= ridge or len(W) >= self.memory.full_rank:
            return known
        new = math.sqrt(image.missed + ridge)
        row = W.to_frame(normal / new)
        expand(W.held, -known / new, row)
        self._reserve(W, len(W) + 1)
        pairs.gain = max(pairs.gain, length(W.append(row)))
        border = -inherited[:, None] / new
        pairs.errors = np.block([[pairs.errors, border], [border.T, (error / new) ** 2]])
        return np.append(known, image.missed / new)

    def _rotate(self, rotation: Array) -> None:
        super()._rotate(rotation)
        rotated = rotation @ self.pairs.errors @ rotation.T
        self.pairs.errors = rotated + self._storage_errors(self._eps)
