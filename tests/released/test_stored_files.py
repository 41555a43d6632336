"""What a release stored opens whole, and its checkpoints resume where they stood."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import stored_runs
import xarray

import ccdnb
from ccdnb._files import read_archive

HERE = Path(__file__).parent
# The formats that each release wrote.
CHECKPOINT_VERSIONS = {"9aba704": 1, "7672cf4": 2, "104dfa9": 3}
RESULT_VERSIONS = {"9aba704": 1, "7672cf4": 1, "104dfa9": 2}
INPUTS = {release: dict(np.load(HERE / release / "inputs.npz")) for release in RESULT_VERSIONS}
CALLS = {release: stored_runs.calls(inputs) for release, inputs in INPUTS.items()}
# Since 104dfa9, a release also records what each of its calls comes to.
ANSWERS = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/answers.json"))
}
# These are in single precision, and a closer proof under TGV would take many seconds.
LOOSER_TOLERANCES = {
    "subspace_single": 1e-4,
    "proximal": 1e-4,
    "proximal_then_subspace": 1e-4,
    "admm_tgv": 2e-2,
}
each_release = pytest.mark.parametrize("release", CALLS)


def each_run_of(releases):
    runs = [(release, name) for release in releases for name in CALLS[release]]
    return pytest.mark.parametrize(("release", "name"), runs)


def leaves(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}/")
        else:
            yield prefix + key, value


def read_plainly(path, version=1):
    """Every stored value by its path, following the manual and using none of our code."""
    with np.load(path) as archive:
        header = json.loads(archive["header"].tobytes())
        arrays = {name: archive[name] for name in header["arrays"]}
    assert header["format_version"] == version
    return dict(leaves(header["content"])) | arrays


@each_release
def test_every_stored_checkpoint_is_tried_and_is_of_its_release(release):
    paths = {path.stem: path for path in (HERE / release).glob("checkpoint_*.npz")}
    assert paths.keys() == {f"checkpoint_{name}" for name in CALLS[release]}
    for path in paths.values():
        read_plainly(path, CHECKPOINT_VERSIONS[release])


@pytest.mark.parametrize("kind", ["frequency", "space", "columns", "flat"])
def test_each_kind_of_metric_is_among_the_checkpoints(kind):
    stored = read_plainly(HERE / "7672cf4" / f"checkpoint_subspace_{kind}.npz", version=2)
    assert stored["run/solver/metric/kind"] == kind


@each_run_of(CALLS)
def test_a_result_opens_whole(release, name, tmp_path):
    stored = read_plainly(HERE / release / f"result_{name}.npz", RESULT_VERSIONS[release])
    result = ccdnb.load(HERE / release / f"result_{name}.npz")
    np.testing.assert_array_equal(result.x, stored["x"], strict=True)
    assert result.objective == stored["objective"]
    result.save(tmp_path / "again.npz")
    again = dict(leaves(read_archive(tmp_path / "again.npz", "result")))
    for key, value in stored.items():
        np.testing.assert_array_equal(again[key], value, strict=True)


@each_release
@pytest.mark.parametrize("name", ["subspace_l1", "subspace_tv", "subspace_complex"])
def test_a_stored_subspace_still_serves(release, name):
    subspace = ccdnb.load(HERE / release / f"result_{name}.npz").subspace
    reused, fresh = CALLS[release][name](subspace=subspace), CALLS[release][name]()
    assert reused.converged
    assert reused.objective == pytest.approx(fresh.objective, rel=2e-6)


@each_run_of(["9aba704", "7672cf4"])
def test_a_checkpoint_resumes_where_it_stood(release, name, tmp_path):
    path = shutil.copy(HERE / release / f"checkpoint_{name}.npz", tmp_path)
    before, seen = ccdnb.load(HERE / release / f"result_{name}.npz"), []
    resumed = CALLS[release][name](checkpoint=path, callback=seen.append)

    if before.method == "direct":  # Its first step is exact, so nothing was left to do.
        assert (seen, resumed.iterations) == ([], before.iterations)
    else:
        assert seen[0].iteration == before.iterations + 1
        assert seen[0].forward >= before.history["forward"][-1]
    for column, values in before.history.items():
        np.testing.assert_array_equal(resumed.history[column][: before.iterations], values)
    if before.method == "subspace":  # It never rises, so starting over would show.
        assert seen[0].objective <= before.objective * (1 + 1e-6)
    assert resumed.converged
    accuracy = 2e-4 if name in ("subspace_single", "constrained") else 2e-6
    assert resumed.objective == pytest.approx(CALLS[release][name]().objective, rel=accuracy)


def assert_agrees(result, answer, accuracy):
    """The optimum lies below the release's objective, and by no more than its gap."""
    assert result.converged
    assert result.objective <= answer["objective"] / (1 - accuracy)
    assert result.objective >= answer["objective"] * (1 - min(answer["gap"], 1e-3) - accuracy)


