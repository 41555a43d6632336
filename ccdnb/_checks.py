"""Checks on what users pass in. Each error names the argument and the cause."""

import math
import numbers
from contextlib import suppress
from typing import Any

import numpy as np

from ccdnb._cgroups import memory_limit
from ccdnb._tensors.detection import as_numpy
from ccdnb._types import Array, Shape

_ALWAYS_FITS = 2**28  # Bytes. Any machine that runs Numba has this much.


def _is_real(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    if not _is_real(value := as_numpy(value)):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    is_large_enough = value >= 0 if or_zero else value > 0
    if not (math.isfinite(value) and is_large_enough):
        wanted = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be {wanted} and finite, not {value}")
    return float(value)


def whole(name: str, value: Any, least: int) -> int:
    if not _is_real(value):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (math.isfinite(value) and value == int(value) and value >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(value)


def numeric(name: str, value: Any, *, real: bool = False) -> Array:
    value = as_numpy(value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array, but its rows differ in length") from None
    if array.dtype == object and hasattr(
        value, "to_numpy"
    ):  # A nullable column or table of pandas.
        with suppress(TypeError, ValueError):
            array = _without_nulls(value)
    kinds, wanted = ("biuf", "real numbers") if real else ("biufc", "numbers")
    if array.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {wanted}, not {array.dtype}")
    return array


def _without_nulls(table: Any) -> Array:
    """Its numbers, with NaN for the missing ones. Text stays text."""
    entries = table.to_numpy(object, na_value=np.nan)
    return np.array(entries.tolist())


def finite(name: str, array: Array, advice: str = "") -> Array:
    good = np.isfinite(array)
    if not good.all():
        where = ", ".join(map(str, np.argwhere(~np.atleast_1d(good))[0]))
        raise ValueError(
            f"{name} contains NaN or inf ({good.size - good.sum()} of {good.size} entries, "
            f"the first at index {where}){advice}"
        )
    return array


def non_negative(name: str, value: Any) -> Array:
    array = finite(name, numeric(name, value, real=True))
    if (array < 0).any():
        raise ValueError(f"{name} must not be negative, but the smallest is {array.min()}")
    return array


def spread(name: str, array: Array, shape: Shape) -> Array:
    """One value per entry of a grid, flat, from a flat array or one that broadcasts to it."""
    is_flat = array.squeeze().ndim <= 1 or len(shape) == 1
    if is_flat and array.size == math.prod(shape):
        return array.ravel()
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be a scalar or match the shape {shape}"
        ) from None


def grid_shape(shape: Any, most_axes: int) -> Shape:
    if isinstance(shape, list | tuple) and any(np.ndim(n) for n in shape):
        raise ValueError(f"shape must be the length of each axis of a grid, not {shape!r}")
    lengths = tuple(whole("each length in shape", n, 1) for n in np.atleast_1d(shape))
    if not 1 <= len(lengths) <= most_axes:
        raise ValueError(f"shape must have 1 to {most_axes} axes, not {len(lengths)}")
    return lengths


def grid_spacing(spacing: Any, axes: int) -> tuple[float, ...]:
    steps = np.atleast_1d(1.0 if spacing is None else spacing)
    if steps.shape not in {(1,), (axes,)}:
        raise ValueError(f"spacing must be one number or one per axis ({axes}), not {spacing}")
    return tuple(positive("spacing", step) for step in np.broadcast_to(steps, axes))


def memory_size() -> int:
    """Bytes of RAM on this machine, or in this container or batch job if that has less."""
    import psutil

    return int(min(psutil.virtual_memory().total, memory_limit()))


def fits_in_memory(what: str, size: float, advice: str) -> None:
    if size > _ALWAYS_FITS and size > memory_size():
        raise MemoryError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, but there are "
            f"{memory_size() / 1e9:.1f} GB of RAM; {advice}"
        )
