"""Small random problems with the features that strain a solver and its proof.

Each seed gives one. Odd seeds are in single precision.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

import ccdnb
from ccdnb._types import Array


@dataclass(frozen=True)
class Case:
    """Minimise Σ weights |Bu| + ½ ‖Lu − t‖² + α misfit(Au − d), for low ≤ u ≤ high.

    The misfit is Poisson's if there is a background, and otherwise Huber's.
    """

    A: Array
    d: Array
    alpha: float
    truth: Array
    size: float  # Of the model's features.
    threshold: float = np.inf
    background: Array | None = None
    B: Array | None = None
    weights: Array | None = None
    L: Array | None = None
    t: Array | None = None
    terms: tuple[Any, ...] = ()  # The same penalty, as ccdnb takes it.
    bounds: tuple[Any, Any] | None = None

    @property
    def limits(self) -> tuple[Array, Array]:
        low, high = self.bounds or (None if self.background is None else 0, None)
        everywhere = np.zeros(self.truth.size)
        return (
            everywhere + (-np.inf if low is None else low),
            everywhere + (np.inf if high is None else high),
        )

    @property
    def misfit(self) -> Any:
        if self.background is not None:
            return ccdnb.Poisson(self.background)
        return ccdnb.Huber(self.threshold) if self.threshold < np.inf else ccdnb.LeastSquares()


def _pick(rng: np.random.Generator, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def _operator(rng: np.random.Generator, n: int, dtype: Any) -> Array:
    m, x = int(rng.integers(n // 2, 2 * n)), np.arange(n)
    A = _pick(
        rng,
        rng.standard_normal((m, n)),
        np.exp(-((x[:, None] - x) ** 2) / rng.uniform(1, 8)),
        np.diff(np.eye(n), axis=0),
        np.exp(-np.geomspace(1e-2, 10, m)[:, None] / np.geomspace(1e-2, 10, n)),
        np.eye(n)[:: rng.integers(1, 4)],
    )
    strain = rng.integers(6)
    if strain < 2:  # A barely sees a constant, or a ramp.
        hidden = np.linalg.qr(np.vander(x, 2, increasing=True))[0][:, rng.integers(2)]
        gain = 10 ** rng.uniform(-8, -2)
        A = A - np.outer(A @ hidden - gain * rng.standard_normal(len(A)), hidden)
    elif strain == 2:
        A = A * np.geomspace(1, 10 ** rng.uniform(1, 3 if dtype == np.float32 else 6), n)
    elif strain == 3:
        A[0] *= 10 ** rng.uniform(1, 6)
    return A


def _measurements(rng: np.random.Generator, n: int, dtype: Any) -> Case:
    """Gaussian noise, perhaps with outliers, under offsets and scales of any size."""
    A = _operator(rng, n, dtype)
    offset = 10 ** rng.uniform(1, 6) if rng.random() < 0.4 else 0.0
    truth = offset + np.repeat(rng.standard_normal(4), n // 4)
    d, threshold = A @ truth + rng.normal(0, 0.02, len(A)), np.inf
    if rng.random() < 0.2:
        d += (rng.random(d.size) < 0.1) * rng.standard_normal(d.size)
        threshold = 10 ** rng.uniform(-4, -1)
    gain, size = 10 ** rng.uniform(-8, 8, 2) if rng.random() < 0.5 else (1.0, 1.0)
    alpha = 10 ** rng.uniform(0, 3) / min(threshold / 0.02, 1) / (gain**2 * size)
    A, d = (gain * A).astype(dtype), (gain * size * d).astype(dtype)
    return Case(A, d, alpha, size * truth, size, gain * size * threshold)


def _counts(rng: np.random.Generator, n: int, dtype: Any) -> Case:
    """From a fraction of a photon to a million, in a full field or an empty one."""
    x = np.arange(n)
    blur = np.exp(-((x[:, None] - x) ** 2) / rng.uniform(1, 8))
    dense = rng.random((int(rng.integers(n // 2, 2 * n)), n))
    A = _pick(rng, np.eye(n), blur, blur * (blur > 0.01), dense, dense * (dense > 0.8))
    A, brightest = A / A.sum(axis=1).mean(), 10 ** rng.uniform(-0.3, 6)
    blocks = np.repeat(rng.random(4), n // 4)
    scene = _pick(rng, blocks, blocks * (abs(x - n / 2) < n / 5), 1e-6 ** rng.random(n))
    level = _pick(rng, 0, 0, 10 ** rng.uniform(-2, 3))
    background = level * _pick(rng, np.ones(len(A)), rng.random(len(A)))
    d = rng.poisson(A @ (brightest * scene) + background).astype(dtype)
    gain = 10 ** rng.uniform(-6, 6) if rng.random() < 0.3 else 1.0
    alpha, size = 10 ** rng.uniform(-0.5, 2.5) / gain, brightest / gain
    return Case((gain * A).astype(dtype), d, alpha, size * scene, size, background=background)


def _row_weights(rng: np.random.Generator, n: int) -> Array:
    """Mostly ones. Reweighting and edge maps give zeros, and tiny or huge weights."""
    is_odd = rng.random(n) < rng.uniform(0.05, 0.5)
    odd = _pick(rng, 0.0, 10 ** rng.uniform(-20, 0, n), 10 ** rng.uniform(0, 15, n))
    return np.where(is_odd, odd, 1.0)


def _with_penalty(rng: np.random.Generator, case: Case) -> Case:
    n = case.truth.size
    steps, weights = np.diff(np.eye(n), axis=0), _row_weights(rng, n)
    along_rows = np.kron(np.eye(n // 4), np.diff(np.eye(4), axis=0))
    higher, few = np.diff(np.eye(n), rng.integers(2, 4), axis=0), rng.standard_normal((n // 3, n))
    term, B, weights = _pick(
        rng,
        (ccdnb.TV(n), steps, 1.0),
        (ccdnb.TV(n), steps, 1.0),
        (ccdnb.TV(n, weights=weights), steps, weights[:-1]),
        (ccdnb.L1(), np.eye(n), 1.0),
        (ccdnb.L1(weights=weights), np.eye(n), weights),
        (ccdnb.TV((n // 4, 4), axes=1), along_rows, 1.0),
        (sp.csr_array(higher), higher, 1.0),
        (few, few, 1.0),
        (ccdnb.L1(weights=0), np.eye(n), 0.0),
    )
    terms, L, t = [term], np.zeros((1, n)), np.zeros(1)
    if not np.any(weights) or rng.random() < 0.15:
        root = (10 ** rng.uniform(-2, 4) / case.size) ** 0.5
        rows = _pick(rng, np.eye(n), np.eye(n)[::5], steps)
        target = rows @ (case.truth + case.size * rng.standard_normal(n))
        terms, L, t = [term, ccdnb.L2(rows, root**2, target)], root * rows, root * target
    return replace(case, B=B, weights=weights * np.ones(len(B)), L=L, t=t, terms=tuple(terms))


def _with_bounds(rng: np.random.Generator, case: Case) -> Case:
    """Some cut into the truth, and some leave a mean free to fall below zero."""
    low, high = np.quantile(case.truth, [0.2, 0.8]) + np.array([0, 0.1 * case.size])
    room = case.size * rng.uniform(0.01, 1, (2, case.truth.size))
    around = case.truth - room[0], case.truth + room[1]
    kinds = (0, None), (None, None), (None, high), (low, None), (low, high), around
    return replace(case, bounds=_pick(rng, *kinds)) if rng.random() < 0.4 else case


def make_case(seed: int) -> Case:
    rng, dtype = np.random.default_rng(seed), np.float32 if seed % 2 else np.float64
    observe = _counts if rng.random() < 0.35 else _measurements
    case = observe(rng, 4 * int(rng.integers(3, 11)), dtype)
    return _with_bounds(rng, _with_penalty(rng, case))
