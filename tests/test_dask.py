import os
import signal
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import ccdnb
from ccdnb.dask import RowBlocks

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def problem(client):
    def make_shot(shot):
        return np.random.default_rng(shot).standard_normal((5 + shot, 40))

    def make_block(shot):
        block = aslinearoperator(make_shot(shot))
        block.lock = threading.Lock()  # It cannot be pickled, so it cannot travel.
        return block

    matrix = np.vstack([make_shot(shot) for shot in range(4)])
    d = matrix[:, [3, 17]] @ [1, -2]
    return RowBlocks(client, make_block, range(4)), d, ccdnb.solve(matrix, d, 2.0, tol=1e-9).x


def test_it_gives_the_serial_answer(problem):
    A, d, serial = problem
    assert_allclose(ccdnb.solve(A, d, 2.0, tol=1e-9).x, serial, atol=1e-8)


def test_a_worker_may_be_killed_in_mid_solve(client, problem):
    (A, d, serial), before = problem, client.run(os.getpid)

    def kill_one(state):
        if state.iteration == 3:
            os.kill(before[client.who_has(A._blocks)[A._blocks[0].key][0]], signal.SIGKILL)

    assert_allclose(ccdnb.solve(A, d, 2.0, tol=1e-9, callback=kill_one).x, serial, atol=1e-8)
    assert not before.keys() <= client.nthreads().keys()


def test_blocks_that_do_not_fit_are_refused(client):
    with pytest.raises(ValueError, match="number of columns"):
        RowBlocks(client, np.eye, [2, 3])
