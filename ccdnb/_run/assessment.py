"""The value of each iterate, and how close to the optimum it is known to be."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from ccdnb._iterate import Iterate
from ccdnb._methods.abilities import Explores
from ccdnb._operators.counted import BudgetSpent
from ccdnb._proof.audit import audit
from ccdnb._proof.certificate import Certificate, Proof
from ccdnb._proof.residuals import largest_residual
from ccdnb._proof.rounding import objective_error
from ccdnb._state import Stateful
from ccdnb._status import Status, status_of_stored
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

from .exploration import explore_unbalanced, learn_null_space
from .negligible import Scales
from .policy import DOUBLE_TOL, RELAXED_TOL, SINGLE_TOL
from .schedule import Schedule
from .stages import Stages

_ROUNDING_UNITS = 100  # By which a sum of many terms may be off.
_DIVERGED = 1e6  # Times the first objective.
_SWAMPED = 0.9  # The share of the tolerance beyond which rounding leaves no room for a proof.
_SAFE_SHARE = 0.99  # Of the tolerance, at which a proof aims: the audit may add a little.
_PROVEN = (Status.PROVEN, Status.PROVEN_LOOSELY)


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


class Assessment(Stateful):
    saved = (
        "schedule",
        "bound",
        "residual",
        "largest_gradient",
        "first_objective",
        "rounding",
        "discrepancy",
        "is_audited",
        "method",
        "first_iteration",
    )

    def __init__(self, solver: Stages, certificate: Certificate) -> None:
        self.solver, self.problem, self.certificate = solver, solver.problem, certificate
        self._schedule_from(0)
        self.is_relaxed = False  # Whether a call without a tol has given up full accuracy.
        self.bound = -math.inf  # The best lower bound on the optimum so far.
        self.residual, self.largest_gradient = math.inf, 0.0
        self.rounding = 0.0  # What it added to the last proof.
        self.discrepancy = 0.0  # What the last audit could not account for.
        self.fault: Status | None = None  # What it blamed, if that was more than rounding.
        self.has_answer = self.is_audited = False
        self._scales = Scales(self.problem)
        self._was_put_off = False  # Whether the solver has ever declined a proof.
        self.iterate: Iterate | None = None
        self._certified_for: float | None = None  # The tolerance, if the iterate has been.

    def _schedule_from(self, iteration: int) -> None:
        """A method that takes over from another has a pace of its own."""
        self.schedule = Schedule(self.solver.policy.proof_interval, self.solver.options.costly)
        self.method, self.first_iteration = self.solver.method.name, iteration

    @property
    def full_tol(self) -> float:
        if self.solver.options.tol is not None:
            return self.solver.options.tol
        return SINGLE_TOL if self.problem.A.is_single else DOUBLE_TOL

    @property
    def tol(self) -> float:
        is_relaxed = self.is_relaxed and self.solver.options.tol is None
        return RELAXED_TOL if is_relaxed else self.full_tol

    def begin(self) -> None:
        """Give a quick certificate what it needs now, so that every iterate has a gap."""
        certificate, spent = self.certificate, self.problem.A.forward_count
        if (
            self.iterate
            and certificate.is_quick
            and not (self.solver.is_prepared or self._was_put_off or self.verdict())
        ):
            self.iterate = self._prepared(self.iterate)
            if self.problem.A.forward_count > spent:
                self.certify()
                self._audit_any_claim()

    @property
    def _stores_pairs(self) -> bool:
        method = self.solver.method
        return isinstance(method, Explores) and method.takes_further_terms and method.is_monotone

    def _prepared(self, iterate: Iterate) -> Iterate:
        wider = learn_null_space(self.certificate, self.solver, iterate)
        self.solver.is_prepared = wider is not None
        return wider or iterate

    def take(self, iterate: Iterate, iteration: int) -> None:
        answer = self._answer(iterate)
        if not math.isfinite(answer.objective):
            self.latest = answer
            raise FloatingPointError("the objective overflowed; rescale A, d or alpha")
        if self.method != self.solver.method.name:
            self._schedule_from(iteration)
        elif self.has_answer:
            gain = (self.latest.objective - answer.objective) / (answer.objective or 1.0)
            self.schedule.note_step(iteration - self.first_iteration, abs(gain))
        if not self.has_answer:
            self.best, self.first_objective, self.has_answer = answer, answer.objective, True
        is_worse = answer.objective > self.best.objective * (1 + self._summed_rounding)
        self.latest = self.best if is_worse and self.solver.method.is_monotone else answer
        self.iterate, self._its_answer, self._certified_for = iterate, answer, None
        self.residual, self.is_audited = math.inf, self.problem.A.is_identity
        is_due = self.solver.is_proof_due(answer.objective, self.tol, self.schedule.last_gap)
        self._was_put_off |= is_due is False
        if is_due is None:
            is_due = self.schedule.is_due(self.tol, self.certificate.is_quick)
        if is_due:
            self.certify()
        self._audit_any_claim()
        if self.latest.objective <= self.best.objective:
            self.best = self.latest

    @property
    def _summed_rounding(self) -> float:
        return _ROUNDING_UNITS * self.problem.eps

    def _answer(self, iterate: Iterate) -> Answer:
        problem, B, u = self.problem, self.problem.penalty, iterate.u
        x = u if iterate.stores_pairs else B.feasible(u)
        rounding = objective_error(problem, iterate)
        if x is u or not (move := x - u).any():
            penalty = problem.regularisation(u, iterate.Bu)
            size = iterate.residual_norm
            return Answer(
                u, penalty, iterate.misfit, iterate.misfit_error, math.inf, size, rounding
            )
        curvature = problem.alpha / 2 * (problem.A.norm * length(move)) ** 2
        misfit = max(iterate.misfit + dot(iterate.gradient, move) + curvature, 0.0)
        error = iterate.misfit_error if problem.A.is_identity else math.inf
        return Answer(x, B.value(B.apply(x)), misfit, error, rounding=rounding)

    def certify(self) -> None:
        if self.iterate is None or self.suspect():
            return
        answer, self._certified_for = self._its_answer, self.tol
        goal = 0.0
        if self.schedule.deserves_effort(self.tol, self.gap()):
            goal = _SAFE_SHARE * self.tol * answer.objective - self.discrepancy
        self.iterate, proof = self._prove(self.iterate, goal)
        iterate, self.rounding = self.iterate, proof.rounding
        least_value = answer.penalty + iterate.misfit - iterate.misfit_error
        self.bound = max(self.bound, least_value - proof.excess)
        if self.latest.x is iterate.u:
            self.latest = self.latest._replace(excess=min(proof.excess, self.latest.excess))
        if self.bound == -math.inf and not self._may_yet_prove(proof):
            self.largest_gradient = max(self.largest_gradient, length(iterate.gradient))
            self.residual = largest_residual(
                self.problem, iterate, answer.objective, self.largest_gradient
            )

    def _prove(self, iterate: Iterate, goal: float) -> tuple[Iterate, Proof]:
        """Spend pairs, if a proof is in sight that lacks only what they would show."""
        certificate, A, answer = self.certificate, self.problem.A, self._its_answer
        if not self.solver.is_prepared and (self._was_put_off or not certificate.is_quick):
            iterate = self._prepared(iterate)
        proof = certificate.prove(iterate, answer.penalty, goal, self.schedule.rounds)
        is_in_sight = proof.duality_gap <= goal < proof.excess and proof.unreached is not None
        has_paid = is_in_sight and iterate.stores_pairs
        if has_paid:
            pairs = min(self.schedule.pairs_to_spend(A.forward_count), A.pairs_left - 1)
            iterate = explore_unbalanced(certificate, self.solver, iterate, proof, pairs)
            proof = certificate.prove(iterate, answer.penalty, goal, self.schedule.rounds)
        self.schedule.note_proof(proof, answer.objective, goal, has_paid)
        return iterate, proof

    def _may_yet_prove(self, proof: Proof) -> bool:
        """Small residuals must not forestall a proof, nor hide that rounding rules one out."""
        is_untried = self._stores_pairs and self.schedule.failures == 0
        return proof.duality_gap < math.inf and (is_untried or self.is_swamped())

    def is_swamped(self) -> bool:
        """Whether rounding alone takes up most of the tolerance."""
        return (
            self.tol > 0
            and self.rounding + self.discrepancy > _SWAMPED * self.tol * self.latest.objective
        )

    def _audit_any_claim(self) -> None:
        if (self.latest.error == math.inf and self.distance() <= self.tol) or (
            0 < self.latest.error < math.inf and self.tol > 0 and self._may_be_zero()
        ):
            self._evaluate()
        if self._claim() and not self.suspect():
            self._audit()

    def _audit(self) -> None:
        iterate = self.iterate
        if iterate is None or self.is_audited:
            return
        with suppress(BudgetSpent):
            misfit, self.discrepancy, self.fault = audit(
                self.problem, iterate, self.problem.A.apply(iterate.u)
            )
            self.is_audited = True
            if self.latest.x is iterate.u and not (iterate.stores_pairs and self.discrepancy == 0):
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
        self.problem.A.held_back, self.schedule.rest = 0, 0
        if self.suspect():
            self._audit()
        elif not self.verdict():
            is_affordable = self.certificate.is_quick or self.schedule.is_slowing(self.tol)
            if is_affordable and self._certified_for != self.tol and not self._claim():
                self.certify()
            self._audit_any_claim()
        if self.latest.error > max(1e-10, self._summed_rounding) * self.latest.objective:
            self._evaluate()
            self._audit_any_claim()
        self._prune()

    def _prune(self) -> None:
        """Spend one product on a sparser model, and keep that if it is as good, and proven."""
        verdict, answer = self.verdict(), self.latest
        if verdict not in _PROVEN or (x := self.solver.sparser_model()) is None:
            return
        penalty = self.problem.regularisation(x, self.problem.penalty.apply(x.astype(float)))
        self.latest = Answer(x, penalty, answer.misfit, math.inf, rounding=answer.rounding)
        self._evaluate()
        is_no_worse = self.latest.objective <= answer.objective * (1 + self._summed_rounding)
        if not (is_no_worse and self.verdict() in (verdict, Status.PROVEN)):
            self.latest = answer

    def fall_back(self) -> None:
        self.latest, self.iterate, self.residual = self.best, None, math.inf
        self.is_audited = False

    def is_diverging(self) -> bool:
        return not self.latest.objective < _DIVERGED * self.first_objective

    def gap(self) -> float:
        """The relative gap, which is an estimate while the objective is a guess."""
        answer = self.latest
        if answer.objective == 0 and answer.error == 0 and self.problem.penalty.norms:
            return 0.0
        error = answer.error if math.isfinite(answer.error) else 0.0
        above_bound = answer.objective + error + answer.rounding - self.bound
        excess = min(answer.excess, above_bound) + self.discrepancy
        if excess == math.inf or self.suspect():
            return math.inf
        least = answer.objective - error - answer.rounding
        return min(max(excess / least, self.problem.eps), 1.0) if least > 0 else 1.0

    def shown_gap(self) -> float:
        """For the history and the callback."""
        return self.gap()

    def proven_gap(self) -> float:
        return self.shown_gap() if self.latest.error < math.inf else math.inf

    def distance(self) -> float:
        """The gap if there is one, and the scaled residual if not."""
        gap = self.gap()
        return gap if gap < math.inf else self.residual

    def suspect(self) -> Status | None:
        """What is wrong with the operators."""
        A = self.problem.A
        if A.adjoint_is_wrong:
            return Status.WRONG_ADJOINT
        # Only stored pairs let the audit tell an A that is not linear from its adjoint's error.
        has_other_cause = self._stores_pairs and self.fault not in (
            None,
            Status.WRONG_ADJOINT,
        )
        if A.adjoint_is_inexact and not has_other_cause:
            return Status.INEXACT_ADJOINT
        return self.fault

    def verdict(self) -> Status | None:
        """Why the latest answer counts as converged, if it does."""
        return self._claim() if self.is_audited and not self.suspect() else None

    def _claim(self) -> Status | None:
        """The verdict, if the bookkeeping is right."""
        if self.latest.error == math.inf:
            return None
        gap = self.gap()
        if gap <= self.tol:
            return Status.PROVEN if gap <= self.full_tol else Status.PROVEN_LOOSELY
        if self.tol == 0:
            return None
        if self.distance() <= self.tol:
            return Status.SMALL_RESIDUALS
        return Status.ZERO_OBJECTIVE if self.latest.error == 0 and self._may_be_zero() else None

    def _may_be_zero(self) -> bool:
        answer, scales = self.latest, self._scales
        is_fitted = scales.is_zero_misfit(answer.misfit - answer.error)
        return bool(self.problem.penalty.norms) and is_fitted and scales.is_zero_penalty(answer.x)

    def state(self) -> dict[str, Any]:
        answers = {"latest": self.latest._asdict(), "best": self.best._asdict()}
        return super().state() | answers | {"fault": self.fault.value if self.fault else ""}

    def restore(self, state: dict[str, Any]) -> None:
        self._schedule_from(0)
        super().restore({"discrepancy": state.get("doubt", 0.0)} | state)
        self.schedule.last_gap = state.get("schedule", {}).get("hope", self.schedule.last_gap)
        self.latest, self.best = Answer(**state["latest"]), Answer(**state["best"])
        self.fault, self.has_answer = status_of_stored(state.get("fault", "")), True
        A = self.problem.A
        if "rounding" not in state and A.is_single and not A.is_identity:
            # Before format 3, bounds left the rounding of A's products out.
            self.bound, self.is_audited = -math.inf, False
            self.latest, self.best = (a._replace(excess=math.inf) for a in (self.latest, self.best))
