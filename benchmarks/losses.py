"""Five problems of the form min TV(u) + loss(u), whose loss shows only its value and gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy import special
from scipy.sparse.linalg import splu
from skimage import data

from ccdnb._types import Array

from .imaging import convolution, parallel_beams, photograph
from .penalties import Penalty, Variation

Loss = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Fit:
    """Minimise penalty(u) + loss(u) over flat models that are at least `low`."""

    loss: Loss
    start: Array
    penalty: Penalty
    low: float = -np.inf

    def objective(self, u: Array) -> float:
        return self.penalty.value(u) + self.loss(u)[0]


def _tent(n: int, reach: int):
    side = reach + 1 - abs(np.arange(-reach, reach + 1.0))
    return convolution((n, n), np.outer(side, side))


def glow(n: int = 64) -> Fit:
    A, weight, background = _tent(n, 3), 150.0, 2.0
    truth = 300 * photograph(data.astronaut()[..., 1], n).ravel()
    counts = np.random.default_rng(71).poisson(A @ truth + background)

    def loss(u):
        mean = A @ u + background
        return weight * special.kl_div(counts, mean).sum(), weight * A.rmatvec(1 - counts / mean)

    return Fit(loss, np.full(n * n, counts.mean()), Variation((n, n)), 0.0)


def shadows(n: int = 64) -> Fit:
    A, weight, dose = parallel_beams(n, np.pi * np.arange(30) / 30) * (8 / n), 0.1, 2000
    truth = photograph(data.shepp_logan_phantom(), n).ravel()
    counts = np.random.default_rng(72).poisson(dose * np.exp(-(A @ truth)))

    def loss(u):
        mean = dose * np.exp(-(A @ u))
        return weight * special.kl_div(counts, mean).sum(), weight * A.rmatvec(counts - mean)

    return Fit(loss, np.zeros(n * n), Variation((n, n)), 0.0)


def glitches(n: int = 64) -> Fit:
    A, rng, weight, width = _tent(n, 2), np.random.default_rng(73), 1.0, 0.05
    d = A @ photograph(data.camera(), n).ravel() + 0.01 * rng.standard_cauchy(n * n)

    def loss(u):
        r = (A @ u - d) / width
        return weight * np.log1p(r * r).sum() / 2, weight / width * A.rmatvec(r / (1 + r * r))

    return Fit(loss, np.clip(d, 0, 1), Variation((n, n)))


class _Medium:
    """Fields p with (−Δ + base + gain × u) p = source, which are sent and read on a ring."""

    def __init__(self, n: int, rim: int, base: Array | float, gain: float) -> None:
        side = n + 2 * rim
        line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        self._empty = sp.kronsum(line, line) + sp.diags_array(np.ones(side**2) * np.ravel(base))
        self._gain, self._cells = gain, np.flatnonzero(np.pad(np.ones((n, n)), rim))
        ring = (side - 1) / 2 * (1 + 1j) + n / 2 * np.exp(2j * np.pi * np.arange(32) / 32)
        self._ring = (side * np.rint(ring.imag) + np.rint(ring.real)).astype(int)

    def _from_ring(self, amounts: Array) -> Array:
        sources = np.zeros((self._empty.shape[0], amounts.shape[1]), self._empty.dtype)
        sources[self._ring] = amounts
        return sources

    def readings(self, u: Array) -> tuple[Array, Callable[[Array], Array]]:
        """With the map from a loss's slope in them to its gradient. The system is symmetric."""
        change = sp.coo_array((self._gain * u, (self._cells, self._cells)), self._empty.shape)
        solve = splu(sp.csc_array(self._empty + change), "MMD_AT_PLUS_A").solve
        fields = solve(self._from_ring(np.eye(self._ring.size)[:, ::4]))

        def pull_back(slope: Array) -> Array:
            overlap = (fields * solve(self._from_ring(slope.conj()))).sum(axis=1)
            return -self._gain * overlap.real[self._cells]

        return fields[self._ring], pull_back


def _two_bodies(n: int) -> Array:
    y, x = np.indices((n, n)).reshape(2, -1) / n
    disc, bar = np.hypot(x - 0.35, y - 0.6) < 0.16, (abs(x - 0.66) < 0.08) & (abs(y - 0.4) < 0.2)
    return disc + 0.6 * bar


def diffusion(n: int = 32) -> Fit:
    medium, weight = _Medium(n, 2, 0.01, 0.03), 2e4
    d = np.random.default_rng(74).normal(np.log(medium.readings(_two_bodies(n))[0]), 0.002)

    def loss(u):
        light, pull_back = medium.readings(u)
        r = np.log(light) - d
        return weight * np.sum(r * r) / 2, weight * pull_back(r / light)

    return Fit(loss, np.zeros(n * n), Variation((n, n)), 0.0)


def echoes(n: int = 32) -> Fit:
    rim, wavenumber, weight = 6, 0.6, 1e5
    absorption = np.pad(np.zeros((n, n)), rim, "linear_ramp", end_values=1.2) ** 2
    medium = _Medium(n, rim, -(wavenumber**2) * (1 + 1j * absorption), -0.4 * wavenumber**2)
    clean, rng = medium.readings(_two_bodies(n))[0], np.random.default_rng(75)
    d = rng.normal(clean.real, 5e-4) + 1j * rng.normal(clean.imag, 5e-4)

    def loss(u):
        waves, pull_back = medium.readings(u)
        return weight * np.sum(abs(waves - d) ** 2) / 2, weight * pull_back(waves - d)

    return Fit(loss, np.zeros(n * n), Variation((n, n)))


MAKERS = {maker.__name__: maker for maker in (glow, shadows, glitches, diffusion, echoes)}
