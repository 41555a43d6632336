"""Forward differences on a grid, with none across its edge.

Along one axis of a C-ordered grid, neighbours lie a fixed stride apart inside each slab that the
earlier axes select. One loop therefore serves every axis and every dimension.
"""

import numpy as np

from ccdnb._types import Array

from ._arguments import as_floats, check_input
from ._compile import in_place, kernel


@in_place
def _axis_layout(shape: Array, axis: int, padded: bool) -> tuple[int, int, int, int]:
    """The number of slabs, the stride, and a slab's length in the grid and in the output."""
    slabs = stride = 1
    for i in range(axis):
        slabs *= shape[i]
    for i in range(axis + 1, len(shape)):
        stride *= shape[i]
    length = shape[axis] * stride
    written = length if padded else length - stride
    return slabs, stride, length, written


@in_place
def differences(u: Array, shape: Array, factors: Array, padded: bool, out: Array) -> None:
    """Write factor × difference for each axis, last axis first, into the flat `out`.

    With `padded`, each axis also gets zeros at its far edge, so that all have the grid's size.
    """
    position = 0
    for axis in range(len(shape) - 1, -1, -1):
        slabs, stride, length, written = _axis_layout(shape, axis, padded)
        factor = out.dtype.type(factors[axis])
        for slab in range(slabs):
            here, ahead, target = u[slab * length :], u[slab * length + stride :], out[position:]
            for i in range(length - stride):
                target[i] = factor * (ahead[i] - here[i])
            for i in range(length - stride, written):
                target[i] = 0
            position += written


@in_place
def add_differences_adjoint(
    y: Array, shape: Array, factors: Array, padded: bool, out: Array
) -> None:
    """Add the adjoint of `differences`, applied to y, to `out`."""
    position = 0
    for axis in range(len(shape) - 1, -1, -1):
        slabs, stride, length, written = _axis_layout(shape, axis, padded)
        factor = out.dtype.type(factors[axis])
        for slab in range(slabs):
            here, ahead, source = out[slab * length :], out[slab * length + stride :], y[position:]
            for i in range(length - stride):
                here[i] -= factor * source[i]
            for i in range(length - stride):
                ahead[i] += factor * source[i]
            position += written


@kernel
def _difference_count(grid: Array) -> int:
    count = 0
    for length in grid.shape:
        count += grid.size // length * (length - 1)
    return count


@kernel
def gradient(u: Array) -> Array:
    """Return the forward differences u[i + 1] − u[i] along every axis of a grid.

    Parameters
    ----------
    u : ndarray
        The grid, real or complex, with any number of axes.

    Returns
    -------
    ndarray
        One vector, in the units of u, with the differences along the last axis first. None crosses
        the grid's edge. Integers give double precision.

    Examples
    --------
    >>> import numpy as np
    >>> gradient(np.array([[0.0, 1.0], [3.0, 7.0]]))
    array([1., 4., 3., 6.])
    """
    flat = as_floats(u.ravel())
    out = np.empty(_difference_count(u), flat.dtype)
    differences(flat, np.array(u.shape), np.ones(u.ndim), False, out)
    return out


@kernel
def gradient_adjoint(y: Array, shape: int | tuple[int, ...]) -> Array:
    """Apply the adjoint of `gradient`, which is minus the divergence.

    Parameters
    ----------
    y : ndarray
        A vector with one entry per difference, in the order of `gradient`.
    shape : int or tuple of int
        The grid's shape, or a line's length.

    Returns
    -------
    ndarray
        A grid of that shape, in the units of y. Integers give double precision.

    Examples
    --------
    >>> import numpy as np
    >>> gradient_adjoint(np.array([1.0, 3.0]), (3,))
    array([-1., -2.,  3.])
    """
    check_input("gradient_adjoint: y", y, 1, y)
    flat = as_floats(y)
    out = np.zeros(shape, flat.dtype)
    if y.size != _difference_count(out):
        raise ValueError("gradient_adjoint: y does not have one entry per difference")
    add_differences_adjoint(flat, np.array(out.shape), np.ones(out.ndim), False, out.reshape(-1))
    return out
