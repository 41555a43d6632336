"""Every metric is symmetric and positive, and each kind of operator gets the one made for it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, ndimage

import ccdnb
from benchmarks.task import matrix_free
from ccdnb._methods.subspace.metrics.choice import KINDS, choose_metric
from ccdnb._methods.subspace.metrics.diagonal import Cosine
from ccdnb._methods.subspace.metrics.probe import Probe
from ccdnb._methods.subspace.stand_in import KappaSettings, StandIn
from ccdnb._operators.witness import random_signs

GRIDS = [(900,), (70, 64), (32, 20, 24)]


def soften(u, width=1.2):
    return ndimage.gaussian_filter(u, width, mode="constant")


def ramp(shape):
    return np.linspace(0, 1, shape[0]).reshape(-1, *[1] * (len(shape) - 1))


def oblique(u):
    return ndimage.convolve(u, np.eye(7), mode="constant")


def sampled(u):
    lines = np.random.default_rng(0).random((len(u), *[1] * (u.ndim - 1))) < 0.4
    kept = fft.ifftn(lines * fft.fftn(u))
    return kept if np.iscomplexobj(u) else kept.real


def widening(u):
    share = ramp(u.shape)
    data = share * soften(u, 3) + (1 - share) * soften(u, 0.9)
    return soften(share * data, 3) + soften((1 - share) * data, 0.9)


NORMAL_OPERATORS = {
    "space": lambda u: ramp(u.shape) ** 4 * u,
    "cosine": lambda u: ndimage.gaussian_filter(u, 2),
    "periodic": sampled,
    "padded": lambda u: oblique(oblique(u)),
    "gain": lambda u: soften(np.exp(-7 * ramp(u.shape)) * soften(u)),
    "windows": widening,
}


def probe_of(normal, grid, planes=1):
    v = random_signs(planes * math.prod(grid), float, seed=0)
    image = normal(np.tensordot([1, 1j][:planes], v.reshape(planes, *grid), 1))
    return Probe(v, np.ravel([image.real, image.imag][:planes]), grid)


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("name", NORMAL_OPERATORS)
def test_each_kind_of_operator_gets_its_metric(name, planes):
    probe = probe_of(NORMAL_OPERATORS[name], (128, 128), planes)
    assert choose_metric(probe, lambda kind: True).name == name


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_metric_is_symmetric_and_positive_and_forgets_a_deflated_step(kind, grid, planes, rng):
    probe = probe_of(
        NORMAL_OPERATORS[kind.name if kind.name in ("space", "periodic") else "gain"], grid, planes
    )
    metric = next(kind.fit(probe))
    x, y = rng.standard_normal((2, probe.v.size))
    energy = x @ metric.apply(x)
    assert energy > 0
    assert_allclose(y @ metric.apply(x), x @ metric.apply(y), atol=1e-6 * energy)
    assert_allclose(
        metric.spread(x) @ metric.spread(y), x @ metric.gather(metric.spread(y)), atol=1e-6 * x.size
    )
    if metric.in_cosines:
        stand_in = StandIn.of(metric, 1.0, KappaSettings())
        stand_in.deflate(x, most=3)
        stand_in.deflate(y, most=3)
        assert abs(metric.spread(x) @ stand_in.weigh(metric.spread(x))) < 1e-5 * energy


@pytest.mark.parametrize("shape", [(4000,), (64, 64), (20, 16, 16)])
@pytest.mark.parametrize(
    "options",
    [{}, {"bounds": (0, 0.9)}, {"huber": 0.01}, {"B": None}, {"phase": 1 + 1j}],
    ids=["tv", "bounds", "huber", "l1", "complex"],
)
def test_a_local_metric_serves_every_problem_and_resumes_to_the_same_bits(
    shape, options, rng, tmp_path, monkeypatch, tune
):
    gain, options = np.exp(-3.5 * ramp(shape)), {"B": ccdnb.TV(shape, True), "tol": 0} | options
    A = matrix_free(shape, shape, lambda u: gain * soften(u), lambda r: soften(gain * r))
    truth = soften(rng.standard_normal(shape), 4) > 0.01
    d = options.pop("phase", 1) * rng.normal(A @ truth.ravel().astype(float), 0.003).reshape(shape)
    tune(admm={"work_per_pair": 0})  # As if large.
    whole = ccdnb.solve(A, d, 3e3, maxiter=8, **options)
    for maxiter in 4, 8:
        resumed = ccdnb.solve(A, d, 3e3, maxiter=maxiter, checkpoint=tmp_path / "run", **options)
    assert_array_equal(resumed.x, whole.x)
    monkeypatch.setattr("ccdnb._methods.subspace.metrics.choice.KINDS", [Cosine])
    assert whole.objective < ccdnb.solve(A, d, 3e3, maxiter=8, **options).objective


def lit_from_above(shape):
    """A band-pass whose gain falls steeply below a few sources, as a survey's does."""
    depth, across = np.indices(shape)
    sources = [np.hypot(depth + 1, across - x) ** -0.9 for x in np.linspace(5, shape[1] - 6, 3)]
    light = np.linalg.norm(sources, axis=0)

    def band(u):
        return soften(u, 0.8) - soften(u, 2.5)

    return matrix_free(shape, shape, lambda u: band(light * u), lambda r: light * band(r)), light**2


def test_an_uneven_illumination_is_learned_or_taken_from_the_user(rng, monkeypatch):
    shape = 48, 64
    (A, illumination), B = lit_from_above(shape), ccdnb.TV(shape)
    d = rng.normal(A @ (soften(rng.standard_normal(shape), 4) > 0.01).ravel().astype(float), 1e-4)

    def reached(**options):
        return ccdnb.solve(A, d, 1e6, B, tol=0, maxiter=10, **options).objective

    learned, given = reached(), reached(illumination=1e9 * illumination)
    assert given == pytest.approx(reached(illumination=illumination), rel=1e-4)
    assert given < reached(illumination=illumination[::-1])
    monkeypatch.setattr("ccdnb._methods.subspace.metrics.choice.KINDS", [Cosine])
    assert max(learned, given) < reached()


@pytest.mark.parametrize(
    ("illumination", "cause"),
    [(-np.ones((4, 6)), "negative"), (np.ones((6, 4)), "shape"), (np.zeros(24), "zero everywhere")],
)
def test_a_bad_illumination_is_named(illumination, cause):
    with pytest.raises(ValueError, match=f"illumination.*{cause}"):
        ccdnb.solve(np.ones((3, 24)), np.ones(3), 1.0, ccdnb.TV((4, 6)), illumination=illumination)
