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

from ccdnb._methods.base import Solver
from ccdnb._operators.counted import BudgetSpent
from ccdnb._run.result import ConvergenceWarning, Result, State
from ccdnb._state import Stateful

from .assessment import Assessment
from .audit import ADVICE
from .certificate import Certificate
from .checkpoint import Checkpoint
from .progress import ProgressBar

_HISTORY = {"objective": float, "gap": float, "forward": int, "adjoint": int}


@dataclass(frozen=True)
class Controls:
    """When a run ends, and who watches it."""

    tol: float
    maxiter: int | None = None
    callback: Callable[[State], Any] | None = None
    progress: bool = False
    checkpoint: Checkpoint | None = None


class Run(Stateful):
    saved = ("A", "solver", "certificate", "assessment", "last_progress", "progress_mark")

    def __init__(self, solver: Solver, certificate: Certificate, controls: Controls) -> None:
        self.solver, self.certificate, self.controls = solver, certificate, controls
        self.problem, self.A = solver.problem, solver.A
        self.assessment = Assessment(self.problem, certificate, controls.tol)
        self.history: list[tuple[float, float, int, int]] = []
        self.last_progress, self.progress_mark = 0, [math.inf, math.inf]

    def solve(self, first: Callable[[], Any] | None = None) -> Result:
        """Run to the end. `first` gives the first iterate, if the solver is already under way."""
        checkpoint = self.controls.checkpoint
        is_resumed = checkpoint is not None and checkpoint.resume(self)
        try:
            with ProgressBar(self.controls.progress, self.A) as bar:
                if not is_resumed:
                    self.assessment.take((first or self.solver.start)(), certify=True)
                reason = self._iterate(bar)
            self.assessment.finish()
        except BaseException as error:
            self._attach_best(error)
            raise
        return self._conclude(reason)

    def _iterate(self, bar: ProgressBar) -> str:
        controls, assessment, A = self.controls, self.assessment, self.A
        A.held_back = A.cost * self.solver.needs_evaluation
        if not (self.certificate.is_prepared or assessment.verdict()):
            self.certificate.prepare(self.solver.normal_product)
            assessment.certify()
        while not (reason := self._reason_to_stop()):
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # Reported as divergence.
                    certify = (len(self.history) + 1) % self.solver.certify_every == 0
                    assessment.take(self.solver.step(), certify)
            except BudgetSpent:
                return "the budget is spent"
            except (FloatingPointError, OverflowError):
                if not assessment.is_diverging():
                    raise
                assessment.fall_back()
                return "the iteration diverged"
            answer, gap = assessment.latest, assessment.gap()
            self.history.append((answer.objective, gap, A.forward_count, A.adjoint_count))
            self._note_progress()
            if controls.checkpoint and len(self.history) % controls.checkpoint.every == 0:
                controls.checkpoint.save(self)
            bar.show(gap)
            if controls.callback:
                x, counts = self.problem.as_users(answer.x), (A.forward_count, A.adjoint_count)
                if controls.callback(State(x, len(self.history), *counts, answer.objective, gap)):
                    return "the callback stopped the run"
        return reason

    def _reason_to_stop(self) -> str:
        iterations, maxiter = len(self.history), self.controls.maxiter
        if suspect := self.assessment.suspect():
            return suspect
        if verdict := self.assessment.verdict():
            return verdict
        if maxiter is not None:
            return "maxiter is reached" if iterations >= maxiter else ""
        if self.A.budget < math.inf:
            return ""
        if iterations >= self.solver.iteration_cap:
            return f"the default limit of {iterations} iterations is reached"
        if iterations - self.last_progress > max(self.solver.patience, self.last_progress // 2):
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
        verdict = self.assessment.verdict()
        suspect = self.assessment.suspect()
        result = self._result(verdict or suspect or reason, converged=bool(verdict))
        is_derailed = bool(suspect) or reason == "the iteration diverged"
        if not verdict and (is_derailed or self.controls.tol > 0):
            measure = "gap" if math.isfinite(result.gap) else "scaled residual"
            reached = f", with a {measure} of {self.assessment.distance():.2g}" * (not is_derailed)
            advice = ADVICE[suspect] if suspect else self.solver.advice()
            warn(f"{self.solver.name} has not converged: {reason}{reached}. {advice}".strip())
        return result

    def _result(self, reason: str, converged: bool) -> Result:
        answer = self.assessment.latest
        columns = np.array(self.history, float).reshape(-1, len(_HISTORY)).T
        return Result(
            x=self.problem.as_users(answer.x),
            objective=answer.objective,
            penalty=answer.penalty,
            residual_norm=math.sqrt(2 * answer.misfit / self.problem.alpha),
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
