"""Whether `invert` finds sources under summits, warns of earthquakes, and stays quiet otherwise.

    python -m benchmarks.sources [STUDY [FIRST_SEED [COUNT]]]

The studies are cones, faults, ruptures, points and atmosphere; by default all are run. The
thresholds were chosen on seeds below 4000; the default seeds are others. Each scene is a small
GeoTIFF, and shares no code with the package.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ccdnb
from ccdnb._types import Array

from .scenes import LOOKS, NAMES, atmosphere, mogi

SIZE, CONE_SIZE = 26, 40  # Pixels along a side.
HEADINGS = -12, -168  # Of the two `LOOKS`.
WRONG_MODEL = "Point sources do not explain"


class Scene(NamedTuple):
    width: float
    track: int
    los: Array
    height: Array | None = None
    source: Array | None = None  # x, y, depth and volume, if there is one to be found.


def pixels(width: float, size: int = SIZE) -> Array:
    """The x and y of each pixel's centre, from the north-west corner."""
    row, column = np.indices((size, size)).reshape(2, -1) + 0.5
    return width * np.column_stack([column / size - 0.5, 0.5 - row / size])


def noise(rng: np.random.Generator, width: float, sigma: float, size: int = SIZE) -> Array:
    """An exponential or a power-law atmosphere, and a tenth to a third as much white noise."""
    air = atmosphere(rng, pixels(width, size), width, is_power_law=rng.random() < 0.5)
    return sigma * rng.normal(air, rng.uniform(0.1, 0.33))


def cone(rng: np.random.Generator, width: float, size: int = SIZE) -> tuple[Array, Array]:
    """Each pixel's height, and the x, y and height of the summit, 1 to 3 km above a plain."""
    place, plain, rise = rng.uniform(-0.15, 0.15, 2) * width, *rng.uniform([0, 1e3], [1e3, 3e3])
    away = np.linalg.norm(pixels(width, size) - place, axis=1) / rise
    if rng.random() < 0.5:
        shape = np.exp(-away / rng.uniform(1.2, 2))
    else:
        shape = np.exp(-((away / rng.uniform(0.7, 1.5)) ** 2))
    return plain + rise * shape, np.array([*place, plain + rise])


def summit_scene(seed: int) -> Scene:
    """A source 300 m to 3 km under a summit, with a peak of 5 to 15 times the noise."""
    rng, track = np.random.default_rng([0, seed]), seed % 2
    width, sigma = rng.uniform(7e3, 12e3), rng.uniform(0.002, 0.005)
    height, summit = cone(rng, width, CONE_SIZE)
    cover = 300 * 10 ** rng.random()
    source = np.array([*summit[:2], cover - summit[2], 1.0])
    field = mogi(pixels(width, CONE_SIZE), LOOKS[track], source, height)
    source[3] = rng.choice([-1, 1]) * rng.uniform(5, 15) * sigma / abs(field).max()
    los = source[3] * field + noise(rng, width, sigma, CONE_SIZE) + rng.normal(0, 3e-6) * height
    return Scene(width, track, los, height, source)


def rectangle(x: Array, y: Array, bottom: float, dip: float, size: Array, is_normal: bool) -> Array:
    """The motion by a unit of slip, for ν = 1/4: Okada (1985), BSSA 75, equations 25 to 30.

    x runs along the strike from the fault's end, and y away from the lower edge, up the dip.
    """
    sin, cos = np.sin(dip), np.cos(dip)
    p, q = y * cos + bottom * sin, y * sin - bottom * cos

    def corner(xi: Array, eta: Array) -> Array:
        y_, d_ = eta * cos + q * sin, eta * sin - q * cos
        R, X = np.sqrt(xi**2 + eta**2 + q**2), np.hypot(xi, q)
        angle, log = np.arctan(xi * eta / (q * R)), np.log(R + eta)
        I5 = np.arctan((eta * (X + q * cos) + X * (R + X) * sin) / (xi * (R + X) * cos)) / cos
        I4 = (np.log(R + d_) - sin * log) / (2 * cos)
        I3 = (y_ / (cos * (R + d_)) - log) / 2 + sin / cos * I4
        I2, I1 = -log / 2 - I3, -xi / (2 * cos * (R + d_)) - sin / cos * I5
        if is_normal:
            share = q / (R * (R + xi))
            along = q / R - I3 * sin * cos
            across = y_ * share + cos * angle - I1 * sin * cos
            return np.array([along, across, d_ * share + sin * angle - I5 * sin * cos])
        share, rest = q / (R * (R + eta)), q / (R + eta)
        along = xi * share + angle + I1 * sin
        across = y_ * share + rest * cos + I2 * sin
        return -np.array([along, across, d_ * share + rest * sin + I4 * sin])

    length, width = size
    ends = corner(x, p) - corner(x, p - width) - corner(x - length, p)
    return (ends + corner(x - length, p - width)).T / (2 * np.pi)


