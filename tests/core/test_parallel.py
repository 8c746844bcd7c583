import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from algorithms import minimize
from stochbn.cli import main
from stochbn.support import worker_pool

BOX = [(-2.0, 2.0)] * 3


def test_local_workers_take_lambdas_and_give_the_serial_run(plain, tmp_path, assert_same_run):
    def run(**options):
        def stepped(x):  # with ties, so that the order of arrival could matter
            (tmp_path / str(os.getpid())).touch()
            return np.floor(x @ x)

        return minimize(stepped, BOX, plain, 210, seed=0, constraints=lambda x: -x[0], **options)

    parallel = run(workers=2)
    assert str(os.getpid()) not in {path.name for path in tmp_path.iterdir()}
    assert_same_run(parallel, run())


def test_workers_import_little_and_keep_the_objectives_state(plain):
    noise = np.random.default_rng(0)

    def noisy(x):
        assert "pandas" not in sys.modules
        return noise.random()

    result = minimize(noisy, BOX, plain, 10, workers=2, population_size=1)
    assert result.history["median"].nunique() >= 5


def test_no_slow_call_is_queued_behind_a_failed_one(plain, tmp_path):
    def slow(x):
        (tmp_path / x.tobytes().hex()).touch()
        if len(list(tmp_path.iterdir())) > 8:
            raise RuntimeError("the simulator broke")
        time.sleep(0.25)
        return x @ x

    with pytest.raises(RuntimeError, match="broke"):
        minimize(slow, BOX, plain, 20, seed=0, workers=2, population_size=8)
    assert len(list(tmp_path.iterdir())) in (9, 10)


@pytest.mark.parametrize("batch", [False, True])
def test_threads_give_the_serial_run(method, batch, assert_same_run):
    def run(**options):
        return minimize(lambda x: (x**2).sum(-1), BOX, method, 250, seed=0, batch=batch, **options)

    with ThreadPoolExecutor(3) as pool:
        assert_same_run(run(executor=pool), run())


def test_a_standard_process_pool_takes_lambdas_and_stays_open(plain, assert_same_run):
    def run(**options):
        return minimize(lambda x: x @ x, BOX, plain, 60, seed=0, **options)

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_run(run(executor=pool), run())
        assert pool.submit(abs, -1).result() == 1


def test_a_standard_pool_that_breaks_names_the_point(plain):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(BrokenExecutor, match=r"calls at x0 = 1\.0, x1 = 1\.0"),
    ):
        minimize(lambda x: os._exit(1), BOX, plain, x0=[1, 1, 1], executor=pool)


def bytes_written(action):
    """By this process, to pipes too."""
    process = psutil.Process()
    if not hasattr(getattr(process, "io_counters", tuple)(), "write_chars"):
        pytest.skip("needs Linux's counters")
    before = process.io_counters().write_chars
    action()
    return process.io_counters().write_chars - before


@pytest.mark.parametrize("standard", [False, True])
def test_a_large_objective_is_sent_once_a_worker(plain, standard):
    table = np.random.default_rng(0).random(500_000)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        options = {"executor": pool} if standard else {"workers": 2}
        sent = bytes_written(lambda: minimize(lambda x: x @ table[:3], BOX, plain, 60, **options))
    assert round(sent / table.nbytes) == (1 if standard else 2)


def test_one_worker_a_core_counts_the_cores_that_may_be_used(plain, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    sizes = []
    minimize(
        lambda x: np.full(len(x), len(x)),
        BOX,
        plain,
        20,
        batch=True,
        workers=-1,
        callback=sizes.append,
    )
    assert sizes[0].fun == 20


def test_calls_that_were_running_at_an_error_are_kept(plain, tmp_path, assert_same_run):
    first = plain(BOX, seed=0).ask()
    started, calls = threading.Event(), []

    def objective(x):
        if not started.is_set() and (x == first[0]).all():
            started.wait()
            raise RuntimeError("the simulator broke")
        started.set()
        calls.append(x)
        return x @ x

    options = {"max_evals": 60, "seed": 0, "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(2) as pool, pytest.raises(RuntimeError, match="broke") as caught:
        minimize(objective, BOX, plain, executor=pool, **options)
    assert 1 <= caught.value.result.nfev == len(calls) < 20
    resumed = minimize(objective, BOX, plain, **options)
    assert len(calls) == 60
    assert_same_run(resumed, minimize(objective, BOX, plain, max_evals=60, seed=0))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            "allowed_failures": 1,
        },
    ) as cluster:
        yield cluster


