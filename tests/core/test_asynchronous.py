"""Runs in which results arrive in any order."""

import heapq
import itertools
import json
import pickle
import shutil
import signal
import sys
import threading
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms import METHODS, minimize
from stochbn import InputError

BOX = [(-2.0, 2.0)] * 3


def drive(optimizer, function, workers):
    """Run on a simulated clock with log-normal run times; return the time taken."""
    rng, running, now, order = np.random.default_rng(0), [], 0.0, itertools.count()
    while optimizer.stop_reason is None:
        while len(running) < workers:
            heapq.heappush(running, (now + rng.lognormal(0, 0.7), next(order), optimizer.ask()))
        now, _, point = heapq.heappop(running)
        optimizer.tell(point, function(point[0]))
        assert now < 20_000 / workers
    return now


@pytest.mark.parametrize("asynchronous", [False, True])
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32), most_out=st.integers(1, 30))
def test_late_failed_repeated_and_reordered_results(method, valley, asynchronous, seed, most_out):
    options = {"seed": seed, "population_size": 12, "integers": [1], "asynchronous": asynchronous}
    optimizer, twin = (METHODS[method](BOX, max_evals=100, **options) for _ in range(2))
    rng, out, told = np.random.default_rng(seed), [], []
    while optimizer.stop_reason is None:
        if not asynchronous or not out or len(out) < min(most_out, 100 - len(told)):
            points = optimizer.ask()
            np.testing.assert_array_equal(twin.ask(), points)
            assert (np.abs(points) <= 2).all()
            assert not (points[:, 1] % 1).any()
            out += [x for x in points if asynchronous or not any((x == y).all() for y in out)]
            if asynchronous and rng.random() < 0.6:
                continue
        if told and rng.random() < 0.1:
            point = told[rng.integers(len(told))][0]
        else:  # the newest are the likeliest, so that the oldest come very late
            point = out.pop(-min(rng.geometric(0.4), len(out)))
        value = rng.choice([valley(point), np.nan, np.inf], p=[0.8, 0.1, 0.1])
        for each in (optimizer, twin):
            each.tell(point, value)
        told.append((point, value))
        if len(told) == 50:
            twin = pickle.loads(pickle.dumps(twin))
    result = optimizer.result
    assert result.nfev == len(told) == result.history["nfev"].iloc[-1]
    assert result.fun == np.nanmin([value for _, value in told]) == valley(result.x)
    assert result.history.equals(twin.result.history)


def test_every_method_converges_with_eight_calls_in_flight(method, valley):
    optimizer = METHODS[method](BOX, seed=0, target=1e-3, asynchronous=True)
    drive(optimizer, valley, 8)
    assert optimizer.result.success


def test_a_plain_method_gets_exactly_its_own_generations(plain, valley):
    class Strict(plain):
        proposed = None

        def _propose(self):
            assert self.proposed is None
            self.proposed = np.clip(super()._propose(), self._hard_lower, self._hard_upper)
            return self.proposed

        def _update(self, points, values):
            np.testing.assert_array_equal(points, self.proposed)
            in_time = values < np.inf  # a call that is very late counts as failed
            assert in_time.mean() > 0.8
            assert values[in_time] == pytest.approx([valley(4 * x) for x in points[in_time]])
            self.proposed = None
            super()._update(points, values)

    optimizer = Strict(BOX, seed=0, target=1e-5, population_size=60, asynchronous=True)
    drive(optimizer, lambda x: valley(x), 16)
    assert len(optimizer.told) > 2


def test_a_method_that_learns_from_any_point_is_given_every_result(plain, valley):
    class Tolerant(plain):
        _learns_from_any_point = True

    optimizer = Tolerant(BOX, seed=0, target=1e-2, asynchronous=True)
    drive(optimizer, valley, 8)
    points, values = (np.concatenate(part) for part in zip(*optimizer.told, strict=True))
    assert values == pytest.approx([valley(4 * point) for point in points])
    assert 0 <= optimizer.result.nfev - len(np.unique(points, axis=0)) < 20 + 8


def test_results_from_before_a_restart_stay_out_of_it(plain):
    class Restarting(plain):
        _learns_from_any_point = True

        def _propose(self):
            return self._initial_points(4)

    optimizer = Restarting(BOX, seed=0, asynchronous=True)
    late, *others = (optimizer.ask() for _ in range(5))
    optimizer.tell(np.vstack(others), np.ones(4))
    fresh = np.vstack([optimizer.ask() for _ in range(4)])
    optimizer.tell(late, 0)
    optimizer.tell(fresh, np.full(4, 2))
    assert [values.tolist() for _, values in optimizer.told] == [[1] * 4, [2] * 4]
    assert optimizer.result.fun == 0


def test_a_method_with_hooks_for_single_points(plain, valley):
    class OneByOne(plain):
        def _propose_one(self, ticket):
            self.told.append(ticket)
            return None if ticket % 5 == 4 else np.full(3, ticket / 1000)

        def _update_one(self, ticket, point, value):
            self.told.remove(ticket)
            assert (point[0], self._in_flight) == (ticket / 1000, 4)
            assert value == self._outcomes.values[0] == pytest.approx(valley(4 * point))

    optimizer = OneByOne(BOX, seed=0, max_evals=40, asynchronous=True)
    for _ in range(10):
        points = [optimizer.ask()[0] for _ in range(4)][::-1]
        optimizer.tell(points, [valley(point) for point in points])
    assert optimizer.told == list(range(4, 40, 5))


