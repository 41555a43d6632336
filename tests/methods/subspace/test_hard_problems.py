"""Problems of users' size, and small ones of the kinds that stall first-order methods."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import Opaque, Optimum
from scipy import ndimage

import ccdnb
from benchmarks import imaging, uneven
from benchmarks.optima import optimum
from benchmarks.task import matrix_free
from ccdnb._methods.subspace.metrics.hidden_grid import hidden_grid

# Pairs to an objective within 1e-3, and to the end of a plain call.
TARGETS = {
    "ct": (12, 36),
    "blur": (10, 27),
    "zoom": (16, 48),
    "impedance": (13, 39),
    "mri": (23, 45),
    "reflectivity": (10, 30),
    "vignette": (16, 50),
    "occluded": (46, 140),
    "defocus": (16, 50),
    "motion": (15, 45),
    "limited": (50, 95),
}
MAKERS = imaging.MAKERS | uneven.MAKERS


def pairs_to_come_close(result, least):
    history = result.history
    first_good = np.flatnonzero(history["objective"] <= 1.001 * least)[0]
    return max(history["forward"][first_good], history["adjoint"][first_good])


@pytest.mark.parametrize("name", TARGETS)
def test_a_plain_call_on_an_image_ends_with_a_proof_in_few_pairs(name):
    task, least = MAKERS[name](), optimum(name)
    result = task.solve()
    history, objective = result.history, task.objective(result.x)
    assert result.status is ccdnb.Status.PROVEN_LOOSELY
    assert "1e-3" in result.reason
    assert 1 - least / objective <= result.gap <= 1e-3
    assert (history["gap"] >= 1 - least / history["objective"]).all()
    assert pairs_to_come_close(result, least) <= TARGETS[name][0]
    is_small = task.d.size + result.x.size <= 30_000  # It then goes on toward 1e-6 for a while.
    proven_after = history["forward"][np.argmax(history["gap"] <= 1e-3)]
    assert (proven_after if is_small else result.forward) <= TARGETS[name][1]


@pytest.mark.parametrize(("name", "pairs"), [("migration", 35), ("crosswell", 85)])
def test_seismic_operators_come_close_in_few_pairs(name, pairs):
    result = MAKERS[name]().solve(tol=0, budget=pairs)
    assert result.objective <= 1.001 * optimum(name)


def test_a_costly_operator_is_spared_pairs(monkeypatch, tune):
    tune(admm={"work_per_pair": 0})  # As if large.
    task = imaging.impedance(128)
    plain, costly = (task.solve(costly=costly) for costly in (False, True))
    assert costly.converged
    assert costly.forward < 0.85 * plain.forward


def test_a_tolerance_means_itself_at_any_size():
    result = imaging.blur(160).solve(tol=1e-5)
    assert result.gap <= 1e-5
    assert result.reason == "the duality gap is within tol"


def test_inner_solves_in_single_precision_reach_a_gap_of_1e_4():
    assert uneven.MAKERS["vignette"]().solve(tol=1e-4, budget=40).converged


def test_a_learned_metric_resumes_to_the_same_bits(tmp_path):
    task = imaging.reflectivity(300)
    for maxiter in 4, 12:
        resumed = task.solve(tol=0, maxiter=maxiter, checkpoint=tmp_path / "run")
    assert_array_equal(resumed.x, task.solve(tol=0, maxiter=12).x)


@pytest.mark.parametrize(
    ("shape", "sigma", "expected"),
    [((90, 70), (3, 0), (90, 70)), ((64, 100), 2, (64, 100)), ((90, 70), (0, 3), (90, 70))],
)
def test_the_rows_of_a_flat_image_are_found_from_how_a_spreads(shape, sigma, expected, rng):
    def blur(u):
        return ndimage.gaussian_filter(u, sigma)

    A = matrix_free(shape, shape, blur, blur)
    v = rng.choice([-1.0, 1.0], A.shape[1])
    assert hidden_grid(v, A.rmatvec(A.matvec(v)), v.size) == expected


@pytest.mark.parametrize("sigma", [0.1, 3])
def test_a_line_is_not_folded_because_its_gain_repeats(sigma, rng):
    v, gain = rng.choice([-1.0, 1.0], 6300), np.tile(np.geomspace(1, 0.2, 70), 90)
    image = ndimage.gaussian_filter1d(gain * ndimage.gaussian_filter1d(v, sigma), sigma)
    assert hidden_grid(v, image, v.size) == (6300,)


@pytest.mark.parametrize("time_axis", [0, 1])
def test_a_narrow_band_under_a_fading_gain_is_proven_soon(time_axis, tune, rng):
    """Under L1 the proof needs inner solves that go on long after the objective has settled."""
    tune(admm={"work_per_pair": 0})  # As if large.
    shape, t = [(200, 80), (80, 200)][time_axis], np.arange(-20, 21) / 4
    wavelet = t * (3 - t**2) * np.exp(-(t**2) / 2) / 4
    gain = np.expand_dims(np.geomspace(1, 1 / 3, 200), 1 - time_axis)
    A = matrix_free(
        shape,
        shape,
        lambda u: gain * ndimage.convolve1d(u, wavelet, time_axis, mode="constant"),
        lambda r: ndimage.correlate1d(gain * r, wavelet, time_axis, mode="constant"),
    )
    d = A @ (rng.standard_normal(A.shape[1]) * (rng.random(A.shape[1]) < 0.03))
    result = ccdnb.solve(A, rng.normal(d, 0.005), 300.0, tol=1e-3, budget=50)
    assert result.converged


def test_columns_that_span_five_orders_of_magnitude(rng):
    A = (rng.standard_normal((200, 30)) + 2) * np.geomspace(1e-2, 1e3, 30)
    d = (rng.random(200) < 0.5).astype(float)
    result = ccdnb.solve(Opaque(A), d, 20.0, budget=200)
    assert Optimum(A, d, 20.0).gap(result.x) <= result.gap <= 1e-6


def test_nearly_basis_pursuit_finds_the_sparse_model(rng):
    A, u = rng.standard_normal((128, 256)), np.zeros(256)
    u[rng.choice(256, 12, replace=False)] = rng.standard_normal(12)
    result = ccdnb.solve(Opaque(A), A @ u, 1e6, budget=300)
    assert result.converged
    assert result.objective == pytest.approx(abs(u).sum(), rel=1e-5)


def test_a_large_prior_costs_few_more_pairs_than_none(rng):
    """Single precision cannot hold the sparse changes beside it."""
    A = imaging.blur(128).A
    d, prior = rng.normal(A @ (rng.random(128**2) < 0.01), 0.003), np.full(128**2, 1e5)
    plain = ccdnb.solve(A, d, 1e4)
    moved = ccdnb.solve(A, d + A @ prior, 1e4, ccdnb.L1(target=prior))
    assert moved.objective == pytest.approx(plain.objective, rel=1e-3)
    assert moved.forward < 2 * plain.forward
