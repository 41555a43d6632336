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
from typing import Any

import numba

# Waking a thread costs about as much as streaming this many numbers.
WORTH_A_THREAD = 600_000
_CHUNKS_PER_THREAD = 4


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


def share(kernel: Callable[..., None], blocks: int, work: int, *arguments: Any) -> None:
    """Call `kernel(*arguments, first, last)` on ranges that together cover `range(blocks)`.

    Each block owns its output, so the result does not depend on the number of threads.
    """
    threads = min(threads_for(work), blocks)
    if threads <= 1:
        kernel(*arguments, 0, blocks)
        return
    chunks = min(blocks, threads * _CHUNKS_PER_THREAD)
    queue = iter(list(pairwise(blocks * i // chunks for i in range(chunks + 1))))

    def drain() -> None:
        for first, last in queue:
            kernel(*arguments, first, last)

    helpers = [_pool().submit(drain) for _ in range(threads - 1)]
    drain()  # The caller works too, so a helper that wakes late delays nothing.
    for helper in helpers:
        if not helper.cancel():
            helper.result()
