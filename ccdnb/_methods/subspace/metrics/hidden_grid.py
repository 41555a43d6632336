"""The rows of an image that was passed as one flat vector, found from how A spreads a probe."""

import math

import numpy as np

from ccdnb._types import Array, Shape

_SIGNIFICANT = 6.0  # Standard deviations of the noise in a correlation.
_SHORTEST_SIDE = 8
_CLEARLY_SHORTER = 0.25  # A folded kernel must shrink to this share of its reach on the line.
_CUT = 0.25  # Across the end of a row, A couples less than this share of what it does elsewhere.


def hidden_grid(v: Array, image: Array, size: int) -> Shape:
    """The folding of `size` entries under which AᵀA couples the nearest neighbours.

    The image is AᵀAv for a white v, so their correlation is the kernel of AᵀA, plus noise. If A
    treats each row on its own, the rows end where that correlation breaks off.
    """
    from scipy.fft import irfft, rfft

    if size < _SHORTEST_SIDE**2:
        return (size,)
    v_hat, image_hat = (rfft(x.reshape(-1, size)) for x in (v, image))
    kernel = irfft((image_hat * v_hat.conj()).sum(axis=0), size)[: size // 2]
    lags = np.flatnonzero(abs(kernel) > _SIGNIFICANT * kernel.std())
    energies = kernel[lags] ** 2

    def reach(width: int) -> float:
        rows = np.round(lags / width)
        return float(energies @ (rows + abs(lags - width * rows)))

    sides = [side for side in range(_SHORTEST_SIDE, math.isqrt(size) + 1) if size % side == 0]
    widths = sides + [size // side for side in sides]
    if not (widths and lags.any()):
        return (size,)
    width = min(widths, key=reach)
    if reach(width) >= _CLEARLY_SHORTER * reach(size):
        one_sided = np.zeros(size)
        one_sided[lags] = kernel[lags]
        width = _width_between_cuts(_couplings(v, image, one_sided), widths)
    return (size // width, width) if width < size else (size,)


def _couplings(v: Array, image: Array, kernel: Array) -> Array:
    """For each entry, the correlation of v and its image across the boundary that follows it.

    From one boundary to the next, an entry's products with later ones join the sum, and those with
    earlier ones leave it. So the kernel, which is given for positive lags, acts as an odd one.
    """
    from scipy.fft import irfft, rfft

    odd, both = -2j * rfft(kernel).imag, [x.reshape(-1, kernel.size) for x in (v, image)]
    changes = sum(x * irfft(odd * rfft(y), kernel.size) for x, y in (both, both[::-1]))
    sums = np.cumsum(np.sum(changes, axis=0))
    mean = 2 * np.arange(kernel.size) @ kernel**2 / kernel.size  # A lag of l spans l boundaries.
    return sums - sums.mean() + mean


def _width_between_cuts(couplings: Array, widths: list[int]) -> int:
    """The width at whose multiples they most clearly vanish, or else the length of the line."""
    usual = couplings.mean()

    def significance(width: int) -> float:
        at_ends = couplings[width - 1 : -1 : width]
        is_cut = abs(at_ends.mean()) < _CUT * usual
        return (usual - at_ends.mean()) * math.sqrt(at_ends.size) if is_cut else 0.0

    width = max(widths, key=significance)
    return width if significance(width) > _SIGNIFICANT * couplings.std() else couplings.size
