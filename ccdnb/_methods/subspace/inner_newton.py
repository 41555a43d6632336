"""The subspace model for B = I and a metric in space, solved by Newton's method on its dual."""

import numpy as np

from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._elastic_net import solve_elastic_net
from ccdnb.kernels._threaded import project

from .model import Model, Step


def suits_newton(problem: Problem) -> bool:
    quadratic = problem.quadratic
    return problem.penalty.is_separable and (quadratic is None or quadratic.is_identity)


class InnerNewton:
    """Nothing carries over between solves: the residual itself is the best first multiplier."""

    rounding = 0.0  # Its zeros are exact, so even the least descent shows.

    def __init__(self, problem: Problem) -> None:
        self.B, self.quadratic = problem.penalty, problem.quadratic
        norm, box = self.B.norms[0], self.B.bounds
        self.weights = np.broadcast_to(norm.weights, self.B.columns // norm.parts).astype(float)
        self.bounds = [np.array(side, float) for side in ((box.low, box.high) if box else ([], []))]

    def minimise(self, model: Model) -> Step:
        W, c, centre, values = model.basis.W, model.c, model.u, model.metric.values()
        is_robust = not np.array_equal(model.gamma, np.eye(len(c)))
        if is_robust:  # With Γ = LLᵀ, the rows L⁻¹W give the plain form.
            lower = np.linalg.cholesky(model.gamma)
            W, c = (np.linalg.inv(lower) @ W).astype(W.dtype, copy=False), lower.T @ c
        stiffness = model.sigma * values
        if self.quadratic:  # It joins the proximal term, and moves its centre.
            stiffness = stiffness + self.quadratic.norm**2
            shift = -self.quadratic.gradient(model.u) / stiffness
            centre, c = centre + shift, c + project(W, shift)

        mu: Array = model.alpha * c
        point = self._dual_newton(W, c, centre, stiffness, model.alpha, mu)
        target, multiplier = self.B.prox(point, 1 / stiffness)
        if is_robust:
            mu = np.linalg.solve(lower.T, mu)
        s = target - model.u
        force = values * s
        return Step(
            target, multiplier, mu / model.alpha, dot(s, force), model.sigma * length(force)
        )

    def _dual_newton(
        self, W: Array, c: Array, centre: Array, stiffness: Array, alpha: float, mu: Array
    ) -> Array:
        """Improve μ in place, and return the point whose prox is the minimiser."""
        if stiffness.size == 1:
            sigma = float(stiffness[0])
            return solve_elastic_net(
                W, c, centre, (self.weights / sigma, *self.bounds), alpha, sigma, mu
            )
        # In the variables √stiffness × u the metric is flat.
        root = np.sqrt(stiffness)
        thresholds = self.weights / root[: self.weights.size]
        low, high = (side * root[: side.size] for side in self.bounds)
        penalty = thresholds, low, high
        return solve_elastic_net(W / root, c, centre * root, penalty, alpha, 1.0, mu) / root