def test_one_call_that_never_returns_holds_nothing_up(plain, valley):
    optimizer = plain(BOX, seed=0, target=1e-4, population_size=60, asynchronous=True)
    optimizer.ask()
    drive(optimizer, valley, 2)
    assert optimizer.told[0][1][0] == np.inf


def test_ask_keeps_to_the_budget(plain):
    optimizer = plain(BOX, max_evals=2, asynchronous=True)
    points = np.vstack([optimizer.ask(), optimizer.ask()])
    with pytest.raises(InputError, match="until the 2 that were asked for"):
        optimizer.ask()
    optimizer.tell(points, [1, 2])
    with pytest.raises(InputError, match="budget of 2"):
        optimizer.ask()


def test_other_workers_go_on_during_a_slow_call(method, valley):
    calls, released, seen = itertools.count(1), threading.Event(), []

    def objective(x):
        number = next(calls)
        if number == 1:
            assert released.wait(60)
        if number == 100:
            released.set()
        return valley(x)

    options = {"seed": 0, "asynchronous": True, "callback": seen.append}
    with ThreadPoolExecutor(3) as pool:
        result = minimize(objective, BOX, method, 125, executor=pool, **options)
    assert result.nfev == next(calls) - 1 == 125
    assert sum(len(interim.population) for interim in seen) == 125


def test_an_executor_of_unknown_size_needs_workers(plain, valley):
    class Immediate(Executor):
        def submit(self, function, *arguments):
            future = Future()
            future.set_result(function(*arguments))
            return future

    options = {"executor": Immediate(), "asynchronous": True}
    with pytest.raises(InputError, match="give that as workers"):
        minimize(valley, BOX, plain, 30, **options)
    assert minimize(valley, BOX, plain, 30, workers=4, **options).nfev == 30


def arrivals(path):
    lines = path.read_bytes().split(b"\n")[:-1]
    return [record for record in map(json.loads, lines) if "ticket" in record]


@settings(max_examples=2)
@given(cuts=st.lists(st.floats(0.05, 1), min_size=1, max_size=2))
def test_a_run_cut_off_at_any_byte_loses_nothing(method, recorded, tmp_path, cuts):
    """The file only grows, so a kill at any moment leaves some beginning of it."""
    path = tmp_path / "run"
    path.unlink(missing_ok=True)

    def run():
        objective = recorded()
        options = {"asynchronous": True, "checkpoint": path, "population_size": 12}
        with ThreadPoolExecutor(4) as pool:
            return minimize(objective, BOX, method, 70, executor=pool, **options), objective

    run()
    for cut in cuts:
        whole = path.read_bytes().partition(b'{"ended"')[0]
        header = whole.index(b"\n") + 1
        path.write_bytes(whole[: header + int(cut * (len(whole) - header))])
        saved = arrivals(path)
        result, objective = run()
        assert (result.nfev, len(objective.calls)) == (70, 70 - len(saved))
        everything = arrivals(path)
        assert everything[: len(saved)] == saved
        assert len({record["ticket"] for record in everything}) == 70
        assert result.fun == min(record["values"][0] for record in everything)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_kill_nine_loses_no_finished_evaluation(python, tmp_path):
    script = f"""
import os, signal, sys, time
from algorithms import minimize
def objective(x):
    with open("log", "a") as log:
        if log.tell() >= 20 * int(sys.argv[1]):
            for _ in range(600):  # until the other worker's last result has been received
                time.sleep(0.1)
                if open("run").read().count("ticket") == os.path.getsize("log") // 20:
                    break
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)
        print(f"{{x @ x:19.15f}}", file=log)
    return x @ x
minimize(objective, {BOX}, "umda", 90, checkpoint="run", workers=2, asynchronous=True)
"""
    for fatal, status in [(37, -signal.SIGKILL), (1000, 0)]:
        assert python(script, fatal) == status
        saved = [f"{record['values'][0]:.15f}" for record in arrivals(tmp_path / "run")]
        assert sorted(saved) == sorted((tmp_path / "log").read_text().split())
    assert len(saved) == 90


def test_a_run_resumes_with_other_workers_but_not_in_the_other_mode(plain, valley, tmp_path):
    options = {"checkpoint": tmp_path / "run", "asynchronous": True}
    with ThreadPoolExecutor(5) as pool:
        first = minimize(valley, BOX, plain, 60, executor=pool, **options)
    assert minimize(valley, BOX, plain, 30, **options).history.equals(first.history[:3])
    assert minimize(valley, BOX, plain, 90, **options).history[:6].equals(first.history)
    with pytest.raises(InputError, match="differs in asynchronous"):
        minimize(valley, BOX, plain, 90, checkpoint=tmp_path / "run")


def test_the_saved_sample_of_version_2_resumes(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("checkpoint-v2.jsonl"), tmp_path))
    options = {"constraints": lambda x: x[0] - 0.5, "maximize": True, "asynchronous": True}
    with warnings.catch_warnings(action="ignore"):  # the method may have changed since
        result = minimize(sum, [(-1, 1), (0, 5)], "umda", 12, checkpoint=path, **options)
    feasible = [record["values"][0] for record in arrivals(path) if record["violations"] == [0]]
    assert (result.nfev, len(arrivals(path)), result.fun) == (12, 12, max(feasible))
