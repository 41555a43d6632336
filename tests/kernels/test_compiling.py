"""The first call says why it is slow, and the kernels that make it quicker compute the same."""

import io

import numba
import numpy as np
import pytest

from ccdnb.kernels import _compile, _shrinkage


def compile_afresh(module):
    def function():
        return 1

    function.__module__ = module
    numba.njit(function)()


@pytest.mark.parametrize(
    ("is_terminal", "module", "notices"),
    [(True, "ccdnb.kernels._entries", 1), (False, "ccdnb.kernels._entries", 0), (True, "numpy", 0)],
)
def test_only_a_terminal_is_told_and_only_once(monkeypatch, is_terminal, module, notices):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(_compile._Notice, "is_due", True)
    compile_afresh(module)
    compile_afresh(module)
    assert stream.getvalue().count("compiling") == notices


@pytest.mark.parametrize("count", [1, 2500])
def test_sums_over_single_entries(rng, count):
    (x, s), weights = rng.standard_normal((2, 1, 2500)), rng.random(count)
    assert _shrinkage.group_norm(x, weights) == pytest.approx(np.sum(weights * abs(x)))
    assert _shrinkage.group_gauge(x, weights) == pytest.approx(np.max(abs(x) / weights))
    change = _shrinkage.group_norm_change(x, 1e-20 * s, weights)
    assert 1e20 * change == pytest.approx(np.sum(weights * np.sign(x) * s))
