"""What a term of the penalty must tell, and the helpers that most terms share."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._operators.adapter import probed_map, to_planes
from ccdnb._operators.dot_test import check_adjoint
from ccdnb._operators.grid import Gradient
from ccdnb._operators.operand import Operand
from ccdnb._penalties.blocks import Box, Norm
from ccdnb._penalties.function_pair import PenaltyPair, is_pair_of_functions
from ccdnb._penalties.general_map import GeneralMap
from ccdnb._penalties.grid_maps import GradientMap
from ccdnb._penalties.maps import IdentityMap, PenaltyMap
from ccdnb._penalties.prox_block import ProxBlock
from ccdnb._penalties.quadratic import Square
from ccdnb._penalties.space import ModelSpace
from ccdnb._types import Array, OperatorLike, Shape

Part = Norm | Square | Box | ProxBlock
_LOOSEST_ADJOINT = 1e-3  # That a matrix-free B may have. The audit charges for less.


class Term(ABC):
    """One summand of the penalty, as the user states it."""

    operator: OperatorLike = None  # The user's own, if the term has one.

    @abstractmethod
    def _parts(self, space: ModelSpace) -> list[Part]:
        """The blocks and squares that it adds up to."""

    def _grid(self) -> Any:
        """The shape that it takes the model to have, if it says."""
        return getattr(self.operator, "dims", getattr(self.operator, "ishape", ()))


def penalty_operand(B: OperatorLike, space: ModelSpace) -> Operand:
    operand = Operand("B", PenaltyPair(B, space) if is_pair_of_functions(B) else B)
    if operand.columns != math.prod(space.shape):
        raise ValueError(
            f"B has shape ({operand.rows}, {operand.columns}), "
            f"but A has {math.prod(space.shape)} columns"
        )
    return operand


def linear_map(operator: OperatorLike, space: ModelSpace) -> tuple[PenaltyMap, Shape]:
    """A term's operator as a map, and the shape of its output. None is the identity."""
    operand = None if operator is None else penalty_operand(operator, space)
    if operand is None or operand.is_identity:
        return IdentityMap(space.size), space.shape
    if type(gradient := operand.source) is Gradient:
        factors = 1 / np.array(gradient.spacing)
        return GradientMap(gradient.dims, factors, False, space.planes), operand.data_shape
    B = GeneralMap(probed_map(operand, space.is_complex))
    if operand.matrix is None:
        check_adjoint(B.inner, _LOOSEST_ADJOINT)
    return B, operand.data_shape


def planes_of(B: PenaltyMap, shape: Shape) -> int:
    """2 if the map's output, of this shape, is complex."""
    return B.rows // max(math.prod(shape), 1)


def spread_weights(name: str, weights: Array, shape: Shape) -> Array:
    """One weight for all, or one for each entry of this shape."""
    if weights.size == 1:
        return weights.astype(float).ravel()
    return check.spread(f"{name} weights", weights.astype(float), shape)


def count_points(name: str, grid: Shape, space: ModelSpace) -> int:
    points = math.prod(grid)
    if points != math.prod(space.shape):
        raise ValueError(
            f"{name}'s shape {grid} has {points} points, but A has {math.prod(space.shape)} columns"
        )
    return points


def read_target(name: str, target: ArrayLike | None) -> Array:
    if np.ma.isMaskedArray(target) and np.ma.is_masked(target):
        raise ValueError(f"{name} target has masked entries; leave those rows out of its operator")
    values = check.numeric(f"{name} target", 0.0 if target is None else target)
    return check.finite(f"{name} target", values).copy()


def spread_target(name: str, target: Array, B: PenaltyMap, shape: Shape) -> Array:
    """One value for each row of a map whose output has this shape."""
    is_complex = planes_of(B, shape) > 1
    if not is_complex and target.imag.any():
        raise ValueError(f"{name} target is complex, but what it is compared with is real")
    return to_planes(check.spread(f"{name} target", target, shape), is_complex, float)


def read_axes(name: str, value: int | Sequence[int], count: int) -> tuple[int, ...]:
    """Distinct axes in order, where a negative one counts from the end."""
    axes = np.atleast_1d(np.asarray(value, object)).tolist()
    for axis in axes:
        if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
            raise TypeError(f"{name} must be a whole number or several, not {value!r}")
        if int(axis) not in range(-count, count):
            raise ValueError(f"{name} names axis {axis}, but the shape has {count} axes")
    distinct = sorted({int(axis) % count for axis in axes})
    if not axes or len(distinct) < len(axes):
        raise ValueError(f"{name} must name at least one axis, and none twice, not {value!r}")
    return tuple(distinct)
