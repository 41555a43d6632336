"""A user's loss, which gives a value and a gradient, in the place of A."""

import hashlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ccdnb import _checks as check
from ccdnb._status import Status
from ccdnb._types import Array, Shape

from .adapter import SINGLE_TYPES, RealMap, to_planes
from .counted import CountedOperator
from .fields import DOMAIN, RANGE, Fields
from .operand import Operand


class Evaluation(NamedTuple):
    """The loss at one model. Where it is not finite, the value is inf and there is no gradient."""

    value: float
    gradient: Array
    is_single: bool = False  # Whether the user's function gave either in single precision.


class CountedLoss(CountedOperator):
    """It counts each call as a pair, and has the shape of the gradient: one row.

    Its `norm` is the root of the largest curvature seen, as A's would be for least squares.
    """

    saved = (*CountedOperator.saved, "gave_single", "gradient_ratio", "contradiction")

    def __init__(
        self, fun: Callable[[Array], Any], shape: Shape, dtype: Any, is_complex: bool, columns: int
    ) -> None:
        """`fun` takes the solvers' flat vector of so many columns, and x0 has this shape."""
        row = Operand("fun", sp.csr_array((1, math.prod(shape))))
        inner = RealMap(row, Fields({DOMAIN: is_complex, RANGE: False}), dtype)
        inner.columns = columns
        super().__init__(inner, None)
        self._fun, self._shape, self.gave_single = fun, shape, False
        self.gradient_ratio: float | None = None  # To the values' own slope, if it is not 1.
        self.contradiction = ""  # What shows that a loss is not convex, although it was said to be.
        # Evaluations that a checkpoint's state does not reflect yet, by a digest of their model.
        self.journal: dict[str, Evaluation] | None = None
        self.before_call: Callable[[], None] = lambda: None

    def evaluate(self, u: Array) -> Evaluation:
        self.charge_pair()
        if self.journal is None:
            found = self._call(u)
        else:
            key = hashlib.sha256(u.data).hexdigest()
            if key not in self.journal:
                self.before_call()
                self.journal[key] = self._call(u)
            found = self.journal[key]
        self.gave_single |= found.is_single
        return found

    def _call(self, u: Array) -> Evaluation:
        with np.errstate(all="ignore"):  # A step that overflows is shortened.
            returned = self._fun(u)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(
                f"fun must return a value and a gradient, not one {type(returned).__name__}; "
                "only PyTorch's and JAX's arrays are differentiated automatically"
            )
        value = _read_value(returned[0])
        if not np.isfinite(value):
            return Evaluation(math.inf, np.empty(0))
        inner = self.inner
        gradient = self._read_gradient(returned[1])
        is_single = value.dtype in SINGLE_TYPES or gradient.dtype in SINGLE_TYPES
        with np.errstate(over="ignore"):
            flat = to_planes(gradient, inner.complex_in, inner.dtype)
        if not np.isfinite(flat).all():
            return Evaluation(math.inf, np.empty(0))
        return Evaluation(float(value), np.pad(flat, (0, self.columns - flat.size)), is_single)

    def _read_gradient(self, returned: Any) -> Array:
        gradient = check.numeric("fun's gradient", returned)
        axes, wanted = ([n for n in shape if n > 1] for shape in (gradient.shape, self._shape))
        if gradient.size != math.prod(wanted) or (len(axes) == len(wanted) and axes != wanted):
            raise ValueError(f"fun's gradient has shape {gradient.shape}, but x0 has {self._shape}")
        return gradient

    @property
    def largest_rank(self) -> int:
        return self.columns + 1

    @property
    def is_single(self) -> bool:
        return self.gave_single or self.inner.dtype == np.float32

    @property
    def known_rounding(self) -> float:
        return 2 * (2.0**-23 if self.is_single else 2.0**-52) * self.norm

    @property
    def fault(self) -> Status | None:
        return None if self.gradient_ratio is None else Status.WRONG_GRADIENT

    @property
    def forbids_proof(self) -> bool:
        return bool(self.contradiction)

    def repeats_its_last_product(self) -> bool:
        return True  # Finding out would take an evaluation, which may take an hour.


def _read_value(returned: Any) -> Array:
    value = check.numeric("fun's value", returned)
    if value.size != 1:
        raise ValueError(f"fun must return one number and then a gradient, not {value.size} first")
    if abs(value.imag) > 1e-6 * abs(value.real):
        raise ValueError(f"fun's value must be real, not {value.item()}")
    return value.real.reshape(())
