"""The search for a peer's best setting, by counting its work."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ccdnb._types import Array

from .measure import Metered, Stop
from .task import Task

Setting = dict[str, float]
Shortfall = Callable[[Array], float]  # How far a model is from the goal; 0 once it is there.

LADDERS = {
    "step": (1.0, 1.3),
    "inner_steps": (1, 3, 10, 30, 100),
    "dual_steps": (1, 2, 3, 5, 10, 20, 40, 80, 160),
    "ratio": (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000),
    "share": (0.03, 0.15, 0.5, 0.85, 0.97),
    "lsqr_steps": (1, 2, 3, 5, 10, 20),
}
_INNER_STEPS = "inner_steps", "dual_steps", "lsqr_steps"
_CHECKS_APART = 1.04  # The objective costs an A, so it is checked when the pairs have grown so.
# Too few inner steps have stalled a trial if twice the pairs and some more gain no tenth.
_PROGRESS, _LEAST_PATIENCE = 0.9, 100


class Trial(NamedTuple):
    """The better trial is the lesser: one that got there, or else the one that came nearer."""

    shortfall: float
    pairs: int = 0
    iterations: int = 0


def try_setting(
    task: Task, shortfall: Shortfall, peer: partial, setting: Setting, most_pairs: float
) -> Trial:
    """Run until the goal or `most_pairs`. Iterates between two checks are kept, to be exact."""
    A, diverged = Metered(task.A), 1000 * shortfall(task.zero())
    checked, last_gain, unchecked = Trial(math.inf), Trial(math.inf), []
    is_inexact = any(name in setting for name in _INNER_STEPS)

    def watch(u: Array) -> None:
        nonlocal checked, last_gain
        unchecked.append((u.copy(), A.adjoints, checked.iterations + len(unchecked) + 1))
        is_spent = A.adjoints >= most_pairs
        if not is_spent and A.adjoints < _CHECKS_APART * checked.pairs:
            return
        checked = Trial(shortfall(u), *unchecked[-1][1:])
        if checked.shortfall < _PROGRESS * last_gain.shortfall:
            last_gain = checked
        has_stalled = is_inexact and checked.pairs > 2 * last_gain.pairs + _LEAST_PATIENCE
        if checked.shortfall == 0:
            checked = next(Trial(0, *spent) for model, *spent in unchecked if shortfall(model) == 0)
        unchecked.clear()
        if is_spent or has_stalled or not 0 < checked.shortfall < diverged:
            raise Stop

    with suppress(Stop):
        peer(task, A, 10**6, watch, **setting)
    return checked


class Search:
    """Walks along one ladder after another, for as long as the cost falls.

    A trial's cost is its pairs times the processor time of one, which a busy machine hardly
    changes. A trial ends when it has cost as much as the best so far, or `budget` seconds.
    """

    def __init__(self, task: Task, shortfall: Shortfall, peer: partial, budget: float) -> None:
        self.task, self.shortfall, self.peer = task, shortfall, peer
        self.setting: Setting = peer.keywords
        self.trial, self.cost = Trial(math.inf), budget
        self._prices: dict[tuple, float] = {}
        self._improves(self.setting)
        for name in self.setting:
            if not self._walk(name, +1):
                self._walk(name, -1)

    def _price(self, setting: Setting) -> float:
        key = tuple(setting.get(name) for name in _INNER_STEPS)
        if key not in self._prices:
            A, ticks = Metered(self.task.A), []
            self.peer(self.task, A, 12, lambda _: ticks.append(time.process_time()), **setting)
            self._prices[key] = np.diff(ticks).min() * len(ticks) / A.adjoints
        return self._prices[key]

    def _improves(self, setting: Setting) -> bool:
        price = self._price(setting)
        trial = try_setting(self.task, self.shortfall, self.peer, setting, self.cost / price)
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
