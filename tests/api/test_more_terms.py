"""L1's target, Groups, and TV with weights or many axes."""

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from reference import Opaque, Optimum, axis_curvatures, axis_differences, grouped, small_problem

import ccdnb
from ccdnb._methods.subspace.strategy import Strategy

GRID, N, FOUR_AXES = (4, 6), 24, (2, 3, 2, 2)
IDENTITY, RANDOM = np.eye(N), np.random.default_rng(0)
MIXER, PRIOR = RANDOM.standard_normal((10, N)), RANDOM.standard_normal(N)
WEIGHTS = RANDOM.uniform(0.2, 2, GRID)
HOLES = np.where(RANDOM.random(GRID) < 0.2, 0, WEIGHTS)
GRADIENT = reference.gradient_matrix(GRID)
PARTITION = np.split(RANDOM.permutation(N), [1, 2, 5, 8, 15])
OVERLAPPING = [np.arange(0, 9), np.arange(5, 20), np.arange(18, 24), [7], [7, -1]]
SOME = [[0, 1, 2], [9, 3], [5]]


def by_point(matrices, weights):
    return reference.l1(np.vstack(matrices), np.tile(weights.ravel(), len(matrices)))


TERMS = {
    "prior": (ccdnb.L1(target=PRIOR), reference.l1(target=PRIOR)),
    "weighted prior": (ccdnb.L1(None, HOLES.ravel(), 0.4), reference.l1(None, HOLES.ravel(), 0.4)),
    "prior edges": (
        ccdnb.L1(ccdnb.Gradient(GRID), 0.5, GRADIENT @ PRIOR),
        reference.l1(GRADIENT, 0.5, GRADIENT @ PRIOR),
    ),
    "prior mixtures": (ccdnb.L1(MIXER, target=np.ones(10)), reference.l1(MIXER, target=1.0)),
    "partition": (
        ccdnb.Groups(PARTITION, weights=[1, 2, 0, 1, 3, 2]),
        reference.groups(PARTITION, IDENTITY, [1, 2, 0, 1, 3, 2]),
    ),
    "overlapping": (ccdnb.Groups(OVERLAPPING), reference.groups(OVERLAPPING, IDENTITY, 1)),
    "some": (ccdnb.Groups([*SOME, []]), reference.groups(SOME, IDENTITY, 1)),
    "mixed groups": (
        ccdnb.Groups([*SOME, [3, 4]], MIXER),
        reference.groups([*SOME, [3, 4]], MIXER, 1),
    ),
    "weighted TV": (ccdnb.TV(GRID, weights=HOLES), by_point(axis_differences(GRID), HOLES)),
    "weighted isotropic": (
        ccdnb.TV(GRID, True, weight=2, weights=WEIGHTS),
        grouped(axis_differences(GRID), 2 * WEIGHTS.ravel()),
    ),
    "weighted axis": (
        ccdnb.TV(GRID, axes=0, weights=WEIGHTS),
        by_point(axis_differences(GRID)[:1], WEIGHTS),
    ),
    "weighted bends": (
        ccdnb.TV(GRID, order=2, weights=WEIGHTS),
        by_point(axis_curvatures(GRID), WEIGHTS),
    ),
    "weighted line": (
        ccdnb.TV(N, weights=HOLES.ravel()),
        by_point(axis_differences((N,)), HOLES),
    ),
    "four axes": (ccdnb.TV(FOUR_AXES, True), reference.tv(FOUR_AXES, True)),
}
OLD_TERMS = [
    (ccdnb.L1(weights=0.3), reference.l1(weights=0.3)),
    (ccdnb.TV(GRID), reference.tv(GRID)),
    (ccdnb.L2(weight=0.7), reference.l2(IDENTITY, 0.7)),
]


@pytest.mark.parametrize("A_is", ["opaque", "identity", "stencil"])
@pytest.mark.parametrize("name", TERMS)
def test_each_term_agrees_with_cvxpy_under_each_kind_of_A(name, A_is):
    (A, d), (term, penalty) = small_problem(0, N, N), TERMS[name]
    A = {"opaque": A, "identity": IDENTITY, "stencil": IDENTITY + 0.5 * np.eye(N, k=1)}[A_is]
    given = Opaque(A) if A_is == "opaque" else sp.csr_array(A)
    Optimum(A, d, 20.0, penalty).check(given, d, 20.0, term)


@pytest.mark.parametrize("seed", range(28))
def test_random_combinations_agree_with_cvxpy(seed):
    rng, pool = np.random.default_rng(seed), [*TERMS.values(), *OLD_TERMS]
    chosen = [pool[seed % len(TERMS)], *(pool[i] for i in rng.choice(len(pool), rng.integers(3)))]
    terms, penalties = zip(*chosen, strict=True)
    A, d, alpha, options = reference.random_setting(rng, N)
    optimum = Optimum(A, d, alpha, *penalties, is_complex=np.iscomplexobj(d), **options)
    optimum.check(Opaque(A), d, alpha, list(terms), **options)


