import math
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import reference
import yaml
from numpy.testing import assert_allclose
from reference import small_problem
from scipy.sparse.linalg import aslinearoperator

import ccdnb
from ccdnb._reproduction import experiments, jobs, measures, plan, runs, stability
from ccdnb._reproduction.claims_page import caveat, claim_table
from ccdnb._reproduction.configuration import check_config
from ccdnb._reproduction.lasso import exact_lasso, lasso_gap
from ccdnb._reproduction.markdown import rough_range
from ccdnb._reproduction.printed import printed_ccd, printed_constrained, printed_steered
from ccdnb._reproduction.results import Trace
from ccdnb._reproduction.study import below_one, context
from ccdnb._reproduction.summary import summary
from ccdnb._reproduction.tv_fista import tv_fista
from ccdnb._reproduction.variants import varied
from ccdnb._reproduction.verdicts import Claim, Role, Verdict

WORKFLOW = Path(__file__).parents[2] / "workflow"


@pytest.fixture
def config():
    return yaml.safe_load((WORKFLOW / "config.yaml").read_text("utf-8"))


def stable_iterates(A, d, alpha, **options):
    seen = []
    ccdnb.solve(A, d, alpha, method="ccd", tol=0, callback=lambda s: seen.append(s.x), **options)
    return seen


@pytest.mark.parametrize("memory", [0, 3, 20, math.inf])
def test_the_printed_recurrence_starts_as_the_stable_form_does(memory):
    A, d = small_problem(1, 20, 30)
    printed = list(islice(printed_ccd(A, d, 20.0, 3.0, memory, 0.0), 12))
    assert_allclose(
        printed, stable_iterates(A, d, 20.0, lam=3.0, memory=memory, maxiter=12), atol=1e-8
    )


def test_printed_algorithm_2_fits_a_fixed_right_hand_side():
    A, d = small_problem(1, 20, 8)
    *_, u = islice(printed_steered(A, d, 20.0, 3.0, 0.0), 8)
    assert_allclose(u, np.linalg.solve(20 * A.T @ A + 3 * np.eye(8), 20 * A.T @ d), atol=1e-8)


def test_printed_algorithm_6_is_the_method_of_multipliers():
    (A, d), zeros = small_problem(1, 20, 30), np.arange(10, 25)
    directions = lambda F: reference.by_conjugate_directions(F, math.inf)  # noqa: E731
    expected = reference.alternate(A, d, 1.0, np.eye(30)[zeros], 3.0, directions, 12, np.zeros(15))
    printed = islice(printed_constrained(A, d, 3.0, zeros, 0.0), 12)
    assert_allclose(list(printed), list(expected), atol=1e-8)


@pytest.mark.parametrize("algorithm", plan.PRINTED_ALGORITHMS)
def test_each_printed_algorithm_diverges_where_its_stable_form_does_not(config, algorithm):
    settings = config["spikes"] | {"name": "spikes", "budgets": [100, 300]}
    data = experiments.synthesise(settings, [0])
    found = stability.printed(data, settings, algorithm, 0.05, [1e-20], [0])
    assert_allclose(found["errors"][0, :3], found["stable"][:3], rtol=1e-8)
    assert found["errors"].max() > 10
    assert found["stable"][-1] < 1


# The errors after 100 pairs that both releases published, at the smallest λ.
@pytest.mark.parametrize(("name", "published"), [("spikes", 0.567), ("pressure", 0.241)])
def test_the_full_experiments_give_the_published_numbers(config, name, published):
    settings = config[name] | {"name": name, "budgets": [100]}
    options = {"method": "ccd", "lam": settings["lams"][0], "memory": settings["memory"]}
    data = experiments.synthesise(settings, [0])
    stored = runs.run(data, settings=settings, options=options, seeds=[0])
    assert stored["seeds"]["0"]["error"][-1] == pytest.approx(published, abs=1e-3)


def claim_with(ours, *others, printed=None, judged=(True, True)):
    """Two seeds by two columns of ratios, which pass below 1."""
    rows = [below_one("ours", np.array(ours))]
    rows += [below_one("with c as printed", np.array(row), Role.ALTERNATIVE) for row in others]
    if printed:
        rows.append(below_one("with the text's noise", np.array(printed), Role.PRINTED))
    return Claim("a lead", "", "", ["λ = 1", "λ = 2"], np.array(judged), rows)


