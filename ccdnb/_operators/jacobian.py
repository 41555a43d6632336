"""A nonlinear model, and its derivative at one point as the solvers' A."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ccdnb import _checks as check
from ccdnb._types import Array

from .adapter import RealMap, to_planes
from .counted import REPEATED, WATCHED_PRODUCTS, CountedOperator
from .functions import FunctionPair, is_function_pair
from .operand import Operand
from .witness import agree, sketch


class Jacobian(CountedOperator):
    """It is applied only while the last call of `forward` was at its own model, the centre.

    A wave code's Jacobian reads the fields that this call stored. Both functions take flat vectors.
    """

    saved = (*CountedOperator.saved, "centre", "is_current")

    def __init__(
        self, first: CountedOperator, forward: Callable[[Array], Any], jacobian: Callable[..., Any]
    ) -> None:
        first.inner.operand.is_identity = False  # It may be so here, but will not stay so.
        super().__init__(first.inner, first.weights)
        self._forward, self._jacobian = forward, jacobian
        self.centre = self._last_model = np.empty(0)
        self._last_sketch = np.empty(0)
        self.is_current = False  # Whether `forward` was last called at the centre.
        self._is_fetched = False  # Whether `jacobian` was called there since.

    def predict(self, u: Array) -> Array:
        """weights × forward(u). It counts as one application of A."""
        self.charge_forward()
        return self._uncounted_predict(u)

    def _uncounted_predict(self, u: Array) -> Array:
        inner = self.inner
        with np.errstate(all="ignore"):  # A step that overflows is shortened.
            data = check.numeric("forward(u)", self._forward(u), real=not inner.complex_out)
            if data.size != inner.operand.rows:
                raise ValueError(
                    f"forward(u) has shape {data.shape}, but d has {inner.operand.rows} entries"
                )
            predicted = to_planes(data, inner.complex_out, inner.dtype)
            if self.weights is not None:
                predicted = np.where(self.weights > 0, self.weights * predicted, 0)
        self._last_model, self._last_sketch = u, sketch(predicted)
        self.is_current, self._is_fetched = np.array_equal(u, self.centre), False
        return predicted

    def move_to(self, u: Array) -> None:
        """Stand for the derivative at u from now on."""
        self.centre, self._is_fetched = u, False
        self.is_current = np.array_equal(u, self._last_model)
        if self.is_current:
            self.witness = self._last_sketch
        self._last_forward, self._last_adjoint = {}, {}

    def apply(self, u: Array) -> Array:
        self._bring_up_to_date()
        return super().apply(u)

    def adjoint(self, r: Array) -> Array:
        self._bring_up_to_date()
        return super().adjoint(r)

    def affords(self, forward: int, adjoint: int) -> bool:
        return super().affords(forward + (not self.is_current), adjoint)

    def _bring_up_to_date(self) -> None:
        if not self.is_current:
            self.witness = sketch(self.predict(self.centre))
        if not self._is_fetched:
            self._become(self._jacobian(self.centre))
            self._is_fetched = True

    def _become(self, jacobian: Any) -> None:
        old = self.inner
        wanted = old.operand.rows, old.operand.columns
        if is_function_pair(jacobian):
            jacobian = FunctionPair(jacobian, np.empty(wanted[0]), old.fields)
        operand = Operand("jacobian(u)", jacobian)
        if (shape := (operand.rows, operand.columns)) != wanted:
            raise ValueError(f"jacobian(u) has shape {shape}, but jacobian(x0) had {wanted}")
        operand.is_identity = False
        planes = {"complex_data": old.complex_out, "real_model": not old.complex_in}
        self.inner = RealMap(operand, old.fields, old.dtype, **planes)
        self.inner.columns = old.columns
        self._watched = WATCHED_PRODUCTS

    def repeats_its_last_product(self) -> bool:
        was_current = self.is_current
        found = sketch(self._uncounted_predict(self.centre))
        self.is_current = was_current  # The counts go on as if the run had not paused.
        return agree(self.witness, found, REPEATED)
