"""An operator whose row blocks stay on Dask workers. It needs the `dask` extra."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from distributed import wait
from scipy.sparse.linalg import LinearOperator

from ccdnb._operators.operand import Operand
from ccdnb._types import Array, OperatorLike

__all__ = ["RowBlocks"]

_SECONDS_BETWEEN_ROLL_CALLS = 1
_SECONDS_TO_FETCH = 10  # At the first attempt.


class RowBlocks(LinearOperator):
    """The operator [A₁; A₂; …], where `make_block(item)` builds Aᵢ on a worker, once.

    Only vectors travel. If a worker dies, Dask builds its blocks again on another, and the product
    under way goes on. The adjoint adds the blocks' parts in a fixed order, so the result does not
    depend on the workers. An error that a block raises reaches the caller as it is.

    Parameters
    ----------
    client : distributed.Client
        The cluster's client.
    make_block : callable
        Returns an array, a sparse matrix, or anything with `shape`, `matvec` and `rmatvec`. It
        must give the same block each time that it is called.
    items : iterable
        One small description per block, such as a shot's number or a file's name.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        The blocks, stacked in the order of `items`.

    Examples
    --------
    >>> import numpy as np
    >>> from distributed import Client
    >>> with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
    ...     A = RowBlocks(client, lambda shot: np.full((1, 2), shot), [1.0, 2.0, 3.0])
    ...     A @ np.ones(2)
    array([2., 4., 6.])
    """

    def __init__(
        self, client: Any, make_block: Callable[[Any], OperatorLike], items: Iterable[Any]
    ) -> None:
        self._client = client
        self._blocks = [client.submit(_build, make_block, item, pure=False) for item in items]
        if not self._blocks:
            raise ValueError("RowBlocks needs at least one item")
        descriptions = self._on_each(_describe, [None] * len(self._blocks))
        rows, columns, dtypes = zip(*descriptions, strict=True)
        if len(set(columns)) > 1:
            raise ValueError(
                f"the blocks differ in their number of columns: {sorted(set(columns))}"
            )
        self._edges = list(accumulate(rows))
        super().__init__(np.result_type(*dtypes), (self._edges[-1], columns[0]))

    def _on_each(self, task: Callable[..., Any], vectors: Iterable[Any]) -> list[Any]:
        """Run the task where each block lives, so that an idle worker never fetches a block."""
        parts = dict(enumerate(zip(self._blocks, vectors, strict=True)))
        results: dict[int, Any] = {}
        patience = _SECONDS_TO_FETCH
        while parts:
            wait(self._blocks)
            homes = self._client.who_has(self._blocks)
            # A vector travels inside its task: a scattered one would be lost with its worker.
            running = {
                i: self._client.submit(task, block, vector, pure=False, workers=homes[block.key])
                for i, (block, vector) in parts.items()
            }
            workers = {worker for home in homes.values() for worker in home}
            self._wait_while_alive(list(running.values()), workers)
            for i, future in running.items():
                if future.done():
                    # A result that was lost with its worker would be awaited for ever.
                    with suppress(TimeoutError):
                        results[i] = future.result(timeout=patience)
                        del parts[i]
                if future.status == "error":
                    future.result()  # Raises the block's own TimeoutError, which is no lost result.
            patience *= 2  # The result may only be slow to arrive.
        return [results[i] for i in sorted(results)]

    def _wait_while_alive(self, futures: list[Any], workers: set[str]) -> None:
        while True:
            try:
                wait(futures, timeout=_SECONDS_BETWEEN_ROLL_CALLS)
                return
            except TimeoutError:
                alive = self._client.nthreads()
                if not workers.issubset(alive):
                    return

    def _matvec(self, u: Array) -> Array:
        return np.concatenate(self._on_each(_forward, [u.ravel()] * len(self._blocks)))

    def _rmatvec(self, r: Array) -> Array:
        return np.sum(self._on_each(_backward, np.split(r.ravel(), self._edges[:-1])), axis=0)


def _build(make_block: Callable[[Any], OperatorLike], item: Any) -> Operand:
    return Operand("a block", make_block(item))


def _describe(block: Operand, _: None) -> tuple[int, int, np.dtype]:
    return block.rows, block.columns, np.dtype(block.dtype)


def _forward(block: Operand, u: Array) -> Array:
    if block.matrix is None:
        return np.ravel(block.source.matvec(u.copy()))  # An operator may overwrite its input.
    return np.ravel(block.matrix @ u)


def _backward(block: Operand, r: Array) -> Array:
    if block.matrix is None:
        return np.ravel(block.source.rmatvec(r.copy()))
    return np.ravel((r.conj() @ block.matrix).conj())
