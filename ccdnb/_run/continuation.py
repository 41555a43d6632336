"""Solves at one α after another, which share the method and all it has learned about A."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from ccdnb._methods.abilities import KeepsResidual
from ccdnb._methods.base import Method
from ccdnb._misfits.base import Scatter
from ccdnb._state import Stateful
from ccdnb.kernels._directions import length

from .checkpoint import Checkpoint
from .driver import Run
from .exploration import Explorer
from .result import Result, from_content, to_content
from .stages import Stages


class Continuation(Stateful):
    """Resumed from a checkpoint, it gives the finished results again, in the order asked before.

    `purpose` names what decides that order: the values of α, or the noise to be fitted.
    """

    saved = ("natural_alpha", "spent", "scatters", "run")

    def __init__(self, method: Method, purpose: dict[str, Any]) -> None:
        self.stages = stages = Stages(method)
        self._explorer = Explorer(stages)
        self._noise = purpose.get("noise", 1.0)
        self.run = Run(stages, self._explorer)
        self.spent = [0, 0]
        self.results: list[Result] = []
        self.scatters: list[Scatter] = []
        self._asked = 0
        self._checkpoint = Checkpoint(method, purpose)
        if not self._checkpoint.resume(self):
            stages.start()
            B, slope = method.B, length(stages.iterate().gradient) / stages.problem.alpha
            # About the α at which the misfit first pulls as hard as the penalty can hold.
            self.natural_alpha = (B.usual_radius * B.norm / slope if slope else 0.0) or 1.0

    def solve(self, alpha: float) -> Result:
        """The result counts the applications of A since the last one."""
        if self._asked == len(self.results):
            self._solve_next(alpha)
        self._asked += 1
        return self.results[self._asked - 1]

    @property
    def scatter(self) -> Scatter:
        """That of the last result's residual."""
        return Scatter(*self.scatters[self._asked - 1])

    def _solve_next(self, alpha: float) -> None:
        first = partial(self.stages.change_alpha, alpha)
        result = self.run.solve(first, partial(self._checkpoint.save, self))
        (forward, adjoint), self.spent = self.spent, [result.forward, result.adjoint]
        result.history["forward"] -= forward
        result.history["adjoint"] -= adjoint
        self.results.append(
            replace(result, forward=result.forward - forward, adjoint=result.adjoint - adjoint)
        )
        self.scatters.append(self._scatter_of(result))
        self.run = Run(self.stages, self._explorer)

    def _scatter_of(self, result: Result) -> Scatter:
        method, loss = self.stages.method, self.stages.problem.loss
        if isinstance(method, KeepsResidual) and not loss.is_quadratic:
            r = method.residual(self.stages.current)
            return loss.scatter(r, method.A.data_count, self._noise)
        level = result.residual_norm / math.sqrt(method.A.data_count)
        return Scatter(level, level)

    def conclude(self, result: Result) -> Result:
        """The result as that of the whole sequence."""
        forward, adjoint = self.spent
        return replace(
            result, forward=forward, adjoint=adjoint, subspace=self.stages.take_subspace()
        )

    def state(self) -> dict[str, Any]:
        results = {str(place): to_content(result) for place, result in enumerate(self.results)}
        return super().state() | {"results": results, "alpha": self.stages.problem.alpha}

    def restore(self, state: dict[str, Any]) -> None:
        self.stages.problem.alpha = state["alpha"]
        super().restore(state)
        self.results = [from_content(content) for content in state["results"].values()]
