"""Proven bounds on how far a model's objective is above the optimum.

For any residual r and any dual feasible y with Bᵀy = −αAᵀr, the optimum is at least
−α rᵀd − α/2 ‖r‖². An iterate nearly satisfies that equation. It is mended in three steps: move u
along B's null space until the equation can be solved, correct y by least squares, and scale r and
y down together until y is feasible again.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ccdnb._methods.base import Iterate
from ccdnb._penalties.gram import Gram
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._threaded import project_out

# Each null vector of B costs one pair. With more than this many, none is paid for.
_MOST_NULL_VECTORS = 24


class Certificate(Stateful):
    saved = ("is_prepared", "null", "normals", "largest_gradient")

    def __init__(self, problem: Problem) -> None:
        self.problem, self.box = problem, problem.penalty.box
        self.B = problem.penalty.without_box()
        self.is_prepared = problem.A.is_identity or not self.B.norms
        # Null vectors n of B, scaled so that the An are orthonormal, and their AᵀAn.
        self.null = self.normals = np.empty((0, self.B.columns))
        self.largest_gradient = 0.0

    @cached_property
    def _mask(self) -> Array | None:
        """Ones on the rows of B that carry weight, unless all do."""
        if all(norm.weights.all() for norm in self.B.norms):
            return None
        return np.concatenate([norm.row_weights() > 0 for norm in self.B.norms]).astype(float)

    @cached_property
    def _gram(self) -> Gram:
        if self._mask is not None:
            return self.B.masked_gram(self._mask)
        return self.B.gram

    def prepare(self, normal_product: Callable[[Array], Array]) -> None:
        """Find B's null space and apply A to it, if the budget leaves room."""
        A, null = self.problem.A, self._null_space()
        if 2 * len(null) > A.pairs_left:
            return
        if len(null):
            normals = np.array([normal_product(n.astype(self.B.dtype)) for n in null], float)
            gains, vectors = np.linalg.eigh(null @ normals.T)
            # A direction that A annihilates too needs no mending.
            seen = gains > max((100 * self.problem.eps * A.norm) ** 2, 1e-13 * gains[-1])
            rotation = (vectors[:, seen] / np.sqrt(gains[seen])).T
            self.null, self.normals = rotation @ null, rotation @ normals
        self.is_prepared = True

    def _null_space(self) -> Array:
        found = np.empty((0, self.B.columns))
        if self.B.is_separable and self._mask is None:
            return found
        rng = np.random.default_rng(0)
        while len(found) <= _MOST_NULL_VECTORS:
            n = self._gram.null_part(rng.standard_normal(self.B.columns))
            project_out(found, n)
            if length(n) < 1e-5:
                return found
            n = self._gram.null_part(n / length(n))
            project_out(found, n)
            found = np.vstack([found, n / length(n)])
        return found[:0]

    def excess(self, iterate: Iterate, penalty: float, rounds: int) -> float:
        """A bound on penalty + misfit − optimum, or inf. `rounds` is the effort to spend on it."""
        if not self.B.norms:
            return math.inf
        u, Bu, gradient, y = (
            x.astype(float, copy=False)
            for x in (iterate.u, iterate.Bu, iterate.gradient, iterate.multiplier())
        )
        rows = self.B.rows
        push = self.box.scale * y[rows:] if self.box else None
        Bu, y = Bu[:rows], y[:rows]
        if self.problem.A.is_identity:  # Then r = −Bᵀy/α solves the equation outright.
            defect = self.B.adjoint(y)
            defect += gradient if push is None else gradient + push
            lower = dot(y, Bu) - self._support(push, u)
            return penalty - lower + dot(defect, defect) / (2 * self.problem.alpha)

        drop = 0.0
        if len(self.null):
            slopes = self.null @ gradient
            move = slopes if push is None else slopes + self.null @ push
            drop = dot(move, slopes - move / 2) / self.problem.alpha
            u, gradient = u - move / self.problem.alpha @ self.null, gradient - move @ self.normals
            Bu = self.B.apply(u)
        force = gradient if push is None else gradient + push
        y, leftover = self._mend(y, force, rounds)
        if leftover is not None and length(leftover) > self._negligible(force, iterate.misfit):
            if push is None:
                return math.inf
            push = push - leftover  # Finite bounds can take up any force.
        lower, misfit = dot(y, Bu) - self._support(push, u), max(iterate.misfit - drop, 0.0)
        if not math.isfinite(lower):
            return math.inf
        theta = min(1 / (self.B.gauge(y) or 1.0), max(1 + lower / (2 * misfit), 0) if misfit else 1)
        return penalty + drop - theta * lower + misfit * (1 - theta) ** 2

    def _support(self, push: Array | None, u: Array) -> float:
        return self.box.support(push, u) if self.box and push is not None else 0.0

    def _negligible(self, force: Array, misfit: float) -> float:
        """The rounding error in αAᵀr."""
        largest = math.sqrt(2 * self.problem.alpha * misfit) * self.problem.A.norm
        return max(1e-9, 10 * self.problem.eps) * length(force) + 100 * self.problem.eps * largest

    def _mend(self, y: Array, force: Array, rounds: int) -> tuple[Array, Array | None]:
        """A nearby y with Bᵀy = −force, and what is left of that equation, if anything can be."""
        if self.B.is_separable and self._mask is None:
            return -force, None
        y = ahead = self._solve_equation(y, force)
        for k in range(rounds):  # Alternating projections, with momentum.
            clipped = ahead.copy()
            self.B.clip_multiplier(clipped)
            previous, y = y, self._solve_equation(clipped, force)
            ahead = y + k / (k + 3) * (y - previous)
        return y, force + self.B.adjoint(y)

    def _solve_equation(self, y: Array, force: Array) -> Array:
        defect = force + self.B.adjoint(y)
        correction = self.B.apply(self._gram.solve(0, defect))
        return y - (correction if self._mask is None else self._mask * correction)

    def residual(self, iterate: Iterate, objective: float) -> float:
        """The larger of the scaled primal and dual residuals: the test where there is no bound."""
        B, slope = self.problem.penalty, length(iterate.gradient)
        self.largest_gradient = max(self.largest_gradient, slope)
        pull = B.adjoint(y := iterate.multiplier())
        dual = (
            length(iterate.gradient + pull),
            max(slope, length(pull), 1e-4 * self.largest_gradient),
        )
        violation = B.violation(iterate.Bu), B.norm * length(iterate.u)
        slack = (B.complementarity(iterate.Bu, y), objective) if B.norms else (0.0, 1.0)
        return max(a / b if b else math.inf if a else 0.0 for a, b in (dual, violation, slack))