def test_each_method_of_104dfa9_is_among_its_checkpoints():
    stages = {ccdnb.load(path).stages for path in (HERE / "104dfa9").glob("result_*.npz")}
    ours = ["subspace", "active-set", "interior", "direct", "proximal"]
    papers = ["ccd", "rcg", "admm", "fista", "ista", "constrained"]
    assert stages == {(method,) for method in ours + papers} | {("proximal", "subspace")}


@each_run_of(ANSWERS)
def test_a_checkpoint_resumes_to_the_releases_answer(release, name, tmp_path):
    path = shutil.copy(HERE / release / f"checkpoint_{name}.npz", tmp_path)
    before, seen = ccdnb.load(HERE / release / f"result_{name}.npz"), []
    tol = LOOSER_TOLERANCES.get(name, 1e-6)
    resumed = CALLS[release][name](checkpoint=path, tol=tol, callback=seen.append)

    # Under constraints, tol bounds residuals and not the objective.
    assert_agrees(resumed, *ANSWERS[release][name], 2e-4 if name == "constrained" else 2 * tol)
    assert all(state.iteration > before.iterations for state in seen), "it started over"
    assert resumed.forward >= before.history["forward"][-1]


@pytest.mark.parametrize("release", ANSWERS)
@pytest.mark.parametrize(("name", "accuracy"), [("path", 2e-6), ("discrepancy", 5e-3)])
def test_a_sequence_of_solves_resumes_to_the_releases_answers(release, name, accuracy, tmp_path):
    path = shutil.copy(HERE / release / f"sequence_{name}.npz", tmp_path)
    stored, seen = read_plainly(path, CHECKPOINT_VERSIONS[release]), []
    results = stored_runs.sequences(INPUTS[release])[name](checkpoint=path, callback=seen.append)

    for result, answer in zip(results, ANSWERS[release][name], strict=True):
        assert result.alpha == pytest.approx(answer["alpha"], rel=accuracy)
        assert_agrees(result, answer, accuracy)
    assert seen[0].forward > stored["run/results/0/forward"], "it started over"


@each_release
@pytest.mark.parametrize("name", ["ccd", "rcg", "admm", "fista", "ista", "constrained"])
def test_a_paper_method_resumes_as_if_unbroken(release, name, tmp_path):
    path = shutil.copy(HERE / release / f"checkpoint_{name}.npz", tmp_path)
    limits = {"tol": 0, "maxiter": 2 * stored_runs.STORED_AFTER}
    resumed, unbroken = (
        CALLS[release][name](checkpoint=path, **limits),
        CALLS[release][name](**limits),
    )
    np.testing.assert_allclose(resumed.x, unbroken.x, atol=1e-8)


@each_release
@pytest.mark.parametrize("kind", ["paper-data", "paper-run"])
def test_the_workflows_files_open_whole(release, kind):
    path = HERE / release / f"{kind.replace('-', '_')}.npz"
    opened, stored = dict(leaves(read_archive(path, kind))), read_plainly(path)
    assert any(isinstance(value, np.ndarray) for value in stored.values())
    for key, value in stored.items():
        np.testing.assert_array_equal(opened[key], value)


def header(path):
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))


@each_release
def test_an_inversion_opens_and_its_layout_still_holds(release, tmp_path):
    old = HERE / release / "inversion"
    fit = np.genfromtxt(old / "fit.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    position = np.column_stack([fit["lon"], fit["lat"]])
    track = ccdnb.Observations(position, fit["observed"], geographic=True, label="track")
    ccdnb.invert(track, spacing=2000, layers=3).save(tmp_path)

    for name in "sources.csv", "fit.csv":
        columns = header(old / name)
        assert header(tmp_path / name)[: len(columns)] == columns
    summaries = [json.loads((at / "summary.json").read_text("utf-8")) for at in (old, tmp_path)]
    assert summaries[0]["format_version"] == 1
    assert summaries[0].keys() <= summaries[1].keys()
    assert summaries[0]["files"][0].keys() <= summaries[1]["files"][0].keys()
    was, now = (xarray.load_dataset(at / "model.nc", engine="scipy") for at in (old, tmp_path))
    assert was["volume"].dims == ("depth", "y", "x")
    assert was["volume"].max() > 0
    for name, variable in was.variables.items():
        assert now[name].dims == variable.dims
        assert now[name].attrs.get("units") == variable.attrs.get("units")
