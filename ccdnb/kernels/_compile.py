"""How every kernel is compiled.

Numba's cache misses edits to a callee in another file, so a kernel calls only kernels of its
own module, and the checks in `_arguments`.
"""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, which lets them vectorise; NaN and inf keep their meaning.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk if any cache folder is writable."""
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**OPTIONS)(function)
