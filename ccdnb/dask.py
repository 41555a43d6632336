"""An operator whose row blocks stay on Dask workers. It needs the `dask` extra."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from distributed import wait
from scipy.sparse.linalg import LinearOperator

from ccdnb._operators.adapter import Operand
from ccdnb._types import Array, OperatorLike

__all__ = ["RowBlocks"]

_SECONDS_BETWEEN_ROLL_CALLS, _SECONDS_TO_FETCH = 1, 10


class RowBlocks(LinearOperator):
    """The operator [A₁; A₂; …], where `make_block(item)` builds Aᵢ on a worker, once.

    Only vectors travel. If a worker dies, Dask builds its blocks again on another, and the product
    under way goes on. The adjoint adds the blocks' parts in a fixed order, so the result does not
    depend on the workers.

    Args:
        client: a `distributed.Client`.
        make_block: returns an array, a sparse matrix, or anything with shape, matvec and rmatvec.
            It must give the same block each time that it is called.
        items: one small description per block, such as a shot's number or a file's name.
    """

    def __init__(
        self, client: Any, make_block: Callable[[Any], OperatorLike], items: Iterable[Any]
    ) -> None:
        self._client = client
        self._blocks = [client.submit(_build, make_block, item, pure=False) for item in items]
        if not self._blocks:
            raise ValueError("RowBlocks needs at least one item")
        rows, columns, dtypes = zip(
            *self._on_each(_describe, [None] * len(self._blocks)), strict=True
        )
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
        while parts:
            wait(self._blocks)
            homes = self._client.who_has(self._blocks)
            # A vector travels inside its task: a scattered one would be lost with its worker.
            running = {
                i: self._client.submit(task, block, vector, pure=False, workers=homes[block.key])
                for i, (block, vector) in parts.items()
            }
            self._wait_while_alive(list(running.values()), {w for at in homes.values() for w in at})
            for i, future in running.items():
                # A result that was lost with its worker would be awaited for ever.
                with suppress(TimeoutError):
                    results[i] = future.result(timeout=_SECONDS_TO_FETCH if future.done() else 0)
                    del parts[i]
        return [results[i] for i in sorted(results)]

    def _wait_while_alive(self, futures: list[Any], workers: set[str]) -> None:
        while True:
            try:
                wait(futures, timeout=_SECONDS_BETWEEN_ROLL_CALLS)
                return
            except TimeoutError:
                if not workers <= self._client.nthreads().keys():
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
    matrix = block.matrix
    return np.ravel(block.source.matvec(u.copy()) if matrix is None else matrix @ u)


def _backward(block: Operand, r: Array) -> Array:
    matrix = block.matrix
    return np.ravel(
        block.source.rmatvec(r.copy()) if matrix is None else (r.conj() @ matrix).conj()
    )
