"""Share a kernel's blocks among threads.

Kernels are serial and release the GIL, and ordinary Python threads run them side by side. Unlike
Numba's own threading layers, these may be entered from several threads, survive a fork, and
sleep when idle instead of spinning against the BLAS behind a user's operator.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from itertools import pairwise
from queue import SimpleQueue
from threading import Lock, Thread
from time import perf_counter
from typing import Any

import numba

# Waking a thread costs about as much as streaming this many numbers.
WORTH_A_THREAD = 600_000
# Fine chunks let the threads finish together; coarse ones need the GIL less often.
_FEWEST_CHUNKS, _MOST_CHUNKS = 4, 16  # Per thread.
_WORTHWHILE_SPEED_UP = 1.3
_SHORTEST_REST, _LONGEST_REST = 0.001, 0.2  # Seconds.


def thread_count() -> int:
    """Follow NUMBA_NUM_THREADS and `numba.set_num_threads`, without starting Numba's threads."""
    try:
        numba.threading_layer()
    except ValueError:
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


def threads_for(work: int) -> int:
    """How many threads pay for a job that touches `work` numbers."""
    return 1 if work < WORTH_A_THREAD else thread_count()


class _Pool:
    """Daemon threads that sleep until there is a job.

    A `ThreadPoolExecutor` takes no more jobs once the main thread has ended, though a solve in
    another thread may have hours to go.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], None], Future[None]]] = SimpleQueue()
        self._lock = Lock()
        self._threads = self._unfinished_jobs = 0

    def offer(self, job: Callable[[], None]) -> Future[None]:
        """Queue a job. It may never start, so the caller must be able to do without it."""
        future: Future[None] = Future()
        with self._lock:
            all_are_busy = self._unfinished_jobs >= self._threads
            if all_are_busy and self._threads < (os.cpu_count() or 1):
                self._add_thread()
            if self._threads > 0:
                self._unfinished_jobs += 1
                self._jobs.put((job, future))
        return future

    def _add_thread(self) -> None:
        try:
            Thread(target=self._serve, name=f"ccdnb_{self._threads}", daemon=True).start()
        except RuntimeError:  # The host allows no more threads.
            return
        self._threads += 1

    def _serve(self) -> None:
        while True:
            _run(*self._jobs.get())
            with self._lock:
                self._unfinished_jobs -= 1


def _run(job: Callable[[], None], future: Future[None]) -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        job()
    except BaseException as error:
        future.set_exception(error)
    else:
        future.set_result(None)


@cache
def _pool() -> _Pool:
    return _Pool()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


class _Rest:
    """While other threads hold the cores, as a BLAS's do after each call, ours only get in the way.

    So each time in a row that they gain little, they rest for twice as long.
    """

    until = seconds = 0.0

    def follow(self, speed_up: float) -> None:
        if speed_up < _WORTHWHILE_SPEED_UP:
            self.seconds = min(max(2 * self.seconds, _SHORTEST_REST), _LONGEST_REST)
            self.until = perf_counter() + self.seconds
        else:
            self.seconds /= 4  # One good turn makes up for two bad ones.


_rest = _Rest()


def distribute(kernel: Callable[..., None], blocks: int, work: int, *arguments: Any) -> None:
    """Call `kernel(*arguments, first, last)` on ranges that together cover `range(blocks)`.

    Each block owns its output, so the result does not depend on the number of threads.
    """
    threads = min(threads_for(work), blocks)
    if threads <= 1 or perf_counter() < _rest.until:
        kernel(*arguments, 0, blocks)
        return
    began = perf_counter()
    chunks_per_thread = min(max(work // (threads * WORTH_A_THREAD), _FEWEST_CHUNKS), _MOST_CHUNKS)
    chunks = min(blocks, threads * chunks_per_thread)
    edges = [blocks * i // chunks for i in range(chunks + 1)]
    queue = iter(list(pairwise(edges)))  # A list's iterator hands each item to one thread only.
    seconds_per_block: list[float] = []

    def drain() -> None:
        for first, last in queue:
            start = perf_counter()
            kernel(*arguments, first, last)
            seconds_per_block.append((perf_counter() - start) / (last - first))

    helpers = [_pool().offer(drain) for _ in range(threads - 1)]
    drain()  # The caller works too, so a helper that wakes late delays nothing.
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    seconds_alone = blocks * sorted(seconds_per_block)[chunks // 2]  # At the median pace.
    _rest.follow(speed_up=seconds_alone / (perf_counter() - began))
