"""What the subspace method knows of A: orthonormal data vectors Q, and W = QA."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._methods.storage import default_memory, rotate_rows
from ccdnb._operators.counted import CountedOperator
from ccdnb._state import Stateful
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length
from ccdnb.kernels._splitting import weighted_gram
from ccdnb.kernels._threaded import expand, project, project_out

_MOST_BY_DEFAULT = 200
# A short memory holds this many directions, or what fits in this many bytes, but never fewer than:
_SHORT, _SHORT_BYTES, _SHORTEST = 32, 128 * 2**20, 8
_FIRST_SLOTS = 2  # Enough until the probe has shown which memory suits A.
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

    _Q: Array
    _W: Array

    def __len__(self) -> int:
        return len(self._Q)

    def __repr__(self) -> str:
        return f"<Subspace of {len(self)} directions>"


class Basis(Stateful):
    """One vector per row. The newest q waits for its Aᵀ until a step needs it."""

    saved = ("count", "known", "gain", "rotations", "capacity")

    def __init__(self, A: CountedOperator, memory: float | None) -> None:
        self.A, self.dtype = A, A.inner.dtype
        self._direction_bytes = (A.rows + A.columns) * self.dtype.itemsize
        self._is_default = memory is None
        if memory is None:
            memory = default_memory(self._direction_bytes, _MOST_BY_DEFAULT)
        self._is_unlimited = memory == math.inf
        # Residuals span no more than A's range and d, so beyond that nothing is ever compressed.
        self.capacity = int(min(max(memory, 1), A.rows, A.columns + 8) + 1)
        if not self._is_unlimited:
            self._check_room(self.capacity)
        self.count = self.known = 0  # Rows of Q, and of W.
        self.rotations = 0
        self.gain = 0.0  # The largest ‖Aᵀq‖ seen.
        self._Q, self._W = np.empty((0, A.rows), self.dtype), np.empty((0, A.columns), self.dtype)

    def economise(self) -> None:
        """Keep a short memory, unless the user chose one: no memory would hold all that matters."""
        if self._is_default:
            fitting = max(_SHORT_BYTES // self._direction_bytes, _SHORTEST)
            self.capacity = min(self.capacity, max(min(fitting, _SHORT) + 1, self.count + 1))

    def _check_room(self, slots: int) -> None:
        size = slots * self._direction_bytes
        check.fits_in_memory(f"a basis of {slots} directions", size, "choose a smaller memory")

    def _reserve(self, needed: int) -> None:
        if needed <= self.slots:
            return
        if needed <= _FIRST_SLOTS:
            slots = _FIRST_SLOTS
        else:
            slots = min(2 * needed, self.capacity) if self._is_unlimited else self.capacity
        self._check_room(slots)
        kept = self.Q, self.W
        self._Q, self._W = (np.empty((slots, old.shape[1]), self.dtype) for old in kept)
        self.Q[:], self.W[:] = kept

    @property
    def Q(self) -> Array:
        return self._Q[: self.count]

    @property
    def W(self) -> Array:
        return self._W[: self.known]

    @property
    def slots(self) -> int:
        return len(self._Q)

    @property
    def is_full(self) -> bool:
        return self.count >= self.capacity

    def widen(self, r: Array) -> tuple[Array, float]:
        """Let Q hold r. Returns r's coordinates, and how much of it was new."""
        q = r.copy()
        coordinates = project_out(self.Q, q)
        new = length(q)
        is_rounding = new <= 8 * np.finfo(self.dtype).eps * length(r)
        if is_rounding or self.count == self.A.rows:
            return coordinates, 0.0
        self._reserve(self.count + 1)
        np.divide(q, new, out=self._Q[self.count])
        self.count += 1
        return np.append(coordinates, new), new

    def complete(self) -> None:
        """Apply Aᵀ to the newest q, if it is still waiting."""
        if self.known < self.count:
            self._W[self.known] = w = self.A.adjoint(self._Q[self.known])
            self.known, self.gain = self.count, max(self.gain, length(w))

    def adjoint(self, coordinates: Array) -> Array:
        """Aᵀr, for the r that has these coordinates."""
        out = np.zeros(self.A.columns)
        expand(self.W, coordinates, out)
        return out

    def correct(self, s: Array, coordinates: Array) -> None:
        """Broyden's update: the least change after which Ws gives the coordinates of As."""
        errors = (coordinates - project(self.W, s)) / dot(s, s)
        for w, error in zip(self.W, errors, strict=True):
            w += error * s
        self.rotations += 1

    def compress(self, favoured: Array) -> Array:
        """Keep half of Q: the favoured coordinates in turn, then those on which A has most gain.

        Returns the rotation from old coordinates to new.
        """
        room = (self.count + 1) // 2
        favoured = favoured[: 1 + room // 3]
        overlaps = np.zeros((self.count, self.count))
        weighted_gram(self.W, np.ones(self.A.columns, self.dtype), overlaps, 0, self.count)
        leading = np.linalg.eigh(overlaps, "L")[1][:, ::-1]
        rotation = np.linalg.qr(np.column_stack([*favoured, leading])[:, :room])[0].T
        rotate_rows(rotation, self.Q)
        rotate_rows(rotation, self.W)
        self.count = self.known = room
        self.rotations += 1
        return rotation

    def adopt(self, subspace: Subspace) -> None:
        """Start from an earlier run's subspace, after spending one Aᵀ to confirm that it is A's."""
        Q, W = subspace._Q, subspace._W
        if not len(Q):
            return
        mix = np.random.default_rng(0).standard_normal(len(Q)).astype(Q.dtype)
        expected = mix @ W
        rounding = _SINGLE_ROUNDING if self.A.is_single else _DOUBLE_ROUNDING
        if length(self.A.adjoint(mix @ Q) - expected) > rounding * length(expected):
            raise ValueError("subspace comes from another A, or from other weights")
        if len(Q) >= self.capacity:
            leading = np.linalg.eigh(W @ W.T)[1][:, : -self.capacity // 2 : -1].T
            Q, W = leading @ Q, leading @ W
        self._load(Q, W)
        self.gain = max((length(w) for w in self.W), default=0.0)

    def check_fit(self, subspace: Any) -> None:
        if not isinstance(subspace, Subspace):
            raise TypeError(f"subspace must be a result's subspace, not {type(subspace).__name__}")
        sizes = subspace._Q.shape[1], subspace._W.shape[1]
        if sizes != (self.A.rows, self.A.columns):
            self.A.inner.expect_sizes(*sizes)
        if sizes != (self.A.rows, self.A.columns) or subspace._Q.dtype != self.dtype:
            raise ValueError("subspace comes from a problem of another size, type or precision")

    def release(self) -> Subspace:
        return Subspace(self.Q[: self.known], self.W)

    def _load(self, Q: Array, W: Array) -> None:
        self._reserve(len(Q))
        self.count, self.known = len(Q), len(W)
        self.Q[:], self.W[:] = Q, W

    def state(self) -> dict[str, Any]:
        return super().state() | {"Q": self.Q, "W": self.W}

    def restore(self, state: dict[str, Any]) -> None:
        self.capacity = max(state.get("capacity", self.capacity), len(state["Q"]))
        self._load(state["Q"], state["W"])
        super().restore(state)
