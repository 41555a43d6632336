"""The basis in which an orthogonal map, whatever the weights of its rows, has a diagonal Gram."""

import math

import numpy as np

from ccdnb._types import Array

from .maps import PenaltyMap


class RowBasis:
    """The rows of a square B with BᵀB = gain × I, as an orthogonal change of basis."""

    def __init__(self, B: PenaltyMap, gain: float) -> None:
        self._B, self._scale = B, 1 / math.sqrt(gain)

    def forward(self, x: Array) -> Array:
        out = np.empty_like(x)
        self._B.write(x, self._scale, out)
        return out

    def inverse(self, x: Array) -> Array:
        out = np.zeros_like(x)
        self._B.add_adjoint(x, self._scale, out)
        return out
