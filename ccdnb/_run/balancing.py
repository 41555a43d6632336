"""The stopping rule of a penalty that is known only by its prox.

Its value may be missing, or blind to a constraint, so an objective at rest is not enough.
"""

import math

from ccdnb._status import Status
from ccdnb.kernels._directions import length

from .answer import Answer
from .settling import Settling
from .stages import Stages

_LEAST_DESCENT = 1e-13  # The share of the objective that a line search is sure to notice.


class Balancing(Settling):
    """Settles only where the optimality conditions nearly hold as well.

    One more prox gives a point z and a multiplier y that is exactly a subgradient there. The model
    is optimal if Bu is z, and Bᵀy balances the gradient.
    """

    def __init__(self, stages: Stages) -> None:
        super().__init__(stages)
        self._judged: tuple[Answer | None, float] = None, math.inf

    def _is_no_worse(self, answer: Answer, other: Answer) -> bool:
        """A model may have a lower objective only because it breaks a constraint."""
        return True

    def review(self, iteration: int, previous: Answer | None) -> None:
        super().review(iteration, previous)
        self.best = self.latest

    def verdict(self) -> Status | None:
        settled = super().verdict()
        return settled if settled and self._imbalance() <= self.tol else None

    def distance(self) -> float:
        return self._imbalance() if super().verdict() else super().distance()

    def shortfall(self) -> str:
        if not super().verdict():
            return super().shortfall()
        return (
            f"an objective at rest but optimality conditions off by {self._imbalance():.2g}, "
            "as under constraints that contradict each other, or a prox that is wrong"
        )

    def _imbalance(self) -> float:
        if self._judged[0] is not self.offered:
            self._judged = self.offered, self._measure()
        return self._judged[1]

    def _measure(self) -> float:
        """The worst relative residual. Those that cost the objective only their square, squared."""
        problem, iterate, lam = self.problem, self.stages.iterate(), self.stages.lam() or 1.0
        A, B, alpha = problem.A, problem.penalty, problem.alpha
        Bu, y = iterate.Bu.astype(float), iterate.multiplier().astype(float)
        exact = B.multiplier_of(Bu + y / lam, lam)
        miss = (exact - y) / lam

        gradient, pull = iterate.gradient.astype(float), B.adjoint(exact)
        problem.quadratic.add_gradient(iterate.u.astype(float), 1.0, gradient)
        # Where the model or the forces vanish, the residual gives their scales.
        gain, residual = A.norm or 1.0, self._residual_scale()
        force = self.tol * alpha * problem.loss.curvature_range[0] * gain * residual
        force = max(force, self._rounding_of_forces() / math.sqrt(self.tol))
        size = residual / gain

        def missed(rows: slice, of_B: float) -> float:
            return _share(length(miss[rows]), max(length(Bu[rows]), of_B * size))

        unbalanced = _share(length(gradient + pull), max(length(gradient), length(pull), force))
        own = [missed(rows, block.scale * block.B.norm) for block, rows in B.prox_spans]
        return max(unbalanced**2, missed(slice(None), B.norm) ** 2, *own)

    def _rounding_of_forces(self) -> float:
        """A force that rounding in the model makes, or whose work is lost in the objective's."""
        problem, u = self.problem, self.stages.iterate().u
        stiffness = problem.alpha * problem.loss.curvature_range[0] * problem.A.norm**2
        work = max(problem.eps, _LEAST_DESCENT) * abs(self.latest.objective)
        return self.summed_rounding * stiffness * length(u) + math.sqrt(2 * stiffness * work)

    def _residual_scale(self) -> float:
        """‖Au − d‖, or as much as the gradient shows of it, but at least tol of the data."""
        problem, iterate, gain = self.problem, self.stages.iterate(), self.problem.A.norm or 1.0
        residual = iterate.residual_norm or length(iterate.gradient) / (problem.alpha * gain)
        data = max(length(problem.d), gain * length(iterate.u))
        return max(residual, self.tol * data)


def _share(part: float, whole: float) -> float:
    return part / max(part, whole) if part else 0.0
