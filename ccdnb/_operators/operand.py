"""What can be learned about a user's operator without applying it."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ccdnb import _checks as check
from ccdnb._tensors.detection import as_numpy
from ccdnb._types import Array, OperatorLike, Shape

from .base import RealOperator
from .grid import Identity


class _Flattened:
    """A SigPy `Linop` on flat vectors."""

    def __init__(self, linop: Any) -> None:
        self._linop, self._adjoint = linop, linop.H
        self.dims, self.dimsd = tuple(linop.ishape), tuple(linop.oshape)
        self.shape = math.prod(self.dimsd), math.prod(self.dims)

    def matvec(self, u: Array) -> Array:
        return self._linop(u.reshape(self.dims))

    def rmatvec(self, r: Array) -> Array:
        return self._adjoint(r.reshape(self.dimsd))


def _holds_functions(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return any(map(callable, source))
    return callable(source) and not hasattr(source, "shape")


class Operand:
    """A matrix, a SigPy `Linop`, or anything with shape, matvec and rmatvec."""

    def __init__(self, name: str, source: OperatorLike) -> None:
        self.name, source = name, as_numpy(source)
        self.matrix: Any = None
        # SigPy's operators act on shaped arrays. They are known by their attributes alone.
        self.is_shaped = all(hasattr(source, a) for a in ("ishape", "oshape", "H"))
        if self.is_shaped:
            source = _Flattened(source)
        elif sp.issparse(source):
            source = self.matrix = sp.csr_array(source, copy=True)
            check.finite(name, self.matrix.data)
        elif _holds_functions(source):
            raise TypeError(
                f"{name} holds functions, but only A and a penalty's operator can be a pair "
                "(forward, adjoint); otherwise wrap them in "
                "scipy.sparse.linalg.LinearOperator(shape, matvec=forward, rmatvec=adjoint). "
                "A may be a lone function if x0 is an array of PyTorch's or JAX's"
            )
        elif isinstance(source, np.ndarray | list | tuple) or hasattr(source, "iloc"):
            if np.ma.isMaskedArray(source) and np.ma.is_masked(source):
                raise ValueError(f"{name} has masked entries; mask the data instead")
            source = self.matrix = check.numeric(name, source)
        elif missing := [a for a in ("shape", "matvec", "rmatvec") if not hasattr(source, a)]:
            raise TypeError(
                f"{name} must be an array, a sparse matrix, or have shape, matvec and rmatvec; "
                f"this {type(source).__name__} has no {', '.join(missing)}"
            )
        if len(source.shape) != 2 or source.shape[1] < 1:
            raise ValueError(f"{name} must be a matrix with columns, not of shape {source.shape}")
        self.source = source
        self.rows, self.columns = map(int, source.shape)
        declared = getattr(source, "dtype", None)
        self.dtype = None if declared is None else np.dtype(declared)
        self.is_complex = self.dtype is not None and self.dtype.kind == "c"
        # PyLops marks the operators that are linear over the real numbers only.
        self.is_complex_linear = bool(getattr(source, "clinear", True))
        # Of an opaque operator, only its products can be believed.
        self.is_opaque = self.matrix is None and not isinstance(source, RealOperator)
        self.model_shape = self._declared_shape("dims", self.columns)
        self.data_shape = self._declared_shape("dimsd", self.rows)

    def _declared_shape(self, attribute: str, size: int) -> Shape:
        shape = tuple(int(n) for n in np.atleast_1d(getattr(self.source, attribute, size)))
        return shape if np.prod(shape) == size else (size,)

    @cached_property
    def is_identity(self) -> bool:
        if self.rows != self.columns:
            return False
        if self.matrix is None:
            kind = type(self.source)
            from_pylops = kind.__name__ == "Identity" and kind.__module__.startswith("pylops.")
            return kind is Identity or from_pylops
        return bool((self.matrix.diagonal() == 1).all() and (self.matrix != 0).sum() == self.rows)
