"""The numbers that the small workflow's figures plot, against plain NumPy transcriptions."""

import copy
import io
import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import reference
import scipy.sparse as sp
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from snakemake.utils import update_config

from ccdnb._files import read_archive
from ccdnb._reproduction import drawing, plan, style

pytestmark = pytest.mark.xdist_group("workflow")

WORKFLOW = Path(__file__).parents[2] / "workflow"
# The transcription of CCD has no test for a breakdown, so on the spikes it serves only this long.
SOUND_CCD_ITERATIONS = 10
LEVEL = "the minimiser's error"


class Experiment:
    """One of the paper's problems on the first seed, with its matrices written out."""

    def __init__(self, name, settings):
        self.settings, self.data = settings, stored(name, "synthetic", "paper-data")
        self.truth, self.d = self.data["truth"], self.data["noisy"]["0"]
        size = self.truth.size
        self.B = np.eye(size) if name == "spikes" else reference.gradient_matrix(self.truth.shape)
        self.A = np.eye(size) if name == "denoising" else self._deformation()

    def _deformation(self):
        settings, ndim = self.settings, self.truth.ndim
        x, depth = np.linspace(*settings["extent"], settings["size"]), settings["depth"]
        points = np.stack(np.meshgrid(*[x] * ndim, indexing="ij"), -1).reshape(-1, ndim)
        squared = ((points[:, None] - points) ** 2).sum(-1)
        c = settings["scale"] * settings.get("scale_factor", 1) * (x[1] - x[0]) ** ndim
        return c * depth / (depth**2 + squared) ** 1.5

    def error(self, u):
        return np.linalg.norm(np.ravel(u) - self.truth.ravel()) / np.linalg.norm(self.truth)

    def models(self, label, lam, pairs):
        """The iterates of the method that a label names, and the pairs that each has cost."""
        A, d, alpha = self.A, self.d.ravel(), self.settings["alpha"]
        cost, step = 1, reference.exactly
        if label == "FISTA":
            gamma = 1 / (alpha * np.linalg.norm(A, 2) ** 2)
            return list(reference.thresholding(A, d, alpha, gamma, True, pairs)), cost
        if label.startswith("RCG"):
            cost = int(number_after(r"N_c\$", label))
            step = partial(sparsely, reference.by_restarted_cg, cost)
        elif label.startswith("CCD"):
            step = partial(sparsely, reference.by_conjugate_directions, number_after("m", label))
        return list(reference.alternate(A, d, alpha, self.B, lam, step, pairs // cost)), cost


def sparsely(method, option, F):
    return method(sp.csr_array(F), option)


def number_after(symbol, text):
    return float(re.search(rf"{symbol} = ([\d.]+)", text)[1])


def stored(experiment, name, kind="paper-run"):
    return read_archive(f"data/{experiment}/{name}.npz", kind)


@pytest.fixture(scope="module")
def small(paper):
    """The figures and the experiments, by name, in the workflow's folder."""
    config, overrides = (
        yaml.safe_load((WORKFLOW / name).read_text("utf-8"))
        for name in ("config.yaml", "config.small.yaml")
    )
    update_config(config, overrides)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(paper.out)
        figures = {name: drawing.build(name, config) for name in plan.FIGURES}
        yield figures | {name: Experiment(name, config[name]) for name in plan.EXPERIMENTS}


def curves(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


CONVERGENCE = {
    "fig02_denoising_convergence": {"CCD", "RCG"},
    "fig06_spikes_convergence": {"CCD", "RCG", "FISTA"},
    "fig07_spikes_admm": {"CCD", "exact ADMM", "FISTA"},
    "fig10_pressure_convergence": {"CCD", "RCG"},
}


@pytest.mark.parametrize("name", CONVERGENCE)
def test_a_convergence_curve_is_the_error_of_the_method_that_it_names(small, name):
    experiment = small[plan.FIGURES[name][0]]
    settings, A, B = experiment.settings, experiment.A, experiment.B
    for ax, lam in zip(small[name].axes, settings["lams"], strict=True):
        assert number_after("λ", ax.get_title()) == lam
        if experiment.truth.size < 1000:
            kappa = np.linalg.cond(settings["alpha"] * A.T @ A + lam * B.T @ B)
            assert number_after("κ", ax.get_title()) == pytest.approx(kappa, rel=5e-3)
        drawn = curves(ax)
        drawn.pop(LEVEL, None)
        assert {label.split(",")[0] for label in drawn} == CONVERGENCE[name]
        for label, (pairs, errors) in drawn.items():
            budget = settings["budgets"][-1]
            checked = SOUND_CCD_ITERATIONS if label.startswith("CCD") else budget
            models, cost = experiment.models(label, lam, checked)
            assert_array_equal(pairs, np.arange(cost, budget + 1, cost))
            assert_allclose(errors[: len(models)], list(map(experiment.error, models)), rtol=1e-4)


def plotted_error(figure, lam, label, pairs):
    (ax,) = [ax for ax in figure.axes if number_after("λ", ax.get_title()) == lam]
    x, errors = curves(ax)[label]
    return errors[x == pairs]


@pytest.mark.parametrize(("name", "pairs"), [("fig04_spikes_early", 20), ("fig05_spikes_late", 60)])
def test_the_spike_models_are_those_of_the_curves_beside_the_true_amplitudes(small, name, pairs):
    spikes = small["spikes"]
    for part, lam in zip(small[name].subfigs, spikes.settings["lams"], strict=True):
        assert number_after("λ", part.axes[0].get_title()) == lam
        for ax, method in zip(part.axes, ("CCD", "RCG, $N_c$", "FISTA"), strict=True):
            drawn = curves(ax)
            places, amplitudes = drawn.pop("true amplitudes")
            assert_array_equal(amplitudes, spikes.settings["amplitudes"])
            assert_allclose(places, spikes.settings["positions"], atol=0.011)
            assert ax.get_ylim()[0] < min(amplitudes) < max(amplitudes) < ax.get_ylim()[1]
            ((label, (_, u)),) = drawn.items()
            assert label.startswith(method)
            assert ax.texts[0].get_text() == label
            expected = plotted_error(small["fig06_spikes_convergence"], lam, label, pairs)
            assert_allclose(spikes.error(u), expected, rtol=1e-12)


def images(figure):
    return {ax.get_title(): ax.images[0].get_array() for ax in figure.axes if ax.images}


def test_the_pressure_models_are_those_of_the_curves(small):
    shown = images(small["fig09_pressure_models"])
    assert len(shown) == 4
    for title, u in shown.items():
        label, lam, pairs = re.fullmatch(r"\(.\) (.*), λ = (\d+), (\d+) pairs", title).groups()
        expected = plotted_error(small["fig10_pressure_convergence"], int(lam), label, int(pairs))
        assert_allclose(small["pressure"].error(u), expected, rtol=1e-12)


def test_the_denoised_images(small):
    denoising = small["denoising"]
    (_, clean), (_, noisy), *denoised = images(small["fig01_denoising_images"]).items()
    assert_array_equal(clean, denoising.truth)
    assert np.std(noisy - clean) == pytest.approx(0.15)
    assert len(denoised) == 2
    for title, u in denoised:
        models, _ = denoising.models(title[4:], number_after("λ", title), 20)
        assert_allclose(u.ravel(), models[-1], atol=1e-6)


def test_the_data_are_the_integral_of_the_true_model_plus_noise(small):
    model, observed = small["fig03_spikes_data"].axes
    truth, clean = model.lines[0].get_ydata(), curves(observed)["clean"][1]
    assert list(truth[truth != 0]) == [10, -7, 5, 9, -6]
    assert_allclose(clean, small["spikes"].A @ truth, atol=1e-12)
    assert np.std(curves(observed)["noisy"][1] - clean) == pytest.approx(0.15 * abs(clean).max())

    truth, noisy = images(small["fig08_pressure_data"]).values()
    clean = small["pressure"].A @ truth.ravel()
    assert set(truth.ravel()) == {0, 1, -0.6, 0.5}
    assert np.std(noisy.ravel() - clean) == pytest.approx(0.15 * abs(clean).max())


def test_the_extra_figures_plot_what_was_stored(small):
    """The default solver's iterates may change, so they are not compared with anything else."""
    for ax, name in zip(small["extra_distance"].axes, plan.INVERSIONS, strict=True):
        run = stored(name, "runs/subspace")["seeds"]["0"]
        assert_array_equal(curves(ax)["subspace"], [run["spent"], run["distance"]])
        assert "FISTA" in curves(ax)
    path = stored("pressure", "l_curve")
    curve, error = small["extra_l_curve"].axes
    assert_array_equal(curve.lines[0].get_data(), [path["residual_norms"], path["penalties"]])
    assert_array_equal(error.lines[0].get_data(), [path["alphas"], path["errors"]])
    for ax in small["extra_divergence"].axes:
        run = stored("spikes", f"printed/algorithm{ax.get_title()[-1]}_lam0.1")
        stable, *_, loosest = run.get("distances", [run["stable"], *run["errors"]])
        assert_array_equal(curves(ax)["stable form"][1], stable)
        assert_array_equal(curves(ax)["printed, at 0.001"][1], loosest)


def test_the_stable_algorithm_2_is_seen_to_converge(small):
    assert curves(small["extra_divergence"].axes[0])["stable form"][1][-1] < 1e-6


def test_the_level_is_the_error_of_a_minimiser(small):
    spikes, u = small["spikes"], stored("spikes", "minimiser")["x"]
    pull = spikes.settings["alpha"] * spikes.A.T @ (spikes.d - spikes.A @ u)
    assert_allclose(pull[u != 0], np.sign(u[u != 0]), atol=1e-6)
    assert abs(pull).max() < 1 + 1e-6
    _, level = curves(small["fig06_spikes_convergence"].axes[0])[LEVEL]
    assert_allclose(level, spikes.error(u))


def test_the_figures_and_the_claims_come_from_the_same_numbers(small):
    for name in plan.EXPERIMENTS:
        for group in Path("data", name, "first_seed").iterdir():
            for run, drawn in read_archive(group, "paper-run")["runs"].items():
                judged = stored(name, f"runs/{run}")
                assert_array_equal(drawn["seeds"]["0"]["error"], judged["seeds"]["0"]["error"])


def test_the_spikes_at_the_printed_step_are_those_of_a_scaled_operator(small):
    scaled = copy.copy(small["spikes"])
    alpha, step = scaled.settings["alpha"], scaled.settings["printed_fista_step"]
    factor = 1 / (np.sqrt(alpha * step) * np.linalg.norm(scaled.A, 2))
    scaled.A, scaled.d = factor * scaled.A, factor * scaled.d
    models, _ = scaled.models("FISTA", None, 60)
    _, errors = curves(small["extra_printed_spikes"].axes[0])["FISTA"]
    assert_allclose(errors, list(map(scaled.error, models)), rtol=1e-6)


def test_one_method_has_one_colour_of_its_own(small):
    colours = defaultdict(set)
    for line in (line for name in plan.FIGURES for ax in small[name].axes for line in ax.lines):
        method = line.get_label().split(",")[0]
        if method in ("CCD", "RCG", "exact ADMM", "FISTA", "ISTA", "subspace"):
            colours[method].add(line.get_color())
    assert [len(used) for used in colours.values()] == [1] * 6
    assert len(set.union(*colours.values())) == 6


@pytest.mark.parametrize("name", plan.FIGURES)
def test_a_png_holds_exactly_the_pixels_of_its_figure(small, name):
    rendered = io.BytesIO()
    with matplotlib.rc_context(style.RC):
        small[name].savefig(rendered, dpi=drawing.DOTS_PER_INCH)
    with Image.open(f"figures/{name}.png") as written:
        assert_array_equal(written.convert("RGB"), Image.open(rendered).convert("RGB"))
