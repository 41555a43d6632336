"""The tangent planes of a convex loss at its latest evaluations, which a proof combines."""

from dataclasses import dataclass, field

import numpy as np

from ccdnb._dual_points import Planes
from ccdnb._operators.loss import CountedLoss, Evaluation
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot
from ccdnb.kernels._threaded import project

from .gradient_check import value_rounding

# It keeps as many planes as these bytes hold, within these limits.
_BYTES, _FEWEST, _MOST = 64 * 2**20, 6, 40
_BEYOND_ROUNDING = 10  # Only so many times the values' rounding contradicts convexity.
_OVERSHOOT, _MOST_SEARCHES = 3.0, 4


@dataclass
class Bundle:
    """Each plane is kept as its gradient, and its height at the last model that was evaluated."""

    gradients: Array = field(default_factory=lambda: np.empty((0, 0)))
    heights: Array = field(default_factory=lambda: np.empty(0))
    roundings: Array = field(default_factory=lambda: np.empty(0))  # Of those heights.
    model: Array = field(default_factory=lambda: np.empty(0))
    added: int = 0
    searches: int = 0  # In a row, for a plane that slopes the other way.

    def add(self, problem: Problem, A: CountedLoss, u: Array, found: Evaluation) -> None:
        """Take an evaluation, and tell A if it contradicts convexity."""
        rounding = value_rounding(problem, u, found)
        if not self.added:
            slots = int(np.clip(_BYTES // u.nbytes, _FEWEST, _MOST))
            self.gradients, self.model = np.zeros((slots, u.size), u.dtype), u
            self.heights, self.roundings = np.zeros((2, slots))
        step, last = u.astype(float) - self.model, (self.added - 1) % len(self.heights)
        below_last = self.heights[last] - (found.value - dot(found.gradient, step))
        self.heights += project(self.gradients, step)
        slack = _BEYOND_ROUNDING * (rounding + self.roundings)
        if found.value < -_BEYOND_ROUNDING * rounding:
            A.contradiction = f"fun gave the negative value {found.value:.6g}"
        elif (self.heights > found.value + slack).any() or (
            self.added and below_last < -slack[last]
        ):
            A.contradiction = "a value of fun lies below one of its tangent planes"
        slot, self.added, self.model = self.added % len(self.heights), self.added + 1, u
        self.gradients[slot], self.heights[slot] = found.gradient, found.value
        self.roundings[slot] = rounding

    def overshoot(self) -> float:
        """The next search for an opposite slope, in Newton's steps. Zero ends them."""
        self.searches += 1
        return _OVERSHOOT**self.searches if self.searches <= _MOST_SEARCHES else 0.0

    def planes(self) -> Planes:
        count = min(self.added, len(self.heights))
        heights = self.heights[:count] - self.roundings[:count]
        return Planes(self.gradients[:count], heights, self.model)
