"""How often `invert` is right, on seeded scenes with atmosphere and up to two sources.

    python -m benchmarks.scenes [FIRST_SEED [COUNT]]

The thresholds were chosen on seeds below 1000; the default seeds are others. The scenes share no
code with the package: their noise is drawn by FFT, and their sources are written out here.
"""

import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

import ccdnb
from ccdnb._types import Array

LOOKS = np.array([[-0.6156, -0.1308, 0.7771], [0.6156, -0.1308, 0.7771]])
# A source is clearly visible if its peak is this many times the noise's standard deviation.
VISIBLE = 3.0
NAMES = "x", "y", "depth", "volume"


class Scene(NamedTuple):
    tracks: list[ccdnb.Observations]
    sources: Array  # x, y, depth and volume in each row.
    is_visible: Array


class Score(NamedTuple):
    false: int
    visible: int
    missed: int  # Of the visible.
    errors: Array  # In standard errors: a row of x, y, depth and volume for each source found.
    warnings: list[str]


def mogi(points: Array, look: Array, source: Array, height: Array | float = 0.0) -> Array:
    x, y, depth, volume = source
    rays = np.column_stack([points - [x, y], np.full(len(points), depth) + height])
    return 0.75 / np.pi * volume * (rays @ look) / np.linalg.norm(rays, axis=1) ** 3


def atmosphere(rng: np.random.Generator, points: Array, width: float, is_power_law: bool) -> Array:
    """Of unit variance in a periodic field three times as wide as the scene."""
    size, pixel = 768, 3 * width / 768
    k = 2 * np.pi * np.hypot(np.fft.fftfreq(size, pixel)[:, None], np.fft.rfftfreq(size, pixel))
    if is_power_law:
        k[0, 0] = np.inf
        power = k ** -rng.uniform(8 / 3, 11 / 3)
    else:
        power = (1 + (k * rng.uniform(0.1, 0.4) * width) ** 2) ** -1.5
    field = np.fft.irfft2(np.sqrt(power) * np.fft.rfft2(rng.standard_normal((size, size))))
    return map_coordinates(field / field.std(), (points / pixel).T + size / 2, order=1)


def make_scene(seed: int) -> Scene:
    """The seed sets the number of sources, the kind of noise and the number of tracks in turn."""
    rng = np.random.default_rng(seed)
    count, is_power_law, looks = seed % 3, seed % 2 == 1, LOOKS[: 2 if seed % 5 == 0 else 1]
    width, sigma = rng.uniform(25e3, 60e3), rng.uniform(0.005, 0.015)
    sources: list[Array] = []
    strengths = rng.uniform(2, 10, count)
    while len(sources) < count:
        place, depth = rng.uniform(-0.35, 0.35, 2) * width, rng.uniform(0.05, 0.2) * width
        if all(np.hypot(*(place - other[:2])) > depth + other[2] for other in sources):
            peak = rng.choice([-1, 1]) * strengths[len(sources)] * sigma
            sources.append(np.array([*place, depth, peak * depth**2 / 0.2]))
    tracks, peaks = [], np.zeros(count)
    for look in looks:
        points = rng.uniform(-width / 2, width / 2, (rng.integers(600, 1500) // len(looks), 2))
        fields = np.reshape([mogi(points, look, source) for source in sources], (-1, len(points)))
        noise = sigma * atmosphere(rng, points, width, is_power_law)
        noise += rng.normal(0, rng.uniform(0.0005, 0.002), len(points))
        tracks.append(ccdnb.Observations(points, fields.sum(axis=0) + noise, look))
        peaks = np.maximum(peaks, abs(fields).max(axis=1))
    return Scene(tracks, np.reshape(sources, (-1, 4)), peaks >= VISIBLE * sigma)


def score(scene: Scene) -> Score:
    """A listed source is true if it has the sign of one, and lies within that one's depth of it."""
    inversion = ccdnb.invert(scene.tracks)
    found = np.column_stack([inversion.sources[name] for name in NAMES])
    sigmas = np.column_stack([inversion.sources[f"{name}_sigma"] for name in NAMES])
    unmatched, errors, missed = list(range(len(found))), [], 0
    for truth, is_visible in zip(scene.sources, scene.is_visible, strict=True):
        near = [i for i in unmatched if np.hypot(*(found[i] - truth)[:2]) < truth[2]]
        match = next((i for i in near if found[i, 3] * truth[3] > 0), None)
        if match is not None:
            unmatched.remove(match)
            errors.append((found[match] - truth) / sigmas[match])
        elif is_visible:
            missed += 1
    visible, warnings = int(scene.is_visible.sum()), inversion.summary["warnings"]
    return Score(len(unmatched), visible, missed, np.reshape(errors, (-1, 4)), warnings)


def describe(scores: list[Score]) -> str:
    errors = np.vstack([score.errors for score in scores])
    within = ", ".join(
        f"{name} {share:.0%}"
        for name, share in zip(NAMES, np.mean(abs(errors) < 2, axis=0), strict=True)
    )
    return (
        f"{len(scores)} scenes: {sum(score.false > 0 for score in scores)} with a false source, "
        f"{sum(bool(score.warnings) for score in scores)} with a warning; "
        f"{sum(score.missed for score in scores)} of {sum(score.visible for score in scores)} "
        f"visible sources missed; of {len(errors)} found, within two standard errors: {within}"
    )


def main(seeds: Iterable[int]) -> None:
    scores = {}
    for seed in seeds:
        scores[seed] = latest = score(make_scene(seed))
        if latest.false or latest.missed or latest.warnings:
            print(f"seed {seed}: {latest.false} false, {latest.missed} missed", *latest.warnings)
    print("exponential:", describe([scores[seed] for seed in scores if seed % 2 == 0]))
    print("power law:", describe([scores[seed] for seed in scores if seed % 2 == 1]))
    print("all:", describe(list(scores.values())))


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 120
    main(range(first, first + count))
