"""The ways in which inner ADMM steps carry the stand-in's term, shift/2 sᵀD′s."""

from abc import ABC, abstractmethod

import numpy as np

from ccdnb._methods.subspace.stand_in import StandIn
from ccdnb._rows import Rows
from ccdnb._types import Array
from ccdnb._workspace import Workspace
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._splitting import add_multiple, aim_copy, settle_copy
from ccdnb.kernels._threaded import expand, project

_COUPLING = 0.25  # Of a copy to its original, as a share of the mean gain.
_RELAXATION = 1.7  # Of a copy's update.


class Carrier(ABC):
    """It starts at s = 0, and resembles `diagonal_shift` times the metric's diagonal."""

    def __init__(self, stand_in: StandIn, shift: float, s: Array) -> None:
        self.stand_in, self.shift, self.diagonal_shift = stand_in, shift, shift

    def add_force(self, out: Array, work: Workspace) -> None:  # noqa: B027
        """Add what it pulls on s with, in the model's entries."""

    def add_force_in_frame(self, out: Array) -> None:  # noqa: B027
        """The same in the system's frame. A carrier uses one of the two."""

    @abstractmethod
    def curvature(self, d: Array, d_in_frame: Array, work: Workspace) -> float:
        """Along d, which the next `advance` refers to."""

    @abstractmethod
    def advance(self, t: float) -> None: ...

    @abstractmethod
    def sizes(self) -> tuple[float, float]:
        """sᵀD′s and ‖G′Fs‖."""


class Applied(Carrier):
    """The term is part of the linear system."""

    def __init__(self, stand_in: StandIn, shift: float, s: Array) -> None:
        super().__init__(stand_in, shift, s)
        self._force, self._size = np.zeros_like(s), 0.0

    def add_force(self, out: Array, work: Workspace) -> None:
        add_multiple(-self.shift, self._force, out)

    def curvature(self, d: Array, d_in_frame: Array, work: Workspace) -> float:
        self._images = [self.stand_in.weigh(d, work)]
        self._slope, self._curvature = dot(d, self._force), dot(d, self._images[0])
        return self.shift * self._curvature

    def advance(self, t: float) -> None:
        add_multiple(t, self._images.pop(), self._force)
        self._size += t * (2 * self._slope + t * self._curvature)

    def sizes(self) -> tuple[float, float]:
        return self._size, length(self._force)


class AppliedInFrame(Applied):
    """The same for a metric that is diagonal in the system's frame, which saves two transforms."""

    def add_force(self, out: Array, work: Workspace) -> None:
        pass

    def add_force_in_frame(self, out: Array) -> None:
        add_multiple(-self.shift, self._force, out)

    def curvature(self, d: Array, d_in_frame: Array, work: Workspace) -> float:
        return super().curvature(d_in_frame, d_in_frame, work)


class Copied(Carrier):
    """A further ADMM variable p ≈ Fs takes the gains G, which no diagonal in cosines resembles."""

    def __init__(self, stand_in: StandIn, shift: float, s: Array) -> None:
        super().__init__(stand_in, shift, s)
        self._metric, gains = stand_in.metric, stand_in.metric.table
        coupling = _COUPLING * float(gains.mean())
        self._stiffness, self.diagonal_shift = shift * coupling, shift * _COUPLING
        self._x, self._p, self._b, self._pull = np.zeros((4, gains.size), s.dtype)  # x = Fs
        # p = coupling (G′ + coupling)⁻¹ t, by Woodbury's identity around the diagonal G.
        self._kept = (coupling / (gains + coupling)).astype(s.dtype, copy=False)
        self._rows, overlaps = stand_in.deflation
        damped = Rows(self._rows).gram(self._kept) / coupling
        self._core = stand_in.invert(overlaps - damped) / coupling

    def add_force(self, out: Array, work: Workspace) -> None:
        add_multiple(self._stiffness, self._metric.gather(self._pull, work), out)

    def curvature(self, d: Array, d_in_frame: Array, work: Workspace) -> float:
        self._images = [self._metric.spread(d, work)]
        return self._stiffness * dot(self._images[0], self._images[0])

    def advance(self, t: float) -> None:
        add_multiple(t, self._images.pop(), self._x)
        aim_copy(self._x, self._kept, _RELAXATION, self._p, self._b)
        self._pull[:] = self._b
        if len(self._rows):
            expand(self._rows, self._core @ project(self._rows, self._p), self._pull)
        settle_copy(self._x, self._kept, self._pull, self._p, self._b)

    def sizes(self) -> tuple[float, float]:
        force = self.stand_in.weigh(self._x)
        return dot(self._x, force), length(force)
