"""Differences whose weights are so large that even their rounding would spoil the objective.

Reweighting by 1 / (|∇u| + eps) gives them. No iteration brings such a difference to exactly zero,
so neighbours that the multiplier shows to be equal are made so.
"""

import numpy as np
import scipy.sparse as sp

from ccdnb._types import Array

from .blocks import Norm
from .grid_maps import GradientMap
from .penalty import Penalty
from .widened import unwidened

_RIGID = 1e3  # A weight this many times its multiplier, and times the usual weight, ties.


class Ties:
    """The rows of B that are differences under a large weight."""

    def __init__(self, B: Penalty) -> None:
        self._bounds, found = B.bounds, []
        for norm, span in B.pieces:
            if isinstance(unwidened(norm.B), GradientMap) and norm.weights.size > 1:
                found.append(_rigid_rows(norm, span.start))
        self._rows, self._weights, self._first, self._second = (
            np.concatenate(parts) for parts in zip(*found, _NO_ROWS, strict=True)
        )

    def __bool__(self) -> bool:
        return bool(self._rows.size)

    def applied(self, u: Array, y: Array) -> Array:
        """u, with each set of tied entries at their mean, or as near it as their bounds allow."""
        from scipy.sparse.csgraph import connected_components

        is_tied = _RIGID * abs(y[self._rows]) < self._weights
        ends = self._first[is_tied], self._second[is_tied]
        links = sp.coo_array((np.ones(ends[0].size), ends), (u.size, u.size))
        labels = connected_components(links, directed=False)[1]
        means = np.bincount(labels, u) / np.bincount(labels)
        if self._bounds:
            np.maximum.at(means, labels, self._bounds.low)
            np.minimum.at(means, labels, self._bounds.high)
        return means[labels].astype(u.dtype)


_NO_ROWS = np.empty(0, int), np.empty(0), np.empty(0, int), np.empty(0, int)


def _rigid_rows(norm: Norm, first_row: int) -> tuple[Array, ...]:
    """Their places in B, their weights, and the two entries that each compares."""
    weights = norm.row_weights()
    rows = np.flatnonzero(weights > _RIGID * norm.usual_weight)
    if not rows.size:
        return _NO_ROWS
    entries = sp.csr_array(norm.B.sparse())[rows]
    entries.eliminate_zeros()
    rows = rows[np.diff(entries.indptr) == 2]
    return first_row + rows, weights[rows], *entries.indices.reshape(-1, 2).T
