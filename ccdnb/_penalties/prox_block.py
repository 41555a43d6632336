"""A summand g(Bu) of the penalty that is known by its proximal operator."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .blocks import Reflection
from .given_prox import GivenProx
from .maps import PenaltyMap
from .space import ModelSpace
from .widened import widened

_REMEMBERED = 3  # Values: the model's, a step's, and a shorter step's.


class _Split(NamedTuple):
    """ADMM's t, and its prox z under the penalty λ."""

    t: Array
    z: Array
    lam: float

    @property
    def slope(self) -> Array:
        """A subgradient at z."""
        return self.lam * (self.t - self.z)


class ProxBlock:
    """Its methods take scale × Bu. The user's functions may be dear, so it remembers their answers.

    Where g has no finite value, its tangent at the latest proximal point stands in. Once an inner
    solve has converged, that point is the end of the step, and the tangent then never makes a share
    of the step look better than it is.
    """

    firmness = 1.0

    def __init__(self, B: PenaltyMap, given: GivenProx, scale: float = 1.0) -> None:
        self.B, self.given, self.scale = B, given, scale
        self._latest = _Split(np.empty(0), np.empty(0), 0.0)
        self._values: deque[tuple[Array, float]] = deque(maxlen=_REMEMBERED)

    def scaled(self, scale: float, space: ModelSpace) -> "ProxBlock":
        """The same function as a block of this space's stack."""
        return ProxBlock(widened(self.B, space.size), self.given, scale)

    @property
    def typical_weight(self) -> float:
        return self.given.weight / self.scale

    def _proximal_point(self, t: Array, lam: float) -> Array:
        latest, scale = self._latest, self.scale
        if lam != latest.lam or t.dtype != latest.t.dtype or not np.array_equal(t, latest.t):
            z = scale * self.given.prox(t / scale, 1 / (lam * scale**2))
            self._latest = _Split(t.copy(), z.astype(t.dtype, copy=False), lam)
        return self._latest.z

    def reflect(self, Bu: Array, t: Array, step: Reflection) -> None:
        w = step.work.like("image", t)
        self.B.write(step.s, self.scale, w)
        w += Bu
        t += step.relaxation * (w - self._proximal_point(t, step.lam))
        self.B.add_adjoint(2 * self._proximal_point(t, step.lam) - t - w, self.scale, step.force)

    def remove_prox(self, t: Array, lam: float) -> None:
        t -= self._proximal_point(t, lam)

    def _known_value(self, Bu: Array) -> float:
        if self.given.given_value is None:
            return math.inf
        for place, (point, value) in enumerate(self._values):
            if np.array_equal(point, Bu):
                del self._values[place]
                self._values.append((point, value))
                return value
        self._values.append((Bu.copy(), self.given.value(Bu.astype(float) / self.scale)))
        return self._values[-1][1]

    def value(self, Bu: Array) -> float:
        """Models only near a constraint, so one that misses it is valued at the nearest that fits.

        A value that is still unknown is left out.
        """
        value, given = self._known_value(Bu), self.given
        if value == math.inf and given.given_value and given.weight:
            value = given.value(given.nearest(Bu / self.scale))
        return value if value < math.inf else 0.0

    def change(self, Bu: Array, Bs: Array) -> float:
        before = self._known_value(Bu)
        if before < math.inf and (after := self._known_value(Bu + Bs)) < math.inf:
            return after - before
        return dot(self._latest.slope, Bs)

    def complementarity(self, Bu: Array) -> float:
        """About how far g(Bu) lies above the tangent at the latest proximal point."""
        latest = self._latest
        miss = Bu - latest.z
        return abs(dot(latest.slope, miss)) + latest.lam * length(miss) ** 2
