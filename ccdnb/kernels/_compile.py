"""How every kernel is compiled.

Numba's cache misses edits to a callee in another file, so a kernel calls only kernels of its
own module, the checks in `_arguments`, and the instructions in `_bundles`.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from ._cache import ForgivingCache

# Sums may be reordered, which lets them vectorise; NaN and inf keep their meaning.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


NOTICE = "ccdnb: compiling for this computer, which takes some seconds; later runs reuse the result"


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache on disk if any cache folder is writable."""
    compiled: Any = numba.njit(**OPTIONS, **options)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT=1.
        with suppress(RuntimeError):  # No folder is.
            compiled._cache = ForgivingCache(function)  # As `cache=True` would.
    return compiled


def in_place(function: Callable[..., Any]) -> Any:
    """A private kernel that makes no array. With no references to count, it compiles faster."""
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


class _Notice(event.Listener):
    """Tells someone at a terminal, once, why nothing seems to happen. A cached kernel is silent."""

    is_due = True

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"].py_func, "__module__", None) or ""
        if self.is_due and module.startswith(f"{__package__}."):
            _Notice.is_due = False
            if _is_interactive():
                print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


def _is_interactive() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


event.register("numba:compile", _Notice())
