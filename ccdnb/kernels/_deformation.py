"""The paper's deformation operators on a regular grid, as direct convolutions."""

import numpy as np

from ccdnb._types import Array

from ._compile import kernel


@kernel
def deformation_stencil(
    shape: tuple[int, int], spacing: tuple[float, float], depth: float
) -> Array:
    """Return D / (D² + distance²)^(3/2) for every offset between two points of a grid.

    For a grid of (ny, nx) points it is (2 ny − 1, 2 nx − 1), with zero offset in the middle.
    """
    ny, nx = shape
    stencil = np.empty((2 * ny - 1, 2 * nx - 1))
    for i in range(2 * ny - 1):
        for j in range(2 * nx - 1):
            y, x = (i - ny + 1) * spacing[0], (j - nx + 1) * spacing[1]
            squared = depth * depth + y * y + x * x
            stencil[i, j] = depth / (squared * np.sqrt(squared))
    return stencil


@kernel
def _add_correlation(stencil: Array, u: Array, out: Array) -> None:
    n = u.size
    for i in range(n):
        window = stencil[n - 1 - i :]
        total = out.dtype.type(0)
        for j in range(n):
            total += window[j] * u[j]
        out[i] += total


@kernel
def deformation_1d(stencil: Array, u: Array) -> Array:
    """Return the displacement above the line of sources u, given one row of a stencil."""
    if stencil.size != 2 * u.size - 1:
        raise ValueError("deformation_1d: n sources need a stencil of 2n - 1 entries")
    out = np.zeros(u.size, stencil.dtype)
    _add_correlation(stencil, u, out)
    return out


@kernel
def deformation_2d(stencil: Array, u: Array) -> Array:
    """Return the displacement above the grid of sources u."""
    ny, nx = u.shape
    if stencil.shape != (2 * ny - 1, 2 * nx - 1):
        raise ValueError("deformation_2d: the stencil was made for another grid")
    out = np.zeros(u.shape, stencil.dtype)
    for i in range(ny):
        for j in range(ny):
            _add_correlation(stencil[ny - 1 - i + j], u[j], out[i])
    return out
