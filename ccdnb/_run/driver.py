"""The one loop that counts, stops, records, reports progress and checkpoints."""

import inspect
import math
import os
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ccdnb._methods.base import Iterate, Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._run.result import ConvergenceWarning, Result, State
from ccdnb._state import Stateful

from .assessment import Assessment
from .audit import ADVICE, INEXACT_ADJOINT
from .certificate import Certificate
from .checkpoint import Checkpoint
from .progress import ProgressBar

_HISTORY = {"objective": float, "gap": float, "forward": int, "adjoint": int}
_DIVERGED = "the iteration diverged"


@dataclass(frozen=True)
class Controls:
    """When a run ends, and who watches it."""

    tol: float | None
    maxiter: int | None = None
    callback: Callable[[State], Any] | None = None
    progress: bool = False
    checkpoint: Checkpoint | None = None


class Run(Stateful):
    saved = ("A", "solver", "certificate", "assessment", "last_progress", "progress_mark")

    def __init__(self, solver: Solver, certificate: Certificate, controls: Controls) -> None:
        self.solver, self.certificate, self.controls = solver, certificate, controls
        self.problem, self.A = solver.problem, solver.A
        self.assessment = Assessment(solver, certificate, controls.tol)
        self.history: list[tuple[float, float, int, int]] = []
        self.last_progress, self.progress_mark = 0, [math.inf, math.inf]

    def solve(self, first: Callable[[], Iterate] | None = None) -> Result:
        """Run to the end. `first` gives the first iterate, if the solver is already under way."""
        checkpoint = self.controls.checkpoint
        is_resumed = checkpoint is not None and checkpoint.resume(self)
        try:
            with ProgressBar(self.controls.progress, self.A) as bar:
                self._review_accuracy()
                if not is_resumed:
                    self.assessment.take((first or self.solver.start)(), certify=True)
                self._prepare()
                reason = self._iterate(bar)
            self.assessment.finish()
        except BaseException as error:
            self._attach_best(error)
            raise
        return self._conclude(reason)

    def _prepare(self) -> None:
        """Keep products in hand for the end, and give the certificate what it needs."""
        A, assessment = self.A, self.assessment
        held_back = 1 if self.solver.needs_evaluation else 0
        if assessment.tol > 0 and not A.is_identity:  # For the audit.
            held_back = held_back + 1 if self.problem.penalty.bounds else 1
        A.held_back = held_back * A.cost
        if not (self.certificate.is_prepared or assessment.verdict()):
            spent = A.forward_count
            self.certificate.prepare(self.solver)
            if A.forward_count > spent and self.solver.stores_pairs:
                assessment.take(self.solver.change_alpha(self.problem.alpha), certify=True)
            elif A.forward_count > spent:
                assessment.certify()

    def _review_accuracy(self) -> None:
        self.assessment.is_relaxed = len(self.history) >= self.solver.cheap_iterations()

    def _iterate(self, bar: ProgressBar) -> str:
        assessment = self.assessment
        while not (reason := self._reason_to_stop()):
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # Reported as divergence.
                    iterate = self.solver.step()
                    self._review_accuracy()
                    is_due = (len(self.history) + 1) % self.solver.certify_every == 0
                    assessment.take(iterate, certify=is_due)
            except BudgetSpent:
                return "the budget is spent"
            except (FloatingPointError, OverflowError):
                if not assessment.is_diverging():
                    raise
                assessment.fall_back()
                return _DIVERGED
            if self._record(bar):
                return "the callback stopped the run"
        return reason

    def _record(self, bar: ProgressBar) -> bool:
        """Tell all who watch about this iteration. Returns whether the callback wants to stop."""
        controls, answer, gap = self.controls, self.assessment.latest, self.assessment.gap()
        counts = self.A.forward_count, self.A.adjoint_count
        self.history.append((answer.objective, gap, *counts))
        self._note_progress()
        if controls.checkpoint and len(self.history) % controls.checkpoint.every == 0:
            controls.checkpoint.save(self)
        bar.show(gap)
        if controls.callback is None:
            return False
        x = self.problem.as_users(answer.x)
        return bool(controls.callback(State(x, len(self.history), *counts, answer.objective, gap)))

    def _reason_to_stop(self) -> str:
        iterations, maxiter, assessment = len(self.history), self.controls.maxiter, self.assessment
        idle = iterations - self.last_progress
        if suspect := assessment.suspect():
            # An approximate adjoint still leads to a good model, but no test can tell when.
            is_hopeful = suspect == INEXACT_ADJOINT and not assessment.is_diverging()
            if not is_hopeful or idle > max(self.solver.patience // 4, self.last_progress // 2):
                return suspect
        if verdict := assessment.verdict():
            return verdict
        if assessment.tol > 0 and assessment.doubt > assessment.tol * assessment.latest.objective:
            return "the products of A are too inexact for tol"
        if maxiter is not None:
            return "maxiter is reached" if iterations >= maxiter else ""
        if self.A.budget < math.inf:
            return ""
        if iterations >= self.solver.iteration_cap:
            return f"the default limit of {iterations} iterations is reached"
        if idle > max(self.solver.patience, self.last_progress // 2):
            return "the iteration has stalled"
        return ""

    def _note_progress(self) -> None:
        """Progress is a tenth off the gap, or an objective that still falls noticeably."""
        distance, objective = self.assessment.distance(), self.assessment.best.objective
        marked_distance, marked_objective = self.progress_mark
        if distance < 0.9 * marked_distance or objective < marked_objective * (1 - 1e-4):
            self.last_progress = len(self.history)
            self.progress_mark = [min(distance, marked_distance), objective]

    def _conclude(self, reason: str) -> Result:
        verdict, suspect = self.assessment.verdict(), self.assessment.suspect()
        result = self._result(verdict or suspect or reason, converged=bool(verdict))
        opening, advice = f"{self.solver.name} has not converged", self.solver.advice()
        if suspect:
            warn(f"{opening}: {suspect}. {ADVICE[suspect]}")
        elif reason == _DIVERGED:
            warn(f"{opening}: {reason}. {advice}".strip())
        elif not verdict and self.assessment.tol > 0:
            measure = "gap" if math.isfinite(result.gap) else "scaled residual"
            reached = f"a {measure} of {self.assessment.distance():.2g}"
            warn(f"{opening}: {reason}, with {reached}. {advice}".strip())
        return result

    def _result(self, reason: str, converged: bool) -> Result:
        answer = self.assessment.latest
        residual_norm = answer.residual_norm
        if residual_norm is None:
            residual_norm = math.sqrt(2 * answer.misfit / self.problem.alpha)
        columns = np.array(self.history, float).reshape(-1, len(_HISTORY)).T
        return Result(
            x=self.problem.as_users(answer.x),
            objective=answer.objective,
            penalty=answer.penalty,
            residual_norm=residual_norm,
            gap=self.assessment.proven_gap(),
            converged=converged,
            reason=reason,
            forward=self.A.forward_count,
            adjoint=self.A.adjoint_count,
            iterations=len(self.history),
            method=self.solver.name,
            alpha=self.problem.alpha,
            lam=self.solver.lam,
            history={n: c.astype(t) for (n, t), c in zip(_HISTORY.items(), columns, strict=True)},
        )

    def _attach_best(self, error: BaseException) -> None:
        if self.assessment.has_answer:
            self.assessment.fall_back()
            with suppress(AttributeError):  # Some exception classes take no new attributes.
                error.result = self._result(f"interrupted by {type(error).__name__}", False)  # type: ignore[attr-defined]
                error.add_note(
                    "ccdnb kept the best iterate so far in this exception's `result` attribute "
                    "(at a prompt: sys.last_value.result)."
                )

    def state(self) -> dict[str, Any]:
        return super().state() | {"history": np.array(self.history, float)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.history = [tuple(row) for row in state["history"]]


def warn(message: str) -> None:
    """Issue a ConvergenceWarning that points at the user's own call."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frames = enumerate(traceback.walk_stack(inspect.currentframe()), 1)
    ours = [level for level, (frame, _) in frames if frame.f_code.co_filename.startswith(package)]
    warnings.warn(message, ConvergenceWarning, stacklevel=max(ours, default=0) + 1)
