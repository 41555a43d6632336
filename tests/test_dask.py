import itertools
import os
import signal
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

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


@pytest.mark.parametrize("stage", ["make_block", "matvec", "rmatvec"])
def test_a_blocks_own_timeout_reaches_the_user(client, monkeypatch, stage):
    def reach(here):
        if here == stage:
            raise TimeoutError("the archive did not answer")
        return np.ones(2)

    def make_block(_):
        reach("make_block")
        return LinearOperator(
            (2, 2), lambda u: reach("matvec"), lambda r: reach("rmatvec"), dtype=float
        )

    ask, rounds = client.who_has, itertools.count()

    def who_has(futures):
        assert next(rounds) < 10, "the block is being retried"
        return ask(futures)

    monkeypatch.setattr(client, "who_has", who_has)
    with pytest.raises(TimeoutError, match="the archive did not answer"):
        ccdnb.solve(RowBlocks(client, make_block, range(2)), np.ones(4), 10.0)
