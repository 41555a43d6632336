"""FISTA and smoothed L-BFGS-B for a `Fit`. Each counts its evaluations until it reaches a goal.

A count of inf means that `most` were not enough.
"""

import math

import numpy as np
from scipy import ndimage, optimize

from ccdnb._types import Array

from .first_order import momentum
from .losses import Fit
from .measure import Stop
from .penalties import Sparsity

_DUAL_STEPS = 30
# FISTA evaluates ahead of its iterate. From this near the goal, the iterate is judged too, free.
_NEAR = 1.005
_DIVERGED = 100  # Times the first objective.


class _Prox:
    """The penalty's proximal map with a step for each entry, by fast projection on the dual."""

    def __init__(self, fit: Fit, steps: Array) -> None:
        self.fit, self.steps, self.dual = fit, steps, fit.penalty.apply(0 * steps)
        longest = ndimage.maximum_filter(steps.reshape(fit.penalty.shape), 3)
        self.rate = 1 / (fit.penalty.squared_norm * longest)

    def _model(self, v: Array, y: Array) -> Array:
        return np.maximum(v - self.steps * self.fit.penalty.adjoint(y), self.fit.low)

    def __call__(self, v: Array) -> Array:
        penalty, ahead, t = self.fit.penalty, self.dual, 1.0
        if isinstance(penalty, Sparsity):
            return np.maximum(v - np.clip(v, -self.steps, self.steps), self.fit.low)
        for _ in range(_DUAL_STEPS):
            new = penalty.project(ahead + self.rate * penalty.apply(self._model(v, ahead)))
            t, weight = momentum(t)
            ahead, self.dual = new + weight * (new - self.dual), new
        return self._model(v, self.dual)


def fista(fit: Fit, goal: float, most: int, *, step: float | Array) -> float:
    """With restarts. `step` may differ from entry to entry."""
    steps = step * np.ones(fit.start.size)
    prox, u, ahead, t = _Prox(fit, steps), fit.start, fit.start, 1.0
    ceiling = _DIVERGED * fit.objective(u)
    for count in range(1, most + 1):
        value, gradient = fit.loss(ahead)
        if not (objective := value + fit.penalty.value(ahead)) < ceiling:
            break
        new = prox(ahead - steps * gradient)
        if objective <= goal or (objective <= _NEAR * goal and fit.objective(new) <= goal):
            return count
        t, weight = momentum(1.0 if (ahead - new) / steps @ (new - u) > 0 else t)
        u, ahead = new, np.maximum(new + weight * (new - u), fit.low)
    return math.inf


def lbfgsb(fit: Fit, goal: float, most: int, *, smoothing: float, memory: int) -> float:
    """Each length in TV becomes √(length² + smoothing²). The true objective is what is judged."""
    count = 0

    def smoothed(u: Array) -> tuple[float, Array]:
        nonlocal count
        count += 1
        (value, gradient), jumps = fit.loss(u), fit.penalty.apply(u)
        if value + fit.penalty.value(u) <= goal:
            raise Stop
        lengths = np.sqrt(np.sum(jumps**2, axis=0) + smoothing**2)
        return value + lengths.sum(), gradient + fit.penalty.adjoint(jumps / lengths)

    options = {"maxcor": memory, "maxfun": most, "ftol": 1e-12, "gtol": 0}
    bounds = optimize.Bounds(fit.low, np.inf) if fit.low > -np.inf else None
    try:
        optimize.minimize(smoothed, fit.start, (), "L-BFGS-B", True, bounds=bounds, options=options)
    except Stop:
        return count
    return math.inf
