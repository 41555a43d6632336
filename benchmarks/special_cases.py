"""Problems that each call on a part of the solver which the usual ones leave idle."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator
from skimage import data

import ccdnb
from ccdnb._types import Array

from . import imaging, problems, terms, uneven
from .task import matrix_free, observe

Call = Callable[..., ccdnb.Result]


def _call(A: np.ndarray, d: np.ndarray, alpha: float, B: Any = None, **options: Any) -> Call:
    hidden = LinearOperator(A.shape, A.dot, A.T.dot, dtype=float)
    return partial(ccdnb.solve, hidden, d, alpha, B, **options)


def unscaled_columns() -> Call:
    """A random matrix whose columns span five decades, under L1."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((600, 200)) * 10 ** rng.uniform(-2, 3, 200)
    return _call(A, rng.random(600), 20.0)


def decay_times() -> Call:
    """A non-negative spectrum of 80 decay times, under second differences."""
    times = np.geomspace(1e-3, 10, 80)
    A = np.exp(-np.geomspace(1e-3, 10, 150)[:, None] / times)
    d = np.random.default_rng(0).normal(A @ np.exp(-2 * np.log(times / 0.1) ** 2), 1e-3)
    return _call(A, d, 1e6, np.diff(np.eye(80), 2, axis=0), bounds=(0, None))


def basis_pursuit() -> Call:
    """A sparse model from exact random data, with α = 1e6."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((128, 256))
    return _call(A, A @ (rng.standard_normal(256) * (rng.random(256) < 0.05)), 1e6)


def noisy_steps() -> Call:
    """Three jumps on a line, under noise so strong that TV nearly flattens them."""
    A = ccdnb.Deformation(200, spacing=0.01, depth=0.05) @ np.eye(200)
    d = np.random.default_rng(0).normal(A @ np.repeat([0.0, 1.0, -0.5, 0.0], 50), 0.5)
    return _call(A, d, 0.004, ccdnb.TV(200))


def inpainting() -> Call:
    """A photograph from 30 % of its pixels."""
    task, seen = imaging.blur(128), np.random.default_rng(0).random((128, 128)) < 0.3
    A = matrix_free(seen.shape, seen.shape, seen.__mul__, seen.__mul__)
    return partial(ccdnb.solve, A, A @ np.ravel(task.truth), 100.0, task.B)


def tones() -> Call:
    """A few tones in 100 overlapping windows of uneven loudness, on a fine grid of pitches."""
    rng, shape, width = np.random.default_rng(0), (100, 512), 64
    places = rng.integers(0, 1000, (shape[0], 1)) + np.arange(width)
    tapers = np.hanning(width) * rng.uniform(0.5, 1, places.shape)

    def play(u: np.ndarray) -> np.ndarray:
        signal = np.zeros(1000 + width, complex)
        np.add.at(signal, places, tapers * np.fft.ifft(u, norm="ortho")[:, :width])
        return signal

    def listen(signal: np.ndarray) -> np.ndarray:
        return np.fft.fft(tapers * signal[places], shape[1], norm="ortho")

    A = matrix_free(shape, (1000 + width,), play, listen, complex)
    d = A @ (rng.standard_normal(A.shape[1]) * (rng.random(A.shape[1]) < 1e-3) + 0j)
    return partial(ccdnb.solve, A, d, 20 / abs(A.H @ d).max())


def _soften(u: Array) -> Array:
    return ndimage.gaussian_filter(u, 1.5, mode="constant")


def _camera(n: int) -> Array:
    return imaging.photograph(data.camera(), n)


def dim_depths() -> Call:
    """A blurred photograph whose light falls a hundredfold from top to bottom."""
    light = np.geomspace(1, 0.01, 96)[:, None]
    A = matrix_free((96, 96), (96, 96), lambda u: _soften(light * u), lambda r: light * _soften(r))
    d = observe(A, _camera(96), 0.005, 0)
    return partial(ccdnb.solve, A, d, 1e5, ccdnb.TV((96, 96), isotropic=True))


def folded_noise() -> Call:
    """An adjoint that is exact on what A can produce, and folds the rest into the model."""
    rng = np.random.default_rng(0)
    A, fold = np.hsplit(np.linalg.qr(rng.standard_normal((400, 200)))[0], 2)
    d = rng.normal(A @ np.repeat([0.0, 1.0, 0.3, 0.8], 25), 0.1)
    return partial(ccdnb.solve, (A.dot, (A + 0.6 * fold).T.dot), d, 20.0, ccdnb.TV(100))


def empty_field() -> Call:
    """Photon counts of a box in the dark, with no bounds to keep their means above zero."""
    x = np.arange(60)
    A = np.exp(-((x[:, None] - x) ** 2) / 4)
    d = np.random.default_rng(0).poisson(A @ (20.0 * (abs(x - 30) < 8))).astype(float)
    return _call(A, d, 3.0, ccdnb.TV(60), misfit=ccdnb.Poisson(), bounds=(None, None))


def edge_map() -> Call:
    """Deblurring of a line, where a fifth of TV's weights are between 1e-12 and 1e-6."""
    rng, x = np.random.default_rng(0), np.arange(100)
    A = np.exp(-((x[:, None] - x) ** 2) / 4)
    d = rng.normal(A @ np.repeat(rng.standard_normal(5), 20), 0.02)
    weights = np.where(rng.random(100) < 0.2, 10 ** rng.uniform(-12, -6, 100), 1.0)
    return _call(A, d, 100.0, ccdnb.TV(100, weights=weights))


