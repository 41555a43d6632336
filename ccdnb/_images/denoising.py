"""`denoise`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._api.solve import solve
from ccdnb._operators.grid import Identity
from ccdnb._penalties.terms import TV
from ccdnb._types import Array, Shape

MOST_PIXELS = 100_000_000
_BYTES_PER_PIXEL = 200
# The error is least near α × noise = a constant, by `isotropic`, times the roughness squared.
_ALPHA_TIMES_NOISE, _MOST_ROUGHNESS = {False: 1.3, True: 1.1}, 2.5
_MEDIAN_OF_NOISE = 0.6745  # Of |x|, for a standard normal x.


def check_size(shape: Shape) -> None:
    pixels = math.prod(shape[:-1] if _has_channels(shape) else shape)
    what, size = f"an image of {pixels:,} pixels", pixels * _BYTES_PER_PIXEL
    if pixels > MOST_PIXELS:
        raise MemoryError(
            f"{what} would need {size / 1e9:,.0f} GB of memory; the limit is {MOST_PIXELS:,}"
        )
    check.fits_in_memory(what, size, "denoise it in parts")


def _has_channels(shape: Shape) -> bool:
    return len(shape) == 3 and shape[-1] <= 4


def _colours(pixels: Array) -> list[Array]:
    """A view of each channel but alpha."""
    if not _has_channels(pixels.shape):
        return [pixels]
    return list(np.moveaxis(pixels, -1, 0)[: 3 if pixels.shape[-1] >= 3 else 1])


def denoise(
    image: ArrayLike,
    alpha: float | None = None,
    *,
    noise: float | None = None,
    isotropic: bool = False,
    tol: float = 1e-4,
    progress: bool = False,
    log: Callable[[str], Any] | None = None,
) -> Array:
    """Minimise TV(u) + α/2 ‖u − image‖², and return u in the image's shape, type and range.

    Args:
        image: one to three axes. A third axis of up to 4 holds channels (grey or RGB, with or
            without alpha), which are denoised one by one. Alpha, NaN and masked pixels stay as
            they are.
        alpha: smaller is smoother. It refers to an integer image scaled to [0, 1] by its type's
            range, and to a floating-point image as it is.
        noise: the noise's standard deviation on that same scale, from which α follows. With
            neither, the noise is estimated.
        isotropic: favour no direction; the default, the paper's, favours the axes.
        tol, progress: as for `solve`.
        log: called with a line of text on what was chosen.
    """
    pixels = check.numeric("image", image, real=True)
    masked = np.ma.getmaskarray(np.ma.asarray(image))
    if not 1 <= pixels.ndim <= 3 or not pixels.size:
        raise ValueError(f"an image has 1 to 3 axes, none of them empty, not shape {pixels.shape}")
    if alpha is not None and noise is not None:
        raise ValueError("give alpha or noise, not both")
    check_size(pixels.shape)
    out, is_float = pixels.copy(), pixels.dtype.kind == "f"
    full_scale = 1.0 if pixels.dtype.kind in "fb" else 2.0 ** (8 * pixels.itemsize) - 1
    channels = list(zip(_colours(out), _colours(np.isfinite(out) & ~masked), strict=True))

    if alpha is None:
        if noise is None:
            noise = float(np.mean([_estimate_noise(*pair) for pair in channels])) / full_scale
        noise = check.positive("noise", noise, or_zero=True)
        alpha = _choose_alpha(channels, noise * full_scale, bool(isotropic)) * full_scale
    else:
        check.positive("alpha", alpha)
    if log:
        log(f"alpha: {alpha:.4g}" + ("" if noise is None else f", for a noise of {noise:.3g}"))
    for channel, known in channels if alpha < math.inf else ():
        if known.any():
            smooth = _smooth(_filled(channel, known), alpha / full_scale, isotropic, tol, progress)
            channel[known] = (smooth if is_float else np.rint(smooth))[known]
    return out


def _choose_alpha(channels: list[tuple[Array, Array]], noise: float, isotropic: bool) -> float:
    """Texture needs a closer fit than flat areas do. It shows as contrast beyond the noise's."""
    if not noise:
        return math.inf
    roughness = float(np.mean([_contrast(*pair) for pair in channels])) / noise
    return _ALPHA_TIMES_NOISE[isotropic] * min(max(roughness, 1.0), _MOST_ROUGHNESS) ** 2 / noise


def _contrast(channel: Array, known: Array) -> float:
    """The noise that would explain the median difference over two pixels."""
    values = np.where(known, channel.astype(float), np.nan)
    along = (values.swapaxes(0, axis) for axis in range(values.ndim))
    steps = np.concatenate([abs(lines[2:] - lines[:-2]).ravel() for lines in along])
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) / _MEDIAN_OF_NOISE / math.sqrt(2) if steps.size else 0.0


def _estimate_noise(channel: Array, known: Array) -> float:
    """From the median of the finest detail, which edges barely move."""
    detail = np.where(known, channel.astype(float), np.nan)
    for axis in np.flatnonzero(np.array(channel.shape) > 2):
        detail = np.diff(detail, 2, axis) / math.sqrt(6)
    detail = detail[np.isfinite(detail)]
    # Exact zeros come from saturated or blank areas, which say nothing about the noise elsewhere.
    sizes = abs(detail[detail != 0])
    has_noise = sizes.size > detail.size / 5 and max(channel.shape) > 2
    return float(np.median(sizes)) / _MEDIAN_OF_NOISE if has_noise else 0.0


def _filled(channel: Array, known: Array) -> Array:
    """Gaps take their nearest pixel's value, so that they pull on nothing."""
    if known.all():
        return channel.astype(float)
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return channel[tuple(nearest)].astype(float)


def _smooth(d: Array, alpha: float, isotropic: bool, tol: float, progress: bool) -> Array:
    low, high = d.min(), d.max()
    B = TV(d.shape, isotropic)
    u = solve(Identity(d.size), d - low, alpha, B, tol=tol, progress=progress).x
    return np.clip(u + low, low, high)  # The minimiser lies in this range, so clipping only helps.
