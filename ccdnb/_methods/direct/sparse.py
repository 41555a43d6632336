"""A sparse A under a sparse B of no special form, such as second differences.

First-order methods creep along the long straight runs of such a model. An interior-point method
takes a few dozen sparse factorisations, however long they are.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.base import Method, Start
from ccdnb._methods.interior.central_path import CentralPath, Point
from ccdnb._types import Array


@dataclass
class InteriorState:
    """A point of the central path around `centre`, and the last model whose products are known."""

    centre: Array
    point: Point
    u: Array
    y: Array
    r: Array
    gradient: Array
    path: CentralPath | None = field(default=None, init=False)


class InteriorPoint(Method[InteriorState]):
    """Follows the central path, whose settings it shares with the subspace method's use of it."""

    name = "interior"
    state_type = InteriorState

    @cached_property
    def _matrix(self) -> Any:
        return self.A.matrix().astype(float)

    def _path_around(self, centre: Array) -> CentralPath:
        root = math.sqrt(self.problem.alpha)
        offset = root * (self._matrix @ centre - self.problem.d)
        return CentralPath(self.B, centre, root * self._matrix, offset, np.zeros(centre.size))

    def _state_on(self, path: CentralPath) -> InteriorState:
        """For one pair."""
        u = path.model.astype(self.B.dtype)
        r = self.A.apply(u) - self.problem.d
        gradient = self.problem.alpha * self.A.adjoint(r)
        state = InteriorState(path.u, path.point, u, path.multiplier, r, gradient)
        state.path = path
        return state

    def init(self, start: Start | None) -> InteriorState:
        u = np.zeros(self.B.columns) if self.problem.x0 is None else self.problem.x0
        return self._state_on(self._path_around(self.B.feasible(u.astype(float))))

    def step(self, state: InteriorState) -> None:
        path = state.path or self._path_around(state.centre)
        path.point = state.point
        path.advance()
        vars(state).update(vars(self._state_on(path)))

    def iterate(self, state: InteriorState) -> Iterate:
        u, misfit = state.u, self.problem.misfit(state.r)
        Bu = self.B.apply(u.astype(float))
        return Iterate(u, Bu, misfit, state.gradient, lambda: state.y, sparse_matrix=self._matrix)

    def follow_alpha(self, state: InteriorState, previous: float) -> None:
        """The new path is centred on the model, whose residual is known already."""
        state.path = path = self._path_around(state.u.astype(float))
        state.centre, state.point, state.y = path.u, path.point, path.multiplier
        state.gradient = state.gradient * (self.problem.alpha / previous)

    def upgrade(self, tree: dict[str, Any], version: int) -> dict[str, Any]:
        """Before format 3 the variables were others, so only the model carries over."""
        path = self._path_around(tree["u"])
        if "cones" in tree:
            primal, dual = zip(*tree["cones"].values(), strict=True)
            path.point = Point(tree["s"], tree["v"], list(primal), list(dual))
        u = path.model.astype(self.B.dtype)
        r = (self._matrix @ u - self.problem.d).astype(u.dtype)
        gradient = (self.problem.alpha * (self._matrix.T @ r)).astype(u.dtype)
        found = {"u": u, "y": path.multiplier, "r": r, "gradient": gradient}
        return {"centre": path.u, "point": path.point} | found
