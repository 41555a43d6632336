"""One problem of 256² unknowns for each of L2, L21, second-order TV, and Huber's misfit."""

import numpy as np
from scipy import ndimage

from .imaging import along_traces, impedance_wavelet, parallel_beams, ricker_wavelet, strata
from .penalties import Sparsity, Variation
from .task import Task, observe


def background(n: int = 256) -> Task:
    """L2: impedance from reflections, with the low frequencies from a smooth background model."""
    compaction = np.linspace(0, 0.5, n)[:, None]
    A, truth = along_traces((n, n), impedance_wavelet()), strata((n, n), 21) + compaction
    smooth = ndimage.gaussian_filter(truth, 12).ravel()
    d = observe(A, truth, 0.1, 21)
    return Task(A, d, 100.0, Variation((n, n)), truth, damping=5.0, background=smooth)


def joint_sparsity(n: int = 256) -> Task:
    """L21: deconvolution of eight angle stacks, whose reflectors share places but not strengths."""
    section, angles = (n, n // 8), np.radians(np.linspace(0, 40, 8))
    intercept = np.diff(strata(section, 22), axis=0, prepend=0)
    # Shuey's two terms. Each reflector has a slope of its own, which its intercept picks out.
    strengths, reflector = np.unique(intercept, return_inverse=True)
    slopes = np.where(strengths == 0, 0, np.random.default_rng(22).normal(0, 0.4, strengths.size))
    slope = slopes[reflector].reshape(section)
    truth = intercept[..., None] + slope[..., None] * np.sin(angles) ** 2
    A = along_traces(truth.shape, ricker_wavelet())
    return Task(A, observe(A, truth, 0.1, 22), 15.0, Sparsity(truth.shape, group_axis=2), truth)


def ramps(n: int = 256) -> Task:
    """Second-order TV: straight-ray tomography of a medium that varies linearly between kinks."""
    north, east = np.indices((n, n)) / n
    rng, truth = np.random.default_rng(23), 0.3 * east
    for top_north, top_east, height, turn in rng.uniform(0.1, 0.9, (7, 4)):
        offset = (east - top_east + 1j * (north - top_north)) * np.exp(1j * np.pi * turn)
        pyramid = height - 3 * np.maximum(abs(offset.real), abs(offset.imag))
        truth = np.maximum(truth, pyramid)
    A = parallel_beams(n, np.linspace(0, np.pi, 45, endpoint=False))
    return Task(A, observe(A, truth, 0.002, 23), 1.0, Variation((n, n), order=2), truth)


def outliers(n: int = 256) -> Task:
    """Huber's misfit: sparse-spike deconvolution where 2 % of the samples are wild."""
    A = along_traces((n, n), ricker_wavelet())
    truth = np.diff(strata((n, n), 24), axis=0, prepend=0)
    d, rng = observe(A, truth, 0.05, 24), np.random.default_rng(25)
    signal = float(np.sqrt(np.mean(d**2)))
    wild = rng.choice(d.size, d.size // 50, replace=False)
    d[wild] += rng.normal(0, 10 * signal, wild.size)
    # The misfit turns linear at twice the ordinary noise.
    return Task(A, d, 100.0, Sparsity((n, n)), truth, huber=2 * 0.05 * signal)


MAKERS = {maker.__name__: maker for maker in (background, joint_sparsity, ramps, outliers)}
TERMS = {"background": "L2", "joint_sparsity": "L21", "ramps": "TV of order 2", "outliers": "Huber"}
