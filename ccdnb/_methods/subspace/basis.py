"""What the subspace method knows of A: orthonormal data vectors Q, and W = QA."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._methods.storage import default_memory, rotate_rows
from ccdnb._operators.counted import CountedOperator
from ccdnb._penalties.gram import Gram
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import length
from ccdnb.kernels._threaded import expand, project_out

_MOST_BY_DEFAULT = 200


@dataclass(frozen=True, repr=False, eq=False)
class Subspace:
    """What a run has learned about A. Pass it as `subspace=` to a solve with the same A."""

    _Q: Array
    _W: Array

    def __len__(self) -> int:
        return len(self._Q)

    def __repr__(self) -> str:
        return f"<Subspace of {len(self)} directions>"


class Basis(Stateful):
    """One vector per row. W is kept in the coordinates of `frame`, where the inner solver works."""

    saved = ("count", "gain", "rotations")

    def __init__(self, A: CountedOperator, frame: Gram, memory: float | None) -> None:
        self.A, self.frame, self.dtype = A, frame, A.inner.dtype
        self._direction_bytes = (A.rows + A.columns) * self.dtype.itemsize
        if memory is None:
            memory = default_memory(self._direction_bytes, _MOST_BY_DEFAULT)
        self.memory = memory
        # Residuals span no more than A's range and d, so beyond that nothing is ever compressed.
        self.capacity = int(min(max(memory, 1), A.rows, A.columns + 8) + 1)
        self.count = self.rotations = 0
        self.gain = 0.0  # The largest ‖Aᵀq‖ seen.
        self._Q, self._W = np.empty((0, A.rows), self.dtype), np.empty((0, A.columns), self.dtype)
        self._reserve(min(self.capacity, 16) if memory == math.inf else self.capacity)

    def _reserve(self, slots: int) -> None:
        size = slots * self._direction_bytes
        check.fits_in_memory(f"a basis of {slots} directions", size, "choose a smaller memory")
        kept = self.Q, self.W
        self._Q, self._W = (np.empty((slots, old.shape[1]), self.dtype) for old in kept)
        self.Q[:], self.W[:] = kept

    @property
    def Q(self) -> Array:
        return self._Q[: self.count]

    @property
    def W(self) -> Array:
        return self._W[: self.count]

    @property
    def is_full(self) -> bool:
        return self.count == self.capacity

    def absorb(self, r: Array) -> tuple[Array, float]:
        """Widen Q to hold r, for one Aᵀ. Returns r's coordinates, and how much of it was new."""
        q = r.copy()
        coordinates = project_out(self.Q, q)
        new = length(q)
        if new <= 8 * np.finfo(self.dtype).eps * length(r) or self.count == self.A.rows:
            return coordinates, 0.0
        q /= new
        w = self.A.adjoint(q)
        if self.count == len(self._Q):
            self._reserve(min(2 * self.count, self.capacity))
        self._Q[self.count], self._W[self.count] = q, self.frame.to_basis(w)
        self.count, self.gain = self.count + 1, max(self.gain, length(w))
        return np.append(coordinates, new), new

    def adjoint(self, coordinates: Array) -> Array:
        """Aᵀr, for the r that has these coordinates."""
        out = np.zeros(self.A.columns)
        expand(self.W, coordinates, out)
        return self.frame.from_basis(out)

    def compress(self, coordinates: Array) -> Array:
        """Keep one vector whole, and beside it the half of Q on which A has the most gain.

        Returns the vector's new coordinates.
        """
        size = length(coordinates)
        leading = np.linalg.eigh((self.W @ self.W.T).astype(float))[1][:, ::-1]
        kept = np.column_stack([coordinates / (size or 1), leading[:, : (self.count - 1) // 2]])
        rotation = np.linalg.qr(kept)[0].T
        rotate_rows(rotation, self.Q)
        rotate_rows(rotation, self.W)
        self.count, self.rotations = len(rotation), self.rotations + 1
        return rotation @ coordinates

    def adopt(self, subspace: Subspace) -> None:
        """Start from an earlier run's subspace, after spending one Aᵀ to confirm that it is A's."""
        Q, W = subspace._Q, subspace._W
        if not len(Q):
            return
        mix = np.random.default_rng(0).standard_normal(len(Q)).astype(Q.dtype)
        expected = mix @ W
        if length(self.A.adjoint(mix @ Q) - expected) > 1e-4 * length(expected):
            raise ValueError("subspace comes from another A, or from other weights")
        if len(Q) >= self.capacity:
            leading = np.linalg.eigh(W @ W.T)[1][:, : -self.capacity // 2 : -1].T
            Q, W = leading @ Q, leading @ W
        self._load(Q, W)
        for w in self.W:
            self.gain = max(self.gain, length(w))
            w[:] = self.frame.to_basis(w)

    def check_fit(self, subspace: Any) -> None:
        if not isinstance(subspace, Subspace):
            raise TypeError(f"subspace must be a result's subspace, not {type(subspace).__name__}")
        sizes = subspace._Q.shape[1], subspace._W.shape[1], subspace._Q.dtype
        if sizes != (self.A.rows, self.A.columns, self.dtype):
            raise ValueError("subspace comes from a problem of another size, type or precision")

    def release(self) -> Subspace:
        for w in self.W:
            w[:] = self.frame.from_basis(w)
        return Subspace(self.Q, self.W)

    def _load(self, Q: Array, W: Array) -> None:
        if len(Q) > len(self._Q):
            self._reserve(len(Q))
        self.count = len(Q)
        self.Q[:], self.W[:] = Q, W

    def state(self) -> dict[str, Any]:
        return super().state() | {"Q": self.Q, "W": self.W}

    def restore(self, state: dict[str, Any]) -> None:
        self._load(state["Q"], state["W"])
        super().restore(state)
