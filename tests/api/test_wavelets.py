"""`Wavelet` against PyWavelets's own coefficients, and transforms that users bring."""

import numpy as np
import pytest
import pywt
import reference
from numpy.testing import assert_allclose
from reference import Opaque, Optimum, check_resuming, small_problem
from scipy import fft
from scipy.sparse.linalg import aslinearoperator

import ccdnb
from ccdnb._penalties.build import build_terms, list_terms
from ccdnb._penalties.gram import DiagonalGram, IterativeGram
from ccdnb._penalties.space import ModelSpace

pytestmark = pytest.mark.filterwarnings("ignore:Level value of")


def bands(u, wavelet, level):
    coarse, *details = pywt.wavedecn(u, wavelet, "periodization", level)
    return [coarse.ravel(), *(np.ravel(list(each.values())) for each in details)]


def matrix_of(shape, wavelet, level):
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.transpose([np.concatenate(bands(unit, wavelet, level)) for unit in units])


def penalty_of(B, shape, is_complex=False):
    space = ModelSpace(shape, is_complex, np.dtype(float), shape)
    return build_terms(list_terms(B), None, space)[0]


@pytest.mark.parametrize(("dtype", "rounding"), [(float, 1e-13), (np.float32, 1e-5)])
@pytest.mark.parametrize(
    ("shape", "wavelet", "level"),
    [
        ((64,), "db4", None),
        ((37,), "haar", None),
        ((5,), "sym8", 3),  # The filter wraps around several times.
        ((16, 24), "db2", 2),
        ((45, 22), "bior4.4", None),
        ((6, 9, 1), pywt.Wavelet("db3"), 2),
        ((8, 12, 8), "coif2", 2),
    ],
)
def test_it_sums_the_sizes_of_pywavelets_coefficients(shape, wavelet, level, dtype, rounding, rng):
    u = rng.standard_normal((2, *shape))
    theirs = bands(u[0] + 1j * u[1], wavelet, level)
    weights = 1 + rng.random(len(theirs))
    B = penalty_of(ccdnb.Wavelet(shape, wavelet, level, weights), shape, is_complex=True)
    Bu, y = B.apply(u.ravel().astype(dtype)), rng.standard_normal(B.rows).astype(dtype)
    assert Bu.dtype == B.adjoint(y).dtype == dtype
    expected = weights @ [abs(band).sum() for band in theirs]
    assert B.value(Bu.astype(float)) == pytest.approx(expected, rel=rounding)
    assert B.adjoint(y) @ u.ravel() == pytest.approx(y @ Bu, abs=rounding * B.rows)


@pytest.mark.parametrize(
    ("shape", "wavelet", "coarse"),
    [((32,), "db2", True), ((4, 8), "haar", False), ((5, 7), "db2", False)],
)
def test_a_solve_finds_the_optimum(shape, wavelet, coarse):
    A, d = small_problem(0, 28, np.prod(shape))
    W = matrix_of(shape, wavelet, 2)[0 if coarse else bands(np.ones(shape), wavelet, 2)[0].size :]
    B = ccdnb.Wavelet(shape, wavelet, 2, weight=0.7, coarse=coarse)
    Optimum(A, d, 20.0, reference.l1(W, 0.7)).check(Opaque(A), d, 20.0, B)


def test_complex_denoising_is_thresholding_and_keeps_single_precision(rng):
    d = (rng.standard_normal((16, 8, 2)) @ [1, 1j]).astype(np.complex64)
    coarse, *details = pywt.wavedec2(d, "db2", "periodization", 2)
    kept = [tuple(pywt.threshold(band, 1 / 2.0) for band in level) for level in details]
    B = ccdnb.Wavelet(d.shape, "db2", 2, coarse=False)
    x = ccdnb.solve(ccdnb.Identity(d.size), d, 2.0, B, tol=1e-5).x
    assert x.dtype == np.complex64
    assert_allclose(x, pywt.waverec2([coarse, *kept], "db2", "periodization"), atol=5e-3)


def test_a_checkpoint_knows_its_wavelet(tmp_path):
    A, d = small_problem(0, 28, 32)
    B, changed = ccdnb.Wavelet(32, "db2"), ccdnb.Wavelet(32, "db3", level=3)
    check_resuming((Opaque(A), d, 20.0), B, changed, tmp_path / "run")


def cosines(scale=1.0):
    return lambda u: scale * fft.dct(u, norm="ortho"), lambda y: scale * fft.idct(y, norm="ortho")


