"""Which data are held out, and how well a model predicts them."""

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._misfits.base import Misfit
from ccdnb._operators.adapter import to_planes
from ccdnb._problem import Problem
from ccdnb._types import Array, Shape

_BATCHES = 10  # The scatter among them tells how far a difference of two scores can be trusted.


class Holdout:
    """A random share of a problem's groups of data, dealt into batches that split no group."""

    def __init__(
        self, whole: Problem, misfit: Misfit, share: float, groups: ArrayLike | None, seed: int
    ) -> None:
        """The misfit is the problem's own, but not yet posed."""
        self.whole, self._misfit, self._data = whole, misfit, whole.loss.data
        shape, weights = self._data.shape, self._data.weights
        self._weights = np.ones_like(whole.d) if weights is None else weights
        is_present = self._weights[: whole.d.size // self._data.planes] > 0
        labels = _read_groups(groups, shape)
        members = np.unique(labels[is_present], return_inverse=True)[1]
        count = int(members.max()) + 1
        if count < 2:
            unit = "data that are" if groups is None else "groups with data that are"
            raise ValueError(f"cross-validation needs at least two {unit} not masked")
        held = min(max(round(share * count), 1), count - 1)
        places = np.random.default_rng(seed).permutation(count)[members]
        self._batches = np.full(is_present.size, -1, np.int8)
        self._batches[is_present] = np.where(places < held, places % _BATCHES, -1)

    @property
    def mask(self) -> Array:
        return (self._batches >= 0).reshape(self._data.shape)

    @property
    def training_weights(self) -> Array:
        return self._weights[: self._batches.size] * (self._batches < 0)

    def misfits(self, x: Array) -> Array:
        """That of each batch, for one application of A. They add up to the mean of a datum."""
        whole, data, space = self.whole, self._data, self.whole.space
        r = whole.A.apply(space.widen(to_planes(x, space.is_complex, space.dtype))) - whole.d
        values = []
        for batch in range(self._batches.max() + 1):
            is_in = np.tile(self._batches == batch, data.planes)
            alone = data._replace(d=is_in * data.d, weights=is_in * self._weights)
            values.append(self._misfit.posed(alone).value(is_in * r))
        return np.array(values) / np.count_nonzero(self.mask)


def _read_groups(groups: ArrayLike | None, shape: Shape) -> Array:
    if groups is None:
        return np.arange(np.prod(shape, dtype=int))
    try:
        labels = np.asarray(groups)
    except ValueError:
        raise ValueError("groups must give each datum a label, and not list indices") from None
    if labels.dtype.kind == "f":
        check.finite("groups", labels)
    return check.spread("groups", labels, shape)
