"""How closely a loss follows a parabola between two evaluations."""

from typing import NamedTuple

from ccdnb._operators.loss import Evaluation
from ccdnb._types import Array
from ccdnb.kernels._directions import dot


class Secant(NamedTuple):
    """What two evaluations show along the step s between them."""

    s: Array
    y: Array  # The change in the gradient.
    slope: float  # At the start.
    curvature: float  # sᵀy
    change: float  # Of the value.
    rounding: float  # In that change.

    @classmethod
    def between(cls, s: Array, old: Evaluation, new: Evaluation, rounding: float) -> "Secant":
        y = new.gradient - old.gradient
        return cls(s, y, dot(old.gradient, s), dot(s, y), new.value - old.value, rounding)

    @property
    def parabola(self) -> float:
        """The change that the two gradients predict."""
        return self.slope + self.curvature / 2

    @property
    def miss(self) -> float:
        return max(abs(self.change - self.parabola) - self.rounding, 0.0)

    @property
    def bend(self) -> float:
        return self.miss / abs(self.curvature) if self.curvature else float(self.miss > 0)

    @property
    def curves_up(self) -> bool:
        """The values must agree: a leap off a plateau misses its parabola by half its curvature."""
        return self.curvature > self.rounding and self.bend < 0.25

    @property
    def best_change(self) -> float:
        """Where rounding hides the change in the values, the gradients still tell it."""
        return self.change if self.miss else self.parabola
