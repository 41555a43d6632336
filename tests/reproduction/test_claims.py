from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from reference import small_problem

import ccdnb
from benchmarks.problems import spikes
from ccdnb._reproduction import claims, experiments, jobs, plan
from ccdnb._reproduction.claims import Claim, Finding
from ccdnb._reproduction.claims_page import claim_row
from ccdnb._reproduction.configuration import check_config
from ccdnb._reproduction.printed import printed_ccd
from ccdnb._reproduction.variants import varied

WORKFLOW = Path(__file__).parents[2] / "workflow"


@pytest.fixture
def config():
    return yaml.safe_load((WORKFLOW / "config.yaml").read_text("utf-8"))


def stable_iterates(A, d, alpha, **options):
    seen = []
    ccdnb.solve(A, d, alpha, method="ccd", tol=0, callback=lambda s: seen.append(s.x), **options)
    return seen


@pytest.mark.parametrize("memory", [0, 3, 20])
def test_the_printed_recurrence_starts_as_the_stable_form_does(memory):
    A, d = small_problem(1, 20, 30)
    printed = list(islice(printed_ccd(A, d, 20.0, 3.0, memory, 0.0), 12))
    assert_allclose(
        printed, stable_iterates(A, d, 20.0, lam=3.0, memory=memory, maxiter=12), atol=1e-8
    )


def test_the_printed_recurrence_diverges_where_the_stable_form_does_not():
    A, d, alpha, _ = spikes()
    A = A @ np.eye(A.shape[1])
    with np.errstate(all="ignore"):
        printed = list(islice(printed_ccd(A, d, alpha, 0.05, 100, 1e-20), 200))
    assert np.nanmax(np.abs(printed)) > 1e10
    assert np.abs(stable_iterates(A, d, alpha, lam=0.05, memory=100, maxiter=200)).max() < 20


@pytest.mark.parametrize(
    ("failing", "only_at", "expected"),
    [
        (set(), None, ["1", "2", "**reproduces**"]),
        ({(0, 2), (1, 2)}, None, ["1", "**2**", "**reproduces except at λ = 2**"]),
        ({(1, 1)}, None, ["**1** (fails on 1 of 2)", "2", "**depends on the seed at λ = 1**"]),
        ({(0, 2), (1, 2)}, 1, ["1", "*2*", "**reproduces**"]),
        ({(0, 2), (1, 2)}, 2, ["*1*", "**2**", "**does not reproduce**"]),
    ],
)
def test_a_claim_is_shown_at_every_lam_and_judged_on_every_seed(failing, only_at, expected):
    def measure(results, lam):
        return Finding(str(lam), (results.seed, lam) not in failing)

    by_seed = [SimpleNamespace(seed=seed, lams=[1, 2]) for seed in (0, 1)]
    assert claim_row(Claim("", "", measure, only_at), by_seed)[1:] == expected


def test_curves_that_meet_only_at_the_end_do_not_approach_each_other():
    ccd = SimpleNamespace(pairs=np.arange(1, 5), error=np.array([3.0, 1.0, 1.5, 1.0]))
    admm = SimpleNamespace(error=np.ones(4))
    results = SimpleNamespace(
        budgets=[2, 4], lams=[1], ccd=lambda lam: ccd, run=lambda method, lam: admm
    )
    (claim,) = [each for each in claims.spike_claims(results) if "error approa" in each.statement]
    assert claim.measure(results, 1) == ("50.0% (200.0%)", False)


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
    assert '"tolerances": [0.0]' in jobs.printed_job(config, 0.1)
