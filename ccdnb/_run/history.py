"""A run's record of its iterations, and what that says of its progress."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from ccdnb._state import Stateful
from ccdnb._types import Array

_COLUMNS = {"objective": float, "gap": float, "forward": int, "adjoint": int}
# Progress is this factor on the distance to the tolerance, or this share off the objective.
_CLOSER, _LOWER = 0.9, 1e-4
# An objective has stopped falling if its best value loses less than this share in each of the last
# quarter of the iterations, and of so many at least.
_STOPPED, _FEWEST_ITERATIONS = 1e-4, 15


class History(Stateful):
    """One row for each iteration: its objective, its gap, and the counts of A and Aᵀ."""

    saved = ("last_progress", "progress_mark")

    def __init__(self) -> None:
        self.rows: list[tuple[float, float, int, int]] = []
        self.last_progress, self.progress_mark = 0, [math.inf, math.inf]
        self._lowest: list[float] = []

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, row: tuple[float, float, int, int], distance: float, best: float) -> None:
        self.rows.append(row)
        self._lowest.append(min([row[0], *self._lowest[-1:]]))
        marked_distance, marked_best = self.progress_mark
        if distance < _CLOSER * marked_distance or best + _LOWER * abs(best) < marked_best:
            self.last_progress = len(self)
            self.progress_mark = [min(distance, marked_distance), best]

    def is_idle(self, patience: float) -> bool:
        """Whether it has made no progress for so many iterations, nor in its last third."""
        return len(self) - self.last_progress > max(patience, self.last_progress // 2)

    def is_costless(self, iterations: int) -> bool:
        """Whether so many of the last have applied neither A nor Aᵀ."""
        return len(self) > iterations and self.rows[-1][2:] == self.rows[-1 - iterations][2:]

    def has_stopped_falling(self) -> bool:
        lowest, window = self._lowest, max(_FEWEST_ITERATIONS, len(self) // 4)
        if len(self) <= window:
            return False
        return lowest[-1 - window] - lowest[-1] <= _STOPPED * window * abs(lowest[-1])

    def withdraw_gaps(self) -> None:
        self.rows = [(row[0], math.inf, row[2], row[3]) for row in self.rows]

    def objectives(self) -> list[float]:
        return [row[0] for row in self.rows]

    def columns(self) -> dict[str, Array]:
        table = np.array(self.rows, float).reshape(-1, len(_COLUMNS)).T
        return {n: c.astype(kind) for (n, kind), c in zip(_COLUMNS.items(), table, strict=True)}

    def state(self) -> dict[str, Any]:
        return super().state() | {"rows": np.array(self.rows, float)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.rows = [tuple(row) for row in state["rows"].tolist()]
        self._lowest = list(accumulate(self.objectives(), min))
