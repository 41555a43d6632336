"""Mehrotra's predictor and corrector, for a step s from u that minimises

    penalty(B(u + s)) + ½ ‖offset + Rs‖² + ½ Σ ridge s²,   within the bounds.

Each group z of Bu lies in a cone (t, z), whose dual is (1, −y), and each finite bound has a slack
and a push. Newton's system is solved as it stands, since its normal equations would square the
condition of B.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ccdnb._penalties.penalty import Penalty
from ccdnb._types import Array
from ccdnb.kernels._directions import dot

from . import cones
from .system import SymmetricSystem


@dataclass(frozen=True)
class PathSettings:
    """How far a step along the central path goes, and where the path ends."""

    to_the_edge: float = 0.99  # The share of the way to the nearest cone's boundary.
    finished: float = 1e-14  # Of the objective: complementarity that is lost in rounding.


class Point(NamedTuple):
    """The variables, or a change in them. The lists end with the bounds' cone."""

    s: Array
    v: Array  # offset + Rs, at the end.
    primal: list[Array]
    dual: list[Array]

    def moved(self, t: float, change: "Point") -> "Point":
        primal = [x + t * dx for x, dx in zip(self.primal, change.primal, strict=True)]
        dual = [x + t * dx for x, dx in zip(self.dual, change.dual, strict=True)]
        return Point(self.s + t * change.s, self.v + t * change.v, primal, dual)

    def longest_step(self, change: "Point") -> float:
        return min(map(cones.longest_step, self.primal + self.dual, change.primal + change.dual))

    @property
    def complementarity(self) -> float:
        return sum(dot(x.ravel(), y.ravel()) for x, y in zip(self.primal, self.dual, strict=True))


