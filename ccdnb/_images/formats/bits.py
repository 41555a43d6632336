"""Samples that do not fill whole bytes."""

import numpy as np

from ccdnb._types import Array


def pack_rows(rows: Array, depth: int) -> Array:
    """`depth` bits a sample, the highest first. Each row starts on a new byte."""
    shifts = np.arange(depth, dtype=np.uint8)[::-1]
    bits = (rows[..., np.newaxis] >> shifts) & 1
    return np.packbits(bits.reshape(len(rows), -1), axis=-1)
