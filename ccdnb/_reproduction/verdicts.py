"""What a claim is, and how its measurements over the noise seeds become a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ccdnb._types import Array


class Verdict(Enum):
    REPRODUCED = "reproduced"
    PARTLY = "partly"
    NOT_REPRODUCED = "not reproduced"
    DEPENDS = "depends on an unstated choice"


class Role(Enum):
    OURS = auto()  # Measured as in the figures.
    PRINTED = auto()  # Measured on the paper's printed numbers, where ours differ.
    ALTERNATIVE = auto()  # Measured with one of our choices made otherwise.
    CONTEXT = auto()  # Shown, and not judged.


@dataclass(frozen=True)
class Row:
    """One measurement. Its arrays have a row for each seed and a column for each of the claim's."""

    label: str
    values: Array
    passes: Array
    role: Role = Role.OURS
    worded: str = ""  # How to quote a value in a sentence, if not as the claim does.

    @property
    def always(self) -> Array:
        return np.all(self.passes, axis=0)

    @property
    def never(self) -> Array:
        return np.all(~self.passes, axis=0)


@dataclass(frozen=True)
class Claim:
    topic: str  # A few words, to stand in a sentence.
    statement: str  # What the paper says, and where.
    test: str  # What the values are, and which of them pass.
    columns: Sequence[str]
    judged: Array  # For each column, whether the paper makes the claim there.
    rows: Sequence[Row]
    remark: str = ""
    worded: str = "the ratio is {}"  # How to quote a value in a sentence.
    finding: str = ""  # What to say of the verdict, where the rows alone do not say it.
    is_chaotic: bool = False  # Whether rounding decides the values.

    def rows_as(self, role: Role) -> list[Row]:
        return [row for row in self.rows if row.role is role]

    def reversed_by(self, alternative: Row) -> Array:
        """The columns where every seed goes one way with our choices, and the other with this.

        Where we have made no choice, the first row stands for ours.
        """
        ours = self.rows_as(Role.OURS) or self.rows[:1]
        holds = np.all([row.always for row in ours], axis=0)
        fails = np.all([row.never for row in ours], axis=0)
        return self.judged & ((holds & alternative.never) | (fails & alternative.always))

    def reversals(self, role: Role) -> list[Row]:
        return [row for row in self.rows_as(role) if self.reversed_by(row).any()]

    def verdict_in(self, role: Role) -> Verdict | None:
        """The verdict of those rows alone, if there are any."""
        if not (rows := self.rows_as(role)):
            return None
        passes = np.concatenate([row.passes[:, self.judged] for row in rows])
        if passes.all():
            return Verdict.REPRODUCED
        return Verdict.PARTLY if passes.any() else Verdict.NOT_REPRODUCED

    @property
    def verdict(self) -> Verdict:
        found = {self.verdict_in(Role.OURS), self.verdict_in(Role.PRINTED)}
        verdicts = [verdict for verdict in found if verdict]
        if len(verdicts) > 1 or self.reversals(Role.PRINTED) or self.reversals(Role.ALTERNATIVE):
            return Verdict.DEPENDS
        return verdicts[0]