class CentralPath:
    """The iteration. It multiplies B's rows by their weights, so that every ‖y‖ ≤ 1."""

    settings = PathSettings()

    def __init__(self, B: Penalty, u: Array, R: Any, offset: Array, ridge: Array) -> None:
        self.B, self.u, self._offset, self._ridge = B, u, offset, ridge
        self._R, self._weights = sp.csr_array(R), B.row_weights()
        self._matrix = sp.csr_array(sp.diags_array(self._weights) @ B.without_box().sparse())
        self._matrix.eliminate_zeros()
        self._groups = [
            np.arange(span.start, span.stop).reshape(norm.parts, -1) for norm, span in B.pieces
        ]
        room = np.array([u - B.bounds.low, B.bounds.high - u]) if B.bounds else np.empty((2, 0))
        sides, self._bounded = np.nonzero(np.isfinite(room))
        self._outward, self._room = 2.0 * sides - 1, room[sides, self._bounded]
        self._count = sum(groups.shape[1] for groups in self._groups) + self._room.size
        self._lay_out_system()
        self.point = self._centre()

    def _lay_out_system(self) -> None:
        """The unknowns are the changes in s, y and v. Only the diagonal and the groups vary."""
        n, below = self.u.size, sp.coo_array(sp.vstack([self._matrix, self._R]))
        diagonal = np.arange(n + below.shape[0])
        pairs = [(n + i, n + j) for groups in self._groups for i, j in permutations(groups, 2)]
        places = [
            (diagonal, diagonal),
            *pairs,
            (n + below.row, below.col),
            (below.col, n + below.row),
        ]
        rows, columns = map(np.concatenate, zip(*places, strict=True))
        self.system = SymmetricSystem(rows, columns, np.where(diagonal < n, 1.0, -1.0))
        self._fixed = np.tile(below.data, 2)

    def _centre(self) -> Point:
        """Well inside every cone, by each one's share of the objective."""
        image = self._matrix @ self.u + self._weights * self.B.centred(np.zeros_like(self._weights))
        z = [image[groups] for groups in self._groups]
        sizes = [np.linalg.norm(part, axis=0) for part in z]
        objective = sum(map(np.sum, sizes)) + dot(self._offset, self._offset) / 2
        share = objective / self._count or 1.0
        of_B, of_R = (abs(M.data).max(initial=0) for M in (self._matrix, self._R))
        # A move of this size in one unknown changes the objective by about its share.
        slack = self._room + share / (max(of_B, of_R * share**0.5) or 1.0)
        primal = [np.vstack([size + share, part]) for size, part in zip(sizes, z, strict=True)]
        dual = [np.vstack([np.ones_like(part[0]), np.zeros_like(part)]) for part in z]
        s = np.zeros_like(self.u)
        return Point(s, self._offset, [*primal, slack[None]], [*dual, share / slack[None]])

    def advance(self) -> bool:
        """Take one step, unless rounding has the last word."""
        point = self.point
        objective = sum(x[0].sum() for x in point.primal[:-1]) + dot(point.v, point.v) / 2
        if point.complementarity <= self.settings.finished * objective:
            return False
        scalings = list(map(cones.Scaling, point.primal, point.dual))
        direction = self._newton(scalings)
        predicted = direction([-x for x in point.primal])
        reached = point.moved(min(point.longest_step(predicted), 1.0), predicted).complementarity
        aim = (reached / point.complementarity) ** 3 * point.complementarity / self._count
        parts = zip(scalings, predicted.primal, predicted.dual, strict=True)
        change = direction([W.corrected(aim, of_x, of_dual) for W, of_x, of_dual in parts])
        following = point.moved(
            min(self.settings.to_the_edge * point.longest_step(change), 1.0), change
        )
        is_sound = all(map(cones.is_inside, following.primal + following.dual))
        if is_sound:
            self.point = following
        return is_sound

    def _newton(self, scalings: list[cones.Scaling]) -> Callable[[list[Array]], Point]:
        """Factorise, and return the step as a function of what each Δx + W²Δdual is to be."""
        point, n = self.point, self.u.size
        *of_norms, of_bounds = scalings
        own = [(-W.size * (1 + 2 * W.w[1:] ** 2)).ravel() for W in of_norms]
        shared = [-2 * W.size * i * j for W in of_norms for i, j in permutations(W.w[1:], 2)]
        stiffness = self._ridge + self._gather(1 / of_bounds.size)
        values = [stiffness, *own, -np.ones_like(point.v), *shared, self._fixed]
        solve = self.system.factorise(np.concatenate(values))
        force = self._ridge * point.s + self._R.T @ point.v + self._matrix.T @ self._y + self._push
        v_error = point.v - self._offset - self._R @ point.s
        slack_error = point.primal[-1][0] - self._room + self._outward * point.s[self._bounded]

        def direction(wanted: list[Array]) -> Point:
            pushed = (wanted[-1][0] + slack_error) / of_bounds.size
            top = -force - self._gather(self._outward * pushed)
            found = solve(np.concatenate([top, *(x[1:].ravel() for x in wanted[:-1]), v_error]))
            of_s, of_y, of_v = np.split(found, [n, n + self._weights.size])
            of_z, primal, dual = self._matrix @ of_s, [], []
            for W, groups, goal in zip(of_norms, self._groups, wanted, strict=False):
                of_t = goal[0] + 2 * W.size * W.w[0] * (W.w[1:] * of_y[groups]).sum(axis=0)
                primal.append(np.vstack([of_t, of_z[groups]]))
                dual.append(np.vstack([np.zeros_like(of_t), -of_y[groups]]))
            outward = self._outward * of_s[self._bounded]
            primal.append(-(slack_error + outward)[None])
            dual.append((pushed + outward / of_bounds.size)[None])
            return Point(of_s, of_v, primal, dual)

        return direction

    def _gather(self, of_bounds: Array) -> Array:
        return np.bincount(self._bounded, of_bounds, self.u.size).astype(float)

    @property
    def _y(self) -> Array:
        return -np.concatenate([dual[1:].ravel() for dual in self.point.dual[:-1]])

    @property
    def _push(self) -> Array:
        return self._gather(self._outward * self.point.dual[-1][0])

    @property
    def model(self) -> Array:
        return self.B.feasible(self.u + self.point.s)

    @property
    def multiplier(self) -> Array:
        """For the penalty's own rows, the bounds' among them."""
        of_bounds: Any = self._push / self.B.bounds.scale if self.B.bounds else []
        return np.concatenate([self._weights * self._y, of_bounds])
