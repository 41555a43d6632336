"""The one loop that counts, stops, records, reports progress and checkpoints."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ccdnb._operators.counted import BudgetSpent
from ccdnb._operators.loss import CountedLoss
from ccdnb._state import Stateful
from ccdnb._status import Status

from .advice import warn_if_short
from .assessment import Assessment
from .balancing import Balancing
from .exploration import Explorer
from .history import History
from .local_assessment import LocalAssessment
from .losses import ConvexProving, LossBalancing, LossSettling
from .progress import ProgressBar
from .proving import Proving
from .result import Result, State
from .settling import Settling
from .stages import Stages

# With no proof to wait for, a run has only this share of its usual patience.
_SHORT_PATIENCE = 0.25


class Run(Stateful):
    """One solve at one α."""

    saved = ("A", "stages", "history", "assessment")

    def __init__(self, stages: Stages, explorer: Explorer) -> None:
        self.stages, self.options = stages, stages.options
        self.problem, self.A = stages.problem, stages.problem.A
        self.history, self._explorer = History(), explorer
        self.assessment = self._new_assessment()

    def _new_assessment(self) -> Assessment:
        is_loss = isinstance(self.A, CountedLoss)
        if self.problem.penalty.proxes:
            return (LossBalancing if is_loss else Balancing)(self.stages)
        if not self.options.certify or self.A.forbids_proof:
            return (LossSettling if is_loss else Settling)(self.stages)
        if is_loss:
            return ConvexProving(self._explorer)
        return (Proving if self.stages.method.is_linear else LocalAssessment)(self._explorer)

    def _drop_a_forbidden_proof(self) -> None:
        """The run goes on until it settles, and the gaps so far are withdrawn."""
        if self.A.forbids_proof and isinstance(proving := self.assessment, Proving):
            self.assessment = self._new_assessment()
            self.assessment.take_over(proving)
            self.assessment.recall(self.history.objectives())
            self.history.withdraw_gaps()

    def solve(self, start: Callable[[], None], save: Callable[[], None]) -> Result:
        """Run to the end. `start` gives the method its first state, unless it has been restored."""
        is_fresh = not self.assessment.has_answer
        try:
            with ProgressBar(bool(self.options.progress), self.A) as bar:
                if is_fresh:
                    start()
                    self._assess(0)
                self._hold_back_products()
                if is_fresh:
                    self.assessment.begin()
                status = self._iterate(bar, save)
            if status in (Status.ROUNDING, Status.STALLED):
                self.assessment.settle_for_less()
            self.assessment.finish()
            self._drop_a_forbidden_proof()
        except BaseException as error:
            self._attach_best(error)
            raise
        verdict = self.assessment.verdict()
        result = self._result(verdict or self.assessment.suspect() or status, bool(verdict))
        warn_if_short(result, self.assessment)
        return result

    def _assess(self, iteration: int) -> Assessment:
        self.assessment.take(iteration)
        if self.A.forbids_proof and isinstance(self.assessment, Proving):
            self._drop_a_forbidden_proof()
            self.assessment.review(iteration, None)
        return self.assessment

    def _hold_back_products(self) -> None:
        """The end of a run evaluates its model, and audits it or makes it sparser."""
        to_evaluate = int(self.stages.method.needs_evaluation)
        to_check = self.assessment.products_to_check()
        # An audit of the iterate also evaluates the answer, unless bounds have moved that.
        both = to_evaluate + to_check if self.problem.penalty.bounds else to_evaluate | to_check
        self.A.held_back = max(both, self.stages.may_sparsify) * self.A.cost

    def _iterate(self, bar: ProgressBar, save: Callable[[], None]) -> Status:
        assessment, history, callback = self.assessment, self.history, self.options.callback
        while not (status := self._reason_to_stop()):
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # Reported as divergence.
                    self.stages.step(assessment.wants_another_method())
                    assessment = self._assess(len(history) + 1)
            except BudgetSpent:
                assessment.reattach()
                return Status.BUDGET_SPENT
            except (FloatingPointError, OverflowError):
                if not assessment.is_diverging():
                    raise
                assessment.fall_back()
                return Status.DIVERGED
            objective, gap = assessment.latest.objective, assessment.shown_gap()
            counts = self.A.forward_count, self.A.adjoint_count
            history.add((objective, gap, *counts), assessment.distance(), assessment.best.objective)
            if len(history) % self.options.checkpoint_every == 0:
                save()
            bar.show(gap)
            if callback and callback(State(self._model(), len(history), *counts, objective, gap)):
                return Status.CALLBACK_STOPPED
        return status

    def _reason_to_stop(self) -> Status | None:
        assessment, history, policy = self.assessment, self.history, self.stages.policy
        if suspect := assessment.suspect():
            # An approximate adjoint still leads to a good model, but only the objective tells when.
            is_of_use = suspect is Status.INEXACT_ADJOINT and not assessment.is_diverging()
            if not is_of_use or history.has_stopped_falling():
                return suspect
        if verdict := assessment.verdict():
            return verdict
        if assessment.is_swamped() and (
            assessment.has_done_its_best() or history.is_idle(_SHORT_PATIENCE * policy.patience)
        ):
            return Status.ROUNDING
        if self.options.maxiter is not None:
            return Status.MAXITER_REACHED if len(history) >= self.options.maxiter else None
        if self.A.budget < math.inf:  # Steps that evaluate nothing would never spend it.
            is_loss = isinstance(self.A, CountedLoss)
            return Status.STALLED if is_loss and history.is_costless(policy.patience) else None
        if len(history) >= policy.iteration_cap:
            return Status.ITERATION_LIMIT
        return Status.STALLED if history.is_idle(policy.patience) else None

    def _model(self) -> Any:
        return self.problem.as_users(self.assessment.latest.x)

    def _result(self, status: Status, converged: bool, error: str = "") -> Result:
        assessment, answer, stages = self.assessment, self.assessment.latest, self.stages
        residual_norm = answer.residual_norm
        if residual_norm is None:
            squared = 2 * answer.misfit / self.problem.alpha
            residual_norm = math.sqrt(max(squared, 0.0))
        within = "tol" if assessment.is_fully_accurate() else "1e-3"
        return Result(
            x=self._model(),
            objective=answer.objective,
            penalty=answer.penalty,
            residual_norm=residual_norm,
            gap=assessment.shown_gap() if answer.error < math.inf else math.inf,
            converged=converged,
            reason=status.value.format(within=within, error=error, iterations=len(self.history)),
            forward=self.A.forward_count,
            adjoint=self.A.adjoint_count,
            iterations=len(self.history),
            method=stages.method.name,
            alpha=self.problem.alpha,
            lam=stages.lam(),
            history=self.history.columns(),
            status=status,
            stages=tuple(stages.names),
            memory=stages.memory(),
        )

    def _attach_best(self, error: BaseException) -> None:
        if self.assessment.has_answer:
            self.assessment.fall_back()
            with suppress(AttributeError):  # Some exception classes take no new attributes.
                error.result = self._result(Status.INTERRUPTED, False, type(error).__name__)  # type: ignore[attr-defined]
                error.add_note(
                    "ccdnb kept the best iterate so far in this exception's `result` attribute "
                    "(at a prompt: sys.last_value.result)."
                )

    def restore(self, state: dict[str, Any]) -> None:
        self.A.restore(state["A"])
        self.assessment = self._new_assessment()
        super().restore(state)
        self.assessment.recall(self.history.objectives())
