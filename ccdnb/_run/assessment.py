"""The value of each iterate, and how close to the optimum it is known to be."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from ccdnb._methods.base import Iterate, Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .audit import INEXACT_ADJOINT, WRONG_ADJOINT, audit
from .certificate import Certificate

# Without a tol: full accuracy, in double and in single precision, and what will do if that is dear.
_DOUBLE_TOL, _SINGLE_TOL, _RELAXED_TOL = 1e-6, 1e-4, 1e-3
# Once the gap is within this factor of the tolerance, it pays to tighten the certificate. So it
# does once a step gains less than this share of the tolerance.
_WITHIN_REACH, _SETTLED = 30, 0.3
_ROUNDING_UNITS = 100
_DIVERGED = 1e6  # Times the first objective.


class Answer(NamedTuple):
    """A model within the bounds, and its objective."""

    x: Array
    penalty: float
    misfit: float
    error: float  # How far off the misfit may be until A is applied to x; inf for a mere guess.
    excess: float = math.inf  # A bound on objective − optimum that this error does not affect.
    residual_norm: float | None = None  # Unless it follows from the misfit.

    @property
    def objective(self) -> float:
        return self.penalty + self.misfit


class Assessment(Stateful):
    saved = ("bound", "residual", "first_objective", "doubt", "fault", "is_audited", "rest")

    def __init__(self, solver: Solver, certificate: Certificate, tol: float | None) -> None:
        self.solver, self.problem, self.certificate = solver, solver.problem, certificate
        self._given_tol = tol
        self.is_relaxed = False  # Whether a call without a tol has given up full accuracy.
        self.bound = -math.inf  # The best lower bound on the optimum so far.
        self.residual = math.inf
        self.doubt = 0.0  # What the last audit could not account for.
        self.fault = ""  # What it blamed, if that was more than rounding.
        self.rest = 0  # Iterations until the certificate is worth another effort.
        self.has_answer = self.is_audited = False
        self._iterate: Iterate | None = None
        self._is_settled = False
        self._certified_for: float | None = None  # The tolerance, if the iterate has been.

    @property
    def _full_tol(self) -> float:
        if self._given_tol is not None:
            return self._given_tol
        return _SINGLE_TOL if self.problem.A.is_single else _DOUBLE_TOL

    @property
    def tol(self) -> float:
        return _RELAXED_TOL if self.is_relaxed and self._given_tol is None else self._full_tol

    def take(self, iterate: Iterate, certify: bool) -> None:
        answer = self._answer(iterate)
        if not math.isfinite(answer.objective):
            self.latest = answer
            raise FloatingPointError("the objective overflowed; rescale A, d or alpha")
        if not self.has_answer:
            self.best, self.first_objective, self.has_answer = answer, answer.objective, True
        elif iterate.span:
            gain = self.latest.objective - answer.objective
            self._is_settled = gain <= _SETTLED * self.tol * answer.objective
        rounding = _ROUNDING_UNITS * self.problem.eps * answer.objective
        is_worse = answer.objective > self.best.objective + rounding
        self.latest = self.best if is_worse and self.solver.is_monotone else answer
        self._iterate, self._its_answer, self._certified_for = iterate, answer, None
        self.residual, self.is_audited = math.inf, self.problem.A.is_identity
        self.rest = max(self.rest - 1, 0)
        if certify or (self._is_settled and self.rest == 0):
            self.certify()
        self._audit_any_claim()
        if self.latest.objective <= self.best.objective:
            self.best = self.latest

    def _answer(self, iterate: Iterate) -> Answer:
        problem, B, u = self.problem, self.problem.penalty, iterate.u
        x = u if iterate.span else B.feasible(u)
        if x is u or not (move := x - u).any():
            penalty = problem.regularisation(u, iterate.Bu)
            size = length(iterate.span.residual) if iterate.span else None
            return Answer(u, penalty, iterate.misfit, iterate.misfit_error, residual_norm=size)
        curvature = problem.alpha / 2 * (problem.A.norm * length(move)) ** 2
        misfit = max(iterate.misfit + dot(iterate.gradient, move) + curvature, 0.0)
        error = iterate.misfit_error if problem.A.is_identity else math.inf
        return Answer(x, B.value(B.apply(x)), misfit, error)

    def certify(self) -> None:
        iterate = self._iterate
        if iterate is None or self.suspect():
            return
        answer, self._certified_for = self._its_answer, self.tol
        reach = _WITHIN_REACH * self.tol
        is_hopeful = self.certificate.hope <= reach * answer.objective
        is_promising = self._is_settled or is_hopeful or self.gap() <= reach
        rounding = 4 * self.problem.eps * answer.objective
        goal = 0.0
        if is_promising and self.rest == 0:
            goal = 0.99 * self.tol * answer.objective - rounding - self.doubt
        excess = max(self.certificate.excess(iterate, answer.penalty, goal), 0.0) + rounding
        bound = answer.penalty + iterate.misfit - iterate.misfit_error - excess
        self.bound = max(self.bound, bound)
        if self.latest.x is iterate.u:
            self.latest = self.latest._replace(excess=min(excess, self.latest.excess))
        if goal > 0 and excess > goal and iterate.span:
            # An effort costs a few iterations' work, so wait about until the next could succeed.
            shortfall = max(min(excess, self.certificate.hope) / goal, 1.0)
            self.rest = int(min(1.5 * math.log2(shortfall) + 1, self.solver.certify_every))
        if self.bound == -math.inf:
            self.residual = self.certificate.residual(iterate, answer.objective)
            if self.certificate.expects_proof:  # Small residuals must not forestall it.
                promised = self.certificate.hope / (answer.objective or 1.0)
                self.residual = max(self.residual, self.tol + promised)

    def _audit_any_claim(self) -> None:
        if self.latest.error == math.inf and self.distance() <= self.tol:
            self._evaluate()
        if self._claim() and not self.suspect():
            self._audit()

    def _audit(self) -> None:
        iterate = self._iterate
        if iterate is None or self.is_audited:
            return
        with suppress(BudgetSpent):
            misfit, self.doubt, self.fault = audit(self.problem, iterate)
            self.is_audited = True
            if self.latest.x is iterate.u and not (iterate.span and self.doubt == 0):
                self.latest = self.latest._replace(misfit=misfit, error=0.0)
            if self.fault:
                self.latest = self.latest._replace(residual_norm=None)

    def _evaluate(self) -> None:
        """Replace an estimated misfit by the true one, for one application of A."""
        with suppress(BudgetSpent):
            r = self.problem.A.apply(self.latest.x) - self.problem.d
            misfit = self.problem.misfit(r)
            self.latest = self.latest._replace(misfit=misfit, error=0.0, residual_norm=length(r))

    def finish(self) -> None:
        """Make the best of a run that has ended, with the products that were held back."""
        self.problem.A.held_back, self.rest = 0, 0
        if self.suspect():
            self._audit()
        elif not self.verdict():
            if math.isfinite(self.gap()) or self._certified_for is None:
                self.is_relaxed = True
            if self._certified_for != self.tol and not self._claim():
                self.certify()
            self._audit_any_claim()
        rounding = max(1e-10, _ROUNDING_UNITS * self.problem.eps)
        if self.latest.error > rounding * self.latest.objective:
            self._evaluate()
            self._audit_any_claim()

    def fall_back(self) -> None:
        self.latest, self._iterate, self.residual = self.best, None, math.inf
        self.is_audited = False

    def is_diverging(self) -> bool:
        return not self.latest.objective < _DIVERGED * self.first_objective

    def gap(self) -> float:
        """The relative gap, which is an estimate while the objective is a guess."""
        answer = self.latest
        if answer.objective == 0 and answer.error == 0 and self.problem.penalty.norms:
            return 0.0
        error = answer.error if math.isfinite(answer.error) else 0.0
        excess = min(answer.excess, answer.objective + error - self.bound) + self.doubt
        if excess == math.inf or self.suspect():
            return math.inf
        least = answer.objective - error
        return min(max(excess / least, self.problem.eps), 1.0) if least > 0 else 1.0

    def proven_gap(self) -> float:
        return self.gap() if self.latest.error < math.inf and not self.suspect() else math.inf

    def distance(self) -> float:
        """The gap if there is one, and the scaled residual if not."""
        gap = self.gap()
        return gap if gap < math.inf else self.residual

    def suspect(self) -> str:
        """What is wrong with the operators, or nothing."""
        A = self.problem.A
        if A.adjoint_is_wrong:
            return WRONG_ADJOINT
        # Only stored pairs let the audit tell an A that is not linear from its adjoint's error.
        has_other_cause = self.solver.stores_pairs and self.fault not in ("", WRONG_ADJOINT)
        if A.adjoint_is_inexact and not has_other_cause:
            return INEXACT_ADJOINT
        return self.fault

    def verdict(self) -> str:
        """Why the latest answer counts as converged, or nothing."""
        return self._claim() if self.is_audited and not self.suspect() else ""

    def _claim(self) -> str:
        """The verdict, if the bookkeeping is right."""
        if self.latest.error == math.inf:
            return ""
        gap = self.gap()
        if gap <= self._full_tol:
            return "the duality gap is within tol"
        if gap <= self.tol:
            return (
                "the duality gap is within 1e-3; more accuracy would be costly, so it takes a tol"
            )
        if self.tol == 0:
            return ""
        if self.distance() <= self.tol:
            within = "tol" if self.distance() <= self._full_tol else "1e-3"
            return f"the primal and dual residuals are within {within}; no gap could be proven"
        return "the objective is zero, to rounding" if self._is_zero() else ""

    def _is_zero(self) -> bool:
        """An optimum of zero keeps the relative gap at 1, however close the model comes."""
        problem, answer, B = self.problem, self.latest, self.problem.penalty
        rounding = _ROUNDING_UNITS * problem.eps
        least_penalty = rounding * B.radius * B.norm * length(answer.x)
        if problem.quadratic:
            least_penalty += (rounding * problem.quadratic.norm * length(answer.x)) ** 2
        if not B.norms or answer.penalty > least_penalty:
            return False
        return answer.misfit <= problem.misfit(rounding * problem.d) + answer.error

    def state(self) -> dict[str, Any]:
        return super().state() | {"latest": self.latest._asdict(), "best": self.best._asdict()}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.latest, self.best = Answer(**state["latest"]), Answer(**state["best"])
        self.has_answer = True
