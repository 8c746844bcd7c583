import functools
import json
import pickle
import shutil
import signal
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import METHODS, minimize
from algorithms.checkpoints.fingerprint import signature
from algorithms.checkpoints.journal import Journal
from algorithms.problems import cec2005
from stochbn import InputError
from stochbn.learners import AutomataTeam, ChowLiu, GreedyBIC

BOX = [(-2.0, 2.0)] * 3
SAMPLE = Path(__file__).with_name("checkpoint-v1.jsonl")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and locks")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def run(plain, valley, path):
    defaults = {"fun": valley, "bounds": BOX, "method": plain, "max_evals": 100, "seed": 0}
    return functools.partial(minimize, **defaults, checkpoint=path)


def test_twenty_generations_a_new_process_and_twenty_more(python, tmp_path, assert_same_run):
    def run(method, generations, **options):
        def enough(result):
            return result.nit >= generations

        options |= {"seed": 0, "integers": [1], "population_size": 40, "callback": enough}
        return minimize(np.linalg.norm, BOX, method, **options)

    script = f"""
import pickle, numpy as np
from algorithms import METHODS, minimize
results = {{
    method: minimize(np.linalg.norm, {BOX}, method, seed=0, integers=[1], population_size=40,
                     checkpoint=method, callback=lambda result: result.nit >= 40)
    for method in METHODS
}}
pickle.dump(results, open("results", "wb"))
"""
    for method in METHODS:
        assert run(method, 20, checkpoint=tmp_path / method).nit == 20
    assert python(script) == 0
    for method, resumed in pickle.loads((tmp_path / "results").read_bytes()).items():
        assert (tmp_path / method).read_text().count('"generation"') == resumed.nit == 40
        assert_same_run(resumed, run(method, 40))


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_kill_nine_costs_no_finished_evaluation(python, tmp_path, workers, assert_same_run):
    script = f"""
import os, signal, sys
from algorithms import minimize
from algorithms.problems import get_problem
main, calls = os.getpid(), []
def objective(x):
    calls.append(1)
    if len(calls) == 24:
        os.kill(main, signal.SIGKILL)
    return float(x @ x)
objective.name = "square"
minimize(objective, {BOX}, "umda", 300, seed=0, checkpoint="run", workers={workers})
"""
    assert python(script) == -signal.SIGKILL
    saved = (tmp_path / "run").read_text().count('"rows"')
    assert saved == 23 if workers == 1 else saved >= 22
    calls = []

    def objective(x):
        calls.append(1)
        return float(x @ x)

    with pytest.warns(RuntimeWarning, match="code or data changed"):
        resumed = minimize(objective, BOX, "umda", 300, seed=0, checkpoint=tmp_path / "run")
    assert len(calls) == 300 - saved
    assert_same_run(resumed, minimize(objective, BOX, "umda", 300, seed=0))


@pytest.mark.parametrize("batch", [False, True])
def test_any_order_of_budgets_gives_the_straight_runs(run, recorded, batch, assert_same_run):
    objective = recorded(lambda x: np.where(x[..., 1] > 1, np.nan, (x**2).sum(axis=-1)))
    options = {"batch": batch, "constraints": lambda x: 0.5 - x[..., 0], "x0": [1, 1, 1]}
    for budget in (7, 33, 33, 25, 40, 105):
        straight = run(fun=objective.function, max_evals=budget, checkpoint=None, **options)
        assert_same_run(run(fun=objective, max_evals=budget, **options), straight)
    assert len(np.vstack(objective.calls)) == 105 + 5  # each resumption checks the objective once


def test_a_target_met_in_a_broken_generation_ends_as_the_straight_run(run, recorded):
    objective = recorded(fail_at=15)
    with pytest.raises(RuntimeError):
        run(fun=objective, target=1e9)
    assert run(fun=objective, target=1e9).nfev == 20


