"""Memory, and how it and the time grow with the size of a problem."""

import math
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import ccdnb
from ccdnb._types import Array, Shape

from . import first_order, imaging
from .cells import Row, spent
from .measure import Cost, peak_megabytes
from .race import pairs_of, solve_quietly, time_plain_call

_SCALING_ITERATIONS = 10  # About what an objective within 1e-3 takes.


def scaling() -> Iterator[Row]:
    solve_quietly(imaging.blur(), maxiter=_SCALING_ITERATIONS)  # Compilation.
    paces = {}
    for n in 256, 512, 1024, 2048:
        cost = time_plain_call(imaging.blur(n), is_compiled=True, maxiter=_SCALING_ITERATIONS)
        paces[n] = cost.seconds / cost.pairs / n**2
        yield {
            "size": f"{n}²",
            f"{_SCALING_ITERATIONS} iterations": spent(Cost("ccdnb", cost.seconds, cost.pairs)),
            "ns for each pixel and pair": round(1e9 * paces[n]),
            "relative to 256²": paces[n] / paces[256],
        }


def allocations() -> Iterator[Row]:
    for name, make in imaging.MAKERS.items():
        task = make()
        fista = partial(next(iter(first_order.fistas(task).values())), task, task.A, 3, None)
        row = {"problem": name, "unknowns": f"{task.A.shape[1]:,}"}
        for heading, work in ("FISTA", fista), ("ccdnb", partial(solve_quietly, task)):
            work()  # The compiler's memory is not the subject.
            row[heading] = f"{peak_megabytes(work):.0f} MB"
        yield row


def _resident_bytes(field: str) -> int:
    """On Linux: this process's size for "VmRSS", and its peak for "VmHWM"."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line.split()[1] for line in lines if line.startswith(field)))


def _boxes(shape: Shape, dtype: type) -> tuple[Any, ...]:
    """The arguments of a deblurring of overlapping boxes, under isotropic TV."""
    rng, truth = np.random.default_rng(0), np.zeros(shape, dtype)
    for corner in rng.uniform(0, 0.75, (12, len(shape))) * shape:
        box = (
            slice(int(start), int(start) + n // 4) for start, n in zip(corner, shape, strict=True)
        )
        truth[tuple(box)] += rng.random()

    def blur(u: Array) -> Array:
        return ndimage.gaussian_filter(u.reshape(shape), 1.5, mode="constant").ravel()

    d = blur(truth) + 0.02 * rng.standard_normal(truth.size, dtype)
    return (blur, blur), d, 200.0, ccdnb.TV(shape, isotropic=True)


def _deblur(shape: Shape, dtype: type) -> Row:
    ccdnb.solve(*_boxes((round(64_000 ** (1 / len(shape))),) * len(shape), dtype))  # Compilation.
    problem, unknowns = _boxes(shape, dtype), math.prod(shape)
    Path("/proc/self/clear_refs").write_text("5")  # The peak starts again from here.
    before, result = _resident_bytes("VmRSS"), ccdnb.solve(*problem)
    peak = _resident_bytes("VmHWM")
    return {
        "model": f"{shape[0]}{'²³'[len(shape) - 2]}, {np.dtype(dtype)}",
        "pairs": pairs_of(result),
        "gap": f"{result.gap:.1e}",
        "`memory`": result.memory or 0,
        "growth for each unknown": f"{(peak - before) / unknowns:.0f} bytes",
        "whole process": f"{peak / 1e9:.2f} GB",
    }


def footprint() -> Iterator[Row]:
    for model in ((1024,) * 2, np.float64), ((128,) * 3, np.float32), ((256,) * 3, np.float32):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_deblur, *model).result()


def many_data(copies: int = 400) -> Iterator[Row]:
    """Each of many cameras sees one blurred picture, under a gain of its own."""
    (blur, _), d, alpha, B = _boxes((64, 64), np.float64)
    rng = np.random.default_rng(1)
    gains = rng.uniform(0.5, 1.5, copies)
    A = lambda u: np.outer(gains, blur(u)).ravel(), lambda r: blur(gains @ r.reshape(copies, -1))
    d = rng.normal(np.outer(gains, d).ravel(), 0.1)
    for memory in None, 5, math.inf:
        work = partial(ccdnb.solve, A, d, alpha / copies, B, memory=memory)
        pairs = pairs_of(work())
        held = 1e6 * peak_megabytes(work) / d.nbytes
        yield {"`memory`": str(memory), "pairs": pairs, "peak, in data vectors": held}
