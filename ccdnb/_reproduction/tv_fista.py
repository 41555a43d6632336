"""FISTA under total variation, which the paper does not try, and `method="fista"` does not take."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ccdnb._types import Array

_DUAL_STEPS = 5  # Tuned to the pressure: with more, FISTA nears the minimiser more slowly.
_GRADIENT_NORM_SQUARED = 8  # A bound, on a plane.


def _momentum(t: float) -> tuple[float, float]:
    """Nesterov's next t, and the weight of the last move."""
    following = (1 + math.sqrt(1 + 4 * t * t)) / 2
    return following, (t - 1) / following


def _denoise(v: Array, B: Any, weight: float, dual: Array) -> tuple[Array, Array]:
    """Beck and Teboulle's steps on the dual of min weight ‖Bu‖₁ + ‖u − v‖²/2: u, and its dual."""
    ahead, t = dual, 1.0
    for _ in range(_DUAL_STEPS):
        ascent = B.matvec(v - B.rmatvec(ahead)) / _GRADIENT_NORM_SQUARED
        new = np.clip(ahead + ascent, -weight, weight)
        t, share = _momentum(t)
        dual, ahead = new, new + share * (new - dual)
    return v - B.rmatvec(dual), dual


def tv_fista(A: Any, d: Array, alpha: float, B: Any, step: float) -> Iterator[Array]:
    """Yield a flat model for each pair. The momentum restarts whenever it points uphill."""
    u = ahead = np.zeros(A.shape[1])
    dual, t = np.zeros(B.shape[0]), 1.0
    while True:
        descended = ahead - step * alpha * A.rmatvec(A.matvec(ahead) - d.ravel())
        new, dual = _denoise(descended, B, step, dual)
        is_uphill = (ahead - new) @ (new - u) > 0
        t, share = _momentum(1.0 if is_uphill else t)
        u, ahead = new, new + share * (new - u)
        yield u
