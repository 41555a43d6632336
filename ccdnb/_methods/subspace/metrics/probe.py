"""One pair on a vector of random signs, and what several metrics read from it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ccdnb._transforms.cosine import CosineTransform, local_gain
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import dot, length

Found = TypeVar("Found")
FLOOR = 1e-6  # Under every learned table, as a share of its largest value.
# An error counts in proportion to the curvature at its frequency, down to this share of the peak.
WHITENING_FLOOR = 0.01


class Probe:
    """v and its image AᵀAv, which is scaled to v's length so that single precision holds it."""

    def __init__(
        self, v: Array, image: Array, grid: Shape, illumination: Array | None = None
    ) -> None:
        """`illumination` is the user's estimate of the diagonal of AᵀA, if there is one."""
        self.given_illumination = illumination
        self.grid, self.planes = grid, v.size // math.prod(grid)
        self.scale = length(image) / length(v)
        self.v = v.astype(np.float32, copy=False)
        self.image = (image / (self.scale or 1.0)).astype(np.float32, copy=False)
        self._found: dict[Callable[..., Any], Any] = {}

    @property
    def rank(self) -> float:
        """About how many directions of A matter: (trace AᵀA)² / trace (AᵀA)²."""
        return dot(self.v, self.image) ** 2 / self.v.size

    def once(self, find: Callable[["Probe"], Found]) -> Found:
        """What a function makes of the probe, for all the metrics that build on it."""
        if find not in self._found:
            self._found[find] = find(self)
        return self._found[find]

    @cached_property
    def _v_in_cosines(self) -> Array:
        return CosineTransform(self.grid).forward(self.v)

    @cached_property
    def spectrum(self) -> Array:
        """The gain on each cosine, smoothed over its neighbours."""
        return self.spectrum_of(self.image)

    def spectrum_of(self, predicted: Array) -> Array:
        """The same for a map that takes v to this image."""
        image = CosineTransform(self.grid).forward(predicted)
        return floored(local_gain(self._v_in_cosines, image, self.grid))

    @cached_property
    def illumination(self) -> Array:
        """The gain at each place, beyond what the spectrum explains. Its mean is 1."""
        gains = self.given_illumination
        if gains is None:
            uniform = CosineTransform(self.grid).inverse(self.spectrum * self._v_in_cosines)
            gains = local_gain(uniform, self.image, self.grid)
        gains = gains / (gains.mean() or 1.0) + WHITENING_FLOOR
        return (gains / gains.mean()).astype(np.float32, copy=False)

    @cached_property
    def evened(self) -> "Probe":
        """As if every place were lit alike, so that dim ones count in a spectrum too."""
        return Probe(self.v, self.image / self.illumination, self.grid)

    @cached_property
    def _whitening(self) -> tuple[Array, Array, float]:
        """Weights for each place and for each cosine, and the image's length under both."""
        of_places = 1 / np.sqrt(self.illumination)
        image = CosineTransform(self.grid).forward(of_places * self.image)
        spectrum = local_gain(self._v_in_cosines, image, self.grid)
        of_cosines = 1 / np.sqrt(spectrum + WHITENING_FLOOR * spectrum.max())
        return of_places, of_cosines, length(of_cosines * image)

    def error(self, predicted: Array) -> float:
        """The relative error of a predicted image, after whitening in space and frequency."""
        of_places, of_cosines, size = self._whitening
        miss = CosineTransform(self.grid).forward(of_places * (predicted - self.image))
        return length(of_cosines * miss) / size


def floored(gains: Array) -> Array:
    return (gains + FLOOR * gains.max()).astype(np.float32, copy=False)


def unevenness(values: Array, floor: float) -> float:
    """log(arithmetic / geometric mean), once a share of the mean is added to all."""
    values = values + floor * values.mean()
    return math.log(values.mean()) - float(np.log(values).mean())
