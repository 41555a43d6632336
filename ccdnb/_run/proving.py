"""The default stopping rule: a run has converged once that is proven, and the proof audited."""

import math
from contextlib import suppress
from typing import Any

from ccdnb._methods.abilities import Explores
from ccdnb._methods.accuracy import RELAXED_TOL, full_accuracy
from ccdnb._operators.counted import BudgetSpent
from ccdnb._proof.audit import audit
from ccdnb._proof.rounding import objective_error
from ccdnb._status import Status

from .answer import Answer
from .assessment import Assessment
from .exploration import Explorer
from .negligible import Scales
from .prover import Prover

_SWAMPED = 0.9  # The share of the tolerance beyond which rounding leaves no room for a proof.
_SAFE_SHARE = 0.99  # Of the tolerance, at which a proof aims: the audit may add a little.


class Proving(Assessment):
    """Turns the prover's bound into a gap, and a small gap into an audited verdict."""

    saved = (
        *Assessment.saved,
        *("prover", "plain_tol", "proven_for", "residual", "is_audited", "discrepancy"),
    )

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(explorer.stages)
        self.prover, self._scales = Prover(explorer), Scales(self.problem)
        self.plain_tol = self._full_accuracy  # What a call without a tol aims at for now.
        self.proven_for: float | None = None  # The tolerance, if this iterate has had a proof.
        self.residual = math.inf
        self.is_audited = False
        self.discrepancy = 0.0  # What the last audit could not account for.
        self.fault: Status | None = None  # What it blamed, if that was more than rounding.

    @property
    def _full_accuracy(self) -> float:
        return full_accuracy(self.problem)

    @property
    def full_tol(self) -> float:
        return self._full_accuracy if self.options.tol is None else self.options.tol

    @property
    def tol(self) -> float:
        return self.plain_tol if self.options.tol is None else self.options.tol

    def settle_for_less(self) -> None:
        self.plain_tol = RELAXED_TOL

    def _choose_accuracy(self, iteration: int) -> None:
        is_cheap = self.stages.is_cheap(iteration, self.prover.schedule.last_gap)
        earlier, self.plain_tol = self.tol, self._full_accuracy if is_cheap else RELAXED_TOL
        if self.tol > earlier:  # The rest was reckoned for a tolerance that is much further off.
            self.prover.schedule.rest = 0

    def products_to_check(self) -> int:
        return 1 if self.tol > 0 and not self.problem.A.is_identity else 0

    def wants_another_method(self) -> bool:
        return self.prover.schedule.has_failed

    def _answer(self) -> Answer:
        rounding = objective_error(self.problem, self.stages.iterate())
        return super()._answer()._replace(rounding=rounding)

    def review(self, iteration: int, previous: Answer | None) -> None:
        assert self.offered
        self._choose_accuracy(iteration)
        self.proven_for, self.residual = None, math.inf
        self.is_audited = self.problem.A.is_identity
        if self.prover.is_due(iteration, self.offered, previous, self.tol):
            self._prove()
        self._audit_any_claim()

    def begin(self) -> None:
        """Give a quick certificate what it needs now, so that every iterate has a gap."""
        A, is_quick = self.problem.A, self.prover.certificate.is_quick
        if is_quick and self.proven_for is not None and not self.verdict():
            spent = A.forward_count
            self.prover.explorer.learn_null_space()
            if A.forward_count > spent:
                self._prove()
                self._audit_any_claim()

    def _prove(self) -> None:
        if self.offered is None or self.suspect() or self.problem.A.forbids_proof:
            return
        answer, prover, self.proven_for = self.offered, self.prover, self.tol
        goal = 0.0
        if prover.schedule.deserves_effort(self.tol, self.gap()):
            goal = _SAFE_SHARE * self.tol * answer.objective - self.discrepancy
        is_shown = self.latest.x is self.stages.iterate().u
        proof = prover.prove(answer, goal)
        if is_shown:
            self.latest = self.latest._replace(excess=min(proof.excess, self.latest.excess))
        # Small residuals must not forestall a proof, nor hide that rounding rules one out.
        is_open = proof.duality_gap < math.inf and (prover.may_yet_explore or self.is_swamped())
        if prover.bound == -math.inf and not is_open:
            self.residual = prover.residual(answer)

    def is_swamped(self) -> bool:
        lost = self.prover.rounding + self.discrepancy
        return self.tol > 0 and lost > _SWAMPED * self.tol * self.latest.objective

    def has_done_its_best(self) -> bool:
        return self.prover.schedule.last_gap <= self.tol / 2

    def _audit_any_claim(self) -> None:
        if (self.latest.error == math.inf and self.distance() <= self.tol) or (
            0 < self.latest.error < math.inf and self.tol > 0 and self._may_be_zero()
        ):
            self.evaluate()
        if self._claim() and not self.suspect():
            self._audit()

    def _audit(self) -> None:
        if self.offered is None or self.is_audited:
            return
        iterate = self.stages.iterate()
        with suppress(BudgetSpent):
            misfit, self.discrepancy, self.fault = audit(
                self.problem, iterate, self.problem.A.apply(iterate.u)
            )
            self.is_audited = True
            if self.latest.x is iterate.u and not (iterate.stores_pairs and self.discrepancy == 0):
                self.latest = self.latest._replace(misfit=misfit, error=0.0)
            if self.fault:
                self.latest = self.latest._replace(residual_norm=None)

    def conclude(self) -> None:
        schedule = self.prover.schedule
        schedule.rest = 0
        if self.suspect():
            self._audit()
        elif not self.verdict():
            is_affordable = self.prover.certificate.is_quick or schedule.is_slowing(self.tol)
            if is_affordable and self.proven_for != self.tol and not self._claim():
                self._prove()
            self._audit_any_claim()
        estimate = self.latest
        super().conclude()
        if self.latest is not estimate:
            self._audit_any_claim()

    def fall_back(self) -> None:
        super().fall_back()
        self.residual, self.is_audited = math.inf, False

    def gap(self) -> float:
        """The relative gap, which is an estimate while the objective is a guess."""
        answer = self.latest
        if answer.objective == 0 and answer.error == 0 and self.problem.penalty.norms:
            return 0.0
        error = answer.error if math.isfinite(answer.error) else 0.0
        above_bound = answer.objective + error + answer.rounding - self.prover.bound
        excess = min(answer.excess, above_bound) + self.discrepancy
        if excess == math.inf or self.suspect():
            return math.inf
        least = answer.objective - error - answer.rounding
        return min(max(excess / least, self.problem.eps), 1.0) if least > 0 else 1.0

    def shown_gap(self) -> float:
        return self.gap()

    def distance(self) -> float:
        """The gap if there is one, and the scaled residual if not."""
        gap = self.gap()
        return gap if gap < math.inf else self.residual

    def is_fully_accurate(self) -> bool:
        return self.distance() <= self.full_tol

    def shortfall(self) -> str:
        if (distance := self.distance()) == math.inf:
            return "nothing proven"
        is_gap = self.shown_gap() < math.inf and self.latest.error < math.inf
        return f"a {'gap' if is_gap else 'scaled residual'} of {distance:.2g}"

    def suspect(self) -> Status | None:
        seen = super().suspect()
        # Only stored pairs let the audit tell an A that is not linear from its adjoint's error.
        is_told_apart = isinstance(self.stages.method, Explores)
        has_other_cause = is_told_apart and self.fault not in (None, Status.WRONG_ADJOINT)
        if seen is None or (seen is Status.INEXACT_ADJOINT and has_other_cause):
            return self.fault
        return seen

    def verdict(self) -> Status | None:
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
        return super().state() | {"fault": self.fault and self.fault.name}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        assert self.offered
        self.fault = Status[name] if (name := state.get("fault")) else None
        if "prover" not in state:  # The run has not proved anything so far.
            self.prover.restore({})
            rounding = self.offered.rounding
            self.latest, self.best = (
                a._replace(rounding=rounding) for a in (self.latest, self.best)
            )
