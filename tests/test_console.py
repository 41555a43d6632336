"""A console that knows few characters, or none at all, does not undo finished work."""

import dataclasses
import inspect
import io
import sys

import numpy as np
import pytest

import ccdnb
from ccdnb._cli import main
from ccdnb._run import advice
from ccdnb._status import status_of_stored


@pytest.fixture
def printed(monkeypatch):
    """Runs a function with standard output as Windows redirects it, and gives what arrived."""

    def printed(function):
        stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
        with monkeypatch.context() as windows:
            windows.setattr(sys, "stdout", stream)
            function()
        assert stream.errors == "strict"
        stream.flush()
        return stream.buffer.getvalue().decode("cp1252")

    return printed


def test_every_reason_and_remedy_is_plain_ascii():
    texts = [status.value for status in ccdnb.Status] + [inspect.getsource(advice)]
    assert [text for text in texts if not text.isascii()] == []


def test_a_result_prints_whatever_its_reason_holds(printed):
    result = ccdnb.solve(np.eye(2), [3.0, 0.0], 1.0)
    result = dataclasses.replace(result, reason="interrupted by Ошибка")
    assert "interrupted by \\u041e" in printed(lambda: print(result))


def test_a_stored_reason_with_a_greek_letter_is_still_understood():
    assert status_of_stored("no α tried fits the data to noise=1") is ccdnb.Status.NOISE_NOT_REACHED


def test_a_command_may_name_a_file_that_the_console_cannot_show(printed, tmp_path, rng):
    source, target = tmp_path / "noisy.npy", tmp_path / "σ.npy"
    np.save(source, rng.random((4, 4)))
    arguments = ["denoise", str(source), str(target), "--alpha", "5"]
    assert "\\u03c3.npy" in printed(lambda: main(arguments, standalone_mode=False))


def test_an_inversion_prints_whatever_its_description_holds(printed, monkeypatch):
    monkeypatch.setattr("ccdnb._geodesy.inversion.describe", lambda _: "Þingvellir, 桜島")
    inversion = object.__new__(ccdnb.Inversion)
    assert printed(lambda: print(inversion)).strip() == "Þingvellir, \\u685c\\u5cf6"


def test_a_progress_bar_needs_no_console(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert ccdnb.solve(np.eye(2), [3.0, 0.0], 1.0, progress=True).converged
