"""Where the unknowns live."""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._operators.adapter import plane_count
from ccdnb._types import Shape


@dataclass(frozen=True)
class ModelSpace:
    shape: Shape
    is_complex: bool
    dtype: np.dtype
    shape_for_user: Shape

    @property
    def planes(self) -> int:
        return plane_count(self.is_complex)

    @property
    def size(self) -> int:
        """The number of real unknowns."""
        return self.planes * math.prod(self.shape)
