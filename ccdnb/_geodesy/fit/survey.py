"""All observations in one flat frame, weighted, with each track's offset projected out."""

import copy
import math
from collections.abc import Sequence, Sized
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ccdnb._geodesy.read.observations import Observations
from ccdnb._operators.point_sources import PointSources
from ccdnb._types import Array

# Beyond this a flat half-space makes no sense, and a wrong coordinate is the likely cause.
_WIDEST_SCENE = 3e6
_LEAST_INDEPENDENT = 50


class Survey:
    def __init__(
        self, sets: Sequence[Observations], weights: Sequence[float], ramp: bool, poisson: float
    ) -> None:
        if len({part.geographic for part in sets}) > 1:
            raise ValueError(
                "some files have lon and lat, and others x and y; use one kind for all"
            )
        self.sets, self.poisson = sets, poisson
        self.spans = _spans(sets)
        self.observed = np.concatenate([part.displacement for part in sets])
        self.points = np.vstack([part.position for part in sets])
        self.look = np.vstack([part.look for part in sets])
        self.projection: Any = self._project() if sets[0].geographic else None
        self.width = float(np.ptp(self.points, axis=0).max())
        if not 0 < self.width < _WIDEST_SCENE:
            raise ValueError(
                f"the observations span {self.width / 1e3:,.0f} km; check their positions"
            )
        self.weights = np.concatenate(
            [w * part for w, part in zip(weights, _weights(sets), strict=True)]
        )
        self.ramp = ramp
        self._remove_trends()
        if self.freedom < 5:
            raise ValueError(f"{self.observed.size} observations are too few to locate a source")

    def _remove_trends(self) -> None:
        tracks = (span for part, span in zip(self.sets, self.spans, strict=True) if part.is_track)
        self._trends = [(span, self._trend_basis(span)) for span in tracks]
        self.freedom = self.observed.size - sum(len(basis) for _, basis in self._trends)
        self.d = self.whiten(self.observed)

    def thinned(self, most: int) -> "Survey":
        """At most so many random data of each set, weighted to stand for all."""
        rng, few = np.random.default_rng(0), copy.copy(self)
        picks = [rng.permutation(np.arange(span.start, span.stop))[:most] for span in self.spans]
        rows = np.concatenate(picks)
        boost = [
            np.full(len(p), len(part) / len(p)) for part, p in zip(self.sets, picks, strict=True)
        ]
        few.observed, few.points, few.look = self.observed[rows], self.points[rows], self.look[rows]
        few.weights, few.spans = self.weights[rows] * np.sqrt(np.concatenate(boost)), _spans(picks)
        few._remove_trends()
        return few

    def noise_in(self, residual: Array, parameters: int) -> tuple[float, float]:
        """A whitened residual's standard deviation, and how many data count as one.

        InSAR noise is mostly atmosphere, which neighbouring points share.
        """
        from scipy.spatial import KDTree

        shared = 0.0
        for span, _ in self._trends:
            if len(points := self.points[span]) > 1:
                shared += residual[span] @ residual[span][KDTree(points).query(points, 2)[1][:, 1]]
        energy = residual @ residual
        rho = min(max(shared / energy, 0.0), 0.99) if energy else 0.0
        redundancy = min(((1 + rho) / (1 - rho)) ** 2, max(self.freedom / _LEAST_INDEPENDENT, 1))
        return math.sqrt(energy / max(self.freedom - parameters, 1)), redundancy

    def _project(self) -> Any:
        """Replace degrees by metres about the scene's centre, and turn the looks to grid north."""
        from pyproj import Proj

        lon, lat = self.points.T
        middle = np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)  # Safe at the antimeridian.
        projection = Proj(
            proj="aeqd", lon_0=round(middle, 3), lat_0=round(lat.mean(), 3), datum="WGS84"
        )
        self.points = np.column_stack(projection(lon, lat))
        step = np.where(lat > 0, -1e-5, 1e-5)
        north = (np.column_stack(projection(lon, lat + step)) - self.points) @ [1, 1j] / step
        turned = self.look[:, :2] @ [1, 1j] * north / abs(north) / 1j
        self.look = np.column_stack([turned.real, turned.imag, self.look[:, 2]])
        return projection

    def _trend_basis(self, span: slice) -> Array:
        from scipy.linalg import orth

        points = self.points[span]
        slopes = (points - points.mean(axis=0)) / self.width
        trends = np.column_stack([np.ones(len(points)), slopes[:, : 2 * self.ramp]])
        return orth(self.weights[span, None] * trends).T

    def detrend(self, weighted: Array) -> Array:
        out = weighted.copy()
        for span, basis in self._trends:
            out[span] -= np.einsum(
                "ij,i...->j...", basis, np.einsum("ij,j...->i...", basis, out[span])
            )
        return out

    def whiten(self, displacement: Array) -> Array:
        """Weighted and detrended. A matrix has one displacement field per column."""
        return self.detrend((self.weights * displacement.T).T)

    def green(self, cells: Array) -> PointSources:
        return PointSources(cells, self.points, self.look, poisson=self.poisson)

    def operator(self, green: PointSources, scale: Array | float) -> LinearOperator:
        """From volumes in units of `scale` to whitened data."""
        return LinearOperator(
            green.shape,
            lambda u: self.whiten(green.matvec(scale * u)),
            lambda r: scale * green.rmatvec(self.weights * self.detrend(r)),
            dtype=float,
        )

    def sensitivities(self, green: PointSources) -> Array:
        """The length of each whitened column."""
        energies = green.column_norms(self.weights) ** 2
        left = energies.copy()
        for span, basis in self._trends:
            for trend in basis:
                spread = np.zeros(self.observed.size)
                spread[span] = self.weights[span] * trend
                left -= green.rmatvec(spread) ** 2
        return np.sqrt(np.maximum(left, 1e-10 * energies.max()))

    def residual(self, predicted: Array | float) -> Array:
        """In metres, once each track's best offset or ramp is removed."""
        return self.whiten(self.observed - predicted) / self.weights

    def lon_lat(self, points: Array) -> dict[str, Array]:
        """Nothing, unless the input is geographic; then in its own range of longitudes."""
        if self.projection is None:
            return {}
        lon, lat = self.projection(points[..., 0], points[..., 1], inverse=True)
        is_eastward = any(part.position[:, 0].max() > 180 for part in self.sets)
        return {"lon": lon % 360 if is_eastward else lon, "lat": lat}


def _spans(parts: Sequence[Sized]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(map(len, parts), initial=0))]


def _weights(sets: Sequence[Observations]) -> list[Array]:
    """1/σ, scaled so that a typical datum has weight 1 and misfits stay in metres.

    Unless every set has sigmas, those of different sets cannot be compared, and each set is
    scaled on its own.
    """
    sigmas = [np.ones(len(part)) if part.sigma is None else part.sigma for part in sets]
    if all(part.sigma is not None for part in sets):
        return [np.median(np.concatenate(sigmas)) / sigma for sigma in sigmas]
    return [np.median(sigma) / sigma for sigma in sigmas]
