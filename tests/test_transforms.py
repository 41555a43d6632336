"""The vectorised transforms, against SciPy's and against plain transcriptions."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft

from ccdnb._transforms import lines
from ccdnb._transforms.convolution import Convolution, as_field
from ccdnb._transforms.cosine import CosineTransform
from ccdnb._transforms.spectra import Axis, Spectra, sine_line

ROUNDING = {np.float32: 1e-5, np.float64: 1e-13}
# Every radix, odd sizes, an axis of one point, and grids that are left to SciPy.
GRIDS = [(128, 96), (101, 99), (250, 77), (1, 90, 134), (20, 35, 48), (262, 40), (9, 7), (9000,)]


def flat(field):
    return np.ravel([field.real, field.imag] if np.iscomplexobj(field) else field)


@pytest.mark.parametrize("dtype", ROUNDING)
@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_cosines_are_scipys(grid, planes, dtype, rng):
    x, cosines = rng.standard_normal((planes, *grid)).astype(dtype), CosineTransform(grid)
    for ours, theirs in (cosines.forward, fft.dctn), (cosines.inverse, fft.idctn):
        expected = theirs(x.astype(float), axes=range(1, x.ndim), norm="ortho").ravel()
        assert ours(x.ravel()).dtype == dtype
        assert_allclose(ours(x.ravel()), expected, atol=ROUNDING[dtype])


@pytest.mark.parametrize("dtype", ROUNDING)
@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_a_convolution_pads_multiplies_and_crops(grid, planes, dtype, rng):
    shape, target = tuple(n + 3 for n in grid), tuple(n + 1 for n in grid)
    gains = abs(fft.fftn(rng.standard_normal(shape), norm="ortho")).astype(np.float32)
    x = rng.standard_normal(planes * np.prod(grid)).astype(dtype)
    whole = fft.ifftn(gains * fft.fftn(as_field(x.astype(float), grid), shape))
    expected = (whole if planes == 2 else whole.real)[tuple(map(slice, target))]
    convolved = Convolution(gains, grid, target, planes)(x)
    assert convolved.dtype == dtype
    assert_allclose(convolved, flat(expected), atol=ROUNDING[dtype])


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("grid", [(90, 75), (20, 33, 40), (11, 9), (300,)], ids=str)
def test_windows_keep_lengths_and_their_adjoint_undoes_them(grid, planes, rng):
    windows = Spectra(tuple(Axis(n, 16, is_windowed=True) for n in grid), planes)
    x = rng.standard_normal(planes * np.prod(grid))
    spectra = windows.forward(x)
    other = rng.standard_normal(spectra.size)
    assert spectra @ other == pytest.approx(x @ windows.adjoint(other), rel=1e-10)
    assert_allclose(windows.adjoint(spectra), x, atol=1e-13)


def test_each_window_holds_the_spectrum_of_its_tapered_patch(rng):
    x, taper = rng.standard_normal(2 * 96 * 80), np.outer(sine_line(32), sine_line(32))
    windows = Spectra((Axis(96, 32, True), Axis(80, 32, True)), planes=2)
    spectra = as_field(windows.forward(x), windows.framed_shape)
    patch = as_field(x, (96, 80))[32:64, 16:48]
    assert_allclose(spectra[2, :, 3].T, fft.fft2(taper * patch, norm="ortho"), atol=1e-13)


def test_an_image_takes_the_kernel_and_a_line_does_not():
    assert Spectra((Axis(128, 144), Axis(128, 144)), planes=1).is_fast
    assert not Spectra((Axis(20_000, 20_000),), planes=1).is_fast


@pytest.mark.parametrize("grid", [(600, 500), (594, 495)], ids=str)
def test_threads_change_no_bit(grid, rng, monkeypatch):
    x = rng.standard_normal(np.prod(grid))
    shared = CosineTransform(grid).forward(x)

    def in_reverse(kernel, blocks, work, *arguments):
        for block in reversed(range(blocks)) if work else range(blocks):
            kernel(*arguments, block, block + 1)

    monkeypatch.setattr(lines, "distribute", in_reverse)
    assert_array_equal(CosineTransform(grid).forward(x), shared)


def test_a_vector_of_another_size_is_refused():
    with pytest.raises(ValueError, match="was given 9999"):
        Spectra((Axis(100, 100), Axis(100, 100)), planes=1).forward(np.zeros(9999))


@pytest.mark.parametrize("n", [2, 4, 8, 9, 25, 49, 77, 127, 360, 2 * 131, 1001])
def test_the_radices_multiply_to_the_length(n):
    factors = lines.radices(n)
    assert np.prod(factors) == n
    assert all(f == 4 or all(f % k for k in range(2, f)) for f in factors)


def test_a_debugger_can_do_without_compiling():
    script = (
        "import numpy as np; from ccdnb._transforms.cosine import CosineTransform;"
        "print(CosineTransform((100, 100)).forward(np.ones(10_000))[0].round(9))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=environment)) == 100
