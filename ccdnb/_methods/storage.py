"""Memory for long vectors, and for matrices that hold one per row."""

from collections.abc import Iterator

from ccdnb import _checks as check
from ccdnb._types import Array

_DEFAULT_BYTES = 2**29
_LEAST_DIRECTIONS = 20
_CHUNK_COLUMNS = 4096


def default_memory(direction_bytes: int, most: int) -> int:
    """What fits in 512 MB; but 20 directions for a large problem, if half the RAM holds them."""
    fitting = _DEFAULT_BYTES // direction_bytes
    if fitting >= _LEAST_DIRECTIONS:
        return min(fitting, most)
    return max(2, min(_LEAST_DIRECTIONS, check.memory_size() // 2 // direction_bytes))


def column_chunks(rows: Array) -> Iterator[slice]:
    """Working chunk by chunk avoids a second copy of the matrix."""
    return (slice(j, j + _CHUNK_COLUMNS) for j in range(0, rows.shape[1], _CHUNK_COLUMNS))


def rotate_rows(rotation: Array, rows: Array) -> None:
    """Overwrite the leading rows with rotation @ rows."""
    for chunk in column_chunks(rows):
        rows[: len(rotation), chunk] = rotation @ rows[:, chunk]