@pytest.mark.parametrize("seed", [None, np.random.Generator(np.random.MT19937(1))])
def test_a_run_with_no_fixed_seed_resumes(run, recorded, seed):
    objective = recorded()
    first, second = (run(fun=objective, max_evals=budget, seed=seed) for budget in (40, 100))
    assert len(objective.calls) == 101
    assert second.history[:2].equals(first.history)


def test_a_learner_with_state_resumes(run, assert_same_run):
    options = {"method": "rsboa", "learner": AutomataTeam(), "population_size": 30}
    run(max_evals=200, **options)
    assert_same_run(run(max_evals=400, **options), run(max_evals=400, checkpoint=None, **options))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": [(-2, 3)] * 3}, "bounds"),
        ({"bounds": dict(zip("abc", BOX, strict=True))}, "names"),
        ({"method": "umda"}, "method"),
        ({"population_size": 30}, "options"),
        ({"seed": 1}, "seed"),
        ({"integers": [0]}, "integers"),
        ({"x0": [0, 0, 0]}, "x0"),
        ({"earlier": ([[0, 0, 0]], [1])}, "earlier"),
        ({"constraints": sum}, "constraints"),
        ({"fun": sum}, "gives other values"),
    ],
)
def test_another_problem_is_refused_and_left_alone(run, path, change, words):
    run()
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"another problem.*{words}"):
        run(**change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("other", [ChowLiu(), ChowLiu, GreedyBIC(penalty=2)])
def test_another_learner_is_refused(run, other):
    run(method="rsboa", learner=GreedyBIC())
    with pytest.raises(InputError, match="differs in options"):
        run(method="rsboa", learner=other)


def test_a_setting_that_a_release_adds_to_a_learner_is_no_obstacle(run, monkeypatch):
    run(method="rsboa", learner=ChowLiu())
    settings = ChowLiu().get_params() | {"new": 1}
    learner = ChowLiu()
    monkeypatch.setattr(learner, "get_params", lambda deep: settings, raising=False)
    assert run(method="rsboa", learner=learner, max_evals=110).nfev == 110


def test_named_problems_are_told_apart_without_a_call(run):
    run(fun=cec2005(1, dim=2), bounds=BOX[:2])
    with pytest.raises(InputError, match="differs in objective"):
        run(fun=cec2005(2, dim=2), bounds=BOX[:2])


def test_a_rewritten_objective_with_the_same_values_costs_two_calls(run, recorded):
    run()
    objective = recorded()
    with pytest.warns(RuntimeWarning, match="code or data changed"):
        assert run(fun=objective, max_evals=120).nfev == 120
    assert len(objective.calls) == 20 + 2
    assert run(fun=objective, max_evals=120).nfev == 120
    assert len(objective.calls) == 20 + 2 + 1


def test_signatures_follow_code_and_data_but_not_counters():
    def shifted(shift):
        calls = 0

        def function(x):
            nonlocal calls
            calls += 1
            return x - shift

        return function

    used = shifted(1.0)
    used(0)
    assert signature([used]) == signature([shifted(1.0)])
    others = [shifted(2.0), shifted(np.ones(2)), lambda x: x - 1.0, lambda x: x - 2.0]
    others += [functools.partial(np.subtract, shift) for shift in (1.0, 2.0)]
    assert len({signature([function]) for function in [used, *others]}) == 7


@pytest.mark.parametrize("constraints", [(), lambda x: 0.5 - x[0]])
def test_a_replay_that_diverges_loses_nothing(run, plain, recorded, constraints, assert_same_run):
    class NextRelease(plain):
        def _propose(self):
            return super()._propose() + 1e-9 * len(self.told)

    objective = recorded()
    run = functools.partial(run, fun=objective, constraints=constraints)
    before = run(max_evals=210)
    with pytest.warns(RuntimeWarning, match="cannot be replayed"):
        kept = run(method=NextRelease, max_evals=210)
    assert kept.history.equals(before.history)
    assert kept.x.tolist() == before.x.tolist()

    after = run(method=NextRelease, max_evals=600)
    assert (len(objective.calls), after.nfev) == (602, 600)
    assert after.fun < before.fun
    assert_same_run(run(method=NextRelease, max_evals=600), after)
    assert len(objective.calls) == 603


def test_the_file_is_strict_json_and_only_grows(run, path):
    def odd(x):
        return np.nan if x[0] < 0 else np.inf if x[1] < 0 else x[2]

    run(fun=odd)
    before = path.read_bytes()
    run(fun=odd, max_evals=1000)
    assert path.read_bytes().startswith(before)
    assert path.stat().st_size < 1000 * 80
    records = [json.loads(line, parse_constant=pytest.fail) for line in before.splitlines()]
    assert (records[0]["format"], records[0]["version"]) == ("stochbn-checkpoint", 3)


def test_the_saved_sample_resumes(path, recorded):
    shutil.copy(SAMPLE, path)
    objective = recorded(lambda x: x @ x)
    with warnings.catch_warnings(action="ignore"):  # the method may have changed since
        result = minimize(objective, {"a": (-1, 1), "b": (0, 5)}, max_evals=12, checkpoint=path)
    lines = [json.loads(line) for line in SAMPLE.read_text().splitlines()]
    assert (result.nfev, len(objective.calls)) == (12, 1)  # the call that checks the objective
    assert result.fun == min(value for line in lines for value in line.get("values", ()))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a,b\n1,2\n", "not a stochbn checkpoint"),
        (pickle.dumps({"format": "stochbn-checkpoint"}), "not a stochbn checkpoint"),
        (b'{"format":"stochbn-checkpoint","version":4}\n', "version 4.*upgrade"),
        (b'{"format":"stochbn-checkpoint","version":' + b"[" * 100_000, "damaged"),
    ],
    ids=["table", "pickle", "newer", "nested"],
)
def test_other_files_are_refused_and_left_alone(run, path, content, words):
    path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        run()
    assert path.read_bytes() == content


