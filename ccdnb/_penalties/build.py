"""Turn the `B` and `bounds` arguments into a stacked penalty and a quadratic."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ccdnb._operators.adapter import probed_map
from ccdnb._types import Shape

from .blocks import Box, Norm
from .bounds import build_box
from .function_pair import is_pair_of_functions
from .maps import IdentityMap
from .penalty import Penalty
from .quadratic import Quadratic, Square
from .space import ModelSpace
from .terms.base import Term, penalty_operand
from .terms.l1 import L1
from .terms.tgv import TGV
from .widened import widened


def list_terms(B: Any) -> list[Term]:
    if isinstance(B, list | tuple) and not B:
        raise ValueError("B is an empty list; use None for the identity")
    is_list = isinstance(B, list | tuple) and not is_pair_of_functions(B)
    is_several = is_list and (not isinstance(B[0], list | tuple) or any(map(callable, B[0])))
    return [item if isinstance(item, Term) else L1(item) for item in (B if is_several else [B])]


def declared_grid(terms: list[Term], unknowns: int) -> Shape | None:
    """The first shape of several axes that a penalty gives to the model."""
    for shape in (term._grid() for term in terms):
        if np.size(shape) > 1 and math.prod(shape) == unknowns:
            return tuple(map(int, shape))
    return None


def takes_only_real_models(terms: list[Term], space: ModelSpace) -> bool:
    """Whether some penalty, such as one on a real FFT, is not defined for a complex model."""
    operands = [
        penalty_operand(term.operator, space) for term in terms if term.operator is not None
    ]
    return any(B.is_opaque and not probed_map(B, True).complex_in for B in operands)


def build_terms(terms: list[Term], bounds: Any, space: ModelSpace) -> tuple[Penalty, Quadratic]:
    """Both have more columns than the space has unknowns, if a term brings hidden ones."""
    if sum(isinstance(term, TGV) for term in terms) > 1:
        raise ValueError("B may hold only one TGV term")
    parts = [part for term in terms for part in term._parts(space)]
    box = next((part for part in parts if isinstance(part, Box)), None)
    norms: list[Norm] = []
    if box is None:
        norms = _merged([part for part in parts if isinstance(part, Norm)], space)
        norms.sort(key=lambda norm: -norm.B.columns)  # Hidden unknowns lie on the first one's grid.
        space = replace(space, hidden=norms[0].B.columns - space.size)
        norms = _scaled(norms, space)
        gains = (n.scale * n.B.norm / math.sqrt(n.firmness) for n in norms)
        box = build_box(bounds, space, math.hypot(*gains) / 2)
    grid = next((n.B.grid for n in norms if n.B.grid), space.shape)
    squares = [part for part in parts if isinstance(part, Square) and part.scale and part.B.rows]
    squares = [square._replace(B=widened(square.B, space.size)) for square in squares]
    return Penalty(norms, box, space.size, grid, space.dtype), Quadratic(squares, space.size, grid)


def _merged(norms: list[Norm], space: ModelSpace) -> list[Norm]:
    """The norms that are not zero, with plain L1 norms added up. There is always at least one."""
    norms = [n for n in norms if n.B.rows and n.weights.any() and n.B.norm > 0]
    plain = [n for n in norms if n.scaled(1.0, space).is_entrywise]
    if norms and len(plain) <= 1:
        return norms
    weights = sum((n.weights for n in plain), np.zeros(1))
    total = Norm(IdentityMap(space.size), space.planes, weights)
    return [total, *(n for n in norms if n not in plain)]


def _scaled(norms: list[Norm], space: ModelSpace) -> list[Norm]:
    """So that one λ suits all: a block's best is about its weight over its gain."""
    ideal = [n.firmness * math.sqrt(np.mean(n.weights**2)) / n.B.norm for n in norms]
    scales = [1.0] + [math.sqrt(lam / ideal[0]) for lam in ideal[1:]]
    return [n.scaled(scale, space) for n, scale in zip(norms, scales, strict=True)]
