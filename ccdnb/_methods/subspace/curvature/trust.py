"""How far the gradient is believed, under an approximate adjoint.

Along the images of past steps, A itself has shown the misfit's slope. Only the adjoint vouches for
the rest of the residual, which is mostly noise that such an adjoint may fold into the model. So
that part counts by the share of its promises that the steps have borne out.
"""

from dataclasses import dataclass, field

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .base import padded

_MEMORY = 0.8  # Each step's evidence fades by this factor in the next.
_LEAST = 0.1


@dataclass
class Trust:
    """It is 1 while the adjoint is exact."""

    unverified: Array = field(default_factory=lambda: np.empty(0))  # That part's direction in Q.
    borne_out: float = 0.0
    promised: float = 0.0

    @property
    def share(self) -> float:
        return float(np.clip(self.borne_out / self.promised, _LEAST, 1)) if self.promised else 1.0

    def discounted(self, c: Array) -> Array:
        direction = padded(self.unverified, c.size)
        return c - (1 - self.share) * dot(direction, c) * direction

    def weigh(self, predicted: Array, image: Array) -> None:
        """Take a step's coordinates in Q, as the adjoint predicted them and as A gave them."""
        size = length(image) or 1.0
        expected, found = (
            dot(padded(self.unverified, x.size), x) / size for x in (predicted, image)
        )
        self.borne_out = _MEMORY * self.borne_out + found * np.sign(expected)
        self.promised = _MEMORY * self.promised + abs(expected)

    def verify(self, image: Array) -> None:
        """Turn the direction away from an image, whose last coordinate is that of a new row."""
        direction = padded(self.unverified, image.size)
        turned = image[-1] * direction
        turned[-1] = -dot(direction, image)
        self.unverified = turned / (length(turned) or 1.0)

    def rotate(self, rotation: Array) -> None:
        self.unverified = rotation @ padded(self.unverified, rotation.shape[1])
