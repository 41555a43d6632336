"""The progress bar."""

import math
import sys
from typing import Any

from ccdnb._operators.counted import CountedOperator
from ccdnb._operators.loss import CountedLoss


class ProgressBar:
    """Pairs spent and the gap, on standard error. When it is off, tqdm is not even imported."""

    def __init__(self, is_on: bool, A: CountedOperator) -> None:
        self.A, self.bar = A, None
        if is_on and sys.stderr is not None:  # A program with no console has none.
            from tqdm.auto import tqdm

            total = None if A.budget == math.inf else A.budget
            unit = " calls" if isinstance(A, CountedLoss) else " pairs"
            self.bar = tqdm(total=total, initial=self._pairs(), unit=unit, desc="ccdnb")

    def _pairs(self) -> int:
        return max(self.A.forward_count, self.A.adjoint_count)

    def show(self, gap: float) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(f"gap {gap:.1e}", refresh=False)
            self.bar.update(self._pairs() - self.bar.n)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *error: Any) -> None:
        if self.bar is not None:
            self.bar.close()