def _minimize(fun: Callable[[Array], tuple[float, Array]], start: Array, **options: Any) -> Call:
    B = ccdnb.TV(start.shape, isotropic=True)
    return partial(ccdnb.minimize, fun, start, 1.0, B, **options)


def deep_source() -> Call:
    """A block of 128² cells so deep that a few dozen directions of A hold all that matters."""
    A, truth = ccdnb.Deformation((128, 128), spacing=0.01, depth=0.5), np.zeros((128, 128))
    truth[30:70, 50:100] = 1
    d = observe(A, truth, 0.05, 0)
    return partial(ccdnb.solve, A, d, 1 / np.mean(d**2), ccdnb.TV(truth.shape))


def heavy_data() -> Call:
    """A random matrix under TV, three of whose rows are 1e5 times as large as the rest."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((150, 100)) * np.where(np.arange(150) < 3, 1e5, 1)[:, None]
    d = rng.normal(A @ np.repeat(rng.standard_normal(5), 20), 0.1)
    return _call(A, d, 10.0, ccdnb.TV(100))


def robust_loss() -> Call:
    """`minimize` on a smooth robust loss, for a blurred photograph with 5 % of wild pixels."""
    rng, clean = np.random.default_rng(0), _soften(_camera(64))
    seen = np.where(
        rng.random(clean.shape) < 0.05, rng.random(clean.shape), rng.normal(clean, 0.01)
    )

    def fun(u: Array) -> tuple[float, Array]:
        r = (_soften(u) - seen) / 0.02
        root = np.hypot(1, r)
        return np.sum(root - 1) / 2, 25 * _soften(r / root)

    return _minimize(fun, ndimage.median_filter(seen, 3))


def transmission() -> Call:
    """`minimize` on the raw counts of X-ray tomography."""
    paths = 0.16 * imaging.parallel_beams(64, np.linspace(0, np.pi, 30, endpoint=False))
    truth = imaging.photograph(data.shepp_logan_phantom(), 64)
    seen = np.random.default_rng(0).poisson(5e3 * np.exp(-(paths @ truth.ravel()))) + 0.5

    def fun(u: Array) -> tuple[float, Array]:
        mean = 5e3 * np.exp(-(paths @ u.ravel()))
        deviance = np.sum(mean - seen + seen * np.log(seen / mean))
        return deviance / 20, paths.rmatvec(seen - mean).reshape(u.shape) / 20

    return _minimize(fun, np.zeros(truth.shape), bounds=(0, None))


def as_a_loss(make: Callable[[int], Any]) -> Call:
    """`minimize` on a least-squares task of 64² unknowns."""
    task = make(64)

    def fun(u: Array) -> tuple[float, Array]:
        r = task.A @ u.ravel() - task.d
        return task.alpha * (r @ r) / 2, task.alpha * task.A.rmatvec(r).reshape(u.shape)

    return _minimize(fun, np.zeros((64, 64)))


def warm_start() -> Call:
    """`blur` at 64², from the answer at an α that is a fifth smaller."""
    task = imaging.blur(64)
    return partial(task.solve, x0=replace(task, alpha=0.8 * task.alpha).solve(tol=1e-4).x, tol=1e-3)


def _denoising(clean: Array, B: Any) -> Call:
    noisy = np.random.default_rng(0).normal(clean, 0.1)
    return partial(ccdnb.solve, sp.eye_array(noisy.size), noisy.ravel(), 10.0, B)


def _second_differences(n: int) -> sp.csr_array:
    return sp.csr_array(np.diff(np.eye(n), 2, axis=0))


MAKERS: dict[str, Callable[[], Call]] = {
    maker.__name__.replace("_", " "): maker
    for maker in (
        *(unscaled_columns, decay_times, basis_pursuit, noisy_steps, inpainting, tones, dim_depths),
        *(deep_source, heavy_data),
        *(folded_noise, empty_field, edge_map, robust_loss, transmission, warm_start),
    )
} | {
    "vignette as a loss": partial(as_a_loss, uneven.vignette),
    "outliers": lambda: terms.outliers(128).solve,
    "noisy line": lambda: _denoising(_camera(64).ravel(), ccdnb.TV(64**2)),
    "bent line": lambda: _denoising(_camera(1024)[400], 30 * _second_differences(1024)),
    "noisy image": lambda: _denoising(_camera(256), ccdnb.TV((256, 256), isotropic=True)),
    "noisy image, TGV": lambda: _denoising(_camera(256), ccdnb.TGV((256, 256))),
    "sensing as an array": lambda: problems.sensing().task.solve,
    "spikes": lambda: _call(*problems.spikes()[:3]),
}
