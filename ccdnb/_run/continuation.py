"""Solves at one α after another, which share the solver and all it has learned about A."""

from dataclasses import replace
from functools import partial

from ccdnb._methods.base import Solver
from ccdnb._run.result import Result
from ccdnb.kernels._directions import length

from .certificate import Certificate
from .driver import Controls, Run


class Continuation:
    def __init__(self, solver: Solver, controls: Controls) -> None:
        self.solver, self.controls = solver, controls
        self.certificate = Certificate(solver.problem)
        B, slope = solver.B, length(solver.start().gradient) / solver.problem.alpha
        # About the α at which the misfit first pulls as hard as the penalty can hold.
        self.natural_alpha = (B.radius * B.norm / slope if slope else 0.0) or 1.0
        self._spent = 0, 0

    def solve(self, alpha: float) -> Result:
        """The result counts the applications of A since the last one."""
        run = Run(self.solver, self.certificate, self.controls)
        result = run.solve(partial(self.solver.change_alpha, alpha))
        (forward, adjoint), self._spent = self._spent, (result.forward, result.adjoint)
        result.history["forward"] -= forward
        result.history["adjoint"] -= adjoint
        return replace(result, forward=result.forward - forward, adjoint=result.adjoint - adjoint)

    def conclude(self, result: Result) -> Result:
        """The result as that of the whole sequence."""
        forward, adjoint = self._spent
        return replace(
            result, forward=forward, adjoint=adjoint, subspace=self.solver.take_subspace()
        )
