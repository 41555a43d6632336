"""The curvature κD′ that stands in for what the stored pairs miss of AᵀA.

Along the latest steps S they miss nothing, so D′ = D − DS (SᵀDS)⁻¹ SᵀD takes those out of the
metric D. κ follows what each step meets.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ccdnb._types import Array
from ccdnb._workspace import FRESH, Workspace
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import expand, project

from .metrics.base import Metric

_DEPENDENT = 1e-4  # A step with less than this share of its sᵀDs left adds nothing to S.


class Advance(NamedTuple):
    """What became of a step."""

    t: float  # The share of it that was taken.
    is_polishing: bool  # Whether rounding hid its effect on the objective.
    missed: float  # The curvature along it that the rows did not have.
    kappa: float | None = None  # The next one, if the curvature knows better than the usual rule.
    bend: float = 0.0  # By what share of its curvature the misfit missed a parabola.


@dataclass(frozen=True)
class KappaSettings:
    """κ aims at a share of the curvature that the last step met outside the rows.

    That curvature has just joined the model, so the next step meets less.
    """

    first_share: float = 0.5
    # The share falls by this factor in each step, since a run that goes on is one whose metric
    # overrates what is left, and ends at this one.
    fade: float = 0.91
    last_share: float = 0.15
    # In one step. A deflated metric keeps its size, while any other soon loses most of it to W.
    fastest_fall: float = 0.2
    fastest_deflated_fall: float = 0.4
    retreat: float = 4.0  # A model that gave no descent was too hard; a larger κ makes it easier.
    # Below this share of its first value, κ leaves the model too ill-conditioned for ADMM.
    floor: float = 1e-8


@dataclass
class StandIn:
    """A metric, its factor κ, and the steps that are taken out of it."""

    metric: Metric
    unit: float  # The κ under which D is as large as AᵀA.
    kappa: float
    share: float
    stuck_steps: int = 0  # In a row, that wanted a κ below the floor.
    taken: int = 0  # Steps, of which `forces` holds the latest.
    forces: Array = field(default_factory=lambda: np.empty((0, 0), np.float32))  # GFS, as rows.
    overlaps: Array = field(default_factory=lambda: np.empty((0, 0)))  # SᵀDS, with a unit diagonal.
    _inverse: Array | None = field(init=False, default=None)

    @classmethod
    def of(cls, metric: Metric, unit: float, settings: KappaSettings) -> Self:
        return cls(metric, unit, unit, settings.first_share)

    def forget_steps(self) -> None:
        self.taken, self._inverse = 0, None
        self.forces, self.overlaps = np.empty((0, 0), np.float32), np.empty((0, 0))

    @property
    def deflation(self) -> tuple[Array, Array]:
        """GFS and SᵀDS, for the steps that there are."""
        count = min(self.taken, len(self.forces))
        return self.forces[:count], self.overlaps[:count, :count]

    @staticmethod
    def invert(overlaps: Array) -> Array:
        """Steps that depend on the others add nothing."""
        values, vectors = np.linalg.eigh(overlaps)
        is_kept = abs(values) > _DEPENDENT * abs(values).max(initial=0)
        return vectors[:, is_kept] / values[is_kept] @ vectors[:, is_kept].T

    def weigh(self, x: Array, work: Workspace = FRESH) -> Array:
        """G′x, where D′ = FᵀG′F."""
        force = self.metric.weigh(x, work)
        if self.taken:
            rows, overlaps = self.deflation
            if self._inverse is None:
                self._inverse = self.invert(overlaps)
            expand(rows, -self._inverse @ project(rows, x), force)
        return force

    def force(self, s: Array) -> Array:
        """κD′s."""
        return self.kappa * self.metric.gather(self.weigh(self.metric.spread(s)))

    def deflate(self, s: Array, most: int) -> None:
        """Take out a step whose image has joined Q, in place of the oldest if there are `most`."""
        if not (self.metric.in_cosines and most):
            return
        x = self.metric.spread((s / max(s.max(), -s.min())).astype(np.float32, copy=False))
        force = self.metric.weigh(x)
        root = dot(x, force) ** 0.5
        if not self.taken:
            self.forces, self.overlaps = np.zeros((most, x.size), np.float32), np.eye(most)
        slot, self.taken, self._inverse = self.taken % len(self.forces), self.taken + 1, None
        np.divide(force, root, out=self.forces[slot])
        rows, overlaps = self.deflation
        overlaps[slot] = overlaps[:, slot] = project(rows, x) / root

    def adapt(self, limits: KappaSettings, advance: Advance, size: float) -> None:
        """After a step whose sᵀD′s is `size`."""
        floor = limits.floor * self.unit
        if advance.kappa is not None:
            self.kappa = max(advance.kappa, floor)
            return
        self.share = max(limits.last_share, limits.fade * self.share)
        aim = self.share * advance.missed / size if size > 0 else 0.0
        if aim >= floor:
            self.stuck_steps = 0
        elif advance.is_polishing or advance.t == 0 or self.kappa <= floor:
            self.stuck_steps += 1
        if advance.t > 0:
            fall = limits.fastest_deflated_fall if self.taken else limits.fastest_fall
            least = fall * self.kappa
        else:
            least = min(limits.retreat * self.kappa, self.unit)
        self.kappa = max(aim, least, floor)

    def follow_exactly(self, limits: KappaSettings, advance: Advance, size: float) -> None:
        """For an inner solver that copes with any κ."""
        self.kappa = limits.last_share * advance.missed / size if size > 0 else 0.0
