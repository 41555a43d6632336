"""The recipe of docs/architecture.md gives a working metric."""

import re
from pathlib import Path

import numpy as np
import pytest
import reference
from reference import Opaque, Optimum

import ccdnb
from ccdnb._files import read_archive
from ccdnb._methods.subspace.metrics import choice


@pytest.fixture(scope="module")
def toys():
    page, found = Path(__file__).parents[1] / "docs" / "architecture.md", {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)), found)
    return found


def test_a_new_metric(toys, monkeypatch, rng, tmp_path):
    monkeypatch.setattr(choice, "KINDS", [*choice.KINDS, toys["RowGains"]])
    shape, path = (6, 40), tmp_path / "run"
    A = np.kron(np.diag([1, 0.05, 2, 0.1, 1, 0.2]), np.eye(40) + rng.normal(0, 0.05, (40, 40)))
    d = rng.normal(A @ np.tile(np.repeat([0.0, 1.0], 20), 6), 0.02)
    ccdnb.solve(Opaque(A), d, 50.0, ccdnb.TV(shape), tol=0, maxiter=3, checkpoint=path)
    strategy = read_archive(path, "checkpoint")["run"]["stages"]["method"]["choices"]
    assert strategy["stand_in"]["metric"]["class"] == "RowGains"
    result = ccdnb.solve(Opaque(A), d, 50.0, ccdnb.TV(shape), checkpoint=path)
    assert Optimum(A, d, 50.0, reference.tv(shape)).gap(result.x) <= result.gap <= 1e-6
