"""The subspace model for B = I and a metric in space, solved by Newton's method on its dual."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccdnb._methods.accuracy import LARGE
from ccdnb._methods.subspace.model import Model, Step
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._elastic_net import solve_elastic_net
from ccdnb.kernels._threaded import expand, project

from .base import InnerSolver, plain_rows

_WORK = 0.05  # Of one entry of W in one Newton step, against one unknown in one ADMM step.


@dataclass(frozen=True)
class NewtonSettings:
    """A large solve is confined to the entries that are not zero, or are nearly pulled free."""

    screened_unknowns: float = LARGE
    nearly_free: float = 0.8  # The pull, as a share of the entry's weight.
    most_held: float = 0.2  # With more than this share of all entries, that is not worth it.


def is_entrywise(problem: Problem) -> bool:
    """Whether all terms but the misfit act on each entry alone, as Newton's method needs."""
    return problem.penalty.is_separable and problem.quadratic.is_identity


class ElasticNet(NamedTuple):
    """Minimise Σ weights |x| + α/2 ‖c + W(x − centre)‖² + Σ stiffness/2 (x − centre)², in bounds.

    The two planes of a complex model share one weight. The bounds may be empty.
    """

    W: Array
    c: Array
    alpha: float
    centre: Array
    stiffness: Array
    weights: Array
    bounds: list[Array]

    def solve(self, mu: Array) -> tuple[Array, float]:
        """Improve μ in place. Returns the point whose prox is the minimiser, and the work done."""
        W, centre, sigma, root = self.W, self.centre, float(self.stiffness[0]), np.ones(1)
        if self.stiffness.size > 1:  # In the variables √stiffness × x the metric is flat.
            sigma, root = 1.0, np.sqrt(self.stiffness)
            W, centre = W / root, centre * root
        thresholds = self.weights / (sigma * root[: self.weights.size])
        penalty = thresholds, *(side * root[: side.size] for side in self.bounds)
        point, steps = solve_elastic_net(W, self.c, centre, penalty, self.alpha, sigma, mu)
        return point / root, _WORK * steps * W.size

    def solve_screened(self, mu: Array, u: Array, limits: NewtonSettings) -> tuple[Array, float]:
        """The same, on few entries while all the others would stay at zero."""
        is_held, work = self._sizes(abs(u) + abs(self.centre)) > 0, 0.0
        while is_held.mean() <= limits.most_held:
            force = self.stiffness * self.centre
            expand(self.W, -mu, force)
            pulls = self._sizes(force)
            if work and not (pulls > self.weights)[~is_held].any():
                return force / self.stiffness, work
            is_held |= pulls >= limits.nearly_free * self.weights
            if not 0 < is_held.mean() <= limits.most_held:
                break
            work += self._among(np.flatnonzero(is_held)).solve(mu)[1] + _WORK * self.W.size
        point, further_work = self.solve(mu)
        return point, work + further_work

    def _sizes(self, x: Array) -> Array:
        planes = x.reshape(-1, self.weights.size)
        return np.sqrt(np.einsum("pn,pn->n", planes, planes))

    def _among(self, groups: Array) -> "ElasticNet":
        entries = (np.arange(0, self.centre.size, self.weights.size)[:, None] + groups).ravel()
        return self._replace(
            W=self.W.take(entries, axis=1),
            centre=self.centre[entries],
            stiffness=self.stiffness[entries] if self.stiffness.size > 1 else self.stiffness,
            weights=self.weights[groups],
            bounds=[side[entries] if side.size else side for side in self.bounds],
        )


class InnerNewton(InnerSolver):
    """Nothing carries over between solves: the residual itself is the best first multiplier."""

    rounding = 0.0  # Its zeros are exact, so even the least descent shows.

    def __init__(self, problem: Problem, settings: NewtonSettings) -> None:
        super().__init__(problem)
        self.limits = settings
        norm, box = self.B.norms[0], self.B.bounds
        self.weights = np.broadcast_to(norm.weights, self.B.columns // norm.parts).astype(float)
        self.bounds = [np.array(side, float) for side in ((box.low, box.high) if box else ([], []))]

    def minimise(self, model: Model) -> Step:
        L, values = self.problem.quadratic, model.stand_in.metric.diagonal.astype(float, copy=False)
        W, c, lower = plain_rows(model, model.u.dtype)
        u = model.u.astype(float, copy=False)
        centre, stiffness = u, model.sigma * values + L.norm**2
        if L.rows:  # They are multiples of the identity, so they only move the stand-in's centre.
            shift = np.zeros_like(centre)
            L.add_gradient(centre, -1.0, shift)
            shift /= stiffness
            centre, c = centre + shift, c + project(W, shift)

        net = ElasticNet(W, c, model.alpha, centre, stiffness, self.weights, self.bounds)
        mu: Array = model.alpha * c
        is_large = centre.size >= self.limits.screened_unknowns
        point, work = net.solve_screened(mu, u, self.limits) if is_large else net.solve(mu)
        target, multiplier = self.B.prox(point, 1 / stiffness)
        coordinates = np.linalg.solve(lower.T, mu) / model.alpha
        s = target - u
        force = values * s
        size, imbalance = dot(s, force), model.sigma * length(force)
        return Step(target, multiplier, coordinates, size, imbalance, work)
