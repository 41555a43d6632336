"""The operators, true models and noisy data of the three experiments."""

from typing import Any

import numpy as np

from ccdnb import TV, Deformation, Identity
from ccdnb._types import Array, Shape

Settings = dict[str, Any]


def model_shape(settings: Settings) -> Shape:
    size = settings["size"]
    return (size,) if settings["name"] == "spikes" else (size, size)


def coordinates(settings: Settings) -> Array:
    first, last = settings["extent"]
    return np.linspace(first, last, settings["size"])


def operator(settings: Settings) -> Any:
    if settings["name"] == "denoising":
        return Identity(settings["size"] ** 2)
    x, scale = coordinates(settings), settings["scale"] * settings.get("scale_factor", 1)
    return Deformation(
        model_shape(settings), spacing=x[1] - x[0], depth=settings["depth"], scale=scale
    )


def penalty(settings: Settings) -> TV | None:
    return None if settings["name"] == "spikes" else TV(model_shape(settings))


def true_model(settings: Settings) -> Array:
    if settings["name"] == "denoising":
        return _photograph(settings["corner"], settings["size"])
    if settings["name"] == "spikes":
        return _spikes(settings)
    return _blocks(settings)


def _spikes(settings: Settings) -> Array:
    x, u = coordinates(settings), np.zeros(model_shape(settings))
    for position, amplitude in zip(settings["positions"], settings["amplitudes"], strict=True):
        nearest = np.argmin(abs(x - position))
        u[nearest] += amplitude
    return u


def _blocks(settings: Settings) -> Array:
    x, u = coordinates(settings), np.zeros(model_shape(settings))

    def within(low: float, high: float) -> Array:
        return (low <= x) & (x <= high)

    for block in settings["blocks"]:
        u[np.ix_(within(*block["y"]), within(*block["x"]))] = block["value"]
    return u


def _photograph(corner: list[int], size: int) -> Array:
    """A crop of the public-domain portrait of Grace Hopper, scaled to [0, 1]."""
    from matplotlib.cbook import get_sample_data
    from PIL import Image

    with Image.open(str(get_sample_data("grace_hopper.jpg", asfileobj=False))) as photograph:
        grey = np.asarray(photograph.convert("L"), float)
    top, left = corner
    crop = grey[top : top + size, left : left + size]
    if crop.shape != (size, size):
        raise ValueError(f"a crop of size {size} at {corner} leaves the {grey.shape} photograph")
    return (crop - crop.min()) / np.ptp(crop)


def high_pass_noise(shape: Shape, cut: float, seed: int) -> Array:
    """Gaussian noise of unit variance, with nothing below `cut` times the Nyquist wavenumber."""
    waves = np.fft.fftn(np.random.default_rng(seed).standard_normal(shape))
    per_axis = [2 * np.fft.fftfreq(n) for n in shape]  # As shares of the Nyquist wavenumber.
    wavenumber = np.sqrt(sum(k**2 for k in np.ix_(*per_axis)))
    waves[wavenumber < cut] = 0
    noise = np.fft.ifftn(waves).real
    return noise / noise.std()


def synthesise(settings: Settings, seeds: list[int]) -> dict[str, Any]:
    truth = true_model(settings)
    clean = (operator(settings) @ truth.ravel()).reshape(truth.shape)
    sigma, cut = settings["noise"]["level"] * abs(clean).max(), settings["noise"]["cut"]
    noisy = {str(seed): clean + sigma * high_pass_noise(clean.shape, cut, seed) for seed in seeds}
    return {"truth": truth, "clean": clean, "noisy": noisy, "sigma": sigma}
