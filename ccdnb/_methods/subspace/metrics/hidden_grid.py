"""The rows of an image that was passed as one flat vector, found from how A spreads a probe."""

import math

import numpy as np

from ccdnb._types import Array, Shape

_SIGNIFICANT = 6.0  # Standard deviations of the noise in a correlation.
_SHORTEST_SIDE = 8
_CLEARLY_SHORTER = 0.25  # A folded kernel must shrink to this share of its extent on the line.
# Whitening averages the power over this many frequencies, and takes it to be at least this share of
# the largest, which is above rounding. A spike then has this many times the mean energy.
_NEIGHBOURS, _FAINTEST, _SPIKE = 31, 1e-10, 4.0


def hidden_grid(v: Array, image: Array, size: int) -> Shape:
    """The folding of `size` entries under which AᵀA couples the nearest neighbours.

    The image is AᵀAv for a white v, so their correlation is the kernel of AᵀA, plus noise. If A
    treats each row on its own, no lag shows their length, but the image jumps at their ends.
    """
    from scipy.fft import irfft, rfft

    if size < _SHORTEST_SIDE**2:
        return (size,)
    v_hat, image_hat = (rfft(x.reshape(-1, size)) for x in (v, image))
    kernel = irfft((image_hat * v_hat.conj()).sum(axis=0), size)[: size // 2]
    lags = np.flatnonzero(abs(kernel) > _SIGNIFICANT * kernel.std())
    energies = kernel[lags] ** 2

    def extent(width: int) -> float:
        rows = np.round(lags / width)
        return float(energies @ (rows + abs(lags - width * rows)))

    sides = [side for side in range(_SHORTEST_SIDE, math.isqrt(size) + 1) if size % side == 0]
    widths = sides + [size // side for side in sides]
    if not (widths and lags.any()):
        return (size,)
    width = min(widths, key=extent)
    if extent(width) >= _CLEARLY_SHORTER * extent(size):
        width = _width_between_jumps(image_hat, size, widths)
    return (size // width, width) if width < size else (size,)


def _width_between_jumps(image_hat: Array, size: int, widths: list[int]) -> int:
    """The width at whose multiples the whitened image has spikes, or else the whole size."""
    from scipy.fft import irfft
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d(np.square(abs(image_hat), dtype=float).sum(axis=0), _NEIGHBOURS)
    whitened = irfft(image_hat / np.sqrt(np.maximum(power, _FAINTEST * power.max())), size)
    energy = np.square(whitened).sum(axis=0)

    def at_ends(width: int) -> Array:
        return (energy[width - 1 : -1 : width] + energy[width::width]) / 2

    # Half the true width finds a spike at every other end, and twice that width finds fewer.
    width = max(widths, key=lambda n: at_ends(n).sum() / math.sqrt(size // n))
    return width if np.median(at_ends(width)) > _SPIKE * energy.mean() else size
