"""How many directions a run keeps."""

import math
from dataclasses import dataclass

from ccdnb import _checks as check
from ccdnb._methods.storage import default_memory


@dataclass(frozen=True)
class MemorySettings:
    """For a call that does not choose its `memory`."""

    most: int = 200  # Directions, if `default_memory` finds room for them.
    # A small problem may keep this many, to reveal all of A; so may a proof that needs them.
    most_if_needed: int = 600
    # Where no memory would hold all that matters, these limit the bytes and the directions.
    short_budget: int = 96 * 2**20
    short_most: int = 32
    short_fewest: int = 8
    # A compression keeps this share of the rows. Of those, this share at most goes to the images
    # of the latest steps, up to this many.
    kept_share: float = 0.75
    recent_share: float = 0.8
    recent_steps: int = 12


@dataclass(frozen=True)
class Memory:
    """The numbers of rows that suit one problem. Each is one more than its directions."""

    settings: MemorySettings
    chosen: float | None  # The user's `memory`.
    full_rank: int  # No more rows than this can be independent.
    direction_bytes: int
    working_bytes: int  # What a step and a proof take beside the directions.

    @property
    def usual(self) -> int:
        wanted = (
            default_memory(self.direction_bytes, self.settings.most)
            if self.chosen is None
            else self.chosen
        )
        return int(min(max(wanted, 1), self.full_rank) + 1)

    @property
    def short(self) -> int:
        if self.chosen is not None:
            return self.usual
        limits = self.settings
        fitting = max(limits.short_budget // self.direction_bytes, limits.short_fewest)
        return min(self.usual, min(fitting, limits.short_most) + 1)

    @property
    def most(self) -> int:
        if self.chosen is not None:
            return self.usual
        return min(
            default_memory(self.direction_bytes, self.settings.most_if_needed), self.full_rank + 2
        )

    @property
    def is_unlimited(self) -> bool:
        return self.chosen == math.inf

    def check_room(self, rows: int) -> None:
        size = rows * self.direction_bytes + self.working_bytes
        check.fits_in_memory(f"a run with {rows} directions", size, "choose a smaller memory")
