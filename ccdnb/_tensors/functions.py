"""A user's functions of tensors, as the functions of NumPy arrays that the solvers call."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ccdnb._types import Array

from .detection import as_numpy
from .library import Library

Function = Callable[[Any], Any]
# What a function may raise just because its argument is being traced.
_OF_TRACING = AttributeError, IndexError, RuntimeError, TypeError, ValueError


def on_numpy(library: Library, function: Function) -> Function:
    def call(x: Array) -> Any:
        tensor = library.tensor(x)
        try:
            return as_numpy(function(tensor))
        except (AttributeError, RuntimeError, TypeError) as error:
            error.add_note(
                f"ccdnb passed this function a {library.name} array of {tensor.dtype} and shape "
                f"{x.shape}, because x0 or d is one. With NumPy arrays for both, it passes NumPy's."
            )
            raise

    return call


class TensorLoss:
    """A loss of tensors. Its first call shows whether it gives its own gradient."""

    def __init__(self, library: Library, fun: Function) -> None:
        self._library, self._fun = library, fun
        self._gives_gradient: bool | None = None

    def __call__(self, u: Array) -> Any:
        if self._gives_gradient:
            return self._fun(self._library.tensor(u))
        try:
            returned, pullback = self._library.trace(self._fun, u)
        except _OF_TRACING as error:
            if self._gives_gradient is False:
                raise
            returned, pullback = self._without_tracing(u, error), None
        self._gives_gradient = isinstance(returned, tuple | list)
        if self._gives_gradient:
            return returned
        value = np.asarray(as_numpy(returned))
        if value.size != 1 or value.dtype.kind not in "iufc":
            raise TypeError(
                "fun must return one number, or one and a gradient, not a "
                f"{type(returned).__name__} of shape {value.shape}"
            )
        if not np.isfinite(value):
            return value, None
        if pullback is None:
            raise _untraceable("fun", self._library, "return (value, gradient)")
        return value, pullback(np.ones(()))

    def _without_tracing(self, u: Array, error: Exception) -> Any:
        """A loss that gives its own gradient need not be differentiable."""
        returned = self._fun(self._library.tensor(u))
        if isinstance(returned, tuple | list):
            return returned
        raise _untraceable("fun", self._library, "return (value, gradient)") from error


class TracedOperator:
    """A linear function of tensors as an operator, whose adjoint comes from one recorded call.

    x0 gives the model's shape, and says whether it is complex.
    """

    clinear = False  # The function may take a real part or a conjugate.

    def __init__(self, library: Library, function: Function, x0: Array) -> None:
        self._function, zero = on_numpy(library, function), library.rounded(np.zeros_like(x0))
        self.dims, self.dtype = zero.shape, zero.dtype
        image = self._function(zero)
        if not isinstance(image, np.ndarray):
            raise TypeError(f"A must return one {library.name} array, not a {type(image).__name__}")
        if image.any():
            raise ValueError(
                "A is not linear, since A(0) is not zero. Subtract A(0), such as a layer's bias, "
                "from both A and d; or give the whole misfit to ccdnb.minimize"
            )
        self.dimsd, self.shape = image.shape, (image.size, math.prod(self.dims))
        # At zero, a function that is not linear may have no slope, and zero would look optimal.
        generic = np.random.default_rng(0).standard_normal(self.dims).astype(self.dtype)
        refusal = _untraceable("A", library, "pass a pair (forward, adjoint)")
        try:
            pullback = library.trace(function, generic)[1]
        except _OF_TRACING as error:
            raise refusal from error
        if pullback is None:
            raise refusal
        self.rmatvec, self._uncounted = pullback, 2

    def matvec(self, u: Array) -> Array:
        model = u.astype(self.dtype) if self.dtype.kind == "c" else u.real
        return self._function(model.reshape(self.dims))

    def take_uncounted_calls(self) -> int:
        """Those of the set-up, for the first run that asks."""
        calls, self._uncounted = self._uncounted, 0
        return calls


def _untraceable(name: str, library: Library, remedy: str) -> TypeError:
    return TypeError(
        f"{library.name} cannot differentiate {name}. Compute its result from its argument without "
        f"NumPy, float() or a detached copy; or {remedy}"
    )
