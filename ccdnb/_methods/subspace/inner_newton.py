"""The subspace model for B = I, solved by Newton's method on its small dual."""

import numpy as np

from ccdnb._methods.base import Iterate
from ccdnb._penalties.gram import DiagonalGram
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._elastic_net import solve_elastic_net

from .basis import Basis


class InnerNewton(Stateful):
    lam = None
    rounding = 0.0  # Its zeros are exact, so even the least descent shows.

    def __init__(self, problem: Problem) -> None:
        self.problem, self.B = problem, problem.penalty
        self.frame = DiagonalGram(np.ones(1))
        norm, box = self.B.norms[0], self.B.bounds
        self.weights = np.broadcast_to(norm.weights, self.B.columns // norm.parts).astype(float)
        self.bounds = [np.array(side, float) for side in ((box.low, box.high) if box else ([], []))]

    def start(self, iterate: Iterate) -> None:
        """Nothing carries over between solves: the residual itself is the best first multiplier."""

    def minimise(self, basis: Basis, u: Array, c: Array, sigma: float) -> tuple[Array, Array]:
        """The model's minimiser u + s, and its multiplier y."""
        alpha, shape = self.problem.alpha, (self.weights / sigma, *self.bounds)
        u = u.astype(float, copy=False)
        return self.B.prox(
            solve_elastic_net(basis.W, c, u, shape, alpha, sigma, alpha * c), 1 / sigma
        )
