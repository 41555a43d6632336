"""Estimating an image's noise, and the α that suits it."""

import math

import numpy as np

from ccdnb._types import Array

Plane = tuple[Array, Array]  # The values of one band, and where they are known.

# The error is least near α × noise = one of these constants × the roughness squared.
_ANISOTROPIC_CONSTANT, _ISOTROPIC_CONSTANT = 1.3, 1.1
_MOST_ROUGHNESS = 2.5
_MEDIAN_OF_NOISE = 0.6745  # Of |x|, for a standard normal x.
_GAIN_OF_SECOND_DIFFERENCE = math.sqrt(1 + 4 + 1)  # On the standard deviation of white noise.
_GAIN_OF_DIFFERENCE = math.sqrt(1 + 1)
_LEAST_NOISY_SHARE = 0.2  # An image with less detail than this is a drawing, free of noise.


def estimate_noise(planes: list[Plane]) -> float:
    """The standard deviation, from the median of the finest detail, which edges barely move."""
    return float(np.mean([_noise_of(*plane) for plane in planes]))


def choose_alpha(planes: list[Plane], noise: float, isotropic: bool) -> float:
    """Texture needs a closer fit than flat areas do. It shows as contrast beyond the noise's."""
    if noise == 0:
        return math.inf
    contrast = float(np.mean([_contrast_of(*plane) for plane in planes]))
    roughness = min(max(contrast / noise, 1.0), _MOST_ROUGHNESS)
    constant = _ISOTROPIC_CONSTANT if isotropic else _ANISOTROPIC_CONSTANT
    return constant * roughness**2 / noise


def _noise_of(values: Array, known: Array) -> float:
    long_axes = [axis for axis, length in enumerate(values.shape) if length >= 3]
    if not long_axes:
        return 0.0
    detail = np.where(known, values, np.nan)
    for axis in long_axes:
        detail = np.diff(detail, 2, axis) / _GAIN_OF_SECOND_DIFFERENCE
    detail = detail[np.isfinite(detail)]
    # Exact zeros come from saturated or blank areas, which say nothing about the noise elsewhere.
    sizes = abs(detail[detail != 0])
    if sizes.size <= _LEAST_NOISY_SHARE * detail.size:
        return 0.0
    return float(np.median(sizes)) / _MEDIAN_OF_NOISE


def _contrast_of(values: Array, known: Array) -> float:
    """The noise that would explain the median difference over two pixels."""
    values = np.where(known, values, np.nan)
    along_each_axis = (values.swapaxes(0, axis) for axis in range(values.ndim))
    steps = np.concatenate([abs(lines[2:] - lines[:-2]).ravel() for lines in along_each_axis])
    steps = steps[np.isfinite(steps)]
    if not steps.size:
        return 0.0
    return float(np.median(steps)) / _MEDIAN_OF_NOISE / _GAIN_OF_DIFFERENCE