def test_a_line_torn_anywhere_is_dropped(run, path, assert_same_run):
    straight = run(max_evals=30)
    whole = path.read_bytes()
    for cut in [0, *range(whole.index(b"\n") + 1, len(whole), 97)]:
        path.write_bytes(whole[:cut])
        assert_same_run(run(max_evals=30), straight)
        assert whole.startswith(path.read_bytes()[:cut])
        assert_same_run(run(max_evals=30), straight)


@given(place=st.floats(0, 1), removed=st.integers(0, 200), added=st.binary(max_size=4))
def test_damage_gives_the_true_run_or_a_clear_error(
    run, path, assert_same_run, place, removed, added
):
    path.unlink(missing_ok=True)
    straight = run(max_evals=30)
    whole = path.read_bytes()
    start = int(place * len(whole))
    path.write_bytes(damaged := whole[:start] + added + whole[start + removed :])
    try:
        resumed = run(max_evals=30)
    except InputError:
        assert path.read_bytes() == damaged != whole
    else:
        assert_same_run(resumed, straight)


anything = st.recursive(
    st.none() | st.integers() | st.floats(-9, 9) | st.sampled_from(["nan", "x"]), st.lists
)


@given(
    st.dictionaries(st.sampled_from(["rows", "values", "best", "generation"]), anything, min_size=1)
)
def test_nonsense_with_a_valid_checksum_gives_a_result_or_a_clear_error(run, path, record):
    path.unlink(missing_ok=True)
    run(max_evals=30)
    journal = Journal(path, {})
    list(journal.records())
    journal.append(record)
    journal.close()
    try:
        with warnings.catch_warnings(action="ignore"):
            outcome = run(max_evals=50).nfev
    except InputError as error:
        outcome = str(error)
    assert outcome == 50 or "damaged" in outcome


@posix
def test_a_checkpoint_in_use_is_refused(run, python, path):
    script = f"""
import sys
from algorithms import minimize
try:
    minimize(sum, {BOX}, "umda", checkpoint={str(path)!r})
except ValueError as error:
    sys.exit(7 if "in use" in str(error) else 1)
"""
    statuses = []
    run(max_evals=1, callback=lambda result: statuses.append(python(script)))
    assert statuses == [7]
