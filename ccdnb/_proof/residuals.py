"""The test that ends a run where no gap can be proven: scaled optimality residuals."""

import math

from ccdnb._iterate import Iterate
from ccdnb._problem import Problem
from ccdnb.kernels._directions import length

# Where all forces vanish at the optimum, this share of the largest gradient seen is their scale.
_LEAST_FORCE = 1e-4
# The force times the model's length seldom exceeds the objective by more than this factor.
_MOST_LEVERAGE = 100


def largest_residual(
    problem: Problem, iterate: Iterate, objective: float, largest_gradient: float
) -> float:
    """Of stationarity, feasibility and complementarity, each relative to its own scale."""
    B, y = problem.penalty, iterate.multiplier()
    pull = B.adjoint(y.astype(float))
    problem.quadratic.add_gradient(iterate.u, 1.0, pull)
    imbalance = length(iterate.gradient + pull)
    if span := iterate.span:  # Its gradient is that of a stand-in for the misfit's slope.
        imbalance += problem.alpha * problem.A.norm * span.first_point(problem).distance
    # The gradient at a wild start says nothing of the forces here.
    A, size = problem.A, length(iterate.u)
    plausible = problem.alpha * A.norm * (length(problem.d) + A.norm * size)
    least_force = _LEAST_FORCE * min(largest_gradient, plausible)
    force = max(length(iterate.gradient), length(pull), least_force)
    ratios = [_ratio(imbalance, force), _ratio(B.violation(iterate.Bu), B.norm * size)]
    if B.norms:
        ratios.append(_ratio(B.complementarity(iterate.Bu, y), objective))
        # Huge forces that cancel could hide an imbalance that still matters to the objective.
        ratios.append(_ratio(imbalance * size, _MOST_LEVERAGE * objective))
    return max(ratios)


def _ratio(size: float, scale: float) -> float:
    if scale == 0:
        return math.inf if size else 0.0
    return size / scale
