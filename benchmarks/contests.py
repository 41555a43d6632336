"""Each race: a problem, the accuracy that ends it, and the peers that may enter."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from . import first_order, foreign, held_out, imaging, optima, problems, terms, uneven
from .ladders import Shortfall
from .task import Task

THIRTEEN = imaging.MAKERS | uneven.MAKERS
COMPARED_IN_PAIRS = THIRTEEN | held_out.MAKERS | foreign.MAKERS
NAMES = [*optima.MAKERS, *problems.MAKERS]


class Contest(NamedTuple):
    title: str
    task: Task
    shortfall: Shortfall
    peers: dict[str, partial]  # Each with the setting from which its tuning starts.

    def is_good(self, u: Array) -> bool:
        return self.shortfall(u) == 0


def _with_libraries(task: Task) -> dict[str, partial]:
    from . import library_peers  # Its libraries take seconds to import.

    return first_order.peers(task) | library_peers.peers(task)


def _to_objective(name: str, accuracy: float, peers: Callable[[Task], dict]) -> Contest:
    task, goal = optima.MAKERS[name](), (1 + accuracy) * optima.optimum(name)

    def shortfall(u: Array) -> float:
        return max(task.objective(u) - goal, 0.0)

    return Contest(f"{name} to {accuracy:g}", task, shortfall, peers(task))


def to_objective(name: str) -> Contest:
    """Ends when the objective is within 1e-3 of the optimum, relatively."""
    if name in THIRTEEN:
        return _to_objective(name, 1e-3, first_order.peers)
    return _to_objective(
        name, 1e-3, _with_libraries if name in terms.MAKERS else first_order.fistas
    )


def beside_plain_call(name: str) -> Contest:
    """A user of FISTA cannot tell when 1e-3 is reached, and has to go further to be sure of it."""
    return _to_objective(name, 1e-4, first_order.fistas)


def to_minimiser(name: str) -> Contest:
    """Ends when the model of a small problem is within 1 % of the minimiser."""
    problem, minimiser = problems.solved(name)
    task = problem.task

    def shortfall(u: Array) -> float:
        return max(np.linalg.norm(u.ravel() - minimiser) / np.linalg.norm(minimiser) - 0.01, 0.0)

    return Contest(f"{name} to 1 %", task, shortfall, _with_libraries(task))


def on_problem(name: str) -> list[Contest]:
    if name in problems.MAKERS:
        return [to_minimiser(name)]
    if name in THIRTEEN:
        return [to_objective(name), beside_plain_call(name)]
    return [to_objective(name)]
