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

    def __init__(self, v: Array, image: Array, grid: Shape) -> None:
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
    def _image_in_cosines(self) -> Array:
        return CosineTransform(self.grid).forward(self.image)

    @cached_property
    def _v_in_cosines(self) -> Array:
        return CosineTransform(self.grid).forward(self.v)

    @cached_property
    def spectrum(self) -> Array:
        """The gain on each cosine, smoothed over its neighbours."""
        return floored(local_gain(self._v_in_cosines, self._image_in_cosines, self.grid))

    def spectrum_of(self, predicted: Array) -> Array:
        """The same for a map that takes v to this image."""
        image = CosineTransform(self.grid).forward(predicted)
        return floored(local_gain(self._v_in_cosines, image, self.grid))

    def error(self, predicted: Array) -> float:
        """The relative error of a prediction of the image, after whitening."""
        weights = 1 / np.sqrt(self.spectrum + WHITENING_FLOOR * self.spectrum.max())
        miss = CosineTransform(self.grid).forward(predicted) - self._image_in_cosines
        return length(weights * miss) / length(weights * self._image_in_cosines)


def floored(gains: Array) -> Array:
    return (gains + FLOOR * gains.max()).astype(np.float32, copy=False)


def unevenness(values: Array, floor: float) -> float:
    """log(arithmetic / geometric mean), once a share of the mean is added to all."""
    values = values + floor * values.mean()
    return math.log(values.mean()) - float(np.log(values).mean())
