"""Model vectors, one to a row, in the frame and precision that suit whoever reads them most."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccdnb._transforms.cosine import CosineTransform
from ccdnb._types import Array, Shape
from ccdnb.kernels._splitting import weighted_gram
from ccdnb.kernels._threaded import expand, project

_CHUNK_COLUMNS = 4096  # Working chunk by chunk avoids a second copy of the matrix.


def rotate_rows(rotation: Array, rows: Array) -> None:
    """Overwrite the leading rows with rotation @ rows."""
    for start in range(0, rows.shape[1], _CHUNK_COLUMNS):
        chunk = rows[:, start : start + _CHUNK_COLUMNS]
        chunk[: len(rotation)] = rotation @ chunk


@dataclass
class Rows:
    """A matrix W. Its methods take and give vectors in the model's entries, whatever the frame."""

    held: Array
    grid: Shape = ()  # The rows are in the cosines of this grid, or else in the model's entries.
    epoch: int = 0  # It changes whenever lasting rows are altered, and not only added.
    provisional: int = 0  # So many of the last rows may be replaced within an epoch.
    _store: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.grid, self._store = tuple(self.grid), self.held

    @classmethod
    def empty(cls, width: int, dtype: Any) -> "Rows":
        return cls(np.empty((0, width), dtype))

    def __len__(self) -> int:
        return len(self.held)

    @property
    def lasting(self) -> int:
        return len(self) - self.provisional

    @property
    def slots(self) -> int:
        return len(self._store)

    @property
    def width(self) -> int:
        """A longer vector ends in unknowns that the rows leave out."""
        return self.held.shape[1]

    def to_frame(self, x: Array) -> Array:
        x = x[: self.width].astype(self.held.dtype, copy=False)
        return CosineTransform(self.grid).forward(x) if self.grid else x

    def row(self, i: int) -> Array:
        return CosineTransform(self.grid).inverse(self.held[i]) if self.grid else self.held[i]

    def columns(self, entries: Array) -> Array:
        if not self.grid:
            return self.held[:, entries]
        return np.array([self.row(i)[entries] for i in range(len(self))])

    def along(self, x: Array) -> Array:
        """Wx."""
        return project(self.held, self.to_frame(x) if self.grid else x)

    def combined(self, weights: Array, size: int, dtype: Any = float) -> Array:
        """Wᵀ weights, followed by zeros up to this size."""
        out = np.zeros(size, dtype)
        self.add_to(out, weights)
        return out

    def add_to(self, out: Array, weights: Array) -> None:
        """out ← out + Wᵀ weights."""
        if self.grid:
            in_frame = np.zeros(self.width, self.held.dtype)
            expand(self.held, weights, in_frame)
            out[: self.width] += CosineTransform(self.grid).inverse(in_frame)
        else:
            expand(self.held, weights, out)

    def gram(self, weights: Array | None = None) -> Array:
        """W diag(weights) Wᵀ, for weights in the frame."""
        lower = np.zeros((len(self), len(self)))
        weights = np.ones(self.width, self.held.dtype) if weights is None else weights
        weighted_gram(self.held, weights.astype(self.held.dtype, copy=False), lower, 0, len(self))
        return lower + np.tril(lower, -1).T

    def gram_in_double(self, weights: Array) -> Array:
        """`gram`, with its sums in double precision whatever the rows'."""
        if self.held.dtype == np.float64:
            return self.gram(weights)
        chunks = [slice(j, j + _CHUNK_COLUMNS) for j in range(0, self.width, _CHUNK_COLUMNS)]
        parts = [Rows(self.held[:, chunk].astype(float)).gram(weights[chunk]) for chunk in chunks]
        return np.sum(parts, axis=0)

    def reserve(self, slots: int) -> None:
        if slots > self.slots:
            held, self._store = self.held, np.empty((slots, self.width), self.held.dtype)
            self.keep(len(held))
            self.held[:] = held

    def keep(self, count: int) -> None:
        self.held = self._store[:count]

    def append(self, in_frame: Array) -> Array:
        """Returns the new row, which the caller may still change. A slot must be free."""
        self.keep(len(self) + 1)
        self.held[-1] = in_frame
        return self.held[-1]

    def leading(self, count: int) -> "Rows":
        """A view of the first rows."""
        return Rows(self.held[:count], self.grid, self.epoch)

    def followed_by(self, in_frame: Array) -> "Rows":
        """A view with one more row, which lasts until these change. A slot must be free."""
        self._store[len(self)] = in_frame
        return Rows(self._store[: len(self) + 1], self.grid, self.epoch, provisional=1)

    def rotate(self, rotation: Array) -> None:
        """W ← rotation @ W, which may have fewer rows."""
        rotate_rows(rotation.astype(self.held.dtype, copy=False), self.held)
        self.keep(len(rotation))
        self.epoch += 1

    def move_to(self, grid: Shape) -> None:
        """Change the frame, in place."""
        if grid != self.grid:
            for i, held in enumerate(self.held):
                held[:] = CosineTransform(grid).forward(self.row(i)) if grid else self.row(i)
            self.grid, self.epoch = grid, self.epoch + 1

    def recast(self, dtype: Any) -> None:
        if dtype != self.held.dtype:
            self.held = self._store = self.held.astype(dtype)
            self.epoch += 1
