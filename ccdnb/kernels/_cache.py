"""Numba's cache on disk, as a convenience whose failure costs only the time to compile."""

import os
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache

# A disk that is full, read-only or another user's, and a file that a crash cut short.
_DISK_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class ForgivingCache(FunctionCache):
    """Numba's own lets an error of the disk end the call that was being compiled."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _DISK_FAULTS:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except _DISK_FAULTS:
            # The index is written first, so it may now name a file that holds an older kernel.
            with suppress(OSError):
                os.unlink(self._cache_file._index_path)
