"""A penalty's operator given as two plain functions, which say nothing of its shape."""

from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.functions import is_function_pair

from .space import ModelSpace


def is_pair_of_functions(B: Any) -> bool:
    """Operators can be called too, but two of those are two penalties."""
    marks = ("shape", "ishape", "prox")
    return is_function_pair(B) and not any(hasattr(f, mark) for f in B for mark in marks)


class PenaltyPair:
    """The pair as an operator on flat arrays. One forward product tells its number of rows."""

    def __init__(self, pair: Any, space: ModelSpace) -> None:
        self.matvec, self.rmatvec = pair
        columns = int(np.prod(space.shape))
        try:
            image = self.matvec(np.ones(columns))
        except Exception as error:
            error.add_note(
                "ccdnb called the first function of B = (forward, adjoint) on a model of "
                f"{columns} unknowns, as a flat array."
            )
            raise
        self.shape = check.numeric("what B's forward function returns", image).size, columns
