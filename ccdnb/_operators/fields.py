"""Whether an operator takes, and gives, real or complex vectors.

A declared dtype is only a first guess: PyLops says float64 by default, and a real FFT has one real
side and one complex. A product that contradicts the guess raises `WrongField`, and the work starts
again with what it showed. A right guess thus costs nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ccdnb._types import Array

from .operand import Operand

Outcome = TypeVar("Outcome")
DOMAIN, RANGE = "domain", "range"
# A round trip through an FFT leaves imaginary parts of up to this many rounding units.
_ROUNDING_UNITS = 100


class WrongField(Exception):
    """An operator is not of the kind that was assumed. Its `Fields` now know better."""


@dataclass
class Fields:
    """What is believed of one operator's two sides, and what it cost to find out."""

    is_complex: dict[str, bool] = field(default_factory=dict)
    proven: set[str] = field(default_factory=set)  # Sides that have shown an imaginary part.
    was_hinted: bool = False  # By the sizes of a reused subspace.
    columns: int = 0  # If only a product could tell.
    forward_count: int = 0
    adjoint_count: int = 0

    def guess(self, operand: Operand, *, complex_input: bool, complex_output: bool) -> None:
        """Start from the declaration, and from the vectors that the operator has to serve."""
        if self.is_complex:
            return
        either = complex_input or complex_output
        says_nothing = operand.dtype is None or not operand.is_complex_linear
        both = operand.is_complex or (says_nothing and either)
        self.is_complex = {DOMAIN: both or (operand.is_opaque and complex_input), RANGE: both}

    def adopt(self, is_complex: dict[str, bool]) -> None:
        """Take over what an earlier run found."""
        if is_complex != self.is_complex:
            self.is_complex = dict(is_complex)
            raise WrongField

    def watch(self, side: str, argument: Array, product: Array) -> None:
        """Raise `WrongField` if a product that lies on this side contradicts the belief."""
        if self.is_complex[side]:
            if np.iscomplexobj(product) or side in self.proven or not argument.any():
                return
            self.is_complex[side] = False
        elif _has_imaginary_part(product):
            self.is_complex[side] = True
            self.proven.add(side)
        else:
            return
        raise WrongField


def _has_imaginary_part(x: Array) -> bool:
    if not np.iscomplexobj(x):
        return False
    rounding = _ROUNDING_UNITS * np.finfo(x.dtype).eps * np.linalg.norm(x.real)
    return bool(np.linalg.norm(x.imag) > rounding)


def with_inferred_fields(attempt: Callable[[Fields], Outcome]) -> Outcome:
    """Repeat the attempt until no product contradicts it. Each side can change at most twice."""
    fields = Fields()
    while True:
        try:
            return attempt(fields)
        except WrongField:
            continue
