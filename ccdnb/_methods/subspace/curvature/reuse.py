"""What one run hands to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb._operators.counted import CountedOperator
from ccdnb._operators.witness import agree, random_signs, sketch
from ccdnb._rows import Rows
from ccdnb._types import Array, Shape
from ccdnb.kernels._directions import length

# How closely a reused subspace must repeat a product. A proof rests on it.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-7, 1e-4


@dataclass(frozen=True, repr=False, eq=False)
class Subspace:
    """What a run has learned about A. Pass it as `subspace=` to a solve with the same A.

    It comes from `Result.subspace`, and serves any d, α or B, but only the same weights. Its length
    is its number of directions.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> A = np.vander(np.linspace(0, 1, 5), 3)
    >>> first = solve(A, A @ [1.0, 0.0, 2.0], 100.0)
    >>> solve(A, A @ [0.0, 3.0, 0.0], 100.0, subspace=first.subspace).converged
    True
    """

    _Q: Array  # It has no rows if the run stored no data vectors. The last three fields then serve.
    _W: Array
    _grid: Shape = ()  # The frame of W.
    _errors: Array | None = None
    _witness: Array | None = None

    def __len__(self) -> int:
        return len(self._W)

    def __repr__(self) -> str:
        return f"<Subspace of {len(self)} directions>"


def check_fit(subspace: Any, A: CountedOperator) -> None:
    if not isinstance(subspace, Subspace):
        raise TypeError(f"subspace must be a result's subspace, not {type(subspace).__name__}")
    sizes, wanted = (subspace._Q.shape[1], subspace._W.shape[1]), (A.rows, A.inner.seen)
    if sizes != wanted:
        A.inner.expect_sizes(*sizes)
    if sizes != wanted or subspace._Q.dtype != A.inner.dtype:
        raise ValueError("subspace comes from a problem of another size, type or precision")


def confirm(subspace: Subspace, A: CountedOperator) -> None:
    """Spend one product to see that the subspace is A's."""
    rounding = _SINGLE_ROUNDING if A.is_single else _DOUBLE_ROUNDING
    Q, W = subspace._Q, subspace._W
    if subspace._witness is None:
        mix = np.random.default_rng(0).standard_normal(len(Q)).astype(Q.dtype)
        expected = mix @ W
        error = A.adjoint(mix @ Q)[: expected.size] - expected
        is_same = length(error) <= rounding * length(expected)
    else:
        v = np.pad(random_signs(A.inner.seen, Q.dtype, seed=0), (0, A.columns - A.inner.seen))
        is_same = agree(subspace._witness, sketch(A.apply(v)), rounding)
    if not is_same:
        raise ValueError("subspace comes from another A, or from other weights")


def leading(subspace: Subspace, capacity: int) -> Array:
    """The combinations of its rows that a run adopts: all, or those on which A has most gain."""
    if len(subspace) < capacity:
        return np.eye(len(subspace))
    return np.linalg.eigh(Rows(subspace._W).gram())[1][:, : -capacity // 2 : -1].T
