"""Timing, counting, and the rows of the table."""

import math
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ccdnb._types import Array

Watch = Callable[[Array], None]
# run(A, iterations, watch): watch, unless it is None, sees the model after every iteration.
Method = Callable[[Any, int, Watch | None], Any]


class Stop(Exception):
    """Raised by a watch, to end a peer's run."""


class Cost(NamedTuple):
    name: str
    seconds: float
    pairs: int | None = None
    megabytes: float | None = None
    finished: bool = True
    in_operator: float = 0.0  # Seconds spent applying A.

    @property
    def rank(self) -> tuple[bool, float]:
        """A key that sorts the fastest of those that finished first."""
        return not self.finished, self.seconds


class Check(NamedTuple):
    """A target that is not a ratio of times."""

    target: str
    is_met: bool


def at_most(pairs: int, cost: Cost) -> Check:
    return Check(f"≤ {pairs} pairs", cost.finished and cost.pairs <= pairs)


class Row(NamedTuple):
    work: str
    ours: Cost
    peers: list[Cost]
    target: float | None  # The least ratio of the best peer's seconds to ours.
    remark: str = ""
    also_met: bool = True  # Whether the target's other conditions hold.
    checks: tuple[Check, ...] = ()

    @property
    def best(self) -> Cost | None:
        return min(self.peers, key=lambda cost: cost.rank, default=None)


def least_seconds(*works: Callable[[], Any], effort: float = 1.0) -> list[float]:
    """The best time of each, taking turns so that all meet the same noise."""
    best, began = [math.inf] * len(works), time.perf_counter()
    for rounds in range(1, 10_000):
        for i, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[i] = min(best[i], time.perf_counter() - start)
        # Three rounds are worth a longer wait.
        allowed = effort if rounds >= 3 else 11 * effort
        if time.perf_counter() - began > allowed:
            break
    return best


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best time of a few calls, or of one that takes seconds, and what the last returned."""
    answers = {}
    (seconds,) = least_seconds(lambda: answers.update(last=work()), effort=0.2)
    return seconds, answers["last"]


def peak_megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


class Metered(LinearOperator):
    """An operator that hides its entries, and keeps count and time."""

    def __init__(self, source: Any) -> None:
        self.inner = aslinearoperator(source)
        super().__init__(self.inner.dtype, self.inner.shape)
        self.forwards = self.adjoints = 0
        self.seconds = self._forward_seconds = 0.0

    def _matvec(self, x: Array) -> Array:
        start = time.perf_counter()
        out = self.inner.matvec(x)
        seconds = time.perf_counter() - start
        self.forwards += 1
        self.seconds += seconds
        self._forward_seconds += seconds
        return out

    def _rmatvec(self, x: Array) -> Array:
        start = time.perf_counter()
        out = self.inner.rmatvec(x)
        self.adjoints += 1
        self.seconds += time.perf_counter() - start
        return out

    @property
    def logging_seconds(self) -> float:
        """A peer's forward products without an adjoint only feed a log, and are not charged."""
        spare = self.forwards - self.adjoints
        return self._forward_seconds * spare / self.forwards if spare > 1 else 0.0
