"""A sparse A under a sparse B of no special form, such as second differences.

First-order methods creep along the long straight runs of such a model. An interior-point method
takes a few dozen sparse factorisations, however long they are.
"""

import math
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._methods.adapter import Solver
from ccdnb._methods.interior.central_path import CentralPath, Point
from ccdnb._methods.paper.admm import is_stencil
from ccdnb._penalties.gram import narrowest_order
from ccdnb._problem import Problem

# On a line a factorisation takes linear time. On an image it is worth it up to this many unknowns.
_LINE_BANDWIDTH, _MOST_UNKNOWNS = 12, 10_000
_ROW_LENGTH = 700  # A 5 × 5 stencil is sparse enough.


def is_sparse_problem(problem: Problem) -> bool:
    """Whether both matrices are at hand, and a factorisation of the two is affordable."""
    B, A = problem.penalty.without_box(), problem.A
    if (
        not (A.inner.operand.is_identity or is_stencil(A.inner.matrix, _ROW_LENGTH))
        or B.is_identity
        or B.has_long_groups
    ):
        return False
    if B.columns > _MOST_UNKNOWNS and max(B.grid) < problem.space.seen:
        return False
    if not is_stencil(of_B := B.sparse(), _ROW_LENGTH):
        return False
    of_A, of_B = abs(A.matrix()), abs(of_B)
    bandwidth = narrowest_order(of_A.T @ of_A + of_B.T @ of_B)[1]
    return B.columns <= _MOST_UNKNOWNS or bandwidth <= _LINE_BANDWIDTH


class InteriorPoint(Solver):
    name = "interior"

    def start(self) -> Iterate:
        u = np.zeros(self.B.columns) if self.problem.x0 is None else self.problem.x0
        self._centre_on(self.B.feasible(u.astype(float)))
        return self._report()

    def _centre_on(self, u: np.ndarray) -> None:
        self.sparse_matrix = self.A.matrix().astype(float)
        root = math.sqrt(self.problem.alpha)
        offset = root * (self.sparse_matrix @ u - self.problem.d)
        self._path = CentralPath(self.B, u, root * self.sparse_matrix, offset, np.zeros(u.size))

    def step(self) -> Iterate:
        self._path.advance()
        return self._report()

    def _report(self) -> Iterate:
        problem, y = self.problem, self._path.multiplier
        u = self._path.model.astype(self.B.dtype)
        r = self.A.apply(u) - problem.d
        gradient = problem.alpha * self.A.adjoint(r)
        return Iterate(u, self.B.apply(u.astype(float)), problem.misfit(r), gradient, lambda: y)

    def change_alpha(self, alpha: float) -> Iterate:
        self.problem.alpha = alpha
        self._centre_on(self._path.model)
        return self._report()

    def state(self) -> dict[str, Any]:
        s, v, primal, dual = self._path.point
        cones = {
            str(place): np.array(pair) for place, pair in enumerate(zip(primal, dual, strict=True))
        }
        return {"u": self._path.u, "s": s, "v": v, "cones": cones}

    def restore(self, state: dict[str, Any]) -> None:
        """Before format 3 the variables were others, so only the model carries over."""
        self._centre_on(state["u"])
        if "cones" in state:
            primal, dual = zip(*state["cones"].values(), strict=True)
            self._path.point = Point(state["s"], state["v"], list(primal), list(dual))
