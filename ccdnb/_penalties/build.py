"""Turn the `B` and `bounds` arguments into a stacked penalty and a quadratic."""

import math
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._operators.adapter import probed_map, to_planes
from ccdnb._operators.dot_test import check_adjoint
from ccdnb._operators.grid import Gradient
from ccdnb._operators.operand import Operand
from ccdnb._types import Array, Shape

from .blocks import Norm
from .bounds import build_box
from .general_map import GeneralMap
from .grid_maps import CurvatureMap, GradientMap
from .maps import IdentityMap, PenaltyMap, RegroupedMap
from .penalty import Penalty
from .quadratic import Quadratic
from .space import ModelSpace
from .stack import Scaled
from .terms import L1, L2, L21, TV, Term


def list_terms(B: Any) -> list[Term]:
    if not isinstance(B, list | tuple):
        items = [B]
    elif not B:
        raise ValueError("B is an empty list; use None for the identity")
    elif isinstance(B[0], list | tuple):  # A matrix, written row by row.
        items = [B]
    else:
        items = list(B)
    return [item if isinstance(item, Term) else L1(item) for item in items]


def declared_grid(terms: list[Term], unknowns: int) -> Shape | None:
    """The first shape of several axes that a penalty gives to the model."""
    for term in terms:
        shape: Any
        if isinstance(term, TV) or (isinstance(term, L21) and term.operator is None):
            shape = term.shape
        else:
            shape = getattr(term.operator, "dims", getattr(term.operator, "ishape", ()))
        if np.size(shape) > 1 and math.prod(shape) == unknowns:
            return tuple(map(int, shape))
    return None


def takes_only_real_models(terms: list[Term], space: ModelSpace) -> bool:
    """Whether some penalty, such as one on a real FFT, is not defined for a complex model."""
    operators = [term.operator for term in terms if not isinstance(term, TV)]
    operands = [penalty_operand(B, space) for B in operators if B is not None]
    return any(B.is_opaque and not probed_map(B, True).complex_in for B in operands)


def penalty_operand(B: Any, space: ModelSpace) -> Operand:
    operand = Operand("B", B)
    if operand.columns != math.prod(space.shape):
        raise ValueError(
            f"B has shape ({operand.rows}, {operand.columns}), "
            f"but A has {math.prod(space.shape)} columns"
        )
    return operand


def build_penalty(terms: list[Term], bounds: Any, space: ModelSpace) -> Penalty:
    found = _merged([_norm(term, space) for term in terms if not isinstance(term, L2)], space)
    # A block's best λ is about its multiplier (its weight) over its argument (its gain).
    ideal = [math.sqrt(np.mean(n.weights**2)) / n.B.norm for n in found]
    scales = [1.0] + [math.sqrt(lam / ideal[0]) for lam in ideal[1:]]
    norms = [
        Norm(n.B, n.parts, n.weights.astype(space.dtype), scale, space.planes)
        for n, scale in zip(found, scales, strict=True)
    ]
    box = build_box(bounds, space, math.hypot(*(n.scale * n.B.norm for n in norms)) / 2)
    grid = next((n.B.grid for n in norms if n.B.grid), space.shape)
    return Penalty(norms, box, space.size, grid, space.dtype)


def _merged(norms: list[Norm], space: ModelSpace) -> list[Norm]:
    """The norms that are not zero, with plain L1 norms added up. There is always at least one."""
    norms = [n for n in norms if n.B.rows and n.weights.any() and n.B.norm > 0]
    plain = [n for n in norms if n.is_entrywise]
    if norms and len(plain) <= 1:
        return norms
    weights = sum((n.weights for n in plain), np.zeros(1))
    total = Norm(IdentityMap(space.size), space.planes, weights)
    return [total, *(n for n in norms if not n.is_entrywise)]


def build_quadratic(terms: list[Term], space: ModelSpace, grid: Shape) -> Quadratic | None:
    blocks, targets = [], []
    for term in terms:
        if not isinstance(term, L2):
            continue
        B, shape = _linear_map(term.operator, space)
        is_complex = B.rows > math.prod(shape)
        if not is_complex and term.target.imag.any():
            raise ValueError("L2 target is complex, but what it is compared with is real")
        target = to_planes(check.spread("L2 target", term.target, shape), is_complex, float)
        if term.weight > 0 and B.rows:
            blocks.append(Scaled(B, math.sqrt(term.weight)))
            targets.append(math.sqrt(term.weight) * target)
    return Quadratic(blocks, np.concatenate(targets), space.size, grid) if blocks else None


def _norm(term: L1 | L21 | TV, space: ModelSpace) -> Norm:
    if isinstance(term, TV):
        return _total_variation(term, space)
    B, shape = _linear_map(term.operator, space)
    planes = B.rows // max(math.prod(shape), 1)
    if isinstance(term, L1):
        return Norm(B, planes, _weights("L1", term.weights, shape), planes=space.planes)

    if math.prod(term.shape) != math.prod(shape):
        raise ValueError(
            f"L21's shape {term.shape} has {math.prod(term.shape)} entries, "
            f"but its operator has {math.prod(shape)} rows"
        )
    if term._axes != tuple(range(len(term._axes))):
        B = RegroupedMap(B, (planes, *term.shape), (0, *(axis + 1 for axis in term._axes)))
    groups = tuple(n for axis, n in enumerate(term.shape) if axis not in term._axes)
    weights = term.weights
    if weights.ndim == len(term.shape) and all(weights.shape[axis] == 1 for axis in term._axes):
        weights = weights.squeeze(term._axes)
    parts = B.rows // math.prod(groups)
    return Norm(B, parts, _weights("L21", weights, groups), planes=space.planes)


def _weights(name: str, weights: Array, shape: Shape) -> Array:
    if weights.size == 1:
        return weights.astype(float).ravel()
    return check.spread(f"{name} weights", weights.astype(float), shape)


def _total_variation(term: TV, space: ModelSpace) -> Norm:
    if math.prod(term.shape) != math.prod(space.shape):
        raise ValueError(
            f"TV's shape {term.shape} has {math.prod(term.shape)} points, "
            f"but A has {math.prod(space.shape)} columns"
        )
    is_penalised = np.isin(range(len(term.shape)), term.axes)
    factors = np.where(is_penalised, 1 / np.array(term.spacing) ** term.order, 0.0)
    is_grouped = term.isotropic and len(term.axes) > 1
    B: PenaltyMap
    if term.order == 1:
        B = GradientMap(term.shape, factors, is_grouped, space.planes)
    else:
        B = CurvatureMap(term.shape, factors, space.planes)
    parts = B.rows // math.prod(term.shape) if is_grouped else space.planes
    return Norm(B, parts, np.array([term.weight]))


def _linear_map(operator: Any, space: ModelSpace) -> tuple[PenaltyMap, Shape]:
    """A term's operator as a map, and the shape of its output."""
    operand = None if operator is None else penalty_operand(operator, space)
    if operand is None or operand.is_identity:
        return IdentityMap(space.size), space.shape
    if type(gradient := operand.source) is Gradient:
        factors = 1 / np.array(gradient.spacing)
        return GradientMap(gradient.dims, factors, False, space.planes), operand.data_shape
    B = GeneralMap(probed_map(operand, space.is_complex))
    if operand.matrix is None:
        check_adjoint(B.inner, 1e-3)
    return B, operand.data_shape
