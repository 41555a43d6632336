"""Temporary: runs a method that is still a `Solver`, an object that is its own state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array

from .abilities import Work
from .base import Method, Start


class Solver(Stateful, ABC):
    """A method from before `Method`."""

    name: ClassVar[str]
    needs_evaluation = takes_further_terms = sums_gradients = is_monotone = has_given_up = False
    is_linear = True
    sparse_matrix: Any = None
    lam: float | None = None

    def __init__(self, problem: Problem, options: Options) -> None:
        Method.__init__(self, problem, options)  # type: ignore[arg-type]
        self.problem, self.options = problem, options
        self.A, self.B = problem.A, problem.penalty

    @property
    def stages(self) -> list[str]:
        return [self.name]

    @abstractmethod
    def start(self) -> Iterate: ...

    @abstractmethod
    def step(self) -> Iterate: ...

    def is_proof_due(self, objective: float, tol: float, hope: float) -> bool | None:
        return None

    def can_explore(self) -> bool:
        return False

    def sparser_model(self) -> Array | None:
        return None

    def advice(self) -> str:
        return ""

    def take_subspace(self) -> Any:
        return None


class Progress(Stateful):
    """A solver, and the last iterate that it gave."""

    def __init__(self, solver: Any, iterate: Iterate | None) -> None:
        self.solver, self.iterate = solver, iterate

    def state(self) -> dict[str, Any]:
        tree = self.solver.state()
        if self.iterate and self.iterate.span:
            tree |= {"y": self.iterate.multiplier(), "dual": self.iterate.span.coordinates}
        return tree


class Adapter(Method[Progress]):
    """Any `Solver` as a `Method`."""

    takes_further_terms = True

    def __init__(
        self, kind: Callable[[Problem, Options], Any], problem: Problem, options: Options
    ) -> None:
        super().__init__(problem, options)
        self.solver = kind(problem, options)

    name = property(lambda self: self.solver.name)
    is_monotone = property(lambda self: self.solver.is_monotone)
    is_linear = property(lambda self: self.solver.is_linear)
    needs_evaluation = property(lambda self: self.solver.needs_evaluation)

    def init(self, start: Start | None) -> Progress:
        iterate = self.solver.start()
        if start and (split := self.solver.strategy.inner_solvers.admm.split).is_automatic:
            split.start_from(iterate.Bu, start.multiplier)
        return Progress(self.solver, iterate)

    def step(self, state: Progress) -> None:
        state.iterate = self.solver.step()

    def iterate(self, state: Progress) -> Iterate:
        assert state.iterate
        solver = self.solver
        return state.iterate._replace(
            sums_gradients=solver.sums_gradients, sparse_matrix=solver.sparse_matrix
        )

    def restore(self, tree: dict[str, Any], version: int) -> Progress:
        solver = self.solver
        solver.restore(tree)
        if solver.name != "subspace":
            return Progress(solver, None)
        y = tree.get("y", np.zeros(self.B.rows))
        dual = tree.get("dual", solver.basis.c[: solver.basis.known])
        return Progress(solver, solver._report(y, dual))

    def can_explore(self, state: Progress) -> bool:
        return self.solver.can_explore()

    def explore(self, state: Progress, x: Array) -> tuple[float, float]:
        state.iterate, gain, new = self.solver.explore(x, state.iterate)
        return gain, new

    def follow_alpha(self, state: Progress, previous: float) -> None:
        alpha, self.problem.alpha = self.problem.alpha, previous
        state.iterate = self.solver.change_alpha(alpha)

    def sparser_model(self, state: Progress) -> Array | None:
        return self.solver.sparser_model()

    def take_subspace(self, state: Progress) -> Any:
        return self.solver.take_subspace()

    def residual(self, state: Progress) -> Array:
        return self.solver.r

    def lam(self, state: Progress) -> float | None:
        return self.solver.lam

    def advice(self, state: Progress) -> str:
        return self.solver.advice()

    def work(self, state: Progress) -> Work:
        return Work(self.solver.strategy.work, self.solver.strategy.finishes_fast)
