"""A user's proximal operator and its value, on flat real vectors, and what a few trials show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.adapter import from_planes, plane_count, to_planes
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import length

_STEPS = tuple(10.0**power for power in range(-15, 16, 3))  # Tried until one moves the sample.
_SEEN = 1e-5  # A move of this share of the sample is not rounding, even in single precision.
# The value is tried where the prox moves the sample by this share, against the prox of a step that
# differs by this factor. That shows a value which is an eighth too large or too small.
_TRIED_MOVE, _RIVAL = 0.05, 1.25
_SLACK = 1e-6


@dataclass(frozen=True)
class GivenProx:
    """It hands out arrays of the user's shape in double precision, and checks what comes back."""

    given_prox: Callable[[Array, float], Any]
    given_value: Callable[[Array], Any] | None
    shape: Shape
    is_complex: bool

    def _as_users(self, x: Array) -> Array:
        return from_planes(x.astype(float, copy=False), self.is_complex).reshape(self.shape)

    def prox(self, x: Array, step: float) -> Array:
        if not np.isfinite(x).all():
            raise FloatingPointError("the iteration overflowed; rescale A, d or alpha")
        name = "what Proximal's prox returns"
        z = check.finite(name, check.numeric(name, self._call(self.given_prox, x, float(step))))
        is_laid_out = min(z.ndim, len(self.shape)) == 1 or z.shape == self.shape
        if z.size != math.prod(self.shape) or not is_laid_out:
            raise ValueError(f"{name} has shape {z.shape}, but it was given {self.shape}")
        if not self.is_complex and length(np.ravel(z.imag).astype(float)) > _SLACK * length(x):
            raise ValueError(f"{name} is complex, but it was given a real array")
        return to_planes(z, self.is_complex, float)

    def value(self, x: Array) -> float:
        """inf where it is not known: off the domain, or for want of a function."""
        if self.given_value is None:
            return math.inf
        name = "what Proximal's value returns"
        with np.errstate(all="ignore"):  # A trial step may leave the domain.
            value = check.numeric(name, self._call(self.given_value, x), real=True)
        if value.size != 1:
            raise ValueError(f"{name} must be one number, not an array of shape {value.shape}")
        if value.dtype == bool:  # It tells whether x lies in a set.
            return 0.0 if value else math.inf
        return float(value.item()) if np.isfinite(value) else math.inf

    def _call(self, function: Callable[..., Any], x: Array, *step: float) -> Any:
        try:
            return function(self._as_users(x), *step)
        except Exception as error:
            call, kind = "prox(x, step)" if step else "value(x)", "complex" * self.is_complex
            error.add_note(
                f"ccdnb called Proximal's {call} with a {kind or 'real'} x of shape {self.shape}."
            )
            raise

    @property
    def _sample(self) -> Array:
        size = plane_count(self.is_complex) * math.prod(self.shape)
        return np.random.default_rng(0).standard_normal(size)

    @cached_property
    def weight(self) -> float:
        """The RMS slope near a random point, which for a norm has no unit. A set has none."""
        x = self._sample
        nearest = self.nearest(x)
        for step in _STEPS[1:]:
            if (move := length(self.prox(x, step) - nearest) / length(x)) > _SEEN:
                return move / step
        return 0.0

    def nearest(self, x: Array) -> Array:
        """The nearest point of the domain."""
        return self.prox(x, _STEPS[0])

    @property
    def is_finite(self) -> bool:
        """Whether it has a value, and shows no sign of holding a constraint."""
        return self.weight > 0 and all(math.isfinite(self.value(x)) for x in self._scaled_samples)

    @property
    def _scaled_samples(self) -> list[Array]:
        return [size * self._sample for size in (1e-3, 1.0, 1e3)]

    @property
    def _tried_step(self) -> float:
        return _TRIED_MOVE / (self.weight or 1.0)

    def ignores_its_step(self) -> bool:
        """With next to no step a prox only projects, so a second call must find little to do."""
        for x in self._scaled_samples[1:]:
            first = length((nearest := self.nearest(x)) - x)
            if first > _SLACK * length(x) and length(self.nearest(nearest) - nearest) > first / 2:
                return True
        return False

    def contradicts_itself(self) -> bool:
        """Whether another step's prox does better, by the value, at what the prox minimises."""
        if self.given_value is None:
            return False
        x, step = self._sample, self._tried_step

        def cost(z: Array) -> float:
            return self.value(z) + length(z - x) ** 2 / (2 * step)

        own, *rivals = (cost(self.prox(x, step * factor)) for factor in (1, _RIVAL, 1 / _RIVAL))
        return math.isfinite(own) and min(rivals) < own - _SLACK * abs(own)

    def identity(self) -> list[float]:
        """What a checkpoint knows it by, since a function cannot be stored."""
        images = (self.prox(x, self._tried_step) for x in self._scaled_samples)
        return [self.given_value is None, *(length(z - self._sample) for z in images)]
