"""A quick method for a special case, from which the subspace method takes over if it gives up."""

from typing import Any

from ccdnb._iterate import Iterate
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._state import Stateful
from ccdnb._types import Array

from .adapter import Solver
from .subspace.method import SubspaceMethod

_PAIRS_TO_TAKE_OVER = 6  # With fewer left, the subspace method could not get going.


class Relay(Stateful):
    """It stands for whichever solver is running, name included."""

    def __init__(self, kind: type[Solver], problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.running, self.stages = kind(problem, options), [kind.name]
        self._baton: dict[str, Array] = {}  # The model and multiplier of a method that gave up.

    def __getattr__(self, name: str) -> Any:
        return getattr(self.running, name)

    def step(self) -> Iterate:
        running = self.running
        if self._baton and running.A.pairs_left >= _PAIRS_TO_TAKE_OVER:
            self.problem.x0 = self._baton["u"]
            return self._hand_over()
        iterate = running.step()
        self._baton = {"u": iterate.u, "y": iterate.multiplier()} if running.has_given_up else {}
        return iterate

    def _hand_over(self) -> Iterate:
        successor = SubspaceMethod(self.problem, self.options)
        iterate = successor.start()
        split = successor.strategy.inner_solvers.admm.split
        if self._baton and split.is_automatic:
            split.start_from(iterate.Bu, self._baton["y"])
        self.running, self._baton = successor, {}
        self.stages.append(successor.name)
        return iterate

    def state(self) -> dict[str, Any]:
        handed = {"baton": self._baton, "x0": self.problem.x0}
        return {"stages": self.stages, "running": self.running.state(), **handed}

    def restore(self, state: dict[str, Any]) -> None:
        self.stages, self._baton, self.problem.x0 = state["stages"], state["baton"], state["x0"]
        if self.stages[-1] == SubspaceMethod.name:
            self.running = SubspaceMethod(self.problem, self.options)
        self.running.restore(state["running"])