@pytest.mark.parametrize("name", ["prior edges", "overlapping"])
def test_the_exact_inner_solver_takes_targets_and_unequal_groups(name, monkeypatch):
    prepare = Strategy.prepare
    monkeypatch.setattr(Strategy, "prepare", lambda self, u: prepare(self, u) and self.exact)
    (A, d), (term, penalty) = small_problem(0, 30, N), TERMS[name]
    Optimum(A, d, 20.0, penalty).check(Opaque(A), d, 20.0, term)


@pytest.mark.parametrize("size", [1.0, 1e6, 1j])
def test_a_target_only_shifts_the_answer_and_is_met_exactly(size):
    A, d = small_problem(1, 16, N)
    prior, d = size * PRIOR, d + 0 * size
    plain = ccdnb.solve(A, d, 20.0, tol=1e-10)
    moved = ccdnb.solve(A, d + A @ prior, 20.0, ccdnb.L1(target=prior), tol=1e-6)
    assert moved.objective == pytest.approx(plain.objective, rel=2e-6)
    assert_allclose(moved.x - prior, plain.x, atol=3e-3)
    assert_array_equal(moved.x == prior, plain.x == 0)


def test_a_prior_that_explains_the_data_is_returned():
    A, _ = small_problem(1, 16, N)
    result = ccdnb.solve(Opaque(A), A @ PRIOR, 20.0, ccdnb.L1(target=PRIOR))
    assert_allclose(result.x, PRIOR, atol=1e-12)


def test_many_singletons_beside_one_long_group_shrink_in_closed_form(rng):
    d = rng.standard_normal(40_000)
    B = ccdnb.Groups([np.arange(20_000), *np.arange(20_000, 40_000)[:, None]])
    long, short = np.split(d, 2)
    expected = np.append(long * (1 - 1 / np.linalg.norm(long)), reference.shrink(short, 1))
    assert_allclose(
        ccdnb.solve(ccdnb.Identity(d.size), d, 1.0, B, tol=1e-10).x, expected, atol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("prior", ccdnb.L1(target=PRIOR + 1e-3 * IDENTITY[3])),
        ("prior", ccdnb.L1()),
        ("partition", ccdnb.Groups(PARTITION, weights=[1, 2, 0, 1, 2, 3])),
        ("some", ccdnb.Groups([[0, 1, 2], [9, 4], [5]])),
        ("weighted TV", ccdnb.TV(GRID, weights=HOLES[::-1])),
    ],
)
def test_a_checkpoint_resumes_to_the_same_bits_and_tells_a_change(name, changed, tmp_path):
    A, d = small_problem(2, 30, N)
    reference.check_resuming((Opaque(A), d, 20.0), TERMS[name][0], changed, tmp_path / "run")


def test_a_path_takes_every_term():
    A, d = small_problem(2, 30, N)
    terms, penalties = zip(*(TERMS[n] for n in ("prior", "some", "weighted TV")), strict=True)
    for result in ccdnb.solve_path(Opaque(A), d, [2.0, 200.0], list(terms)):
        assert Optimum(A, d, result.alpha, *penalties).gap(result.x) <= result.gap <= 1e-6


@pytest.mark.parametrize("method", ["ccd", "admm", "fista", "direct", "interior"])
def test_other_methods_refuse_a_target(method):
    B = ccdnb.L1(ccdnb.Gradient(N), target=1.0)
    with pytest.raises(ValueError, match=f"{method}.*target"):
        ccdnb.solve(ccdnb.Identity(N), PRIOR, 1.0, B, method=method)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: ccdnb.L1(target=np.ones(5)), ValueError, "L1 target has shape"),
        (lambda: ccdnb.L1(target=np.nan), ValueError, "L1 target contains NaN"),
        (lambda: ccdnb.L1(target=1j), ValueError, "L1 target is complex"),
        (lambda: ccdnb.L1(0 * MIXER, target=1), ValueError, "operator is zero"),
        (lambda: ccdnb.Groups([[0], [N]]), ValueError, "index 24"),
        (lambda: ccdnb.Groups([0, 0, 1]), TypeError, "label"),
        (lambda: ccdnb.Groups([PRIOR > 0]), TypeError, "whole indices"),
        (lambda: ccdnb.Groups([[]]), ValueError, "no indices"),
        (lambda: ccdnb.Groups(SOME, weights=[1, 2]), ValueError, "Groups weights has shape"),
        (lambda: ccdnb.L21(SOME), ValueError, "Groups"),
        (lambda: ccdnb.TV(GRID, weights=WEIGHTS.T), ValueError, "TV weights has shape"),
        (lambda: ccdnb.TV(GRID, weights=-WEIGHTS), ValueError, "must not be negative"),
    ],
)
def test_a_bad_term_is_named(make, error, message):
    with pytest.raises(error, match=message):
        ccdnb.solve(*small_problem(0, 30, N), 1.0, make())
