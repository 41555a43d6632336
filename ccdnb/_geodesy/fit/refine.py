"""A few point sources, moved off the grid to where they fit whitened data best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccdnb._types import Array

from .grid import Grid
from .linear import coefficients
from .noise import Noise


@dataclass(frozen=True, eq=False)
class Model:
    """Sources with their best volumes, under one estimate of the noise."""

    positions: Array  # (n, 3): x, y and depth.
    noise: Noise

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def fields(self) -> Array:
        return self.noise.stations.fields(self.positions)

    @cached_property
    def columns(self) -> Array:
        return self.noise.whiten(self.fields)

    @cached_property
    def volumes(self) -> Array:
        return coefficients(self.columns, self.noise.d)

    @property
    def predicted(self) -> Array:
        return self.fields @ self.volumes

    @property
    def whitened_residual(self) -> Array:
        return self.noise.d - self.columns @ self.volumes

    @cached_property
    def jacobian(self) -> Array:
        """The prediction's derivatives by x, y, depth and volume, for one source after another."""
        moves = self.noise.stations.slopes(self.positions) * self.volumes[:, None]
        return np.dstack([moves, self.fields]).reshape(len(moves), -1)

    @cached_property
    def whitened_jacobian(self) -> Array:
        return self.noise.whiten(self.jacobian)

    @property
    def deviance(self) -> float:
        return self.noise.deviance(self.whitened_residual)

    def with_own_noise(self) -> "Model":
        return Model(self.positions, self.noise.around(self.predicted, self.jacobian))


def refine(positions: Array, noise: Noise, grid: Grid) -> Model:
    """Least squares by variable projection: the volumes follow the positions."""
    from scipy.optimize import least_squares

    if not len(positions):
        return Model(positions, noise)
    low, high = grid.limits(positions, noise.stations)
    start, is_free = np.clip(positions, low, high), low < high
    latest = Model(start, noise)

    def model_at(moves: Array) -> Model:
        nonlocal latest
        moved = start.copy()
        moved[is_free] += grid.spacing * moves
        if not np.array_equal(moved, latest.positions):
            latest = Model(moved, noise)
        return latest

    def jacobian(moves: Array) -> Array:  # Kaufman's approximation.
        model = model_at(moves)
        slopes = model.whitened_jacobian.reshape(len(noise.d), -1, 4)[:, :, :3][:, is_free]
        basis = np.linalg.qr(model.columns)[0]
        return grid.spacing * (basis @ (basis.T @ slopes) - slopes)

    if not latest.whitened_residual.any():
        return latest
    bounds = (low - start)[is_free] / grid.spacing, (high - start)[is_free] / grid.spacing
    best = least_squares(
        lambda moves: model_at(moves).whitened_residual,
        np.zeros(is_free.sum()),
        jacobian,
        bounds,
        method="dogbox",
        ftol=0.02 / len(noise.d),  # χ² is about the number of data, and settles to 0.02.
        max_nfev=30,
    )
    return model_at(best.x)
