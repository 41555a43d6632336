import os
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ccdnb
from ccdnb.kernels import _threads

# Large enough for our threads and for those of scipy.fft.
SOLVES = """
import sys, threading

def solve(name):
    import numpy as np, ccdnb
    image = np.random.default_rng(0).random((330, 330))
    A, B = ccdnb.Deformation(image.shape, spacing=1.0, depth=1.0), ccdnb.TV(image.shape)
    options = {"tol": 0, "maxiter": 8, "progress": True, "checkpoint": name + ".npz"}
    np.save(name, ccdnb.solve(A, image, 10.0, B, **options).x)

def outlive():
    threading.main_thread().join()
    solve("late")

if sys.argv[1] == "warm":
    solve("early")
threading.Thread(target=outlive).start()
"""


def test_a_solve_may_outlive_the_main_thread(tmp_path):
    """Whether the main thread used the package first, or never imported it."""
    package_folder = os.path.dirname(ccdnb.__path__[0])
    environment = os.environ | {"NUMBA_NUM_THREADS": "2", "PYTHONPATH": package_folder}
    for start in "warm", "cold":
        command = [sys.executable, "-c", SOLVES, start]
        ended = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert (tmp_path / "late.npy").exists(), ended.stderr
        assert_array_equal(np.load(tmp_path / "late.npy"), np.load(tmp_path / "early.npy"))
        for path in tmp_path.glob("late.*"):
            path.unlink()


@pytest.fixture
def two_threads(monkeypatch):
    monkeypatch.setattr(_threads, "thread_count", lambda: 2)
    monkeypatch.setattr(_threads, "_rest", _threads._Rest())
    _threads._pool.cache_clear()


def count_visits(visits, first, last):
    visits[first:last] += 1


@pytest.mark.usefixtures("two_threads")
def test_the_caller_works_alone_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    visits = np.zeros(50)
    _threads.distribute(count_visits, 50, _threads.WORTH_A_THREAD, visits)
    assert_array_equal(visits, 1)
    reference = weakref.ref(visits)
    del visits
    assert reference() is None  # No job waits for ever with the arrays in its hands.


@pytest.mark.usefixtures("two_threads")
def test_an_error_in_another_thread_reaches_the_caller():
    caller, has_failed = threading.current_thread(), threading.Event()

    def fail_elsewhere(first, last):
        if threading.current_thread() is not caller:
            has_failed.set()
            raise MemoryError("in the other thread")
        has_failed.wait(30)

    with pytest.raises(MemoryError, match="in the other thread"):
        _threads.distribute(fail_elsewhere, 8, _threads.WORTH_A_THREAD)
