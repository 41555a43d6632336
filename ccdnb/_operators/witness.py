"""A few numbers by which an operator is known again, in place of a whole product."""

from typing import Any

import numpy as np

from ccdnb._types import Array
from ccdnb.kernels._directions import length

_ENTRIES, _CHUNKS = 1024, 64


def random_signs(size: int, dtype: Any, seed: int) -> Array:
    """They are white both in space and in frequency."""
    return (2 * np.random.default_rng(seed).integers(2, size=size) - 1).astype(dtype)


def sketch(product: Array) -> Array:
    """Some of its entries, and the length of each stretch of it."""
    entries = product[:: product.size // _ENTRIES + 1]
    return np.append(entries, [length(chunk) for chunk in np.array_split(product, _CHUNKS)])


def agree(expected: Array, found: Array, tolerance: float) -> bool:
    """Whether two sketches are of one product. Entries and lengths each have their own scale."""
    if expected.shape != found.shape:
        return False
    parts = slice(-_CHUNKS), slice(-_CHUNKS, None)
    return all(length(found[i] - expected[i]) <= tolerance * length(expected[i]) for i in parts)