@pytest.mark.parametrize(
    ("B", "shape", "free", "kind"),
    [
        (ccdnb.Wavelet((48, 64), level=2), (48, 64), 0, DiagonalGram),
        (ccdnb.Wavelet((48, 64), level=2), (48, 64), 12 * 16, DiagonalGram),
        (ccdnb.L1(cosines(3.0)), (3000,), 100, DiagonalGram),
        ([ccdnb.L1(cosines(3.0)), ccdnb.L1(weights=5.0)], (3000,), 100, DiagonalGram),
        (ccdnb.Wavelet((47, 62), level=2), (47, 62), 0, object),
        (ccdnb.Wavelet((53, 77), level=3), (53, 77), 7 * 10, object),
        (ccdnb.Wavelet((48, 64), "bior4.4", 2), (48, 64), 12 * 16, object),
    ],
)
def test_a_proofs_system_takes_few_products(B, shape, free, kind, rng, monkeypatch):
    """These are too large to factorise. Rows with a weight of zero are masked."""
    B = penalty_of(B, shape)
    mask = (np.arange(B.rows) >= free).astype(float)
    gram = B.masked_gram(mask) if free else B.gram
    assert isinstance(gram, kind)
    assert not isinstance(gram, IterativeGram)
    monkeypatch.setattr("ccdnb._penalties.gram._CG_STEPS", 100)
    v, shift = rng.standard_normal(B.columns), 1e-9 if free else 0
    x = gram.solve(shift, v)
    assert_allclose(B.adjoint(mask * B.apply(x)) + shift * x, v, atol=1e-4)


def test_a_frame_with_more_rows_is_not_taken_for_orthogonal(rng):
    B = penalty_of((lambda u: np.tile(u, 2), lambda y: y.reshape(2, -1).sum(axis=0)), (30,))
    mask, v = (np.arange(60) >= 10).astype(float), rng.standard_normal(30)
    assert_allclose(B.masked_gram(mask).solve(0, v), v / np.repeat([1, 2], [10, 20]))


def test_odd_lengths_do_not_shorten_every_step():
    """Undamped, the corner that both axes repeat would make it 2 or more."""
    assert penalty_of(ccdnb.Wavelet((45, 27), "db2", 3), (45, 27)).norm < 1.06


def around(u):
    return np.roll(u, -1) - u


def around_adjoint(y):
    return np.roll(y, 1) - y


@pytest.mark.parametrize(
    "B", [(around, around_adjoint), [(around, around_adjoint), ccdnb.L1(weights=0.0)]]
)
def test_b_may_be_two_functions(B):
    A, d = small_problem(1, 20, 24)
    ring = np.roll(np.eye(24), 1, axis=1) - np.eye(24)
    Optimum(A, d, 20.0, reference.l1(ring)).check(Opaque(A), d, 20.0, B)


def test_two_functions_serve_a_complex_model_and_any_number_of_rows(rng):
    A, d = small_problem(2, 20, 12)
    d = d + 1j * rng.permutation(d)
    B = ccdnb.L1((np.diff, lambda y: -np.diff(y, prepend=0, append=0)), weights=np.arange(11))
    penalty = reference.l1(np.diff(np.eye(12), axis=0), np.arange(11))
    Optimum(A, d, 20.0, penalty, is_complex=True).check(Opaque(A), d, 20.0, B)


def test_two_operators_are_still_two_penalties():
    assert len(list_terms([aslinearoperator(np.eye(3)), aslinearoperator(np.ones((2, 3)))])) == 2


@pytest.mark.parametrize(
    ("B", "cause"),
    [
        ((around, around), "not the adjoint"),
        ((lambda u: u.reshape(5, 5), around), "first function of B"),
        ((lambda u: None, around), "B's forward function returns must hold numbers"),
        (ccdnb.Wavelet(16), "has 16 points, but A has 24"),
    ],
)
def test_a_penalty_that_does_not_fit_is_named(B, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        ccdnb.solve(*small_problem(1, 20, 24), 1.0, B)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": (16,) * 4}, "1 to 3 axes"),
        ({"wavelet": "morl"}, "no discrete wavelet 'morl'"),
        ({"wavelet": 4}, "a name such as"),
        ({"level": 1.5}, "level must be a whole number"),
        ({"level": 7}, "at most 6"),
        ({"weight": -1}, "must not be negative"),
        ({"weight": [1, 2]}, "one number, or 4"),
        ({"coarse": "free"}, "True or False"),
    ],
)
def test_a_bad_argument_is_named(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        ccdnb.Wavelet(**{"shape": 64} | options)


def test_an_axis_too_short_for_any_level_is_pointed_out():
    with pytest.warns(UserWarning, match="takes no level"):
        B = ccdnb.Wavelet((4, 3))
    assert_allclose(ccdnb.solve(np.eye(12), np.full(12, 3.0), 1.0, B).x, 2.0, atol=1e-2)
