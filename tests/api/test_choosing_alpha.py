import numpy as np
import pytest
import reference
from reference import Opaque, Optimum, distance, small_problem

import ccdnb
from benchmarks.problems import pressure, spikes

GRID = (5, 6)


def test_a_path_solves_every_alpha_in_the_order_given():
    (A, d), alphas = small_problem(0, 20, 30), [30.0, 0.01, 300.0, 3.0]
    operator = Opaque(A)
    path = ccdnb.solve_path(operator, d, alphas, ccdnb.TV(GRID))
    assert list(path.alphas) == alphas
    assert (path.forward, path.adjoint) == (operator.forward, operator.backward)
    for alpha, result in zip(alphas, path, strict=True):
        assert Optimum(A, d, alpha, reference.tv(GRID)).gap(result.x) <= result.gap <= 1e-6
    assert list(path.plot().lines[0].get_ydata()) == list(path.penalties[[3, 0, 2]])


def test_a_path_of_twenty_costs_at_most_ten_pairs_for_each_alpha():
    problem, alphas = pressure(), np.geomspace(0.001, 1, 20)
    A = ccdnb.Deformation(problem.grid, spacing=2.4 / 49, depth=0.455, scale=58.515)
    path = ccdnb.solve_path(A, problem.d, alphas, problem.B)
    assert all(result.converged for result in path)
    assert max(path.forward, path.adjoint) <= 200


@pytest.mark.parametrize("denoising", [False, True])
def test_the_discrepancy_principle_fits_the_data_to_the_noise(rng, denoising):
    A, d = (np.eye(30), rng.random(30)) if denoising else small_problem(1, 40, 30)
    weights = np.arange(d.size) % 5 > 0
    result = ccdnb.solve_discrepancy(A, d, 0.08, ccdnb.TV(GRID), weights=weights)
    assert np.sqrt(np.mean((A @ result.x - d)[weights] ** 2)) == pytest.approx(0.08, rel=2e-3)
    assert Optimum(A, d, result.alpha, reference.tv(GRID), weights=weights).gap(result.x) <= 1e-6


def test_a_noise_level_out_of_reach_is_reported():
    A, d = small_problem(2, 60, 10)
    assert not ccdnb.solve_discrepancy(Opaque(A), d, 100.0).x.any()
    with pytest.warns(ccdnb.ConvergenceWarning) as caught:
        assert not ccdnb.solve_discrepancy(Opaque(A), d, 1e-4).converged
    assert "least RMS" in str(caught[-1].message)


def test_other_data_start_from_an_earlier_subspace():
    first, second = spikes(0), spikes(1)
    earlier = ccdnb.solve(Opaque(first.A), first.d, first.alpha)
    cold = ccdnb.solve(Opaque(first.A), second.d, first.alpha)
    warm = ccdnb.solve(Opaque(first.A), second.d, first.alpha, subspace=earlier.subspace)
    assert distance(warm.x, cold.x) < 1e-3
    assert warm.adjoint < 0.7 * cold.adjoint
    with pytest.raises(ValueError, match="another A"):
        ccdnb.solve(1.01 * first.A, second.d, first.alpha, subspace=earlier.subspace)


@pytest.mark.parametrize("memory", [None, 6])
def test_a_subspace_serves_another_penalty(memory):
    A, d = small_problem(3, 20, 30)
    earlier = ccdnb.solve(Opaque(A), d, 10.0, ccdnb.TV(GRID))
    result = ccdnb.solve(Opaque(A), d[::-1], 10.0, subspace=earlier.subspace, memory=memory)
    assert Optimum(A, d[::-1], 10.0).gap(result.x) <= result.gap <= 1e-6
