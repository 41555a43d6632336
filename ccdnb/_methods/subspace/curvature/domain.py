"""The floor of a misfit's domain as a constraint of its own, by the method of multipliers.

A Poisson mean must not be negative. If the bounds do not see to that, steps that were merely cut
short at the floor would stall there.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ccdnb._misfits.base import Floor, Misfit
from ccdnb._misfits.envelope import Envelope
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

# The stiffness rises by this factor while an update of the multiplier gains this many times what a
# step does, and falls while it gains less than a step. It stays within these limits.
_FACTOR, _LOPSIDED = 1.5, 10
_SOFTEST, _STIFFEST = 1.0, 1e3
_MARGIN = 0.1  # A model that is shown keeps this share of the room that the envelope expects.


@dataclass
class Edge:
    """The steps may pass the floor. The model that is shown is drawn back toward an anchor."""

    multiplier: Array
    surplus: Array  # Of each prediction over its datum. A large one softens the envelope.
    stiffness: float = _SOFTEST  # A factor for all data.
    anchor: Array | None = None  # A model well above the floor.
    anchor_residual: Array | None = None

    def relaxed(self, loss: Misfit) -> Envelope:
        return Envelope(loss, _floor_of(loss), self.multiplier, self._stiffnesses(loss))

    def _stiffnesses(self, loss: Misfit) -> Array:
        typical = loss.typical_curvature
        return self.stiffness / ((1.0 if typical is None else 1 / typical) + self.surplus)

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
        """Update the multiplier, after a step that gained `descent`. Returns the slope's jump."""
        z, p = self.relaxed(loss).nearest(r)
        gain = dot(r - z, p - self.multiplier) / 2
        self.multiplier, self.surplus = p, np.maximum(z, 0)
        if gain > _LOPSIDED * descent:
            self.stiffness = min(_FACTOR * self.stiffness, _STIFFEST)
        elif gain < descent:
            self.stiffness = max(self.stiffness / _FACTOR, _SOFTEST)
        return (self.relaxed(loss).nearest(r)[1] - p).astype(r.dtype)

    def within_domain(self, loss: Misfit, u: Array, r: Array) -> tuple[Array, Array]:
        """The nearest model on the way to the anchor, and its residual."""
        floor = _floor_of(loss)
        wanted = floor.least + _MARGIN * (self.relaxed(loss).nearest(r)[0] - floor.least)
        is_below = r < wanted - floor.slack / 2 * (wanted == floor.least)
        if self.anchor is None or self.anchor_residual is None or not is_below.any():
            return u, r
        lack, spare = (wanted - r)[is_below], (self.anchor_residual - wanted)[is_below]
        share = float(np.max(lack / (lack + np.maximum(spare, 0))))
        return u + share * (self.anchor - u), r + share * (self.anchor_residual - r)


def edge_crossed_by(loss: Misfit, r: Array, step: Array) -> Edge | None:
    """A fresh edge, if the step leads below the misfit's floor. The slope at r stays as it is."""
    floor = loss.floor()
    if floor is None or (r + step - floor.least).min() >= -floor.slack:
        return None
    return Edge(loss.slope(r).astype(float), np.maximum(r, 0, dtype=float))


def _floor_of(loss: Misfit) -> Floor:
    floor = loss.floor()
    assert floor
    return floor
