"""How long ccdnb, and each peer at its best setting, take to reach one accuracy."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import ccdnb
from ccdnb._types import Array

from .measure import Cost, Metered, Method, Stop, least_seconds, peak_megabytes
from .task import Task

# fit(tolerance) returns a model: for peers that cannot be watched.
Fit = Callable[[float], Array]

_TOLERANCES = np.geomspace(1, 1e-8, 25)
_TIMING_NOISE = 1.2  # A setting is abandoned only when it is this much slower than the best.
_SECONDS_FOR_REPEATS, _MOST_REPEATS = 3, 15


class Race:
    """The peers' costs. A setting is abandoned once it is slower than the best so far.

    With `for_pairs`, it goes on for as long as it might still need the fewest pairs.
    """

    def __init__(
        self, A: Any, is_good: Callable[[Array], bool], limit: float, for_pairs: bool = False
    ) -> None:
        self.A, self.is_good, self.limit, self.for_pairs = A, is_good, limit, for_pairs
        self.costs: list[Cost] = []
        self.thriftiest: Cost | None = None  # The setting that needed the fewest pairs.
        self._best_seconds = math.inf

    def enter(self, name: str, settings: Iterable[Method]) -> None:
        """Watch each setting, then time the fastest again with nobody watching."""
        scouted = [(*self._scout(name, method), method) for method in settings]
        cost, iterations, method = min(scouted, key=lambda entry: entry[0].rank)
        for _ in range(_repeats(cost)):
            metered, start = Metered(self.A), time.perf_counter()
            method(metered, iterations, None)
            seconds = time.perf_counter() - start - metered.logging_seconds
            cost = cost._replace(seconds=min(seconds, cost.seconds))
        briefly = partial(method, Metered(self.A), 3, None)  # A peer's memory is steady.
        self.costs.append(cost._replace(megabytes=peak_megabytes(briefly)))

    def enter_fits(self, name: str, settings: Iterable[Fit]) -> None:
        """The same for a peer that takes a tolerance, which is lowered until the model is good."""
        with warnings.catch_warnings(action="ignore"):
            scouted = [self._tighten(name, fit) for fit in settings]
            cost, work = min(scouted, key=lambda entry: entry[0].rank)
            if cost.finished:
                (seconds,) = least_seconds(work)
                cost = cost._replace(seconds=seconds, megabytes=peak_megabytes(work))
        self.costs.append(cost)

    def _is_beaten(self, seconds: float, pairs: float = math.inf) -> bool:
        if seconds > self.limit:
            return True
        if self.for_pairs and self.thriftiest is not None and pairs < self.thriftiest.pairs:
            return False
        return seconds > _TIMING_NOISE * self._best_seconds

    def _record(self, cost: Cost) -> None:
        if not cost.finished:
            return
        self._best_seconds = min(self._best_seconds, cost.seconds)
        if cost.pairs and (self.thriftiest is None or cost.pairs < self.thriftiest.pairs):
            self.thriftiest = cost

    def _scout(self, name: str, method: Method) -> tuple[Cost, int]:
        method(Metered(self.A), 2, None)  # Compilation and imports are not the subject.
        metered, start = Metered(self.A), time.perf_counter()
        iterations, watching, finished = 0, 0.0, False

        def elapsed() -> float:
            return time.perf_counter() - start - watching - metered.logging_seconds

        def watch(x: Array) -> None:
            nonlocal iterations, watching, finished
            before = time.perf_counter()
            iterations, finished = iterations + 1, self.is_good(x)
            watching += time.perf_counter() - before
            if finished or self._is_beaten(elapsed(), metered.adjoints):
                raise Stop

        with suppress(Stop):
            method(metered, 10**6, watch)
        cost = Cost(name, elapsed(), metered.adjoints, finished=finished)
        self._record(cost)
        return cost, iterations

    def _tighten(self, name: str, fit: Fit) -> tuple[Cost, Callable[[], Array]]:
        fit(_TOLERANCES[0])  # Compilation.
        for tolerance in _TOLERANCES:
            start = time.perf_counter()
            x = fit(tolerance)
            cost = Cost(name, time.perf_counter() - start, finished=self.is_good(x))
            if cost.finished or self._is_beaten(cost.seconds):
                break
        self._record(cost)
        return cost, partial(fit, tolerance)


def _repeats(cost: Cost) -> int:
    return min(int(_SECONDS_FOR_REPEATS / cost.seconds), _MOST_REPEATS) if cost.finished else 0


def solve_quietly(task: Task, A: Any = None, **options: Any) -> ccdnb.Result:
    """A call that `maxiter` or a callback cuts short on purpose."""
    with warnings.catch_warnings(action="ignore", category=ccdnb.ConvergenceWarning):
        return task.solve(A, **options)


def watch_ours(
    task: Task, is_good: Callable[[Array], bool], limit: float, A: Any = None, **options: Any
) -> ccdnb.State:
    """The state in which a call first is good, or else its last within `limit` seconds."""
    deadline, last = time.perf_counter() + limit, None

    def watch(state: ccdnb.State) -> bool:
        nonlocal last
        last = state
        return is_good(state.x) or time.perf_counter() > deadline

    solve_quietly(task, A, callback=watch, **options)
    return last


def time_ours(
    task: Task,
    is_good: Callable[[Array], bool],
    limit: float = 60,
    *,
    hide_A: bool = True,
    **options: Any,
) -> Cost:
    """Find the iteration that is good, then time a call that sets only `maxiter` and `options`.

    The pairs are all that were spent up to that iteration, set-up included.
    """

    def operator() -> Any:
        return Metered(task.A) if hide_A else task.A

    solve_quietly(task, operator(), maxiter=2, **options)  # Compilation.
    state = watch_ours(task, is_good, limit, operator(), **options)
    work = partial(solve_quietly, task, maxiter=state.iteration, **options)

    def timed() -> Cost:
        A, start = operator(), time.perf_counter()
        x = work(A).x
        seconds, in_operator = time.perf_counter() - start, A.seconds if hide_A else 0.0
        pairs = max(state.forward, state.adjoint)
        return Cost("ccdnb", seconds, pairs, None, is_good(x), in_operator)

    first = timed()
    best = min([first] + [timed() for _ in range(_repeats(first))], key=lambda cost: cost.seconds)
    if not best.finished:
        return best
    return best._replace(megabytes=peak_megabytes(partial(work, operator())))


def time_plain_call(task: Task, limit: float = 60) -> tuple[Cost, ccdnb.Result]:
    """A call with no options, to its own end. One that takes over `limit` seconds is cut short."""
    solve_quietly(task, maxiter=2)  # Compilation.
    start = time.perf_counter()
    result = solve_quietly(task, callback=lambda _: time.perf_counter() - start > limit)
    pairs = max(result.forward, result.adjoint)
    cost = Cost("ccdnb", time.perf_counter() - start, pairs, finished=result.converged)
    # The first call may have compiled what only a late iteration needs.
    for _ in range(max(_repeats(cost), 1) if cost.finished else 0):
        start = time.perf_counter()
        task.solve()
        cost = cost._replace(seconds=min(cost.seconds, time.perf_counter() - start))
    return cost, result
