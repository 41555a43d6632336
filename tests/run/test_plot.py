"""`Result.plot` draws what the run recorded, and ends at what it returned."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from reference import Opaque, small_problem

import ccdnb


@pytest.fixture(scope="module")
def run():
    (A, d), states = small_problem(0, 40, 24), []
    return ccdnb.solve(Opaque(A), d, 20.0, ccdnb.TV(24), callback=states.append), states


def curves(result):
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    ax.figure.draw_without_rendering()
    return ax, [axes.lines[0].get_xydata().tolist() for axes in ax.figure.axes]


def test_the_curves_are_what_a_callback_saw(run):
    result, states = run
    ax, (objective, gap) = curves(result)
    assert ax.get_xlabel() == "applications of A"
    assert objective == [[s.forward, s.objective] for s in [*states, result]]
    assert gap == [[s.forward, s.gap] for s in [*states, result] if 0 < s.gap < np.inf]


@pytest.mark.parametrize(("gap", "note"), [(np.inf, "no gap was proven"), (0.0, "the gap is zero")])
def test_a_run_with_no_iteration_and_no_gap_to_draw(run, gap, note):
    history = {name: column[:0] for name, column in run[0].history.items()}
    ax, drawn = curves(replace(run[0], history=history, gap=gap, objective=0.0))
    assert drawn == [[[run[0].forward, 0.0]]]
    assert [text.get_text() for text in ax.texts] == [note]


def test_a_run_that_never_applies_a_is_drawn_against_iterations(run):
    result = run[0]
    history = result.history | {"forward": 0 * result.history["forward"]}
    ax, (objective, _) = curves(replace(result, history=history))
    assert ax.get_xlabel() == "iterations"
    assert objective[-1] == [result.iterations, result.objective]


def test_a_stored_result_draws_into_a_new_figure(run, tmp_path):
    run[0].save(tmp_path / "result.npz")
    ax = ccdnb.load(tmp_path / "result.npz").plot()
    pyplot.close(ax.figure)
    assert len(ax.lines[0].get_xdata()) == run[0].iterations + 1
