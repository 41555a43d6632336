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
from .prox_block import ProxBlock
from .quadratic import Quadratic, Square
from .space import ModelSpace
from .terms.base import Term, penalty_operand
from .terms.l1 import L1
from .terms.proximal import Proximal, is_pyproximal
from .terms.tgv import TGV
from .widened import widened


def list_terms(B: Any) -> list[Term]:
    if isinstance(B, list | tuple) and not B:
        raise ValueError("B is an empty list; use None for the identity")
    is_list = isinstance(B, list | tuple) and not is_pair_of_functions(B)
    is_several = is_list and (not isinstance(B[0], list | tuple) or any(map(callable, B[0])))
    return [_as_term(item) for item in (B if is_several else [B])]


def _as_term(item: Any) -> Term:
    if isinstance(item, Term):
        return item
    return Proximal(item) if is_pyproximal(item) else L1(item)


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
    proxes = [part for part in parts if isinstance(part, ProxBlock)]
    if box is None:
        norms = _merged([part for part in parts if isinstance(part, Norm)], space)
        if proxes:  # They need no norm of zero to stand beside them.
            norms = [norm for norm in norms if norm.weights.any()]
        norms.sort(key=lambda norm: -norm.B.columns)  # Hidden unknowns lie on the first one's grid.
        space = replace(space, hidden=norms[0].B.columns - space.size if norms else 0)
        scales, gain = _scales([*norms, *proxes])
        proxes = [p.scaled(s, space) for p, s in zip(proxes, scales[len(norms) :], strict=True)]
        norms = [n.scaled(s, space) for n, s in zip(norms, scales, strict=False)]
        box = build_box(bounds, space, gain)
    maps = [norm.B for norm in norms] + [block.B for block in proxes]
    grid = next((B.grid for B in maps if B.grid), space.shape)
    squares = [part for part in parts if isinstance(part, Square) and part.scale and part.B.rows]
    squares = [square._replace(B=widened(square.B, space.size)) for square in squares]
    penalty = Penalty(norms, box, space.size, grid, space.dtype, proxes)
    return penalty, Quadratic(squares, space.size, grid)


def _merged(norms: list[Norm], space: ModelSpace) -> list[Norm]:
    """The norms that are not zero, with plain L1 norms added up. There is always at least one."""
    norms = [n for n in norms if n.B.rows and n.weights.any() and n.B.norm > 0]
    plain = [n for n in norms if n.scaled(1.0, space).is_entrywise]
    if norms and len(plain) <= 1:
        return norms
    weights = sum((n.weights for n in plain), np.zeros(1))
    total = Norm(IdentityMap(space.size), space.planes, weights)
    return [total, *(n for n in norms if n not in plain)]


def _scales(blocks: list[Norm | ProxBlock]) -> tuple[list[float], float]:
    """So that one λ suits all: a block's best is about its weight over its gain.

    A constraint has no weight. It gets half the gain of the others, which is returned too.
    """
    ideal = [b.firmness * b.typical_weight / b.B.norm for b in blocks]
    first = next((lam for lam in ideal if lam), 1.0)
    scales = [math.sqrt(lam / first) for lam in ideal]
    if not any(scales):
        scales[0] = 1.0
    pairs = list(zip(blocks, scales, strict=True))
    gain = math.hypot(*(scale * b.B.norm / math.sqrt(b.firmness) for b, scale in pairs)) / 2
    return [scale or gain / b.B.norm for b, scale in pairs], gain
