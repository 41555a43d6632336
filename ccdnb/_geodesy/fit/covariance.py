"""A track's covariance, by restricted maximum likelihood.

The model is s² exp(−(r/L)^p) plus uncorrelated noise. The power p = 1 is the exponential
covariance; a long L gives the power laws of turbulence, and p = 2 a smooth screen.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ccdnb._types import Array

from .blocks import Block
from .linear import orthonormal, without

# The likelihood takes this many scattered points, and a neighbour of so many of them.
_SCATTERED, _PAIRED = 300, 150
# The mean distance within a patch, as a share of the root of the mean squared distance.
_WITHIN_PATCH = 0.88
_POWERS = 0.4, 2.0
_NUGGETS = 1e-2, 1e5
_LONGEST = 3.0  # Scene widths.


class Shape(NamedTuple):
    """A covariance up to its scale."""

    log_length: float
    power: float
    log_nugget: float  # Uncorrelated variance, over the correlated variogram between neighbours.


class Covariance:
    """The family of covariances of one block."""

    def __init__(self, block: Block) -> None:
        from scipy.spatial import KDTree
        from scipy.spatial.distance import cdist

        points = block.stations.points
        self._width = max(np.ptp(points, axis=0).max(), 1.0)
        gaps, neighbours = KDTree(points).query(points, 2)
        self._spacing = max(np.median(gaps[:, 1]), self._width / 1000)
        self._variance = block.variance / np.median(block.variance)

        # Between means over patches, the distance is that between their points.
        spread = block.stations.footprints.var(axis=1).sum(axis=1)
        squared = cdist(points, points, "sqeuclidean") + spread + spread[:, None]
        np.fill_diagonal(squared, 2 * _WITHIN_PATCH**2 * spread)
        self._log_distance = np.log(np.maximum(squared, 1e-40)) / 2

        # Scattered points show the long waves, and close pairs the uncorrelated part.
        order = np.random.default_rng(0).permutation(len(block))
        preferred = np.concatenate([order[:_SCATTERED], neighbours[order[:_PAIRED], 1], order])
        first_seen = np.sort(np.unique(preferred, return_index=True)[1])
        self._sample = preferred[first_seen][: _SCATTERED + _PAIRED]

    def sill(self, shape: Shape) -> float:
        """The correlated variance, in the units that make the variogram 1 between neighbours."""
        return -1 / math.expm1(-((self._spacing / math.exp(shape.log_length)) ** shape.power))

    def _factor(self, shape: Shape, log_distance: Array, variance: Array) -> Array:
        matrix = log_distance - shape.log_length
        matrix *= shape.power
        np.exp(matrix, out=matrix)
        # Correlations below exp(−50) are nothing, and as subnormal numbers they would be slow.
        np.minimum(matrix, 50, out=matrix)
        np.exp(np.subtract(math.log(self.sill(shape)), matrix, out=matrix), out=matrix)
        # A trace of the sill keeps the matrix definite, whatever the rounding.
        jitter = 1e-11 * self.sill(shape)
        matrix[np.diag_indices_from(matrix)] += math.exp(shape.log_nugget) * variance + jitter
        factor, failure = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("the noise's covariance is not positive definite")
        return factor

    def whitener(self, shape: Shape) -> Array:
        """The inverse of the Cholesky factor."""
        factor = self._factor(shape, self._log_distance, self._variance)
        return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

    def fit(self, values: Array, fixed: Array, outliers: Array, start: Shape | None) -> Shape:
        """The likeliest shape for what the `fixed` columns leave of the values."""
        from scipy.optimize import minimize

        rows = np.setdiff1d(self._sample, outliers)
        log_distance, variance = self._log_distance[np.ix_(rows, rows)], self._variance[rows]
        columns = np.column_stack([orthonormal(fixed[rows]), values[rows]])
        freedom = len(rows) - columns.shape[1] + 1
        shortest, longest = math.log(2 * self._spacing), math.log(_LONGEST * self._width)
        bounds = np.array([(shortest, longest), _POWERS, np.log(_NUGGETS)])
        white = Shape(shortest, 1.0, bounds[2, 1])
        if freedom < columns.shape[1] or not without(columns[:, :-1], values[rows]).any():
            return start or white

        def deviance(numbers: Array | Shape) -> float:
            factor = self._factor(Shape(*numbers), log_distance, variance)
            whitened = solve_triangular(factor, columns, lower=True, check_finite=False)
            # The last pivot is the residual's length, and the others belong to the fixed effects.
            pivots = np.log(np.maximum(abs(np.diag(np.linalg.qr(whitened, "r"))), 1e-150))
            return 2 * (np.log(np.diag(factor)).sum() + pivots[:-1].sum() + freedom * pivots[-1])

        middle = (shortest + longest) / 2
        guesses = [Shape(middle, 1.0, 0.0), Shape(middle, 1.5, 4.0), white, start or white]
        best = np.array(min(set(guesses), key=deviance))
        steps = np.where(best < bounds.mean(axis=1), 1, -1) * [0.7, 0.25, 1.0]
        simplex = np.vstack([best, best + np.diag(steps)])
        options = {"initial_simplex": simplex, "fatol": 0.3, "xatol": np.inf, "maxfev": 90}
        found = minimize(deviance, best, method="Nelder-Mead", bounds=bounds, options=options)
        return Shape(*found.x)
