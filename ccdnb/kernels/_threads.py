"""Share a kernel's blocks among threads.

Kernels are serial and release the GIL, and ordinary Python threads run them side by side. Unlike
Numba's own threading layers, these may be entered from several threads, survive a fork, and
sleep when idle instead of spinning against the BLAS behind a user's operator.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from time import perf_counter
from typing import Any

import numba

# Waking a thread costs about as much as streaming this many numbers.
WORTH_A_THREAD = 600_000
# Fine chunks let the threads finish together; coarse ones need the GIL less often.
_FEWEST_CHUNKS, _MOST_CHUNKS = 4, 16  # Per thread.
_WORTHWHILE_SPEED_UP, _SHORTEST_REST, _LONGEST_REST = 1.3, 0.001, 0.2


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


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="ccdnb")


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
            self.seconds /= 4


_rest = _Rest()


def share(kernel: Callable[..., None], blocks: int, work: int, *arguments: Any) -> None:
    """Call `kernel(*arguments, first, last)` on ranges that together cover `range(blocks)`.

    Each block owns its output, so the result does not depend on the number of threads.
    """
    threads = min(threads_for(work), blocks)
    if threads <= 1 or (began := perf_counter()) < _rest.until:
        kernel(*arguments, 0, blocks)
        return
    each = min(max(work // (threads * WORTH_A_THREAD), _FEWEST_CHUNKS), _MOST_CHUNKS)
    chunks = min(blocks, threads * each)
    queue = iter(list(pairwise(blocks * i // chunks for i in range(chunks + 1))))

    paces: list[float] = []

    def drain() -> None:
        for first, last in queue:
            start = perf_counter()
            kernel(*arguments, first, last)
            paces.append((perf_counter() - start) / (last - first))

    helpers = [_pool().submit(drain) for _ in range(threads - 1)]
    drain()  # The caller works too, so a helper that wakes late delays nothing.
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    _rest.follow(speed_up=sorted(paces)[chunks // 2] * blocks / (perf_counter() - began))
