"""The search for a peer's best setting, by counting its work."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ccdnb._types import Array

from .measure import Metered, Stop
from .penalties import Sparsity
from .task import Task

Setting = dict[str, float]

LADDERS = {
    "step": (1.0, 1.3),
    "dual_steps": (1, 2, 3, 5, 10, 20, 40, 80, 160),
    "ratio": (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000),
    "share": (0.03, 0.15, 0.5, 0.85, 0.97),
    "lsqr_steps": (1, 2, 3, 5, 10, 20),
}
_CHECKS_APART = 1.04  # The objective costs an A, so it is checked when the pairs have grown so.


class Trial(NamedTuple):
    """The better trial is the lesser: one that got there, or else the one that came nearer."""

    shortfall: float  # How far the objective stayed above the goal.
    pairs: int


def try_setting(
    task: Task, goal: float, peer: partial, setting: Setting, most_pairs: float
) -> Trial:
    A, checked, shortfall = Metered(task.A), 0, math.inf
    at_the_start = task.objective(task.zero())

    def watch(u: Array) -> None:
        nonlocal checked, shortfall
        is_spent = A.adjoints >= most_pairs
        if is_spent or A.adjoints >= _CHECKS_APART * checked:
            checked, shortfall = A.adjoints, max(task.objective(u) - goal, 0.0)
            if is_spent or shortfall == 0 or shortfall > 1000 * at_the_start:
                raise Stop

    with suppress(Stop):
        peer(task, A, 10**6, watch, **setting)
    return Trial(shortfall, A.adjoints)


class Search:
    """Walks along one ladder after another, for as long as the cost falls.

    `price` gives the cost of one pair at a setting. A trial ends when it has cost as much as the
    best so far, or as `budget`.
    """

    def __init__(
        self,
        task: Task,
        goal: float,
        peer: partial,
        price: Callable[[Setting], float],
        budget: float,
    ) -> None:
        self.task, self.goal, self.peer, self.price = task, goal, peer, price
        self.setting: Setting = peer.keywords
        self.trial, self.cost = Trial(math.inf, 0), budget
        self._improves(self.setting)
        for name in self.setting:
            is_unused = name == "dual_steps" and isinstance(task.penalty, Sparsity)
            if not is_unused and not self._walk(name, +1):
                self._walk(name, -1)

    def _improves(self, setting: Setting) -> bool:
        price = self.price(setting)
        trial = try_setting(self.task, self.goal, self.peer, setting, self.cost / price)
        cost = trial.pairs * price
        if trial.shortfall == self.trial.shortfall == 0:
            is_better = cost < self.cost
        else:
            is_better = trial.shortfall < self.trial.shortfall
        if is_better:
            self.setting, self.trial = setting, trial
            if trial.shortfall == 0:
                self.cost = cost
        return is_better

    def _walk(self, name: str, direction: int) -> bool:
        """Whether any rung in that direction was better."""
        ladder, first = LADDERS[name], self.setting
        rung = ladder.index(first[name]) + direction
        while 0 <= rung < len(ladder) and self._improves(self.setting | {name: ladder[rung]}):
            rung += direction
        return self.setting != first
