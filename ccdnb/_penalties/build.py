"""Turn the `B` and `bounds` arguments into one stacked penalty."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.adapter import plane_count, probed_map
from ccdnb._operators.dot_test import check_adjoint
from ccdnb._operators.grid import Gradient
from ccdnb._operators.operand import Operand
from ccdnb._types import Array, Shape

from .blocks import Box, Norm
from .maps import GeneralMap, GradientMap, IdentityMap, PenaltyMap
from .stack import Penalty
from .terms import L1, TV


@dataclass(frozen=True)
class ModelSpace:
    """Where the unknowns live."""

    shape: Shape
    is_complex: bool
    dtype: np.dtype
    shape_for_user: Shape

    @property
    def planes(self) -> int:
        return plane_count(self.is_complex)

    @property
    def size(self) -> int:
        """The number of real unknowns."""
        return self.planes * math.prod(self.shape)


def list_terms(B: Any) -> list[L1 | TV]:
    is_list = isinstance(B, list | tuple)
    if is_list and not B:
        raise ValueError("B is an empty list; use None for the identity")
    if is_list and isinstance(B[0], list | tuple):  # A matrix, written row by row.
        is_list = False
    return [term if isinstance(term, L1 | TV) else L1(term) for term in (B if is_list else [B])]


def declared_grid(terms: list[L1 | TV], unknowns: int) -> Shape | None:
    """The first shape of several axes that a penalty gives to the model."""
    for term in terms:
        shape = term.shape if isinstance(term, TV) else getattr(term.operator, "dims", ())
        if np.size(shape) > 1 and math.prod(shape) == unknowns:
            return tuple(map(int, shape))
    return None


def build_penalty(terms: list[L1 | TV], bounds: Any, space: ModelSpace) -> Penalty:
    found = [_tv(t, space) if isinstance(t, TV) else _l1(t, space) for t in terms]
    found = [n for n in found if n.B.rows and n.weights.any() and n.B.norm > 0]
    plain = [n for n in found if isinstance(n.B, IdentityMap)]
    if len(plain) > 1 or not found:
        weights = sum((n.weights for n in plain), np.zeros(1))
        found = [n for n in found if n not in plain]
        found.insert(0, Norm(IdentityMap(space.size), space.planes, weights))

    # A block's best λ is about its multiplier (its weight) over its argument (its gain).
    ideal = [math.sqrt(np.mean(n.weights**2)) / n.B.norm for n in found]
    scales = [1.0] + [math.sqrt(lam / ideal[0]) for lam in ideal[1:]]
    norms = [
        Norm(n.B, n.parts, n.weights.astype(space.dtype), scale)
        for n, scale in zip(found, scales, strict=True)
    ]
    box = _box(bounds, space, math.hypot(*(n.scale * n.B.norm for n in norms)) / 2)
    grid = next((n.B.grid for n in norms if n.B.grid), space.shape)
    return Penalty(norms, box, space.size, grid, space.dtype)


def _tv(term: TV, space: ModelSpace) -> Norm:
    if math.prod(term.shape) * space.planes != space.size:
        raise ValueError(
            f"TV's shape {term.shape} has {math.prod(term.shape)} points, "
            f"but A has {math.prod(space.shape)} columns"
        )
    grouped = term.isotropic and len(term.shape) > 1
    B = GradientMap(term.shape, term.spacing, grouped, space.planes)
    return Norm(B, space.planes * (len(term.shape) if grouped else 1), np.array([term.weight]))


def _l1(term: L1, space: ModelSpace) -> Norm:
    B: PenaltyMap
    operand = None if term.operator is None else penalty_operand(term.operator, space)
    if operand is None or operand.is_identity:
        B, rows = IdentityMap(space.size), space.shape
    elif type(gradient := operand.source) is Gradient:
        B = GradientMap(gradient.dims, gradient.spacing, False, space.planes)
        rows = operand.data_shape
    else:
        B, rows = GeneralMap(probed_map(operand, space.is_complex)), operand.data_shape
        if operand.matrix is None:
            check_adjoint(B.inner, 1e-3)
    weights = term.weights.astype(float)
    weights = weights.ravel() if weights.size == 1 else check.spread("L1 weights", weights, rows)
    return Norm(B, B.rows // max(math.prod(rows), 1), weights)


def penalty_operand(B: Any, space: ModelSpace) -> Operand:
    operand = Operand("B", B)
    if operand.columns != math.prod(space.shape):
        raise ValueError(
            f"B has shape ({operand.rows}, {operand.columns}), "
            f"but A has {math.prod(space.shape)} columns"
        )
    return operand


def takes_only_real_models(terms: list[L1 | TV], space: ModelSpace) -> bool:
    """Whether some penalty, such as one on a real FFT, is not defined for a complex model."""
    operators = [term.operator for term in terms if isinstance(term, L1)]
    operands = [penalty_operand(B, space) for B in operators if B is not None]
    return any(B.is_opaque and not probed_map(B, True).complex_in for B in operands)


def has_bounds(bounds: Any) -> bool:
    if bounds is None:
        return False
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError("bounds must be a pair (low, high), where either may be None")
    return any(side is not None for side in bounds)


def _box(bounds: Any, space: ModelSpace, scale: float) -> Box | None:
    if not has_bounds(bounds):
        return None
    low, high = _side(bounds[0], -math.inf, space), _side(bounds[1], math.inf, space)
    if (crossed := low > high).any():
        i = int(np.argmax(crossed))
        raise ValueError(f"the lower bound exceeds the upper at index {i}: {low[i]} > {high[i]}")
    inner_low, inner_high = (
        _round_toward(low, math.inf, space),
        _round_toward(high, -math.inf, space),
    )
    if (pinched := inner_low > inner_high).any():  # No number of this precision lies between.
        inner_low[pinched] = inner_high[pinched] = low[pinched]
    return Box(IdentityMap(space.size), inner_low, inner_high, scale)


def _side(bound: Any, open_end: float, space: ModelSpace) -> Array:
    values = check.numeric("bounds", open_end if bound is None else bound, real=True).astype(float)
    if np.isnan(values).any() or (values == -open_end).any():
        side = "lower" if open_end < 0 else "upper"
        raise ValueError(f"the {side} bound contains NaN or {-open_end}; use None for no bound")
    return check.spread("bounds", values, space.shape)


def _round_toward(bound: Array, inward: float, space: ModelSpace) -> Array:
    """Single precision must not round a bound outward, or x would not satisfy it exactly."""
    with np.errstate(over="ignore"):
        rounded = bound.astype(space.dtype)
    outside = rounded < bound if inward > 0 else rounded > bound
    rounded[outside] = np.nextafter(rounded[outside], space.dtype.type(inward))
    return rounded