def test_a_dask_run_survives_a_lost_worker(cluster, plain, tmp_path, assert_same_run):
    def mortal(x):
        if x @ x < 0.1:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
            except FileExistsError:
                return x @ x
            os.kill(os.getpid(), signal.SIGKILL)
        return x @ x

    with cluster.get_client() as client:
        result = minimize(mortal, BOX, plain, 150, seed=0, executor=client)
    assert (tmp_path / "killed").exists()
    assert_same_run(result, minimize(lambda x: x @ x, BOX, plain, 150, seed=0))


def test_the_command_reaches_a_scheduler(cluster, tmp_path, capsys):
    (tmp_path / "model.py").write_text("def loss(x):\n    return x @ x\n")
    words = ["optimize", f"{tmp_path / 'model.py'}:loss", "--bounds=-1:1,0:2", "--max-evals=30"]
    assert main(words) == 0
    serial = capsys.readouterr().out
    assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
    assert capsys.readouterr().out == serial


@pytest.mark.parametrize("asynchronous", [False, True])
def test_dask_gets_a_large_objective_once(cluster, plain, monkeypatch, asynchronous):
    from distributed.comm import tcp

    table, sent, write = np.random.default_rng(0).random(500_000), [], tcp.TCP.write

    async def counted(self, *arguments, **options):
        sent.append(await write(self, *arguments, **options))
        return sent[-1]

    monkeypatch.setattr(tcp.TCP, "write", counted)
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        options = {"executor": client, "asynchronous": asynchronous}
        assert minimize(lambda x: x @ table[:3], BOX, plain, 30, **options).nfev == 30
        assert not cluster.scheduler.worker_plugins.keys() - {"shuffle"}
    assert round(sum(sent) / table.nbytes) == 1 + 2  # to the scheduler, and on to each worker


@pytest.mark.parametrize("ending", ["error", "time"])
def test_dask_keeps_the_calls_that_were_running(cluster, plain, tmp_path, ending):
    def slow(x):
        try:
            (tmp_path / "first").mkdir()
        except FileExistsError:
            (tmp_path / f"call-{x[0]}").touch()
            time.sleep(0.7)
            return x @ x
        deadline = time.monotonic() + 30
        while not any(tmp_path.glob("call-*")) and time.monotonic() < deadline:
            time.sleep(0.01)
        return 1 / (ending == "time")

    with cluster.get_client() as client:
        client.wait_for_workers(2)
        try:
            limit = 0 if ending == "time" else None
            result = minimize(slow, BOX, plain, executor=client, max_time=limit)
        except ZeroDivisionError as error:
            result = error.result
    assert 1 <= len(list(tmp_path.glob("call-*"))) == result.nfev - (ending == "time") < 10


def test_the_point_that_kills_a_dask_worker_is_tried_once_and_ranks_worst(cluster, plain, tmp_path):
    def fatal(x):
        if x[0] == 1.5:
            (tmp_path / str(os.getpid())).touch()
            time.sleep(0.5)  # Dask does not restart a worker that dies as it starts
            os._exit(1)
        return x @ x

    seen, options = [], {"x0": [1.5, 0, 0], "on_error": "worst"}
    with cluster.get_client() as client, pytest.warns(RuntimeWarning, match="dying at x0 = 1.5"):
        minimize(fatal, BOX, plain, 4, executor=client, callback=seen.append, **options)
    assert np.flatnonzero(np.isnan(seen[0].population_energies)).tolist() == [0]
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("options", [{"max_time": 3}, {"asynchronous": True}])
def test_a_cluster_with_no_worker_left_ends_the_run(plain, monkeypatch, options):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("algorithms.evaluation.cluster._SECONDS_FOR_A_WORKER", 0)
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **settings
        ) as cluster,
        cluster.get_client() as client,
    ):

        def close_the_worker(result):
            cluster.sync(cluster.workers[0].close)

        options = options | {"callback": close_the_worker, "population_size": 2}
        result = minimize(lambda x: x @ x, BOX, plain, executor=client, **options)
    assert (result.success, result.fun) == (False, result.x @ result.x)
    assert "no worker left" in result.message


def test_the_executor_of_local_workers_reports_errors_and_survives_a_death():
    with worker_pool(2) as pool:
        with pytest.raises(ZeroDivisionError):
            pool.submit(lambda: 1 / 0).result()
        with pytest.raises(BrokenExecutor, match="exited with status 3"):
            pool.submit(os._exit, 3).result()
        assert list(pool.map(lambda k: k * k, range(5))) == [0, 1, 4, 9, 16]
