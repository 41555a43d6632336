"""What every front door does between its arguments and its result."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ccdnb import _checks as check
from ccdnb._methods.base import Method
from ccdnb._methods.choice import make_method
from ccdnb._operators.dot_test import check_adjoint
from ccdnb._options import Options
from ccdnb._problem import Problem
from ccdnb._run.checkpoint import Checkpoint, stored_method
from ccdnb._run.driver import Run
from ccdnb._run.exploration import Explorer
from ccdnb._run.result import Result
from ccdnb._run.stages import Stages


def prepare(
    problem: Problem, options: Options, kind: Callable[[Problem, Options], Method] | None = None
) -> Method:
    """A method of this kind, or of the one that the options choose, whose A has its budget."""
    if kind is None:
        method = make_method(problem, options, stored_method(options.checkpoint))
    else:
        method = kind(problem, options)
    A, budget = problem.A, options.budget
    if budget is not None and budget != math.inf:
        A.budget = check.whole("budget", budget, A.cost)
        if A.pairs_left < 1:
            raise ValueError(
                f"budget={budget} went on finding A's size, or that it is not of its declared "
                "dtype; raise it"
            )
    return method


def run_to_the_end(method: Method) -> Result:
    stages = Stages(method)
    run, checkpoint = Run(stages, Explorer(stages)), Checkpoint(method)
    if method.options.check_adjoint:
        if method.A.pairs_left < 2:
            raise ValueError(
                "check_adjoint takes one pair, and the budget leaves none for the solve"
            )
        check_adjoint(method.A)
    checkpoint.resume(run)
    try:
        result = run.solve(stages.start, partial(checkpoint.save, run))
    finally:
        checkpoint.save_evaluations()
    return replace(result, subspace=stages.take_subspace())
