"""Taking a force out of a null space of B that is too large to pay for vector by vector.

Conjugate gradients find a null vector n whose αAᵀAn cancels the force there. An operator that
treats all lines of a grid alike needs one pair for that, however many lines there are.
"""

from collections.abc import Callable

import numpy as np

from ccdnb._problem import Problem
from ccdnb._types import Array
from ccdnb.kernels._directions import dot, length

_MOST_PAIRS = 60
_PAIRS_BEFORE_JUDGING = 10


def cancel_null_part(
    problem: Problem, null_part: Callable[[Array], Array], force: Array, negligible: float
) -> tuple[Array, Array] | None:
    """The changes An to the data's p, and αAᵀAn to the force; or None if they cost too much."""
    A = problem.A
    of_p, of_force = np.zeros(A.rows), np.zeros(A.columns)
    left = null_part(force)
    direction, first_size = -left, length(left)
    size, pairs = first_size, 0
    while size > negligible:
        # Half the pace that would just get there, since conjugate gradients speed up.
        due = first_size * (negligible / first_size) ** (pairs / _MOST_PAIRS / 2)
        is_behind = pairs >= _PAIRS_BEFORE_JUDGING and size > due
        if is_behind or pairs == _MOST_PAIRS or A.pairs_left < 1:
            return None
        image = A.apply((direction / length(direction)).astype(problem.penalty.dtype))
        if not image.any():
            return None
        pull = A.adjoint(image).astype(float)
        step = size**2 / (problem.alpha * dot(image, image) * length(direction))
        of_p += step * image.astype(float)
        of_force += step * problem.alpha * pull
        left = null_part(force + of_force)
        previous_size, size, pairs = size, length(left), pairs + 1
        direction = (size / previous_size) ** 2 * direction - left
    return of_p, of_force
