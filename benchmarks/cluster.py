"""What a call on a local Dask cluster costs the client and the scheduler, in one process."""

import tracemalloc
from collections.abc import Callable, Iterator
from unittest.mock import patch

import numpy as np

from .cells import Row

_SHOTS, _UNKNOWNS, _WORKERS = 16, 500_000, 2
_MODEL_BYTES = 8 * _UNKNOWNS


def _make_loss(shot: int) -> Callable:
    d = np.random.default_rng(shot).standard_normal(_UNKNOWNS)

    def loss(u):
        r = u - d
        return r @ r / 2, r

    return loss


def _make_block(shot: int) -> np.ndarray:
    return np.random.default_rng(shot).standard_normal((2, _UNKNOWNS))


def _costs(call: Callable) -> Row:
    from distributed.comm.tcp import TCP

    write, written = TCP.write, []

    async def counted(*arguments, **options):
        written.append(await write(*arguments, **options))
        return written[-1]

    call()  # Opens the connections.
    with patch.object(TCP, "write", counted):
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return {
        "models held at most": round(peak / _MODEL_BYTES, 1),
        "models sent": round(sum(written) / _MODEL_BYTES, 1),
    }


def shots() -> Iterator[Row]:
    from distributed import Client

    from ccdnb import dask

    u = np.ones(_UNKNOWNS)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with Client(n_workers=_WORKERS, **local) as client:
        A = dask.RowBlocks(client, _make_block, range(_SHOTS))
        yield {"call": "`RowBlocks`, forward"} | _costs(lambda: A.matvec(u))
        yield {"call": "`RowBlocks`, adjoint"} | _costs(lambda: A.rmatvec(np.ones(A.shape[0])))
        fun = dask.Sum(client, _make_loss, range(_SHOTS))
        yield {"call": "`Sum`"} | _costs(lambda: fun(u))
