import itertools
import os
import signal
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from distributed.comm.tcp import TCP
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import ccdnb
from ccdnb.dask import RowBlocks, Sum

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster) as client,
    ):
        client.run(lambda: Sum.__name__)  # Slow imports would get a worker's parts stolen.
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


@pytest.fixture
def make_loss():
    def make_loss(shot):
        rng, lock = np.random.default_rng(shot), threading.Lock()  # A lock cannot travel.
        A, d = rng.standard_normal((3, 6)), rng.standard_normal(3)

        def loss(u):
            with lock:
                r = A @ u.ravel() - d
            u[:] = np.nan  # A loss may change its argument.
            return r @ r / 2, A.T @ r

        return loss

    return make_loss


def in_halves(parts):
    half = len(parts) // 2
    return in_halves(parts[:half]) + in_halves(parts[half:]) if half else parts[0]


def assert_is_serial(outcome, make_loss, shots, u):
    """To the last bit, so that the order of the sum is pinned too."""
    values, gradients = zip(*[make_loss(shot)(u.copy()) for shot in range(shots)], strict=True)
    assert outcome[0] == in_halves(values)
    assert_array_equal(outcome[1], in_halves(gradients).reshape(u.shape), strict=True)


@pytest.mark.parametrize("shots", [1, 7, 16])
def test_a_sum_is_the_serial_one(client, make_loss, rng, shots):
    u = rng.standard_normal((2, 3))
    assert_is_serial(Sum(client, make_loss, range(shots))(u), make_loss, shots, u)


def test_scipy_can_minimise_a_sum(client, make_loss):
    generators = [np.random.default_rng(shot) for shot in range(5)]
    A = np.vstack([rng.standard_normal((3, 6)) for rng in generators])
    d = np.hstack([rng.standard_normal(3) for rng in generators])
    found = minimize(Sum(client, make_loss, range(5)), np.zeros(6), jac=True, method="L-BFGS-B")
    assert_allclose(found.x, np.linalg.lstsq(A, d)[0], atol=1e-4)


@pytest.fixture
def cost_in_models(monkeypatch):
    """What a call holds at most, and what it sends, in this process: client and scheduler both."""
    write, written = TCP.write, []

    async def counted(*arguments, **options):
        written.append(await write(*arguments, **options))
        return written[-1]

    def cost_in_models(call, model):
        monkeypatch.setattr(TCP, "write", counted)
        written.clear()
        tracemalloc.start()
        try:
            call()
            return tracemalloc.get_traced_memory()[1] / model.nbytes, sum(written) / model.nbytes
        finally:
            tracemalloc.stop()

    return cost_in_models


def test_the_client_handles_a_few_models_and_no_data(client, cost_in_models, rng):
    def make_loss(shot):
        d = np.full((5, 250_000), float(shot))  # One such vector would exceed both limits.
        return lambda u: (np.sum((u - d) ** 2) / 2, np.sum(u - d, axis=0))

    fun, u = Sum(client, make_loss, range(16)), rng.standard_normal(250_000)
    held, sent = cost_in_models(lambda: fun(u), u)
    assert 1 <= held <= 4
    assert 3 <= sent < 4  # To the scheduler, on to a worker, and the gradient on to the client.


def test_row_blocks_send_one_model_and_fetch_one(client, cost_in_models, rng):
    A = RowBlocks(client, lambda shot: np.full((1, 250_000), float(shot)), range(16))
    u = rng.standard_normal(250_000)
    for call in lambda: A.matvec(u), lambda: A.rmatvec(np.ones(16)):
        held, sent = cost_in_models(call, u)
        assert held <= 4
        assert 1 <= sent < 3


def test_a_worker_keeps_only_its_sum_while_another_is_busy(client, tmp_path):
    def make_loss(shot):
        def loss(u):
            (tmp_path / f"{shot}").write_text(get_worker().address)
            while shot == 15 and not (tmp_path / "go").exists():
                time.sleep(0.02)
            return 1.0, u

        return loss

    def is_down_to_one_vector():
        homes = {path.read_text() for n in range(8) if (path := tmp_path / f"{n}").exists()}
        if len(homes) != 1 or not (tmp_path / "7").exists():
            return False
        keys = client.has_what().get(homes.pop(), [])
        return [key[:4] for key in keys if key.startswith(("_call", "_add"))] == ["_add"]

    with ThreadPoolExecutor() as thread:
        call = thread.submit(Sum(client, make_loss, range(16)), np.ones(2))
        try:
            assert any(time.sleep(0.1) or is_down_to_one_vector() for _ in range(200))
        finally:
            (tmp_path / "go").touch()
    assert call.result()[0] == 16


def test_a_reused_buffer_and_single_precision_are_safe(client):
    def make_loss(shot):
        def loss(u):
            buffer = vars(get_worker()).setdefault("buffer", np.empty(2, np.complex64))
            buffer[:] = shot * u
            return np.float32(shot), buffer

        return loss

    value, gradient = Sum(client, make_loss, range(6))(np.array([1, 1j], np.complex64))
    assert value == 15
    assert_array_equal(gradient, np.array([15, 15j], np.complex64), strict=True)


