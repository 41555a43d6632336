"""The floor of a misfit's domain as a constraint of its own, by the method of multipliers.

A Poisson mean must not be negative. Where nothing was counted, the value gives no warning of that,
and steps that were merely cut short at the floor would stall there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ccdnb._misfits.augmented import Augmented
from ccdnb._misfits.base import Floor, Misfit
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

# The stiffness grows by this factor if an update leaves more than this share of the violation.
_GROWTH, _SLOW = 2.0, 0.7
_STIFFEST = 1e3


@dataclass
class Edge:
    """The steps may pass the floor. The model that is shown is drawn back toward an anchor."""

    multiplier: Array
    stiffness: float = 1.0  # In units of the misfit's typical curvature.
    violation: float = math.inf  # At the last update.
    anchor: Array | None = None  # A model well above the floor.
    anchor_residual: Array | None = None

    def relaxed(self, loss: Misfit) -> Augmented:
        floor = _floor_of(loss)
        return Augmented(loss, floor, self.multiplier, self._stiffnesses(loss, floor))

    def _stiffnesses(self, loss: Misfit, floor: Floor) -> Array:
        typical = loss.typical_curvature
        return self.stiffness * (np.ones(1) if typical is None else typical[floor.places])

    def without_anchor(self) -> "Edge":
        return replace(self, anchor=None, anchor_residual=None)

    def drop_anchor(self, problem: Problem, u: Array, r: Array) -> None:
        """Spend one product on a brighter model. Failing that, the present one must do."""
        self.anchor, self.anchor_residual = u, r
        if problem.A.affords(forward=1, adjoint=0):
            level = problem.space.widen(np.full(problem.space.seen, abs(u).mean(), u.dtype))
            brighter = problem.penalty.feasible(u + level)
            residual = r + problem.A.apply(brighter - u)
            if math.isfinite(problem.loss.value(residual)):
                self.anchor, self.anchor_residual = brighter, residual

    def review(self, loss: Misfit, r: Array, descent: float) -> Array:
        """Update the multiplier once that gains more than the last step did, per unit of α.

        Returns the jump in the slope.
        """
        floor, before = _floor_of(loss), self.relaxed(loss)
        push = before.push(r)
        shortfall = (push - self.multiplier) / self._stiffnesses(loss, floor)
        if dot(shortfall, push - self.multiplier) / 2 <= descent:
            return np.zeros_like(r)
        violation = length(shortfall)
        if violation > _SLOW * self.violation:
            self.stiffness = min(_GROWTH * self.stiffness, _STIFFEST)
        self.multiplier, self.violation = push, violation
        jump = np.zeros_like(r)
        jump[floor.places] = push - self.relaxed(loss).push(r)
        return jump

    def within_domain(self, loss: Misfit, u: Array, r: Array) -> tuple[Array, Array]:
        """The nearest model on the way to the anchor, and its residual."""
        floor = _floor_of(loss)
        room = r[floor.places] - floor.least
        is_below = room < -floor.slack / 2
        if self.anchor is None or self.anchor_residual is None or not is_below.any():
            return u, r
        spare = np.maximum(self.anchor_residual[floor.places] - floor.least, 0)[is_below]
        share = float(np.max(room[is_below] / (room[is_below] - spare)))
        return u + share * (self.anchor - u), r + share * (self.anchor_residual - r)


def edge_crossed_by(loss: Misfit, r: Array) -> Edge | None:
    """A fresh edge, if this residual lies below the misfit's floor."""
    floor = loss.floor()
    if floor is None or (r[floor.places] - floor.least).min() >= -floor.slack:
        return None
    return Edge(np.zeros(floor.places.size))


def _floor_of(loss: Misfit) -> Floor:
    floor = loss.floor()
    assert floor
    return floor
