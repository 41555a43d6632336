"""The subspace model solved by the interior-point method: slow, but blind to bad scaling."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ccdnb._methods.interior.central_path import CentralPath
from ccdnb._methods.subspace.model import Model, Step
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .base import InnerSolver, plain_rows

_WORK = 5e4  # Of one iteration, at least, in the units of `Step.work`.


@dataclass(frozen=True)
class ExactSettings:
    """How much an exact solve may cost."""

    most_iterations: int = 100
    most_work: float = 2e10  # Operations in a factorisation, if W's dense rows fill it in.


class InnerExact(InnerSolver):
    """It copes with a model of any condition."""

    def __init__(self, problem: Problem, settings: ExactSettings) -> None:
        super().__init__(problem)
        self.limits = settings

    def is_affordable(self, rows: int) -> bool:
        """Whether a model with this many rows of W can be solved in seconds."""
        B, L = self.B, self.problem.quadratic
        size = B.columns + B.box_rows.start + L.rows + rows
        is_small = size**2 * rows <= self.limits.most_work and not B.has_long_groups
        return is_small and not B.proxes and B.is_factorisable and L.is_factorisable

    def minimise(self, model: Model) -> Step:
        L, root, metric = self.problem.quadratic, math.sqrt(model.alpha), model.stand_in.metric
        W, c, lower = plain_rows(model, np.float64)
        space, u = self.problem.space, model.u.astype(float, copy=False)
        rows = sp.vstack([sp.csr_array(space.widen(root * W)), L.sparse()])
        offset = np.concatenate([root * c, L.residual(u)])
        diagonal = space.widen(np.broadcast_to(metric.diagonal.astype(float), space.seen))
        path = CentralPath(self.B, u, rows, offset, model.sigma * diagonal)
        iterations = 0
        while iterations < self.limits.most_iterations and path.advance():
            iterations += 1
        target = self._with_exact_zeros(path)
        if self.ties:
            target = self.B.feasible(self.ties.applied(target, path.multiplier))
        s = target - u
        coordinates = np.linalg.solve(lower.T, path.point.v[: len(c)] / root)
        force = diagonal * s
        size, imbalance = dot(s, force), model.sigma * length(force)
        return Step(target, path.multiplier, coordinates, size, imbalance, _WORK * iterations)

    def _with_exact_zeros(self, path: CentralPath) -> Array:
        """The path only nears a sparse model: in each group, either u or 1 − ‖y‖ vanishes."""
        u, norm = path.model, self.B.norms[0]
        if not self.B.is_separable or not u.any():
            return u
        sizes = np.linalg.norm(u.reshape(norm.parts, -1), axis=0)
        slack = 1 - np.linalg.norm(path.point.dual[0][1:], axis=0)
        is_zero = (sizes < 1e-6 * slack * sizes.max()) & (norm.weights > 0)
        return self.B.feasible(np.where(np.tile(is_zero, norm.parts), 0.0, u))
