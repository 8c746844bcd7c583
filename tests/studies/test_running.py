import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from algorithms import METHODS, minimize
from algorithms.problems import Problem, get_problem
from algorithms.studies import run_study
from algorithms.studies.frames import errors_at, runs_frame
from algorithms.studies.results import ResultsFile
from stochbn import DataWarning, InputError


def untimed(results):
    return {key: replace(run, seconds=0) for key, run in results.runs.items()}


@pytest.fixture(scope="module")
def serial(fill, small_study, tmp_path_factory):
    return fill(small_study, tmp_path_factory.mktemp("serial") / "results.jsonl")[1]


def test_a_run_is_the_one_that_minimize_makes(fill, tmp_path):
    study = {"methods": "umda population_size=20", "problems": "rastrigin", "dim": 3}
    study |= {"shift": True, "max_evals": 4000, "runs": 1, "seed": 5}
    (run,) = fill(study, tmp_path / "r")[1].runs.values()
    problem = get_problem("rastrigin", 3, shift=True, seed=5)
    options = {"max_evals": 4000, "target": 1e-8, "seed": 5, "population_size": 20}
    result = minimize(problem, problem.bounds, "umda", batch=True, **options)
    assert (run.value, run.evals, run.x) == (result.fun, result.nfev, result.x.tolist())
    evals, best = result.history.nfev.to_numpy(), result.history.best.to_numpy()
    assert np.all(errors_at(run, evals) >= best)
    assert np.all(errors_at(run, 1.05 * evals) <= best)


def test_only_missing_runs_are_made(fill, small_study, serial, tmp_path):
    path = tmp_path / "results.jsonl"
    fill(small_study | {"runs": 2}, path)
    before = path.read_bytes()
    _, results = fill(small_study, path)
    assert path.read_bytes().startswith(before)
    assert path.read_bytes().count(b"\n") == 1 + 12
    assert untimed(results) == untimed(serial)
    assert len(fill(small_study | {"max_evals": 100}, path)[1].runs) == 24


def test_processes_give_the_serial_runs(fill, small_study, serial, tmp_path):
    assert untimed(fill(small_study, tmp_path / "r", workers=2)[1]) == untimed(serial)


def test_a_dask_scheduler_gives_the_serial_runs(fill, small_study, serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=False, **where) as cluster:
        _, results = fill(small_study, tmp_path / "r", executor=cluster.scheduler_address)
    assert untimed(results) == untimed(serial)


def test_a_killed_study_resumes(fill, small_study, serial, tmp_path):
    path = tmp_path / "results.jsonl"
    endless = small_study | {"methods": small_study["methods"][:1], "runs": 100_000}
    script = f"from algorithms.studies import run_study; run_study({endless!r}, {str(tmp_path)!r})"
    with subprocess.Popen([sys.executable, "-c", script]) as child:
        while child.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 2):
            time.sleep(0.01)
        child.kill()
    kept = ResultsFile(path).runs
    fill(small_study, path)
    resumed = ResultsFile(path)
    assert len(kept) >= 2
    assert kept.items() <= resumed.runs.items()
    assert all(untimed(resumed)[key] == run for key, run in untimed(serial).items())


def test_a_mistyped_option_fails_before_any_run(small_study, tmp_path):
    with pytest.raises(InputError, match="emna populaton=3 on sphere"):
        run_study(small_study | {"methods": ["umda", "emna populaton=3"]}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failed_run_is_named_and_the_others_are_kept(small_study, tmp_path):
    broken = Problem("broken", lambda points: 1 / 0, [(0, 1)])
    with pytest.raises(ZeroDivisionError) as caught:
        run_study(small_study | {"problems": ["sphere", broken]}, tmp_path)
    assert "on broken, with seed 0" in caught.value.__notes__[0]
    assert len(ResultsFile(tmp_path / "results.jsonl").runs) == 6


def test_a_subclass_is_not_mistaken_for_its_parent(fill, small_study, tmp_path):
    class Mine(METHODS["umda"]):
        pass

    study = small_study | {"methods": ["umda", Mine], "problems": "sphere", "runs": 1}
    experiments, results = fill(study, tmp_path / "r")
    assert runs_frame(experiments, results)["method"].tolist() == ["umda", "Mine"]
    assert len(results.runs) == 2


def test_the_generation_limit(fill, small_study, tmp_path):
    _, results = fill(small_study | {"max_generations": 1}, tmp_path / "r")
    assert {run.evals for run in results.runs.values()} == {20}


def test_runs_of_another_version_are_pointed_out(fill, small_study, serial, tmp_path):
    results = ResultsFile(tmp_path / "r")
    for run in serial.runs.values():
        results.add(replace(run, stochbn="0.0.1"))
    with pytest.warns(DataWarning, match=r"stochbn 0\.0\.1"):
        fill(small_study, results.path)


def test_awkward_problems_and_labels_give_a_whole_report(small_study, tmp_path):
    problems = [
        Problem("$x^ <b>|", lambda points: points.sum(axis=1), [(-1, 1)] * 2),
        Problem("=1+1", lambda points: np.full(len(points), np.nan), [(0, 1)], optimum=0),
    ]
    methods = [{"name": "umda", "label": "_a $b^"}, "emna"]
    frame = run_study(small_study | {"problems": problems, "methods": methods}, tmp_path)
    assert frame["error"][:6].isna().all()
    assert np.isinf(frame["value"][6:]).all()
    assert r"| \$x^ \<b\>\| | 2 |" in (tmp_path / "report.md").read_text()
    assert r"\_a \$b\textasciicircum{}" in (tmp_path / "study" / "overview.tex").read_text()
    assert pd.read_csv(tmp_path / "runs.csv")["problem"].iloc[-1] == "'=1+1"
