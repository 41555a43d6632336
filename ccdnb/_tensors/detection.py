"""Whose array a value is."""

import sys
from typing import Any

from .library import Library


def _owner(value: Any) -> Any:
    """A library that nobody has imported cannot have made it."""
    if isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ())):
        from .on_torch import Torch

        return Torch
    if isinstance(value, getattr(sys.modules.get("jax"), "Array", ())):
        from .on_jax import Jax

        return Jax
    return None


def is_tensor(value: Any) -> bool:
    return _owner(value) is not None


def library_of(tensor: Any) -> Library:
    return _owner(tensor)(tensor)


def as_numpy(value: Any) -> Any:
    """A tensor's values. Anything else is left as it is."""
    return owner.numpy(value) if (owner := _owner(value)) else value
