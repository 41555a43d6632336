"""Least squares with columns of any units, some of which may be redundant."""

import numpy as np

from ccdnb._types import Array

_REDUNDANT = 1e-9  # Of the largest singular value, once the columns have unit length.


def _lengths(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return np.where(lengths > 0, lengths, 1.0)


def orthonormal(columns: Array) -> Array:
    """A basis of the columns' span."""
    basis, values, _ = np.linalg.svd(columns / _lengths(columns), full_matrices=False)
    return basis[:, values > _REDUNDANT * values.max(initial=0.0)]


def without(basis: Array, values: Array) -> Array:
    """What an orthonormal basis leaves of a vector, or of each column of a matrix."""
    return values - basis @ (basis.T @ values)


def coefficients(columns: Array, values: Array) -> Array:
    lengths = _lengths(columns)
    return np.linalg.lstsq(columns / lengths, values, rcond=_REDUNDANT)[0] / lengths


def covariance_of_coefficients(columns: Array) -> Array:
    """For data of unit variance. What the columns do not determine gets a huge variance."""
    lengths = _lengths(columns)
    _, values, axes = np.linalg.svd(columns / lengths, full_matrices=False)
    spread = axes.T / np.maximum(values, _REDUNDANT) / lengths[:, None]
    return spread @ spread.T
