"""Second-order cones {(t, z): ‖z‖ ≤ t}, one per column. With a single row they are t ≥ 0."""

import math

import numpy as np

from ccdnb._types import Array


def _inner(x: Array, y: Array) -> Array:
    return np.einsum("ij,ij->j", x, y)


def _determinant(x: Array) -> Array:
    radius = np.sqrt(_inner(x[1:], x[1:]))
    return (x[0] - radius) * (x[0] + radius)


def _mirrored(x: Array) -> Array:
    return np.vstack([x[:1], -x[1:]])


def product(x: Array, y: Array) -> Array:
    """Jordan's product, whose identity is (1, 0)."""
    return np.vstack([_inner(x, y), x[0] * y[1:] + y[0] * x[1:]])


def is_inside(x: Array) -> bool:
    return bool((x[0] > 0).all() and (_determinant(x) > 0).all())


def longest_step(x: Array, step: Array) -> float:
    """The largest t for which x + t × step stays in every cone."""
    root = np.sqrt(_determinant(x))
    x, step = x / root, step / root
    along = _inner(_mirrored(x), step)
    across = step[1:] - (along + step[0]) / (x[0] + 1) * x[1:]
    fastest = (np.sqrt(_inner(across, across)) - along).max(initial=0)
    return 1 / fastest if fastest > 0 else math.inf


class Scaling:
    """Nesterov and Todd's W, under which a primal x and its dual meet: W dual = W⁻¹x."""

    def __init__(self, x: Array, dual: Array) -> None:
        self.x = x
        of_x, of_dual = np.sqrt(_determinant(x)), np.sqrt(_determinant(dual))
        unit_x, unit_dual = x / of_x, dual / of_dual
        self.w = (unit_x + _mirrored(unit_dual)) / np.sqrt(2 + 2 * _inner(unit_x, unit_dual))
        self.size = of_x / of_dual  # W² = size × (2wwᵀ − diag(1, −1, …, −1)).
        self._meeting = self._apply(dual)
        self._determinant = of_x * of_dual

    def _apply(self, v: Array, sign: int = 1) -> Array:
        """Wv, or W⁻¹v for a sign of −1."""
        w = self.w
        overlap = sign * _inner(w[1:], v[1:])
        rest = v[1:] + sign * (v[0] + overlap / (1 + w[0])) * w[1:]
        return self.size ** (sign / 2) * np.vstack([w[0] * v[0] + overlap, rest])

    def corrected(self, aim: float, of_x: Array, of_dual: Array) -> Array:
        """What Δx + W²Δdual must be to reach products of `aim`, given a predicted step."""
        wanted = -product(self._apply(of_x, -1), self._apply(of_dual))
        wanted[0] += aim
        meeting = self._meeting
        head = _inner(_mirrored(meeting), wanted) / self._determinant
        quotient = np.vstack([head, (wanted[1:] - head * meeting[1:]) / meeting[0]])
        return self._apply(quotient) - self.x
