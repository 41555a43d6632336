"""The problem that stands in for the true one during a step s from u:

    penalty(B(u + s)) + quadratic(u + s) + α cᵀWs + α/2 (Ws)ᵀ Γ⁻¹ Ws + σ/2 sᵀDs.

It has the true value and gradient at s = 0, and σD stands for the curvature that Q misses.
"""

from typing import NamedTuple

from ccdnb._types import Array

from .basis import Basis
from .metric import Metric


class Model(NamedTuple):
    u: Array  # In double precision, as is Bu.
    Bu: Array
    basis: Basis
    c: Array  # The coordinates in Q of the residual's influence.
    gamma: Array  # The identity, unless the misfit gives some data less curvature than others.
    alpha: float
    sigma: float
    metric: Metric


class Step(NamedTuple):
    """What an inner solve returns."""

    target: Array  # A feasible u + s.
    multiplier: Array
    coordinates: Array  # What the model expects c to be there.
    size: float  # sᵀDs
    imbalance: float  # ‖σDs‖: the force that only the stand-in holds.