def elastic_fault(rng: np.random.Generator, width: float, rake: float, is_blind: bool) -> Array:
    """Each pixel's motion east, north and up, by a fault whose slip tapers to its ends.

    The rake is 0 for strike-slip and π/2 for a normal fault.
    """
    length, strike = rng.uniform(0.2, 0.6) * width, rng.uniform(0, 2 * np.pi)
    dip = np.radians(rng.uniform(40, 65) if rake else rng.uniform(75, 89))
    down_dip = rng.uniform(0.3, 0.7) * length
    bottom = down_dip * np.sin(dip) + (rng.uniform(500, 3000) if is_blind else 1.0)
    axes = np.array([[np.cos(strike), np.sin(strike), 0], [-np.sin(strike), np.cos(strike), 0]])
    x, y = axes[:, :2] @ (pixels(width) - rng.uniform(-0.15, 0.15, 2) * width).T
    # Nested rectangles, each with the same slip, add up to a taper.
    motion = sum(
        slip * rectangle(x + part / 2, y, bottom, dip, np.array([part, down_dip]), is_normal)
        for part in length * np.sqrt(np.linspace(0.05, 1, 12))
        for slip, is_normal in ((np.cos(rake), False), (np.sin(rake), True))
    )
    return motion @ np.vstack([axes, [0, 0, 1]])


def arctangent(rng: np.random.Generator) -> Array:
    """A smooth step across a line that fades along it, as no elastic model has it."""
    strike, locking, taper = rng.uniform([0, 0.01, 0.15], [2 * np.pi, 0.1, 0.45])
    axes = np.array([[np.cos(strike), np.sin(strike)], [-np.sin(strike), np.cos(strike)]])
    along, across = axes @ (pixels(1.0) - rng.uniform(-0.15, 0.15, 2)).T
    return np.arctan(across / locking) * np.exp(-((along / taper) ** 2))


def fault_scene(seed: int) -> Scene:
    """Strike-slip and normal faults in turn, half of them blind.

    The peak is 4 to 40 times the noise.
    """
    rng = np.random.default_rng([1, seed])
    width, sigma, track = rng.uniform(25e3, 60e3), rng.uniform(0.004, 0.01), rng.integers(2)
    field = elastic_fault(rng, width, seed % 2 * np.pi / 2, is_blind=seed % 4 >= 2) @ LOOKS[track]
    los = 4 * 10 ** rng.random() * sigma * field / abs(field).max()
    return Scene(width, track, los + noise(rng, width, sigma))


def rupture_scene(seed: int) -> Scene:
    """Arctangents and faults of any rake in turn, with a peak of 4 to 80 times the noise.

    In every other pair of scenes the noise is white.
    """
    rng = np.random.default_rng([4, seed])
    width, sigma, track = rng.uniform(20e3, 60e3), rng.uniform(0.001, 0.01), rng.integers(2)
    if seed % 2:
        rake, is_blind = rng.uniform(0, 2 * np.pi), rng.random() < 0.5
        field = elastic_fault(rng, width, rake, is_blind) @ LOOKS[track]
    else:
        field = arctangent(rng)
    los = 4 * 20 ** rng.random() * sigma * field / abs(field).max()
    added = rng.normal(0, sigma, len(los)) if seed % 4 >= 2 else noise(rng, width, sigma)
    return Scene(width, track, los + added)


def points_scene(seed: int) -> Scene:
    """One to three sources of either sign, each with a peak of 3 to 40 times the noise."""
    rng, track = np.random.default_rng([2, seed]), seed % 2
    width, sigma = rng.uniform(25e3, 60e3), rng.uniform(0.004, 0.01)
    los, sources = noise(rng, width, sigma), np.empty((0, 3))
    while len(sources) <= seed % 3:
        new = width * rng.uniform([-0.35, -0.35, 0.04], [0.35, 0.35, 0.18])
        if (np.hypot(*(sources - new)[:, :2].T) > sources[:, 2] + new[2]).all():
            sources = np.vstack([sources, new])
            field = mogi(pixels(width), LOOKS[track], np.append(new, rng.choice([-1, 1])))
            los += rng.uniform(3, 40) * sigma * field / abs(field).max()
    return Scene(width, track, los)


