"""Many points averaged into few patches, which are small where the values vary."""

import heapq
import math

import numpy as np

from ccdnb._types import Array

# A set with more points than the first number is averaged into about the second.
MOST_POINTS, PATCHES = 2000, 1500
# However quiet the data, no patch is wider than this share of the scene.
_WIDEST_PATCH = 1 / 12


class Quadtree:
    """A partition of weighted points, made by quartering the patch with the most variation."""

    def __init__(self, points: Array, values: Array, weights: Array) -> None:
        self._points, self._values, self._weights = points, values, weights
        self._widest = _WIDEST_PATCH * np.ptp(points, axis=0).max()
        self._patch_of = np.empty(len(points), int)
        for number, members in enumerate(self._split()):
            self._patch_of[members] = number
        self.weights = np.bincount(self._patch_of, weights)

    def _split(self) -> list[Array]:
        everything = np.arange(len(self._points))
        # A patch's first member breaks ties, so that arrays are never compared.
        queue = [(-self._urgency(everything), 0, everything)]
        while len(queue) < PATCHES and queue[0][0] < 0:
            members = heapq.heappop(queue)[2]
            x, y = self._points[members, 0], self._points[members, 1]
            is_east, is_north = x > (x.min() + x.max()) / 2, y > (y.min() + y.max()) / 2
            for side in is_east, ~is_east:
                for quarter in members[side & is_north], members[side & ~is_north]:
                    if quarter.size:
                        heapq.heappush(queue, (-self._urgency(quarter), quarter[0], quarter))
        return [members for _, _, members in queue]

    def _urgency(self, members: Array) -> float:
        """The sum of squares that averaging this patch would hide."""
        width = max(np.ptp(self._points[members, 0]), np.ptp(self._points[members, 1]))
        if width <= 1e-6 * self._widest:
            return 0.0
        if width > self._widest:
            return math.inf
        values, weights = self._values[members], self._weights[members]
        return float(weights @ (values - np.average(values, weights=weights)) ** 2)

    def mean(self, values: Array) -> Array:
        """Each patch's weighted mean of a value, or of a row of values, per point."""
        if values.ndim > 1:
            return np.column_stack([self.mean(column) for column in values.T])
        return np.bincount(self._patch_of, self._weights * values) / self.weights

    def footprints(self) -> Array:
        """Four points for each patch, (n, 4, 2), with the patch's own centre and second moments.

        A smooth field's mean over the four is its mean over the patch, to second order.
        """
        centres = self.mean(self._points)
        away = self._points - centres[self._patch_of]
        products = away[:, :, None] * away[:, None, :]
        variances, axes = np.linalg.eigh(self.mean(products.reshape(-1, 4)).reshape(-1, 2, 2))
        arms = np.sqrt(2 * np.maximum(variances, 0))[:, :, None] * axes.transpose(0, 2, 1)
        return centres[:, None] + np.concatenate([arms, -arms], axis=1)
