"""The value of each iterate, and how close to the optimum it is known to be."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from ccdnb._methods.base import Iterate
from ccdnb._operators.counted import BudgetSpent
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .audit import WRONG_ADJOINT, audit
from .certificate import Certificate

# Once the gap is within this factor of the tolerance, it pays to tighten the certificate.
_WITHIN_REACH, _TIGHTENING_ROUNDS = 30, 15


class Answer(NamedTuple):
    """A model within the bounds, and its objective."""

    x: Array
    penalty: float
    misfit: float
    error: float  # How far off the misfit may be until A is applied to x; inf for a mere guess.
    excess: float = math.inf  # A bound on objective − optimum that this error does not affect.

    @property
    def objective(self) -> float:
        return self.penalty + self.misfit


class Assessment(Stateful):
    saved = ("bound", "residual", "first_objective")

    def __init__(self, problem: Problem, certificate: Certificate, tol: float) -> None:
        self.problem, self.certificate, self.tol = problem, certificate, tol
        self.bound = -math.inf  # The best lower bound on the optimum so far.
        self.residual = math.inf
        self.has_answer = False
        self.doubt = 0.0  # What the last audit could not account for.
        self.fault = ""  # What it blamed, if that was more than rounding.
        self.is_audited = False
        self._iterate: Iterate | None = None
        self._zero_misfit = (100 * problem.eps) ** 2 * problem.misfit(problem.d)

    def take(self, iterate: Iterate, certify: bool) -> None:
        answer = self._answer(iterate)
        if not math.isfinite(answer.objective):
            self.latest = answer
            raise FloatingPointError("the objective overflowed; rescale A, d or alpha")
        self.latest, self._iterate, self.residual = answer, iterate, math.inf
        self.is_audited = self.problem.A.is_identity
        if not self.has_answer:
            self.best, self.first_objective, self.has_answer = answer, answer.objective, True
        if certify:
            self.certify()
        if self.latest.objective <= self.best.objective:
            self.best = self.latest

    def _answer(self, iterate: Iterate) -> Answer:
        problem, B = self.problem, self.problem.penalty
        x = B.feasible(iterate.u)
        if x is iterate.u or not (move := x - iterate.u).any():
            return Answer(x, B.value(iterate.Bu), iterate.misfit, iterate.misfit_error)
        curvature = problem.alpha / 2 * (problem.A.norm * length(move)) ** 2
        misfit = max(iterate.misfit + dot(iterate.gradient, move) + curvature, 0.0)
        error = iterate.misfit_error if problem.A.is_identity else math.inf
        return Answer(x, B.value(B.apply(x)), misfit, error)

    def certify(self) -> None:
        if (iterate := self._iterate) is None:
            return
        answer = self.latest
        rounds = _TIGHTENING_ROUNDS * (self.gap() <= _WITHIN_REACH * self.tol)
        excess = self.certificate.excess(iterate, answer.penalty, rounds)
        excess = max(excess, 0.0) + 4 * self.problem.eps * answer.objective
        self.bound = max(
            self.bound, answer.penalty + iterate.misfit - iterate.misfit_error - excess
        )
        if answer.misfit == iterate.misfit and math.isfinite(answer.error):
            self.latest = answer._replace(excess=excess)
        if self.bound == -math.inf:
            self.residual = self.certificate.residual(iterate, answer.objective)
        if self.latest.error == math.inf and self.distance() <= self.tol:
            self._evaluate()
        if self._claim() and not self.is_audited:
            self._audit(iterate)

    def _audit(self, iterate: Iterate) -> None:
        with suppress(BudgetSpent):
            misfit, self.doubt, self.fault = audit(self.problem, iterate)
            self.is_audited = True
            if self.latest.x is iterate.u:
                self.latest = self.latest._replace(misfit=misfit, error=0.0)

    def _evaluate(self) -> None:
        """Replace an estimated misfit by the true one, for one application of A."""
        with suppress(BudgetSpent):
            r = self.problem.A.apply(self.latest.x) - self.problem.d
            self.latest = self.latest._replace(misfit=self.problem.misfit(r), error=0.0)

    def finish(self) -> None:
        self.problem.A.held_back = 0
        self.certify()
        if self.latest.error > max(1e-10, 100 * self.problem.eps) * self.latest.objective:
            self._evaluate()

    def fall_back(self) -> None:
        self.latest, self._iterate, self.residual = self.best, None, math.inf

    def is_diverging(self) -> bool:
        return not self.latest.objective < 1e6 * self.first_objective

    def gap(self) -> float:
        """The relative gap, which is an estimate while the objective is a guess."""
        answer = self.latest
        if answer.objective == 0 and answer.error == 0 and self.problem.penalty.norms:
            return 0.0
        error = answer.error if math.isfinite(answer.error) else 0.0
        excess = min(answer.excess, answer.objective + error - self.bound) + self.doubt
        if excess == math.inf:
            return math.inf
        least = answer.objective - error
        return min(max(excess / least, self.problem.eps), 1.0) if least > 0 else 1.0

    def proven_gap(self) -> float:
        is_sound = self.latest.error < math.inf and not self.suspect()
        return self.gap() if is_sound else math.inf

    def distance(self) -> float:
        """The gap if there is one, and the scaled residual if not."""
        gap = self.gap()
        return gap if gap < math.inf else self.residual

    def verdict(self) -> str:
        """Why the latest answer counts as converged, or nothing."""
        return self._claim() if self.is_audited and not self.suspect() else ""

    def suspect(self) -> str:
        """What is wrong with the operators, or nothing."""
        return self.fault or (WRONG_ADJOINT if self.problem.A.adjoint_is_wrong else "")

    def _claim(self) -> str:
        """The verdict, if the bookkeeping is right."""
        if self.latest.error == math.inf:
            return ""
        if self.gap() <= self.tol:
            return "the duality gap is within tol"
        if self.tol == 0:
            return ""
        if self.distance() <= self.tol:
            return "the primal and dual residuals are within tol; no gap could be proven"
        return "the objective is zero, to rounding" if self._is_zero() else ""

    def _is_zero(self) -> bool:
        """An optimum of zero keeps the relative gap at 1, however close the model comes."""
        answer, B = self.latest, self.problem.penalty
        return (
            answer.misfit <= self._zero_misfit + answer.error
            and answer.penalty <= 100 * self.problem.eps * B.radius * B.norm * length(answer.x)
            and bool(B.norms)
        )

    def state(self) -> dict[str, Any]:
        return super().state() | {"latest": self.latest._asdict(), "best": self.best._asdict()}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.latest, self.best = Answer(**state["latest"]), Answer(**state["best"])
        self.has_answer = True
