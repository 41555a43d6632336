"""The rows of B whose multipliers have too little room to absorb a correction."""

import math
from functools import cached_property

import numpy as np

from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array
from ccdnb.kernels._directions import length

# A weight is tiny below this share of a typical multiplier, or within this many rounding units.
_SHARE, _ROUNDING_UNITS = 1e-4, 1e5


class TinyWeights:
    """Tells which weights of a penalty are tiny, for products with this rounding unit."""

    def __init__(self, B: Penalty, eps: float) -> None:
        self._B, self._share = B, max(_SHARE, _ROUNDING_UNITS * eps)

    @cached_property
    def _usual(self) -> float:
        return min(filter(None, (norm.usual_weight for norm, _ in self._B.pieces)), default=0.0)

    @cached_property
    def exist(self) -> bool:
        least = min((float(np.min(norm.weights)) for norm, _ in self._B.pieces), default=1.0)
        return least <= self._share * self._usual

    def largest(self, y: Array) -> float:
        """The limit is rounded to a power of ten, since each one needs a solver of its own."""
        if not self.exist:
            return 0.0
        typical = min(self._usual, length(y[: self._B.rows]) / math.sqrt(self._B.rows))
        if typical == 0:
            return 0.0
        weights = self._B.row_weights()
        limit = 10.0 ** math.floor(math.log10(self._share * typical))
        return float(weights[weights <= limit].max(initial=0))
