"""How many long vectors a method may keep, where the user does not say."""

from ccdnb import _checks as check

_BUDGET = 512 * 2**20  # Bytes for the directions.
_FEWEST = 20  # A large problem keeps this many beyond the budget, if half the RAM holds them.


def default_memory(direction_bytes: int, most: int) -> int:
    fitting = _BUDGET // direction_bytes
    if fitting >= _FEWEST:
        return min(fitting, most)
    return max(2, min(_FEWEST, check.memory_size() // 2 // direction_bytes))