def test_a_part_outside_its_domain_needs_no_gradient(client):
    value, gradient = Sum(client, lambda v: lambda u: (v, u if v == 1 else None), [1, np.inf])([2])
    assert value == np.inf
    assert np.isnan(gradient).all()


@pytest.mark.parametrize(
    ("loss", "cause"),
    [
        (3.0, "make_loss must return a function, not a float"),
        (lambda u: 1.0, r"position 1 must return \(value, gradient\)"),
        (lambda u: (u, u), "position 1 must be one number"),
        (lambda u: (1j, u), "position 1 must hold real numbers"),
        (lambda u: (1.0, u.T), r"position 1 has shape \(3, 2\), but the model has \(2, 3\)"),
    ],
)
def test_a_bad_loss_is_named(client, loss, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        Sum(client, lambda bad: loss if bad else lambda u: (0.0, u), [0, 1])(np.ones((2, 3)))


def test_a_product_of_the_wrong_length_is_named(client):
    def make_block(_):
        return SimpleNamespace(shape=(2, 3), matvec=lambda u: u, rmatvec=lambda r: r[:1])

    A = RowBlocks(client, make_block, range(2))
    with pytest.raises(ValueError, match=r"^matvec of the block .* gave 3 numbers"):
        A.matvec(np.ones(3))
    with pytest.raises(ValueError, match=r"^rmatvec of the block .* gave 1 numbers"):
        A.rmatvec(np.ones(4))


@pytest.mark.parametrize(
    ("make", "items", "cause"),
    [(np.eye(2), [1], "must be a function"), (abs, 16, "must be a list"), (abs, [], "one item")],
)
@pytest.mark.parametrize("kind", [RowBlocks, Sum])
def test_bad_arguments_are_named(client, kind, make, items, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        kind(client, make, items)


# The tests that kill workers come last, so that the others find the cluster as it began.


@pytest.fixture
def both_workers(client):
    """Once in a while, Dask does not restart a worker that an earlier test has killed."""
    try:
        client.wait_for_workers(2, timeout=30)
    except TimeoutError:
        client.cluster.scale(len(client.cluster.workers) + 1)
        client.wait_for_workers(2, timeout=120)
    client.run(lambda: Sum.__name__)


def test_a_worker_may_be_killed_in_mid_solve(client, problem):
    (A, d, serial), before = problem, client.run(os.getpid)

    def kill_one(state):
        if state.iteration == 3:
            os.kill(before[client.who_has(A._blocks)[A._blocks[0].key][0]], signal.SIGKILL)

    assert_allclose(ccdnb.solve(A, d, 2.0, tol=1e-9, callback=kill_one).x, serial, atol=1e-8)
    assert not before.keys() <= client.nthreads().keys()


@pytest.mark.usefixtures("both_workers")
def test_a_worker_that_dies_in_a_call_costs_only_its_own_parts(client, make_loss, tmp_path, rng):
    def make_fragile(shot):
        loss = make_loss(shot)

        def fragile(u):
            with (tmp_path / f"{shot}").open("a") as calls:
                print(os.getpid(), file=calls)
            if shot == 5 and len((tmp_path / "5").read_text().split()) == 1:
                time.sleep(0.3)  # Lets the other worker fetch the model.
                os._exit(1)
            return loss(u)

        return fragile

    u = rng.standard_normal(6)
    assert_is_serial(Sum(client, make_fragile, range(16))(u), make_loss, 16, u)
    callers = [(tmp_path / f"{shot}").read_text().split() for shot in range(16)]
    assert len(callers[5]) == 2
    assert any(len(pids) == 1 for pids in callers if pids[0] != callers[5][0])


@pytest.mark.usefixtures("both_workers")
def test_the_model_is_sent_again_if_its_only_holder_dies(client, make_loss, monkeypatch):
    fun, pids, scatter = Sum(client, make_loss, range(4)), client.run(os.getpid), client.scatter

    def scatter_and_kill(*arguments, **options):
        monkeypatch.undo()
        sent = scatter(*arguments, **options)
        os.kill(pids[client.who_has([sent])[sent.key][0]], signal.SIGKILL)
        return sent

    monkeypatch.setattr(client, "scatter", scatter_and_kill)
    assert_is_serial(fun(np.ones(6)), make_loss, 4, np.ones(6))


@pytest.mark.usefixtures("both_workers")
def test_a_block_that_kills_its_worker_is_given_up(client, tmp_path):
    def kill_twice(u):
        if len(earlier := list(tmp_path.iterdir())) < 2:
            (tmp_path / f"{len(earlier)}").touch()
            os._exit(1)
        return u

    A = RowBlocks(client, lambda _: LinearOperator((2, 2), kill_twice, dtype=float), [0])
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        pytest.raises(RuntimeError, match=r"died 2 times .* positions: 0\. "),
    ):
        A @ np.ones(2)