def quiet_scene(seed: int) -> Scene:
    """Atmosphere alone: in turn over flat ground, and over a cone with a delay by height."""
    rng = np.random.default_rng([3, seed])
    width = rng.uniform(7e3, 30e3)
    los = noise(rng, width, rng.uniform(0.002, 0.01))
    if seed % 2 == 0:
        return Scene(width, 0, los)
    height = cone(rng, width)[0]
    return Scene(width, 1, los + rng.normal(0, 1e-5) * height, height)


def invert(scene: Scene) -> ccdnb.Inversion:
    import rasterio

    size = math.isqrt(len(scene.los))
    pixel = scene.width / size
    transform = rasterio.Affine(pixel, 0, -scene.width / 2, 0, -pixel, scene.width / 2)
    with tempfile.TemporaryDirectory() as folder:

        def stored(name: str, image: Array) -> Path:
            path = Path(folder, name)
            with rasterio.open(path, "w", "GTiff", size, size, 1, None, transform, "float32") as f:
                f.write(image.reshape(1, size, size))
            return path

        return ccdnb.invert(
            stored("los.tif", scene.los),
            units="m",
            heading=HEADINGS[scene.track],
            incidence=39,
            height=None if scene.height is None else stored("dem.tif", scene.height),
        )


def finds_the_source(scene: Scene, inversion: ccdnb.Inversion) -> bool:
    """The first source is within three standard errors in each of x, y, depth and volume."""
    found = inversion.sources
    if scene.source is None or not len(found["x"]):
        return False
    pairs = zip(NAMES, scene.source, strict=True)
    return all(abs(found[name][0] - truth) < 3 * found[f"{name}_sigma"][0] for name, truth in pairs)


def warns_of_the_model(scene: Scene, inversion: ccdnb.Inversion) -> bool:
    return any(WRONG_MODEL in warning for warning in inversion.summary["warnings"])


def warns(scene: Scene, inversion: ccdnb.Inversion) -> bool:
    return bool(inversion.summary["warnings"])


def lists_an_undetermined_volume(scene: Scene, inversion: ccdnb.Inversion) -> bool:
    """One that is smaller than its standard error."""
    return bool(np.any(abs(inversion.sources["volume"]) < inversion.sources["volume_sigma"]))


def lists_a_source(scene: Scene, inversion: ccdnb.Inversion) -> bool:
    return len(inversion.sources["x"]) > 0


class Study(NamedTuple):
    make: Callable[[int], Scene]
    count: int
    questions: tuple[Callable[[Scene, ccdnb.Inversion], bool], ...]


STUDIES = {
    "cones": Study(summit_scene, 20, (finds_the_source, warns_of_the_model)),
    "faults": Study(fault_scene, 20, (warns_of_the_model, lists_an_undetermined_volume)),
    "ruptures": Study(rupture_scene, 20, (warns_of_the_model, lists_an_undetermined_volume)),
    "points": Study(points_scene, 20, (warns_of_the_model, warns)),
    "atmosphere": Study(quiet_scene, 40, (lists_a_source, warns)),
}


def main(name: str, first: int = 4000, count: int = 0) -> None:
    study = STUDIES[name]
    seeds = range(first, first + (count or study.count))
    answers = []
    for scene in map(study.make, seeds):
        inversion = invert(scene)
        answers.append([question(scene, inversion) for question in study.questions])
    for question, column in zip(study.questions, np.transpose(answers), strict=True):
        is_yes_rarer = 2 * column.sum() < len(seeds)
        rarer = [seed for seed, is_yes in zip(seeds, column, strict=True) if is_yes == is_yes_rarer]
        which = f" (seeds that differ: {rarer})" if rarer else ""
        words = question.__name__.replace("_", " ")
        print(f"{name}: {words} in {column.sum()} of {len(seeds)} scenes{which}", flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[1:2] or STUDIES:
        main(chosen, *map(int, sys.argv[2:]))
