"""Timing, counting, and the rows of the table."""

import math
import time
import tracemalloc
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ccdnb._types import Array

# run(A, iterations, watch): watch, unless it is None, sees the model after every iteration.
Method = Callable[[Any, int, Callable[[Array], None] | None], Any]


class Cost(NamedTuple):
    name: str
    seconds: float
    pairs: int | None = None
    megabytes: float | None = None
    finished: bool = True
    in_operator: float = 0.0  # Seconds spent applying A.


class Row(NamedTuple):
    work: str
    ours: Cost
    peers: list[Cost]
    target: float | None  # The least ratio of the best peer's seconds to ours.
    remark: str = ""
    also_met: bool = True  # Whether the target's other conditions hold.

    @property
    def best(self) -> Cost | None:
        return min(self.peers, key=lambda cost: (not cost.finished, cost.seconds), default=None)


def least_seconds(*works: Callable[[], Any], effort: float = 1.0) -> list[float]:
    """The best time of each, taking turns so that all meet the same noise."""
    best, deadline = [math.inf] * len(works), time.perf_counter() + effort
    for round_ in range(10_000):
        for i, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[i] = min(best[i], time.perf_counter() - start)
        if time.perf_counter() > deadline + (10 * effort if round_ < 2 else 0):
            break
    return best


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
        self.counts, self.seconds = [0, 0], [0.0, 0.0]

    def _timed(self, side: int, product: Callable[[Array], Array], x: Array) -> Array:
        start = time.perf_counter()
        out = product(x)
        self.counts[side] += 1
        self.seconds[side] += time.perf_counter() - start
        return out

    def _matvec(self, x: Array) -> Array:
        return self._timed(0, self.inner.matvec, x)

    def _rmatvec(self, x: Array) -> Array:
        return self._timed(1, self.inner.rmatvec, x)

    @property
    def logging_seconds(self) -> float:
        """Forward products without an adjoint only feed a log, and are not charged."""
        spare = self.counts[0] - self.counts[1]
        return self.seconds[0] * spare / self.counts[0] if spare > 1 else 0.0


class _Stop(Exception):
    pass


def _scout(
    method: Method, A: Any, is_good: Callable[[Array], bool], limit: float
) -> tuple[int, Cost]:
    """Watch a run until it is good, or until `limit` seconds of its own have passed."""
    metered, start = Metered(A), time.perf_counter()
    iterations, watching, finished = 0, 0.0, False

    def elapsed() -> float:
        return time.perf_counter() - start - watching - metered.logging_seconds

    def watch(x: Array) -> None:
        nonlocal iterations, watching, finished
        before = time.perf_counter()
        iterations, finished = iterations + 1, is_good(x)
        watching += time.perf_counter() - before
        if finished or elapsed() > limit:
            raise _Stop

    with suppress(_Stop):
        method(metered, 10**6, watch)
    return iterations, Cost("", elapsed(), metered.counts[1], None, finished, sum(metered.seconds))


def race(
    name: str, settings: Iterable[Method], A: Any, is_good: Callable[[Array], bool], limit: float
) -> Cost:
    """The best of a method's settings, timed again with nobody watching."""
    scouted = []
    for method in settings:
        method(Metered(A), 2, None)  # Compilation and imports are not the subject.
        iterations, cost = _scout(method, A, is_good, limit)
        scouted.append((not cost.finished, cost.seconds, iterations, cost, method))
        limit = min(limit, 1.2 * cost.seconds) if cost.finished else limit
    *_, iterations, cost, method = min(scouted, key=lambda entry: entry[:2])
    for _ in range(min(int(3 / cost.seconds), 15) * cost.finished):
        metered, start = Metered(A), time.perf_counter()
        method(metered, iterations, None)
        seconds = time.perf_counter() - start - metered.logging_seconds
        if seconds < cost.seconds:
            cost = cost._replace(seconds=seconds, in_operator=sum(metered.seconds))
    few = (
        iterations if name.startswith("ccdnb") else min(iterations, 5)
    )  # A peer's memory is steady.
    return cost._replace(name=name, megabytes=peak_megabytes(lambda: method(Metered(A), few, None)))
