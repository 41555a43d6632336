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

STORED = Path(__file__).parent / "9aba704"
CALLS = stored_runs.calls(dict(np.load(STORED / "inputs.npz")))


def leaves(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}/")
        else:
            yield prefix + key, value


def read_plainly(path):
    """Every stored value by its path, following the manual and using none of our code."""
    with np.load(path) as archive:
        header = json.loads(archive["header"].tobytes())
        arrays = {name: archive[name] for name in header["arrays"]}
    assert header["format_version"] == 1
    return dict(leaves(header["content"])) | arrays


@pytest.mark.parametrize("name", CALLS)
def test_a_result_opens_whole(name, tmp_path):
    stored = read_plainly(STORED / f"result_{name}.npz")
    result = ccdnb.load(STORED / f"result_{name}.npz")
    np.testing.assert_array_equal(result.x, stored["x"], strict=True)
    assert result.objective == stored["objective"]
    result.save(tmp_path / "again.npz")
    again = dict(leaves(read_archive(tmp_path / "again.npz", "result")))
    for key, value in stored.items():
        np.testing.assert_array_equal(again[key], value, strict=True)


@pytest.mark.parametrize("name", ["subspace_l1", "subspace_tv", "subspace_complex"])
def test_a_stored_subspace_still_serves(name):
    subspace = ccdnb.load(STORED / f"result_{name}.npz").subspace
    reused, fresh = CALLS[name](subspace=subspace), CALLS[name]()
    assert reused.converged
    assert reused.objective == pytest.approx(fresh.objective, rel=2e-6)


@pytest.mark.parametrize("name", CALLS)
def test_a_checkpoint_resumes_where_it_stood(name, tmp_path):
    path = shutil.copy(STORED / f"checkpoint_{name}.npz", tmp_path)
    before, seen = ccdnb.load(STORED / f"result_{name}.npz"), []
    resumed = CALLS[name](checkpoint=path, callback=seen.append)

    assert seen[0].iteration == before.iterations + 1
    assert seen[0].forward >= before.history["forward"][-1]
    for column, values in before.history.items():
        np.testing.assert_array_equal(resumed.history[column][: before.iterations], values)
    if before.method == "subspace":  # It never rises, so starting over would show.
        assert seen[0].objective <= before.objective * (1 + 1e-6)
    assert resumed.converged
    accuracy = 2e-4 if name in ("subspace_single", "constrained") else 2e-6
    assert resumed.objective == pytest.approx(CALLS[name]().objective, rel=accuracy)


@pytest.mark.parametrize("name", ["ccd", "rcg", "admm", "fista", "ista", "constrained"])
def test_a_paper_method_resumes_as_if_unbroken(name, tmp_path):
    path = shutil.copy(STORED / f"checkpoint_{name}.npz", tmp_path)
    limits = {"tol": 0, "maxiter": 2 * stored_runs.STORED_AFTER}
    resumed, unbroken = CALLS[name](checkpoint=path, **limits), CALLS[name](**limits)
    np.testing.assert_allclose(resumed.x, unbroken.x, atol=1e-8)


@pytest.mark.parametrize("kind", ["paper-data", "paper-run"])
def test_the_workflows_files_open_whole(kind):
    path = STORED / f"{kind.replace('-', '_')}.npz"
    opened, stored = dict(leaves(read_archive(path, kind))), read_plainly(path)
    assert any(isinstance(value, np.ndarray) for value in stored.values())
    for key, value in stored.items():
        np.testing.assert_array_equal(opened[key], value)


def header(path):
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))


def test_an_inversion_opens_and_its_layout_still_holds(tmp_path):
    old = STORED / "inversion"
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
