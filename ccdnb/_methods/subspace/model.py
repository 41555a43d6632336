"""The problem that stands in for the true one during a step s from u:

    penalty(B(u + s)) + quadratic(u + s) + α cᵀWs + α/2 (Ws)ᵀ Γ⁻¹ Ws + σ/2 sᵀD′s.

It has the true value and gradient at s = 0, and σD′ stands for the curvature that W misses.
"""

from typing import NamedTuple

from ccdnb._types import Array

from .curvature.base import Expansion
from .stand_in import StandIn


class Model(NamedTuple):
    """All that an inner solver is told."""

    u: Array
    Bu: Array
    alpha: float
    misfit: Expansion
    stand_in: StandIn
    gain: float  # About ‖W‖.

    @property
    def sigma(self) -> float:
        return self.alpha * self.stand_in.kappa


class Step(NamedTuple):
    """What an inner solve returns."""

    target: Array  # A feasible u + s.
    multiplier: Array | None  # None if ADMM's state holds it.
    coordinates: Array  # What the model expects c to be there.
    size: float  # sᵀD′s
    imbalance: float  # ‖σD′s‖: the force that only the stand-in holds.
    work: float  # What it took, in units of one unknown in one ADMM step.
