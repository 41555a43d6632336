"""The operators, true models and noisy data of the three experiments."""

from typing import Any

import numpy as np

from ccdnb import TV, Deformation, Identity
from ccdnb._types import Array, Shape

Settings = dict[str, Any]


def model_shape(settings: Settings) -> Shape:
    return (settings["size"],) * (1 if settings["name"] == "spikes" else 2)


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
    x, u = coordinates(settings), np.zeros(model_shape(settings))
    if settings["name"] == "spikes":
        for position, amplitude in zip(settings["positions"], settings["amplitudes"], strict=True):
            u[np.argmin(abs(x - position))] += amplitude
        return u
    for block in settings["blocks"]:
        rows, columns = ((low <= x) & (x <= high) for low, high in (block["y"], block["x"]))
        u[np.ix_(rows, columns)] = block["value"]
    return u


def _photograph(corner: list[int], size: int) -> Array:
    """A crop of the public-domain portrait of Grace Hopper, scaled to [0, 1]."""
    from matplotlib.cbook import get_sample_data
    from PIL import Image

    with Image.open(str(get_sample_data("grace_hopper.jpg", asfileobj=False))) as photograph:
        grey = np.asarray(photograph.convert("L"), float)
    crop = grey[corner[0] : corner[0] + size, corner[1] : corner[1] + size]
    if crop.shape != (size, size):
        raise ValueError(f"a crop of size {size} at {corner} leaves the {grey.shape} photograph")
    return (crop - crop.min()) / np.ptp(crop)


def high_pass_noise(shape: Shape, cut: float, seed: int) -> Array:
    """Gaussian noise of unit variance, with nothing below `cut` times the Nyquist wavenumber."""
    waves = np.fft.fftn(np.random.default_rng(seed).standard_normal(shape))
    squares = sum(k**2 for k in np.ix_(*(2 * np.fft.fftfreq(n) for n in shape)))
    waves[np.sqrt(squares) < cut] = 0
    noise = np.fft.ifftn(waves).real
    return noise / noise.std()


def synthesise(settings: Settings, seeds: list[int]) -> dict[str, Any]:
    truth = true_model(settings)
    clean = (operator(settings) @ truth.ravel()).reshape(truth.shape)
    sigma, cut = settings["noise"]["level"] * abs(clean).max(), settings["noise"]["cut"]
    noisy = {str(seed): clean + sigma * high_pass_noise(clean.shape, cut, seed) for seed in seeds}
    return {"truth": truth, "clean": clean, "noisy": noisy, "sigma": sigma}
