"""What the package's own operators have in common."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ccdnb._types import Array


class RealOperator(LinearOperator):
    """A real operator on Numba kernels. It keeps single precision, and takes complex vectors."""

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__(np.float64, (rows, columns))

    def _forward(self, u: Array, /) -> Array:
        """Apply the operator to a contiguous float32 or float64 vector, which it leaves alone."""
        raise NotImplementedError

    def _backward(self, r: Array, /) -> Array:
        """The same for the adjoint."""
        raise NotImplementedError

    def _matvec(self, u: Array) -> Array:
        return _on_real_parts(self._forward, u)

    def _rmatvec(self, r: Array) -> Array:
        return _on_real_parts(self._backward, r)


def _on_real_parts(product: Callable[[Array], Array], x: Array) -> Array:
    if np.iscomplexobj(x):
        return _on_real_parts(product, x.real) + 1j * _on_real_parts(product, x.imag)
    dtype = np.float32 if x.dtype == np.float32 else np.float64
    return product(np.ascontiguousarray(x, dtype).ravel())
