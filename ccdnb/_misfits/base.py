"""What the solver and the proof ask of a misfit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

from ccdnb._types import Array


class Data(NamedTuple):
    """The data as the solvers see them: flat, real, and multiplied by their weights."""

    d: Array
    planes: int  # 2 if the real parts are followed by imaginary ones.
    weights: Array | None
    shape: tuple[int, ...]  # As the user gave them.


class Scatter(NamedTuple):
    """Two estimates of the noise's standard deviation, from a residual."""

    of_all: float
    without_outliers: float
    outliers: int = 0


class Floor(NamedTuple):
    """Where a misfit's domain ends, and how to stay above that."""

    least: Array  # For each residual.
    slack: float  # By which rounding may miss it.
    prox: Callable[[Array, Array], Array]  # The z that minimises value(z) + stiffness/2 (z − r)².
    change: Callable[[Array, Array], float]  # The misfit's, for any step within the domain.


class Misfit(ABC):
    """A convex function of the residual r = Au − d, summed over the data, per unit of α.

    A subclass gives `value`, `slope`, `curvature` and `conjugate`. The rest have defaults.
    """

    is_quadratic = False
    starts_from_a_constant = False  # Whether zero is too poor a model to start from.
    default_bounds: tuple[float | None, float | None] | None = None  # If the user gives none.
    # Near the solution, for each datum, if that is not about 1. The metric is learned under it.
    typical_curvature: Array | None = None
    data: Data

    def posed(self, data: Data) -> Self:
        """A copy that belongs to one problem. The user's object stays as it is."""
        posed = copy(self)
        posed.data = data
        return posed

    @cached_property
    def curvature_range(self) -> tuple[float, float]:
        typical = self.typical_curvature
        return (1.0, 1.0) if typical is None else (float(typical.min()), float(typical.max()))

    @abstractmethod
    def value(self, r: Array) -> float: ...

    @abstractmethod
    def slope(self, r: Array) -> Array:
        """The gradient, which Aᵀ turns into a force on the model."""

    @abstractmethod
    def curvature(self, r: Array) -> Array | None:
        """For each datum, the positive curvature of a parabola that stands in at r. None is 1."""

    @abstractmethod
    def conjugate(self, p: Array) -> float:
        """The largest pᵀr − value(r) over all r, for a p whose `gauge` is at most 1."""

    def curvature_within(self, r: Array, last_change: float | None) -> Array | None:
        """`curvature`, if no residual is expected to move by more than about this."""
        return self.curvature(r)

    def gauge(self, p: Array) -> float:
        """What p must be divided by, at least, for its conjugate to be finite."""
        return 0.0

    def change(self, r: Array, step: Array) -> float:
        """value(r + step) − value(r). A form without cancellation lets a run go further."""
        return self.value(r + step) - self.value(r)

    def slope_change(self, r: Array, step: Array) -> Array:
        return self.slope(r + step) - self.slope(r)

    def floor(self) -> Floor | None:
        """None if the misfit is finite everywhere."""
        return None

    def explain_infinity(self, r: Array) -> str:
        """What a user can do about a value that is not finite at any simple model."""
        return "pass an x0 at which it is, or rescale d if it overflows"

    def scatter(self, r: Array, count: int, noise: float) -> Scatter:
        """What the discrepancy principle compares with `noise`, for `count` unmasked data."""
        level = math.sqrt(2 * self.value(r) / count)
        return Scatter(level, level)

    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on, by the name of the argument."""
        return {"misfit": repr(self)}
