"""What the public kernels ask of their arrays.

These functions look at types, so Numba settles them while it compiles, and a call that fits pays
nothing. Each has a Python form, for `NUMBA_DISABLE_JIT=1`, and an overload for compiled code.
Kernels cached on disk do not notice an edit to this file: delete their `__pycache__` after one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof, types
from numba.extending import overload

from ccdnb._types import Array


def _number_type(given: Any) -> Any:
    """The Numba type of an array's entries, or of a scalar."""
    return given.dtype if isinstance(given, types.Array) else given


def _is_inexact(given: Any) -> bool:
    return isinstance(_number_type(given), types.Float | types.Complex)


def _is_complex(given: Any) -> bool:
    return isinstance(_number_type(given), types.Complex)


def _refuse_bad_input(name: str, given: Any, axes: int, result: Any) -> None:
    if not isinstance(given, types.Array):
        raise TypeError(f"{name} must be an array, not {given}")
    if given.ndim != axes:
        raise TypeError(f"{name} must be {axes}-dimensional, not {given.ndim}-dimensional")
    if _is_complex(given) and not _is_complex(result):
        raise TypeError(f"{name} must be real here, not {given.dtype}")


def _refuse_bad_output(name: str, given: Any) -> None:
    if not isinstance(given, types.Array):
        raise TypeError(f"{name} must be an array, not {given}")
    if not _is_inexact(given):
        raise TypeError(f"{name} is written in place, so it must hold floats, not {given.dtype}")
    if not given.mutable:
        raise TypeError(f"{name} is written in place, but it is read-only")


def check_input(name: str, array: Array, axes: int, result: Array | None = None) -> None:
    """Refuse an array with other axes, or a complex one unless it feeds a complex `result`."""
    _refuse_bad_input(name, typeof(array), axes, typeof(result))


@overload(check_input, prefer_literal=True, strict=False)
def _compile_check_input(name: Any, array: Any, axes: Any, result: Any = None) -> Any:
    _refuse_bad_input(name.literal_value, array, axes.literal_value, result)
    return lambda name, array, axes, result=None: None


def check_output(name: str, vector: Array) -> None:
    """Refuse what cannot take a vector of results in place. A single column can."""
    _refuse_bad_output(name, typeof(vector))
    if len(vector) != vector.size:
        raise ValueError(f"{name} must be a vector")


@overload(check_output, prefer_literal=True, strict=False)
def _compile_check_output(name: Any, vector: Any) -> Callable[..., None]:
    _refuse_bad_output(name.literal_value, vector)
    message = f"{name.literal_value} must be a vector"

    def check_shape(name: str, vector: Array) -> None:
        if len(vector) != vector.size:
            raise ValueError(message)

    return check_shape


def as_floats(x: Any) -> Any:
    """Return integers and truth values in double precision, and anything else as it is.

    Integers would truncate or overflow, and unsigned ones wrap around below zero.
    """
    return x if _is_inexact(typeof(x)) else np.float64(x)


@overload(as_floats, strict=False)
def _compile_as_floats(x: Any) -> Callable[[Any], Any]:
    if _is_inexact(x):
        return lambda x: x
    if isinstance(x, types.Array):
        return lambda x: x.astype(np.float64)
    return lambda x: np.float64(x)


def as_pair(given: Any, first: Any) -> Any:
    """Return a lone number as (first, number), and anything else as it is."""
    return (first, given) if np.isscalar(given) else given


@overload(as_pair, strict=False)
def _compile_as_pair(given: Any, first: Any) -> Callable[[Any, Any], Any]:
    if isinstance(given, types.Number):
        return lambda given, first: (first, given)
    return lambda given, first: given
