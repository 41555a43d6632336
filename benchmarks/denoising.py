"""Total-variation denoising, where A is the identity."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from skimage import data, transform
from skimage.restoration import denoise_tv_bregman, denoise_tv_chambolle

import ccdnb
from ccdnb._types import Array

from . import first_order
from .measure import Cost, Row, peak_megabytes, timed
from .penalties import Variation
from .race import Race, time_ours, time_plain_call
from .task import Task

_ALPHA = 10.0
# scikit-image's options for each accuracy, and the least ratio of its time to ours.
_ACCURACIES = {
    "default stop": ({}, 1),
    "300th iteration": ({"eps": 0, "max_num_iter": 300}, 5),
}


def noisy_photograph(n: int) -> Array:
    return np.random.default_rng(0).normal(transform.resize(data.camera() / 255, (n, n)), 0.1)


def _task(noisy: Array, alpha: float) -> Task:
    penalty = Variation(noisy.shape, isotropic=noisy.ndim > 1)
    return Task(ccdnb.Identity(noisy.size), noisy.ravel(), alpha, penalty)


def _bregman(noisy: Array, is_good: Callable[[Array], bool], limit: float) -> Cost:
    """Raise its iterations until it is good, or slower than `limit`."""
    for iterations in 2, 3, 5, 10, 30, 100, 300:
        work = partial(denoise_tv_bregman, noisy, _ALPHA / 2, max_num_iter=iterations, eps=1e-12)
        seconds, image = timed(work)
        cost = Cost("scikit-image Bregman", seconds, finished=is_good(image))
        if cost.finished or seconds > limit:
            break
    return cost


def _photograph(n: int, accuracy: str) -> Row:
    noisy, (options, target) = noisy_photograph(n), _ACCURACIES[accuracy]
    task, chambolle = _task(noisy, _ALPHA), partial(denoise_tv_chambolle, noisy, 1 / _ALPHA)
    seconds, image = timed(partial(chambolle, **options))
    is_good = task.within(0, task.objective(image))
    megabytes = peak_megabytes(partial(chambolle, max_num_iter=3))
    peers = [
        Cost("scikit-image Chambolle", seconds, None, megabytes),
        _bregman(noisy, is_good, seconds / 2),
    ]
    cost, remark = time_ours(task, is_good, hide_A=False), ""
    if not cost.finished:
        cost = time_ours(task, is_good, hide_A=False, tol=1e-6)
        remark = "with `tol=1e-6`: a plain call ends sooner"
    work = f"TV denoising, {n}², to the objective of Chambolle's {accuracy}"
    return Row(work, cost._replace(pairs=None), peers, target, remark)


def denoising() -> Iterator[Row]:
    for n in 512, 2048:
        for accuracy in _ACCURACIES:
            yield _photograph(n, accuracy)


def line() -> Iterator[Row]:
    """The peer need only come within 1e-3 of the objective at which ccdnb ends."""
    rng = np.random.default_rng(0)
    is_jump = rng.random(100_000) < 0.002
    levels = rng.standard_normal(is_jump.sum() + 1)
    task = _task(rng.normal(levels[np.cumsum(is_jump)], 0.3), alpha=0.5)
    cost, result = time_plain_call(task)
    race = Race(task.A, task.within(1e-3, result.objective), limit=10)
    race.enter(
        "NumPy FISTA to 1e-3",
        [partial(first_order.fista, task, step=1.0, dual_steps=k) for k in (100, 30)],
    )
    peers = [peer._replace(pairs=None) for peer in race.costs]
    work = "TV denoising of 100,000 samples, a plain call"
    yield Row(work, cost._replace(pairs=None), peers, 1, f"proven gap {result.gap:.0e}")
