"""Periodic convolutions of a real or complex grid, which may be padded with zeros."""

import numpy as np

from ccdnb._types import Array, Shape
from ccdnb._workspace import FRESH, Workspace

from .spectra import Axis, spectra_of


def as_field(x: Array, grid: Shape) -> Array:
    """A flat vector as a real or complex array on the grid."""
    planes = x.reshape(-1, *grid)
    if len(planes) == 1:
        return planes[0]
    field = np.empty(grid, np.result_type(x, np.complex64))
    field.real, field.imag = planes
    return field


class Convolution:
    """From one grid to another, both in a corner of the periodic one that has these real gains."""

    def __init__(self, gains: Array, source: Shape, target: Shape, planes: int) -> None:
        self._shape, self._source, self._target = gains.shape, source, target
        self._analysis, self._synthesis = (
            spectra_of(tuple(map(Axis, grid, gains.shape)), planes) for grid in (source, target)
        )
        self._is_fast = self._analysis.is_fast and self._synthesis.is_fast
        if self._is_fast:
            self._gains = self._analysis.for_both_planes(gains.swapaxes(-1, -2))
        else:
            self._gains = gains if planes == 2 else gains[..., : gains.shape[-1] // 2 + 1].copy()

    def __call__(self, x: Array, work: Workspace = FRESH) -> Array:
        if not self._is_fast:
            return self._by_scipy(as_field(x, self._source))
        spectra = self._analysis.forward(x, work)
        spectra *= self._gains
        return self._synthesis.adjoint(spectra, work)

    def _by_scipy(self, field: Array) -> Array:
        from scipy import fft

        is_complex = np.iscomplexobj(field)
        forward, inverse = (fft.fftn, fft.ifftn) if is_complex else (fft.rfftn, fft.irfftn)
        spectrum = forward(field, self._shape)
        spectrum *= self._gains
        field = inverse(spectrum, self._shape, overwrite_x=True)[tuple(map(slice, self._target))]
        return np.stack([field.real, field.imag]).ravel() if is_complex else field.ravel()
