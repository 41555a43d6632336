"""What every stopping rule shares: the latest answer, the best one, and their true values."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from ccdnb._operators.counted import BudgetSpent
from ccdnb._state import Stateful
from ccdnb._status import Status

from .answer import Answer, answer_of, evaluated
from .stages import Stages

_ROUNDING_UNITS = 100  # By which a sum of many terms may be off.
_EXACT_ENOUGH = 1e-10  # An objective that is known this well is not worth a product.
_DIVERGED = 1e6  # Times the first objective.


class Assessment(Stateful, ABC):
    """Keeps a run's answers. A subclass is a rule that says when one counts as converged."""

    saved: ClassVar[tuple[str, ...]] = ("first_objective",)
    latest: Answer
    best: Answer

    def __init__(self, stages: Stages) -> None:
        self.stages, self.problem, self.options = stages, stages.problem, stages.options
        self.has_answer = False
        self.offered: Answer | None = None  # That of the method's iterate, while it has one.

    @property
    @abstractmethod
    def tol(self) -> float:
        """What the run aims at for now. Zero lets it go on to its limits."""

    @abstractmethod
    def verdict(self) -> Status | None:
        """Why the latest answer counts as converged, if it does."""

    @abstractmethod
    def distance(self) -> float:
        """What must fall to `tol`."""

    @abstractmethod
    def shortfall(self) -> str:
        """That distance in words, for a run that has not converged."""

    @abstractmethod
    def review(self, iteration: int, previous: Answer | None) -> None:
        """Judge the latest answer, which has just followed `previous`."""

    def shown_gap(self) -> float:
        """For the history and the callback."""
        return math.inf

    def products_to_check(self) -> int:
        """How many applications of A the verdict on a last answer may need."""
        return 0

    def begin(self) -> None:
        """Called once the first answer is in, and the budget for the end is set aside."""

    def recall(self, objectives: Iterable[float]) -> None:
        """Called after a restore, with the objectives of the iterations so far."""

    def wants_another_method(self) -> bool:
        return False

    def is_swamped(self) -> bool:
        """Whether rounding alone takes up most of the tolerance."""
        return False

    def has_done_its_best(self) -> bool:
        """Whether only rounding stands between the answer and its tolerance."""
        return False

    def settle_for_less(self) -> None:
        """The run has given up, so a call without a tol makes do with less than full accuracy."""

    def is_fully_accurate(self) -> bool:
        return True

    def suspect(self) -> Status | None:
        """What is wrong with the operators."""
        return self.problem.A.fault

    def take(self, iteration: int) -> None:
        """Assess the method's new iterate."""
        answer, previous = self._answer(), self.latest if self.has_answer else None
        if not math.isfinite(answer.objective):
            self.latest = answer
            raise FloatingPointError("the objective overflowed; rescale A, d or alpha")
        if previous is None:
            self.best, self.first_objective, self.has_answer = answer, answer.objective, True
        elif self.problem.A.adjoint_is_inexact:  # Estimates of the misfit rest on the adjoint.
            self.best, answer = self._true(self.best), self._true(answer)
        is_kept = self._is_no_worse(answer, self.best) or not self.stages.method.is_monotone
        self.latest, self.offered = answer if is_kept else self.best, answer
        self.review(iteration, previous)
        if self.latest.objective <= self.best.objective:
            self.best = self.latest

    def _answer(self) -> Answer:
        return answer_of(self.problem, self.stages.iterate())

    def _true(self, answer: Answer) -> Answer:
        return evaluated(self.problem, answer) if answer.error else answer

    def _is_no_worse(self, answer: Answer, other: Answer) -> bool:
        return answer.objective <= other.objective + self.summed_rounding * abs(other.objective)

    @property
    def summed_rounding(self) -> float:
        return _ROUNDING_UNITS * self.problem.eps

    def evaluate(self) -> None:
        """Make the latest answer's objective a true one, if the budget allows."""
        with suppress(BudgetSpent):
            self.latest = evaluated(self.problem, self.latest)

    def reattach(self) -> None:
        """Share the model of an iterate that the method has had to make again."""
        offered = self._answer()
        self.offered, is_best = offered, self.best is self.latest
        if np.array_equal(self.latest.x, offered.x):
            self.latest = self.latest._replace(x=offered.x)
        if is_best:
            self.best = self.latest

    def take_over(self, other: "Assessment") -> None:
        """Go on from another rule's answers."""
        self.latest, self.best, self.offered = other.latest, other.best, other.offered
        self.first_objective, self.has_answer = other.first_objective, True

    def fall_back(self) -> None:
        """Return to the best answer, since the method's state is no longer of use."""
        self.latest, self.offered = self.best, None

    def is_diverging(self) -> bool:
        return not abs(self.latest.objective) < _DIVERGED * abs(self.first_objective)

    def finish(self) -> None:
        """Make the best of a run that has ended, with the products that were held back."""
        self.problem.A.held_back = 0
        if self.suspect() is Status.INEXACT_ADJOINT:
            self.latest = self.best
        self.conclude()
        self._prune()

    def conclude(self) -> None:
        negligible = max(_EXACT_ENOUGH, self.summed_rounding) * abs(self.latest.objective)
        if self.latest.error > negligible:
            self.evaluate()

    def _prune(self) -> None:
        """Spend one product on a sparser model, and keep it if it is as good and ends as well."""
        verdict, answer, problem = self.verdict(), self.latest, self.problem
        if self.offered is None or (x := self.stages.sparser_model()) is None:
            return
        penalty = problem.regularisation(x, problem.penalty.apply(x))
        self.latest = Answer(x, penalty, answer.misfit, math.inf, rounding=answer.rounding)
        self.evaluate()
        ends_as_well = verdict is None or self.verdict() in (verdict, Status.PROVEN)
        if self.latest.error or not (self._is_no_worse(self.latest, answer) and ends_as_well):
            self.latest = answer

    def state(self) -> dict[str, Any]:
        """A model that the method's state holds already is not stored again."""
        latest, best = self.latest._asdict(), self.best._asdict()
        if self.offered and self.latest.x is self.offered.x:
            latest["x"] = None
        if self.best.x is self.latest.x:
            best["x"] = None
        return super().state() | {"latest": latest, "best": best}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.offered, self.has_answer = self._answer(), True
        self.latest = _restored(state["latest"], self.offered)
        self.best = _restored(state["best"], self.latest)


def _restored(tree: dict[str, Any], other: Answer) -> Answer:
    is_shared = tree["x"] is None or np.array_equal(tree["x"], other.x)
    return Answer(**tree | {"x": other.x} if is_shared else tree)
