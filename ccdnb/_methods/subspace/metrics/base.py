"""What the subspace method asks of a metric."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ccdnb._rows import Rows
from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .probe import Probe


@dataclass(eq=False)
class Metric(ABC):
    """A symmetric, positive map D = FᵀGF that resembles AᵀA, up to a factor.

    F spreads a model into the metric's own coordinates, where G weighs it. A metric is wholly given
    by its fields, which a checkpoint keeps. What its maps return may lie in the workspace.
    """

    name: ClassVar[str]
    # By what factor its error on the probe counts, since a dearer metric must predict better, and
    # an error so small that removing it would save less than the metric costs.
    price: ClassVar[float] = 1.0
    harmless_error: ClassVar[float] = 0.2
    # Whether `diagonal` is in cosines, and not in the model's entries.
    in_cosines: ClassVar[bool] = True
    # Whether it is diagonal in cosines or in space. Where A has a low rank, no other pays.
    is_plain: ClassVar[bool] = True
    # Whether G is a gain for each coordinate, which varies from place to place.
    is_local: ClassVar[bool] = False

    grid: Shape
    # The nearest diagonal to D, with which inner solvers precondition it.
    diagonal: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        self.grid = tuple(self.grid)

    @classmethod
    @abstractmethod
    def fit(cls, probe: Probe) -> Iterator[Self]:
        """The metrics of this kind that could explain the probe: usually one."""

    @classmethod
    def coordinates(cls, grid: Shape) -> int:
        """About how many F gives for one plane of this grid."""
        return math.prod(grid)

    def apply(self, s: Array) -> Array:
        return self.gather(self.weigh(self.spread(s)))

    def spread(self, s: Array, work: Workspace = FRESH) -> Array:
        """Fs, as a flat real vector."""
        return s

    def gather(self, x: Array, work: Workspace = FRESH) -> Array:
        """Fᵀx."""
        return x

    def weigh(self, x: Array, work: Workspace = FRESH) -> Array:
        """Gx, which the caller may change."""
        return np.multiply(self.table, x, out=work.like("weighed", x), casting="same_kind")

    @property
    def table(self) -> Array:
        """G, if it is diagonal."""
        return self.diagonal

    def error(self, probe: Probe) -> float:
        """How badly it explains the probe: 0 at best, and 1 if no better than nothing."""
        return probe.error(self.apply(probe.v))

    def finish(self, probe: Probe) -> None:
        """Add the diagonal, which only the chosen metric needs."""
        if not self.diagonal.size:
            self.diagonal = probe.spectrum_of(self.apply(probe.v))

    def observe(self, W: Rows, place: int) -> None:  # noqa: B027
        """Learn from a new row of W."""
