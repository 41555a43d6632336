"""The paper's deformation operators on a regular grid, as direct convolutions."""

import numpy as np

from ccdnb._types import Array

from ._arguments import as_floats, as_pair, check_input
from ._compile import in_place, kernel


@kernel
def deformation_stencil(
    shape: int | tuple[int, int], spacing: float | tuple[float, float], depth: float
) -> Array:
    """Return D / (D² + distance²)^(3/2) for every offset between two points of a grid.

    Parameters
    ----------
    shape : int or tuple of int
        The grid's points (ny, nx). A line is (1, n), or just n.
    spacing : float or tuple of float
        The distance between neighbours, along both axes or along each, in any unit of length.
    depth : float
        D, the depth of the sources, in the same unit.

    Returns
    -------
    ndarray of shape (2 ny − 1, 2 nx − 1)
        The response, in length⁻², with zero offset in the middle. Multiply it by a cell's size to
        make its sums integrals.

    Examples
    --------
    >>> deformation_stencil((1, 2), (3.0, 3.0), 4.0)
    array([[0.032 , 0.0625, 0.032 ]])
    """
    points, steps = as_pair(shape, 1), as_pair(spacing, spacing)
    if len(points) != 2 or len(steps) != 2:
        raise ValueError("deformation_stencil: shape and spacing take two numbers each")
    if depth == 0:
        raise ValueError("deformation_stencil: the depth must not be zero")
    ny, nx = points[0], points[1]
    if ny < 1 or nx < 1:
        raise ValueError("deformation_stencil: the grid needs at least one point along each axis")
    stencil = np.empty((2 * ny - 1, 2 * nx - 1))
    for i in range(2 * ny - 1):
        for j in range(2 * nx - 1):
            y, x = (i - ny + 1) * steps[0], (j - nx + 1) * steps[1]
            squared = depth * depth + y * y + x * x
            stencil[i, j] = depth / (squared * np.sqrt(squared))
    return stencil


@in_place
def add_correlation(stencil: Array, u: Array, out: Array) -> None:
    n = u.size
    for i in range(n):
        window = stencil[n - 1 - i :]
        total = out.dtype.type(0)
        for j in range(n):
            total += window[j] * u[j]
        out[i] += total


@kernel
def deformation_1d(stencil: Array, u: Array) -> Array:
    """Return the displacement above a line of sources.

    Parameters
    ----------
    stencil : ndarray of shape (2n − 1,)
        One row of a `deformation_stencil`.
    u : ndarray of shape (n,)
        The strength of each source.

    Returns
    -------
    ndarray of shape (n,)
        The displacement, in the stencil's precision, and in its units times those of u.

    Examples
    --------
    >>> import numpy as np
    >>> stencil = deformation_stencil((1, 2), (3.0, 3.0), 4.0)
    >>> deformation_1d(stencil[0], np.array([1000.0, 0.0]))
    array([62.5, 32. ])
    """
    check_input("deformation_1d: stencil", stencil, 1, stencil)
    check_input("deformation_1d: u", u, 1, stencil)
    if stencil.size != 2 * u.size - 1:
        raise ValueError("deformation_1d: n sources need a stencil of 2n - 1 entries")
    response = as_floats(stencil)
    out = np.zeros(u.size, response.dtype)
    add_correlation(response, u, out)
    return out


@kernel
def deformation_2d(stencil: Array, u: Array) -> Array:
    """Return the displacement above a grid of sources.

    Parameters
    ----------
    stencil : ndarray of shape (2 ny − 1, 2 nx − 1)
        The grid's `deformation_stencil`.
    u : ndarray of shape (ny, nx)
        The strength of each source.

    Returns
    -------
    ndarray of shape (ny, nx)
        The displacement, in the stencil's precision, and in its units times those of u.

    Examples
    --------
    >>> import numpy as np
    >>> stencil = deformation_stencil((2, 2), (3.0, 3.0), 4.0)
    >>> deformation_2d(stencil, np.array([[1000.0, 0.0], [0.0, 0.0]])).round(1)
    array([[62.5, 32. ],
           [32. , 20.2]])
    """
    check_input("deformation_2d: stencil", stencil, 2, stencil)
    check_input("deformation_2d: u", u, 2, stencil)
    ny, nx = u.shape
    if stencil.shape != (2 * ny - 1, 2 * nx - 1):
        raise ValueError("deformation_2d: the stencil was made for another grid")
    response = as_floats(stencil)
    out = np.zeros(u.shape, response.dtype)
    for i in range(ny):
        for j in range(ny):
            add_correlation(response[ny - 1 - i + j], u[j], out[i])
    return out
