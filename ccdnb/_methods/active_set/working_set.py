"""Some columns of a dense A, in double precision, and their Gram matrix."""

import math
from dataclasses import dataclass

import numpy as np

from ccdnb._operators.counted import CountedOperator
from ccdnb._types import Array


@dataclass
class WorkingSet:
    """The columns that a round solves on. A checkpoint leaves out their entries."""

    indices: Array
    gram: Array

    def load(self, A: CountedOperator, capacity: int) -> None:
        """Make room for this many columns of A, and fetch those that belong to the set."""
        self.A, self.capacity = A, max(capacity, len(self))
        self._store = np.empty((self.capacity, A.rows))
        self._gather(self.indices, 0)

    def __len__(self) -> int:
        return self.indices.size

    @property
    def columns(self) -> Array:
        """One to a row, with the data's weights."""
        return self._store[: len(self)]

    def add(self, indices: Array) -> None:
        old, known = self.columns, len(self)
        new = self._gather(indices, known)
        gram = np.empty((known + len(new), known + len(new)))
        gram[:known, :known] = self.gram
        gram[known:, :known] = across = new @ old.T
        gram[:known, known:] = across.T
        gram[known:, known:] = new @ new.T
        self.indices, self.gram = np.concatenate([self.indices, indices]), gram
        # The proof's allowance for rounding goes by the largest gain that is known.
        self.A.norm = max(self.A.norm, math.sqrt(gram.diagonal().max()))

    def keep(self, places: Array) -> None:
        self._store[: places.size] = self._store[places]
        self.indices, self.gram = self.indices[places], self.gram[places].take(places, axis=1)

    def _gather(self, indices: Array, first: int) -> Array:
        matrix, out = self.A.inner.matrix, self._store[first : first + indices.size]
        # Each way reads memory in order. `take` would copy a matrix of any other layout.
        out[:] = matrix.take(indices, axis=1).T if matrix.flags.c_contiguous else matrix.T[indices]
        if self.A.weights is not None:
            out *= self.A.weights
        return out
