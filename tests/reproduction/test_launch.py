"""The target that a job is compiled for, and what it leaves in its log."""

import subprocess
import sys

import pytest

from ccdnb._reproduction import launch

HASWELL = dict.fromkeys(launch.COMMON_FEATURES, True) | {"sse4a": False, "avx512f": False}


def test_newer_processors_get_the_same_target_and_no_instruction_of_their_own():
    variables = launch.pinned(HASWELL, {})
    assert variables == launch.pinned(HASWELL | {"sse4a": True, "avx512f": True}, {})
    assert {"+avx2", "-sse4a", "-avx512f"} <= set(variables["NUMBA_CPU_FEATURES"].split(","))


@pytest.mark.parametrize("features", [HASWELL | {"fma": False}, {"neon": True}, {}])
def test_a_processor_that_could_not_run_that_target_keeps_its_own(features):
    assert launch.pinned(features, {}) == {"NUMBA_NUM_THREADS": "1"}


def test_a_users_choice_of_library_routines_stands():
    chosen = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_ENABLE_CPU_FEATURES": "AVX2"}
    assert all(name.startswith("NUMBA") for name in launch.pinned(HASWELL, chosen))


def test_a_failure_reaches_both_the_log_and_the_terminal(tmp_path):
    log, job = tmp_path / "job.log", '{"task": "minimiser", "arguments": {}}'
    files = "--input", "absent.npz", "--output", tmp_path / "out.npz"
    command = [sys.executable, launch.__file__, log, job, *files]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 1
    assert "absent.npz" in finished.stderr
    assert "absent.npz" in log.read_text("utf-8")
