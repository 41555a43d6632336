"""The sum of the sizes of wavelet coefficients."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccdnb import _checks as check
from ccdnb._penalties.blocks import Norm
from ccdnb._penalties.space import ModelSpace
from ccdnb._penalties.wavelet_map import WaveletMap
from ccdnb._transforms.wavelets import WaveletTransform
from ccdnb._types import Shape

from .base import Part, Term, count_points

_MOST_AXES = 3


class Wavelet(Term):
    """The sum of the magnitudes of the model's wavelet coefficients, which suits natural images.

    The coefficients are those of `pywt.wavedecn(u, wavelet, "periodization", level)`. A complex one
    counts by its modulus.

    Parameters
    ----------
    shape : int or sequence of int
        The grid, with one to three axes, in C order. Any lengths will do, but multiples of
        2 ** level are the fastest: only with them is the transform orthogonal.
    wavelet : str or pywt.Wavelet
        Any discrete wavelet of PyWavelets, such as "haar", "db4", "sym8" or "bior4.4".
    level : int, optional
        How often the coarse band is halved. By default, as in PyWavelets, for as long as the
        filter fits into every axis.
    weight : float or sequence of float
        A factor on the whole penalty, or level + 1 factors: one for the coarse band, and then one
        for the details of each level, from the coarsest to the finest.
    coarse : bool
        Whether the coarse band is penalised. Left free, it keeps the image's mean brightness, but
        the data alone must determine it.

    Examples
    --------
    >>> import numpy as np
    >>> from ccdnb import solve
    >>> B = Wavelet(4, "haar", coarse=False)
    >>> solve(np.eye(4), [1.1, 0.9, 5.0, 5.0], 1.0, B, tol=1e-12).x.round(4)
    array([1.5, 1.5, 4.5, 4.5])
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        wavelet: Any = "db4",
        level: int | None = None,
        weight: ArrayLike = 1.0,
        coarse: bool = True,
    ) -> None:
        self.shape = check.grid_shape(shape, _MOST_AXES)
        self.wavelet = _read_wavelet(wavelet)
        self.level = _read_level(level, self.shape, self.wavelet.dec_len)
        self.weight = check.non_negative("Wavelet weight", weight).astype(float)
        if self.weight.shape not in {(), (self.level + 1,)}:
            raise ValueError(
                f"Wavelet weight must be one number, or {self.level + 1} for the coarse band and "
                f"{self.level} levels, but has shape {self.weight.shape}"
            )
        if not isinstance(coarse, bool | np.bool_):
            raise TypeError(f"coarse must be True or False, not {coarse!r}")
        self.coarse = bool(coarse)

    def __repr__(self) -> str:
        return (
            f"Wavelet({self.shape}, wavelet={self.wavelet.name!r}, "
            f"level={self.level}, weight={self.weight.tolist()}, coarse={self.coarse})"
        )

    def _grid(self) -> Shape:
        return self.shape

    def _parts(self, space: ModelSpace) -> list[Part]:
        count_points("Wavelet", self.shape, space)
        transform = WaveletTransform(self.shape, self.wavelet, self.level)
        by_band = np.broadcast_to(self.weight, self.level + 1).copy()
        by_band[0] *= self.coarse
        is_even = (by_band == by_band[0]).all()
        weights = by_band[:1] if is_even else np.repeat(by_band, transform.band_sizes)
        B = WaveletMap(transform, space.planes)
        return [Norm(B, space.planes, B.undamped(weights))]


def _read_wavelet(wavelet: Any) -> Any:
    import pywt

    if isinstance(wavelet, str):
        if wavelet.lower() not in pywt.wavelist(kind="discrete"):
            raise ValueError(
                f"PyWavelets has no discrete wavelet {wavelet!r}; choose one such as 'haar', 'db4' "
                "or 'sym8' from pywt.wavelist(kind='discrete')"
            )
        wavelet = pywt.Wavelet(wavelet)
    if not isinstance(wavelet, pywt.Wavelet):
        raise TypeError(f"wavelet must be a name such as 'db4', or a pywt.Wavelet, not {wavelet!r}")
    check.finite("the wavelet's filter bank", np.array(wavelet.filter_bank))
    return wavelet


def _read_level(level: int | None, shape: Shape, filter_length: int) -> int:
    if level is None:
        fitting = max((min(shape) // (filter_length - 1)).bit_length() - 1, 0)
        if not fitting:
            warnings.warn(
                f"a filter of length {filter_length} does not fit into the shape {shape}, so "
                "Wavelet takes no level, and its coarse band is the model itself; pass a level or "
                "a shorter wavelet, or leave short axes out of the shape",
                stacklevel=3,
            )
        return fitting
    level, most = check.whole("Wavelet level", level, 0), (max(shape) - 1).bit_length()
    if level > most:
        raise ValueError(
            f"Wavelet level must be at most {most}, which halves the shape {shape} to one point, "
            f"not {level}"
        )
    return level
