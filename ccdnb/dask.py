"""A loss and an operator whose parts stay on Dask workers. It needs the `dask` extra."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ccdnb import _checks as check
from ccdnb._cluster import Job, build_on_workers
from ccdnb._operators.operand import Operand
from ccdnb._types import Array, OperatorLike

__all__ = ["RowBlocks", "Sum"]

_Loss = Callable[[Array], tuple[float, Array]]


class Sum:
    """The loss f₁ + f₂ + …, where `make_loss(item)` builds fᵢ on a worker, once.

    Each part stays on its worker with its data. A call sends the model to each worker once, and
    gets back one value and one gradient. The workers add the parts in a fixed order, so the result
    does not depend on where the parts are. If a worker dies, its parts are built again on another,
    and the call goes on, as often as Dask's `allowed-failures` permits. An error that a part raises
    reaches the caller as it is.

    Parameters
    ----------
    client : distributed.Client
        The cluster's client.
    make_loss : callable
        Returns a function of the model, a NumPy array that it may keep or change, which gives
        (value, gradient). It must give the same function each time that it is called.
    items : iterable
        One small description per part, such as a shot's number or a file's name.

    Returns
    -------
    callable
        Takes a model, and gives the sum of the values and the sum of the gradients.

    Examples
    --------
    >>> import numpy as np
    >>> from distributed import Client
    >>> def make_loss(target):
    ...     return lambda u: (np.sum((u - target) ** 2) / 2, u - target)
    >>> with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
    ...     Sum(client, make_loss, [1.0, 2.0, 3.0])(np.zeros(2))
    (14.0, array([-6., -6.]))
    """

    def __init__(
        self, client: Any, make_loss: Callable[[Any], _Loss], items: Iterable[Any]
    ) -> None:
        items = _checked_items("Sum", "make_loss", make_loss, items)
        self._client = client
        self._losses = build_on_workers(client, partial(_build_loss, make_loss), items)
        Job(client, self._losses, _do_nothing).each()  # A part that cannot be built fails here.

    def __call__(self, u: Any) -> tuple[float, Array]:
        """Evaluate every part at the model u.

        Parameters
        ----------
        u : array_like
            The model, real or complex, in any shape.

        Returns
        -------
        value : float
            The sum of the parts' values.
        gradient : ndarray
            The sum of their gradients, in the shape of u. It is NaN if a value is not finite.
        """
        model = check.numeric("the model", u)
        value, gradient = Job(self._client, self._losses, _evaluate, shared=model).total()
        return value, gradient


class RowBlocks(LinearOperator):
    """The operator [A₁; A₂; …], where `make_block(item)` builds Aᵢ on a worker, once.

    Only vectors travel, and the model goes to each worker once. The workers add the blocks' parts
    of the adjoint in a fixed order, so the result does not depend on where the blocks are. If a
    worker dies, its blocks are built again on another, and the product under way goes on, as often
    as Dask's `allowed-failures` permits. An error that a block raises reaches the caller as it is.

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
        items = _checked_items("RowBlocks", "make_block", make_block, items)
        self._client = client
        self._blocks = build_on_workers(client, partial(_build_block, make_block), items)
        rows, columns, dtypes = zip(*Job(client, self._blocks, _describe).each(), strict=True)
        if len(set(columns)) > 1:
            raise ValueError(
                f"the blocks differ in their number of columns: {sorted(set(columns))}"
            )
        self._edges = list(accumulate(rows))
        super().__init__(np.result_type(*dtypes), (self._edges[-1], columns[0]))

    def _matvec(self, u: Array) -> Array:
        return np.concatenate(Job(self._client, self._blocks, _forward, shared=np.ravel(u)).each())

    def _rmatvec(self, r: Array) -> Array:
        pieces = np.split(np.ravel(r), self._edges[:-1])
        return Job(self._client, self._blocks, _backward, own=pieces).total()[0]


def _checked_items(owner: str, name: str, make: Any, items: Iterable[Any]) -> list[Any]:
    if not callable(make):
        raise TypeError(f"{name} must be a function of an item, not a {type(make).__name__}")
    if not isinstance(items, Iterable) and not hasattr(items, "__getitem__"):
        raise TypeError(f"items must be a list or another iterable, not {items!r}")
    if not (listed := list(items)):
        raise ValueError(f"{owner} needs at least one item")
    return listed


# The rest runs on the workers. It copies what it hands to the user's code, which may overwrite its
# input, and what it gets back, which may be a buffer that the next call fills again.


def _build_loss(make_loss: Callable[[Any], _Loss], item: Any) -> _Loss:
    loss = make_loss(item)
    if not callable(loss):
        raise TypeError(f"make_loss must return a function, not a {type(loss).__name__}")
    return loss


def _do_nothing(*_: Any) -> None:
    pass


def _evaluate(loss: _Loss, position: int, u: Array) -> tuple[float, Array]:
    name, returned = f"the loss of the item at position {position}", loss(u.copy())
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(f"{name} must return (value, gradient), not a {type(returned).__name__}")
    values = check.numeric(f"the value of {name}", returned[0], real=True)
    if values.size != 1:
        raise ValueError(f"the value of {name} must be one number, but has shape {values.shape}")
    value, precision = float(values.item()), np.result_type(u, np.float32)
    if not math.isfinite(value):  # Outside its domain, a loss has no gradient to give.
        return value, np.full(u.shape, np.nan, precision)
    gradient = check.numeric(f"the gradient of {name}", returned[1])
    if gradient.shape not in {u.shape, (u.size,)}:
        raise ValueError(
            f"the gradient of {name} has shape {gradient.shape}, but the model has {u.shape}"
        )
    return value, gradient.astype(np.result_type(gradient, precision)).reshape(u.shape)


def _build_block(make_block: Callable[[Any], OperatorLike], item: Any) -> Operand:
    return Operand("a block", make_block(item))


def _describe(block: Operand, *_: Any) -> tuple[int, int, np.dtype]:
    return block.rows, block.columns, np.dtype(block.dtype)


def _forward(block: Operand, position: int, u: Array) -> Array:
    product = block.source.matvec(u.copy()) if block.matrix is None else block.matrix @ u
    return _copied("matvec", position, product, block.rows)


def _backward(block: Operand, position: int, r: Array) -> tuple[Array]:
    if block.matrix is None:
        product = block.source.rmatvec(r.copy())
    else:
        product = (r.conj() @ block.matrix).conj()
    return (_copied("rmatvec", position, product, block.columns),)


def _copied(method: str, position: int, product: Any, size: int) -> Array:
    if np.size(product) != size:
        raise ValueError(
            f"{method} of the block at position {position} gave {np.size(product)} numbers, "
            f"but the block's shape asks for {size}"
        )
    return np.array(product).ravel()
