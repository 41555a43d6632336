"""Where the unknowns live."""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._operators.adapter import plane_count
from ccdnb._types import Array, Shape


@dataclass(frozen=True)
class ModelSpace:
    """The shape and type of the model, which the solver holds as one flat real vector."""

    shape: Shape
    is_complex: bool
    dtype: np.dtype
    shape_for_user: Shape
    hidden: int = 0  # Further unknowns, such as TGV's slopes, that only the penalty sees.

    @property
    def planes(self) -> int:
        return plane_count(self.is_complex)

    @property
    def seen(self) -> int:
        """The number of real unknowns in the user's model. They come first."""
        return self.planes * math.prod(self.shape)

    @property
    def size(self) -> int:
        """The number of real unknowns."""
        return self.seen + self.hidden

    def widen(self, x: Array, filler: float = 0.0) -> Array:
        """Values for the user's model, along the last axis, and `filler` for the hidden ones."""
        if not self.hidden:
            return x
        return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, self.hidden)], constant_values=filler)