AHEAD, BEHIND = [[0.5, 0.6], [0.7, 0.6]], [[2.0, 242.0], [3.0, 250.0]]
SPLIT_BY_LAM, SPLIT_BY_SEED = [[0.5, 2.0], [0.5, 2.0]], [[0.99, 0.5], [1.01, 0.5]]


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        (claim_with(AHEAD), Verdict.REPRODUCED),
        (claim_with(BEHIND), Verdict.NOT_REPRODUCED),
        (claim_with(SPLIT_BY_LAM), Verdict.PARTLY),
        (claim_with(SPLIT_BY_SEED), Verdict.PARTLY),
        (claim_with(SPLIT_BY_LAM, judged=(True, False)), Verdict.REPRODUCED),
        (claim_with(AHEAD, AHEAD, SPLIT_BY_LAM), Verdict.DEPENDS),
        (claim_with(BEHIND, AHEAD), Verdict.DEPENDS),
        (claim_with(AHEAD, printed=AHEAD), Verdict.REPRODUCED),
        (claim_with(AHEAD, printed=BEHIND), Verdict.DEPENDS),
        (claim_with(SPLIT_BY_SEED, printed=AHEAD[:1]), Verdict.DEPENDS),
        (claim_with(BEHIND, BEHIND), Verdict.NOT_REPRODUCED),
        (claim_with(AHEAD, SPLIT_BY_SEED), Verdict.REPRODUCED),
        (claim_with(AHEAD, SPLIT_BY_LAM, judged=(True, False)), Verdict.REPRODUCED),
    ],
)
def test_a_verdict_weighs_every_seed_and_choice_where_the_claim_is_made(claim, expected):
    assert claim.verdict is expected


def test_a_table_gives_the_spread_and_marks_what_fails():
    claim = claim_with(SPLIT_BY_SEED, BEHIND, judged=(True, False))
    claim.rows.append(context("besides", np.array(AHEAD)))
    assert claim_table(claim).splitlines()[2:] == [
        "| ours | **0.99 (0.99 to 1.01)**, passes on 1 of 2 | *0.5* |",
        "| with c as printed | **2 (2 to 3)** | *242 (242 to 250)* |",
        "| besides | *0.5 (0.5 to 0.7)* | *0.6* |",
    ]


@pytest.mark.parametrize(
    ("values", "expected"),
    [([679, 273, 727], "200 to 800"), ([50, 50], "50"), ([81, math.inf], "80 to ∞")],
)
def test_what_rounding_decides_is_quoted_as_a_rough_range(values, expected):
    assert rough_range(np.array(values)) == expected


def test_a_form_that_we_rewrote_earns_the_paper_no_verdict():
    rows = [below_one("tight", np.array(BEHIND), Role.PRINTED), context("ours", np.array(AHEAD))]
    assert replace(claim_with(AHEAD), rows=rows).verdict is Verdict.NOT_REPRODUCED


def test_the_summary_counts_each_reading_and_the_caveat_gives_the_worst_value():
    dependent = claim_with(AHEAD, SPLIT_BY_LAM, printed=BEHIND)
    groups = {"Denoising": [claim_with(AHEAD)], "Pressure": [dependent, claim_with(BEHIND)]}
    stability = replace(claim_with(AHEAD), finding="They hold.")
    tally, _, *lines = summary(groups, stability, 2).splitlines()
    assert "4 testable claims, 2 hold on every reading that we tried, 1 depends on" in tally
    assert lines == [
        "- **Denoising:** 1 of 1 claims hold.",
        "- **Pressure:** 1 of 2 claims hold in our setting, and 0 of 1 on the printed numbers.",
        "- **The algorithms:** They hold.",
    ]
    assert caveat(dependent) == (
        "In our setting it is reproduced. On the printed numbers it is not reproduced: the ratio "
        "is 250. It is reversed with c as printed."
    )


def trace(errors, cg_steps=1):
    pairs = cg_steps * np.arange(1, len(errors) + 1)
    return Trace({"cg_steps": cg_steps}, pairs, pairs, None, np.array(errors), None, {})


