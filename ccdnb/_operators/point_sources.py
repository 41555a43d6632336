"""Surface displacement from point sources at any positions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._types import Array
from ccdnb.kernels import _point_sources as kernels
from ccdnb.kernels._threads import distribute

from .base import RealOperator


class PointSources(RealOperator):
    """Displacement from volume changes in an elastic half-space (Mogi). It stores no matrix.

    A volume change ΔV moves the surface by (1 − ν) ΔV / π × (Δx, Δy, depth) / R³.

    Parameters
    ----------
    sources : array_like of shape (n, 3)
        East, north and depth below the surface, in any one unit of length.
    points : array_like of shape (m, 2)
        East and north, in the same unit.
    look : array_like of shape (3,) or (m, 3), optional
        The (east, north, up) direction of measurement, for all points or for each. The default
        gives all three components, so 3m rows: east, north and up for each point.
    poisson : float, default 0.25
        Poisson's ratio ν.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        A map from volume changes, in length³, to displacements, in the unit of length.

    Examples
    --------
    >>> (PointSources([[0, 0, 1000]], [[0, 0]]) @ [1e6]).round(4)
    array([0.    , 0.    , 0.2387])
    """

    def __init__(
        self,
        sources: ArrayLike,
        points: ArrayLike,
        look: ArrayLike | None = None,
        *,
        poisson: float = 0.25,
    ) -> None:
        buried, surface = _coordinates("sources", sources, 3), _coordinates("points", points, 2)
        if not (buried[:, 2] > 0).all():
            raise ValueError("every source needs a positive depth; depth is measured downward")
        if not -1 < poisson <= 0.5:
            raise ValueError(f"poisson must lie between -1 and 0.5, not {poisson}")
        if look is None:
            surface, look = np.repeat(surface, 3, axis=0), np.tile(np.eye(3), (len(surface), 1))
        directions = _coordinates("look", look, 3)
        if len(directions) not in (1, len(surface)):
            raise ValueError(
                f"look has {len(directions)} rows, but there are {len(surface)} points"
            )
        directions = np.broadcast_to((1 - poisson) / math.pi * directions, (len(surface), 3))
        self._sources = np.ascontiguousarray(buried.T)
        self._stations = np.ascontiguousarray(np.hstack([surface, directions]).T)
        super().__init__(len(surface), len(buried))

    def _run(self, kernel: Any, x: Array, size: int) -> Array:
        out = np.empty(size)
        work = size * int(np.count_nonzero(x))  # The kernels skip zeros.
        distribute(kernel, size, work, self._sources, self._stations, x.astype(float), out)
        return out.astype(x.dtype, copy=False)

    def _forward(self, x: Array) -> Array:
        return self._run(kernels.point_sources, x, self.shape[0])

    def _backward(self, x: Array) -> Array:
        return self._run(kernels.point_sources_adjoint, x, self.shape[1])

    def column_norms(self, weights: ArrayLike = 1.0) -> Array:
        """Return the length of each column of diag(weights) A, at the cost of one product.

        Parameters
        ----------
        weights : array_like, default 1
            One weight for all rows, or one for each, such as 1/σ.

        Returns
        -------
        ndarray of shape (n,)
            One length per source, in the units of `weights` over length².

        Examples
        --------
        >>> PointSources([[0, 0, 1]], [[0, 0]]).column_norms().round(4)
        array([0.2387])
        """
        flat = check.spread("weights", np.asarray(weights, float), self.shape[:1])
        return np.sqrt(self._run(kernels.point_source_energies, flat, self.shape[1]))


def _coordinates(name: str, value: ArrayLike, columns: int) -> Array:
    array = np.atleast_2d(check.finite(name, check.numeric(name, value, real=True))).astype(float)
    if array.ndim != 2 or array.shape[1] != columns or not array.size:
        raise ValueError(f"{name} must have shape (n, {columns}), not {np.shape(value)}")
    return array
