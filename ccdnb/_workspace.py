"""Scratch arrays that a loop reuses, so that it allocates nothing after its first turn."""

from typing import Any

import numpy as np

from ccdnb._types import Array


class Workspace:
    """Flat arrays by name. Asking for a name again hands out the same memory."""

    def __init__(self) -> None:
        self._arrays: dict[tuple[str, Any], Array] = {}

    def array(self, name: str, size: int, dtype: Any) -> Array:
        held = self._arrays.get((name, dtype))
        if held is None or held.size < size:
            held = self._arrays[name, dtype] = np.empty(size, dtype)
        return held[:size]

    def like(self, name: str, x: Array) -> Array:
        return self.array(name, x.size, x.dtype)


class _Fresh(Workspace):
    """For callers that keep what they get."""

    def array(self, name: str, size: int, dtype: Any) -> Array:
        return np.empty(size, dtype)


FRESH = _Fresh()