def test_the_measures_on_curves_that_can_be_read_by_eye():
    ccd, admm = trace([0.9, 0.4, 0.3, 0.1]), trace([0.9, 0.8, 0.2, 0.05])
    slow, fast = trace([0.9, 0.8, 0.7, 0.6]), trace([0.5, 0.4], cg_steps=2)
    results = SimpleNamespace(
        budgets=[2, 4],
        ccd=lambda lam: ccd,
        rcg=lambda lam: [slow, fast],
        simplest_rcg=lambda lam: slow,
        run=lambda method, lam: admm,
    )
    assert measures.over_best_rcg(results, 1, 4) == pytest.approx(0.1 / 0.4)
    assert measures.over_best_rcg(results, 1, 4, restart_pairs=1) == pytest.approx(0.1 / 0.5)
    assert measures.pairs_to_match(results, 1, results.budgets[0]) == 2
    assert measures.pairs_to_match(results, 1, results.budgets[0], simplest_only=True) == math.inf
    assert measures.rate_over_admm(results, 1) == pytest.approx(math.log(4) / math.log(16))
    assert measures.departure_from_admm(results, 1, "error") == pytest.approx(100)


@pytest.mark.parametrize(
    ("errors", "expected"), [([0.4, 0.6, 0.4, 0.4], 3), ([0.4] * 4, 1), ([0.4, 0.6] * 2, math.inf)]
)
def test_fista_takes_the_lead_when_it_gets_ahead_for_good(errors, expected):
    results = SimpleNamespace(ccd=lambda lam: trace([0.5] * 4), run=lambda method: trace(errors))
    assert measures.fista_takes_the_lead(results, 1) == expected


def test_the_printed_numbers_are_those_of_the_paper(config):
    spikes, pressure = (
        varied(config[name] | {"name": name}, plan.long_variants(config, name)[0])
        for name in plan.INVERSIONS
    )
    A = runs.dense(experiments.operator(spikes))
    assert 1 / (spikes["alpha"] * np.linalg.norm(A, 2) ** 2) == pytest.approx(1e-4)
    assert experiments.operator(pressure).scale == 5851.5
    assert pressure["noise"]["level"] == 0.0015


@pytest.mark.parametrize("alpha", [1e-3, 1.0, 100.0])
def test_the_exact_lasso_meets_the_conditions_of_optimality(alpha):
    A, d = small_problem(1, 20, 30)
    u = exact_lasso(A, d, alpha)
    pull = alpha * A.T @ (d - A @ u)
    assert abs(pull).max() < 1 + 1e-9
    assert_allclose(pull[u != 0], np.sign(u[u != 0]), atol=1e-9)
    assert lasso_gap(A, d, alpha, u) < 1e-9 < lasso_gap(A, d, alpha, u + 0.01)


def test_fista_under_total_variation_finds_what_exact_admm_finds():
    (A, d), B = small_problem(1, 40, 30), reference.gradient_matrix((5, 6))
    *_, expected = reference.alternate(A, d, 2.0, B, 3.0, reference.exactly, 1000)
    step = runs.largest_step(A, 2.0)
    *_, u = islice(tv_fista(aslinearoperator(A), d, 2.0, aslinearoperator(B), step), 300)
    assert_allclose(u, expected, atol=1e-6)


@pytest.mark.parametrize("name", plan.INVERSIONS)
def test_an_amplitude_keeps_the_places_and_the_signs(config, name):
    settings = config[name] | {"name": name}
    before = experiments.true_model(settings)
    after = experiments.true_model(varied(settings, {"amplitude": 3}))
    assert_allclose(after, 3 * np.sign(before))
    assert_allclose(experiments.true_model(settings), before)


def test_a_configuration_needs_no_variants_and_no_tolerances(config):
    del config["spikes"]["variants"], config["pressure"]["variants"]
    del config["spikes"]["printed_tolerances"]
    check_config(config, WORKFLOW / "config.schema.yaml")
    assert '"variants": [{}]' in jobs.variants_job(config, "pressure", 10.0)
    assert '"tolerances": [0.0]' in jobs.printed_job(config, 4, 0.1)
