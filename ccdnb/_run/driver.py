"""The one loop that counts, stops, records, reports progress and checkpoints."""

import inspect
import math
import os
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._operators.counted import BudgetSpent
from ccdnb._proof.certificate import Certificate
from ccdnb._state import Stateful, from_tree, to_tree
from ccdnb._status import REMEDIES, Status

from .assessment import Assessment
from .local_assessment import LocalAssessment
from .progress import ProgressBar
from .result import ConvergenceWarning, Result, State
from .stages import Stages

_HISTORY = {"objective": float, "gap": float, "forward": int, "adjoint": int}
# Progress is this factor on the gap, or this one on the objective.
_GAP_PROGRESS, _OBJECTIVE_PROGRESS = 0.9, 1 - 1e-4
# With no proof to wait for, a run has only this share of its usual patience.
_SHORT_PATIENCE = 0.25
# Where the run itself gives up, a call without a tol makes do with less than full accuracy.
_GIVING_UP = (Status.ROUNDING, Status.STALLED)


class Run(Stateful):
    saved = ("A", "solver", "assessment", "last_progress", "progress_mark")

    def __init__(self, solver: Stages, certificate: Certificate) -> None:
        self.solver, self.certificate, self.options = solver, certificate, solver.options
        self.problem, self.A = solver.problem, solver.problem.A
        self.assessment = (Assessment if solver.method.is_linear else LocalAssessment)(
            solver, certificate
        )
        self.history: list[tuple[float, float, int, int]] = []
        self.last_progress, self.progress_mark = 0, [math.inf, math.inf]

    def solve(self, first: Callable[[], Iterate], save: Callable[[], None]) -> Result:
        """Run to the end, from the iterate that `first` gives unless the run has been restored."""
        assessment = self.assessment
        try:
            with ProgressBar(bool(self.options.progress), self.A) as bar:
                iterate = None if assessment.has_answer else first()
                self._review_accuracy()
                if iterate:
                    assessment.take(iterate, 0)
                del iterate
                self._hold_back_products()
                status = self._iterate(bar, save)
            assessment.is_relaxed |= status in _GIVING_UP
            assessment.finish()
        except BaseException as error:
            self._attach_best(error)
            raise
        return self._conclude(status)

    def _hold_back_products(self) -> None:
        """The end of a run evaluates its model, and audits it."""
        held_back = 1 if self.solver.method.needs_evaluation else 0
        if self.assessment.tol > 0 and not self.A.is_identity:
            held_back = held_back + 1 if self.problem.penalty.bounds else 1
        self.A.held_back = held_back * self.A.cost

    def _review_accuracy(self) -> None:
        self.assessment.is_relaxed = not self.solver.is_cheap(len(self.history))

    def _iterate(self, bar: ProgressBar, save: Callable[[], None]) -> Status:
        assessment = self.assessment
        assessment.begin()
        while not (status := self._reason_to_stop()):
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # Reported as divergence.
                    iterate = self.solver.step()
                    self._review_accuracy()
                    assessment.take(iterate, len(self.history) + 1)
            except BudgetSpent:
                return Status.BUDGET_SPENT
            except (FloatingPointError, OverflowError):
                if not assessment.is_diverging():
                    raise
                assessment.fall_back()
                return Status.DIVERGED
            state = self._record()
            if len(self.history) % self.options.checkpoint_every == 0:
                save()
            bar.show(self.history[-1][1])
            if self.options.callback and self.options.callback(state()):
                return Status.CALLBACK_STOPPED
        return status

    def _record(self) -> Callable[[], State]:
        """Returns what makes the callback's view, which costs a copy of the model."""
        answer, gap = self.assessment.latest, self.assessment.shown_gap()
        counts = self.A.forward_count, self.A.adjoint_count
        self.history.append((answer.objective, gap, *counts))
        distance, objective = self.assessment.distance(), self.assessment.best.objective
        marked_distance, marked_objective = self.progress_mark
        is_closer = distance < _GAP_PROGRESS * marked_distance
        if is_closer or objective < _OBJECTIVE_PROGRESS * marked_objective:
            self.last_progress = len(self.history)
            self.progress_mark = [min(distance, marked_distance), objective]
        as_users, iteration = self.problem.as_users, len(self.history)
        return lambda: State(as_users(answer.x), iteration, *counts, answer.objective, gap)

    def _is_idle(self, share_of_patience: float) -> bool:
        idle = len(self.history) - self.last_progress
        return idle > max(share_of_patience * self.solver.policy.patience, self.last_progress // 2)

    def _reason_to_stop(self) -> Status | None:
        iterations, maxiter, assessment = len(self.history), self.options.maxiter, self.assessment
        if suspect := assessment.suspect():
            # An approximate adjoint still leads to a good model, but no test can tell when.
            is_hopeful = suspect is Status.INEXACT_ADJOINT and not assessment.is_diverging()
            if not is_hopeful or self._is_idle(_SHORT_PATIENCE):
                return suspect
        if verdict := assessment.verdict():
            return verdict
        if assessment.is_swamped():
            has_done_its_best = assessment.schedule.last_gap <= assessment.tol / 2
            if has_done_its_best or self._is_idle(_SHORT_PATIENCE):
                return Status.ROUNDING
        if maxiter is not None:
            return Status.MAXITER_REACHED if iterations >= maxiter else None
        if self.A.budget < math.inf:
            return None
        if iterations >= self.solver.policy.iteration_cap:
            return Status.ITERATION_LIMIT
        return Status.STALLED if self._is_idle(1.0) else None

    def _conclude(self, status: Status) -> Result:
        assessment = self.assessment
        verdict, suspect = assessment.verdict(), assessment.suspect()
        result = self._result(verdict or suspect or status, converged=bool(verdict))
        opening = f"{self.solver.method.name} has not converged: {result.reason}"
        advice = REMEDIES[Status.ROUNDING] if assessment.is_swamped() else self.solver.advice()
        if suspect:
            warn(f"{opening}. {REMEDIES[suspect]}")
        elif status is Status.DIVERGED:
            warn(f"{opening}. {self.solver.advice()}".strip())
        elif not verdict and assessment.tol > 0:
            warn(f"{opening}, with {self._what_was_reached()}. {advice}".strip())
        return result

    def _what_was_reached(self) -> str:
        distance = self.assessment.distance()
        if distance == math.inf:
            return "nothing proven"
        measure = "gap" if math.isfinite(self.assessment.proven_gap()) else "scaled residual"
        return f"a {measure} of {distance:.2g}"

    def _result(self, status: Status, converged: bool, error: str = "") -> Result:
        assessment, answer = self.assessment, self.assessment.latest
        residual_norm = answer.residual_norm
        if residual_norm is None:
            residual_norm = math.sqrt(2 * answer.misfit / self.problem.alpha)
        within = "tol" if assessment.distance() <= assessment.full_tol else "1e-3"
        columns = np.array(self.history, float).reshape(-1, len(_HISTORY)).T
        return Result(
            x=self.problem.as_users(answer.x),
            objective=answer.objective,
            penalty=answer.penalty,
            residual_norm=residual_norm,
            gap=assessment.proven_gap(),
            converged=converged,
            reason=status.value.format(within=within, error=error, iterations=len(self.history)),
            forward=self.A.forward_count,
            adjoint=self.A.adjoint_count,
            iterations=len(self.history),
            method=self.solver.method.name,
            alpha=self.problem.alpha,
            lam=self.solver.lam(),
            history={n: c.astype(t) for (n, t), c in zip(_HISTORY.items(), columns, strict=True)},
            status=status,
            stages=tuple(self.solver.names),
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

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "history": np.array(self.history, float),
            "certificate": to_tree(self.certificate.known),
        }

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if known := state.get("certificate"):
            self.certificate.known = from_tree(type(self.certificate.known), known)
            self.solver.is_prepared |= known.get("is_prepared", False)
        self.history = [tuple(row) for row in state["history"]]


def warn(message: str) -> None:
    """Issue a ConvergenceWarning that points at the user's own call."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frames = enumerate(traceback.walk_stack(inspect.currentframe()), 1)
    ours = [level for level, (frame, _) in frames if frame.f_code.co_filename.startswith(package)]
    warnings.warn(message, ConvergenceWarning, stacklevel=max(ours, default=0) + 1)
