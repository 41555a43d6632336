"""What a run could return: a model within the bounds, and its objective."""

import math
from typing import NamedTuple

from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length


class Answer(NamedTuple):
    """A model within the bounds, and its objective."""

    x: Array
    penalty: float
    misfit: float
    error: float  # How far off the misfit may be until A is applied to x; inf for a mere guess.
    excess: float = math.inf  # A bound on objective − optimum that this error does not affect.
    residual_norm: float | None = None  # Unless it follows from the misfit.
    rounding: float = 0.0  # How far off the objective may be even then.

    @property
    def objective(self) -> float:
        return self.penalty + self.misfit


def answer_of(problem: Problem, iterate: Iterate) -> Answer:
    """For no product. It shares the iterate's model, unless that is outside the bounds."""
    B, u = problem.penalty, iterate.u
    x = u if iterate.stores_pairs else B.feasible(u)
    if x is u or not (move := x - u).any():
        penalty, size = problem.regularisation(u, iterate.Bu), iterate.residual_norm
        return Answer(u, penalty, iterate.misfit, iterate.misfit_error, residual_norm=size)
    curvature = problem.alpha / 2 * (problem.A.norm * length(move)) ** 2
    misfit = max(iterate.misfit + dot(iterate.gradient, move) + curvature, 0.0)
    error = iterate.misfit_error if problem.A.is_identity else math.inf
    return Answer(x, B.value(B.apply(x)), misfit, error)


def evaluated(problem: Problem, answer: Answer) -> Answer:
    """With the true misfit in place of an estimate, for one application of A."""
    r = problem.A.apply(answer.x)
    r -= problem.d
    return answer._replace(misfit=problem.misfit(r), error=0.0, residual_norm=length(r))
