import pickle

import numpy as np
import pytest

from stochbn import InputError

optuna = pytest.importorskip("optuna")

from algorithms.optuna import OptunaSampler, sampler  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.fixture
def new_study():
    def create(method="sbn-es", study_options=(), **options):
        sampler = OptunaSampler(method, seed=0, **options)
        return optuna.create_study(sampler=sampler, **dict(study_options))

    return create


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "abc")


def test_optuna_with_every_kind_of_parameter(new_study):
    def score(trial):
        trial.suggest_categorical("ignored", ["a", "b"])
        trial.suggest_float("fixed", 1, 1)
        return -(
            (np.log10(trial.suggest_float("rate", 1e-8, 1, log=True)) + 5) ** 2
            + (trial.suggest_int("width", 10, 100, step=10) / 10 - 7) ** 2
            + np.log2(trial.suggest_int("size", 1, 1024, log=True) / 4) ** 2
            + (trial.suggest_float("share", 0, 0.3, step=0.1) * 10 - 3) ** 2
        )

    study = new_study(study_options={"direction": "maximize"})
    study.optimize(score, n_trials=400)
    assert study.best_value > -1e-2
    assert set(study.sampler.network.nodes) == {"rate", "width", "size", "share"}


def test_every_method_works_in_optuna(new_study, method):
    study = new_study(method, population_size=20)
    study.optimize(bowl, n_trials=150)
    values = [trial.value for trial in study.trials]
    assert np.quantile(values, 0.1) < 5  # that of uniform points is 8.3


def test_optuna_with_failed_enqueued_abandoned_and_overlapping_trials(new_study):
    study = new_study()
    study.enqueue_trial({"a": 0})
    for step in range(120):
        trials = [study.ask() for _ in range(4)]
        values = [bowl(trial) for trial in trials]
        for trial, value in zip(trials[::-1], values[::-1], strict=True):
            if trial.params["a"] < -2:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
            elif trial.number % 50 != 7:
                study.tell(trial, value)
        if step == 30:
            study.enqueue_trial({"b": 1})
            study.sampler = pickle.loads(pickle.dumps(study.sampler))
    assert study.best_value < 1e-3


def test_a_new_sampler_starts_from_the_trials_of_a_study(new_study):
    first, second = new_study(), new_study()
    first.sampler = optuna.samplers.RandomSampler(0)
    first.enqueue_trial(dict.fromkeys("abc", 1))
    first.optimize(bowl, n_trials=20)
    second.add_trials(first.trials)
    second.optimize(bowl, n_trials=10)
    assert np.median([trial.value for trial in second.trials[20:]]) < 15
    assert np.median([trial.value for trial in first.trials]) > 15


def test_optuna_refusals(new_study):
    with pytest.raises(InputError, match="one objective"):
        new_study(study_options={"directions": ["minimize"] * 2}).optimize(bowl, n_trials=1)
    with pytest.raises(InputError, match="Did you mean 'population_size'"):
        new_study(population=5)


def pairs(trial):
    a, b, c, d = (trial.suggest_float(name, -5, 5) for name in "abcd")
    return 100 * (a - c) ** 2 + (a - 1) ** 2 + 100 * (b + d) ** 2 + (d - 2) ** 2


def overlapping(studies, count, in_flight=4):
    """The values of trials that the studies start by turns and that finish in a random order."""
    rng, running = np.random.default_rng(0), []
    for number in range(count):
        study = studies[number % len(studies)]
        running.append((study, trial := study.ask(), pairs(trial)))
        if len(running) == in_flight:
            study, trial, value = running.pop(rng.integers(in_flight))
            study.tell(trial, value)
    return [trial.params for trial in studies[0].trials]


def test_overlapping_trials_find_the_links(new_study):
    study = new_study()
    overlapping([study], 400)
    links = study.sampler.network.edge_table(threshold=0.5)
    assert {frozenset(pair) for pair in links[["source", "target"]].to_numpy()} == {
        frozenset("ac"),
        frozenset("bd"),
    }
    assert study.best_value < 1e-3


def test_samplers_on_one_storage_make_the_search_of_one(new_study):
    alone, storage = new_study(), optuna.storages.InMemoryStorage()
    first = new_study(study_options={"storage": storage})
    for study in (alone, first):
        study.optimize(pairs, n_trials=2)
    options = {"study_name": first.study_name, "storage": storage}
    others = [optuna.load_study(**options, sampler=OptunaSampler(seed=n)) for n in range(1, 8)]
    assert overlapping([first, *others], 120) == overlapping([alone], 120)


def test_a_process_that_stalls_as_its_trial_begins(new_study, monkeypatch):
    monkeypatch.setattr(sampler, "_SECONDS_FOR_A_TURN", 0.05)
    study = new_study()
    study.optimize(bowl, n_trials=10)
    stalled = study._storage.create_new_trial(study._study_id)
    study.optimize(bowl, n_trials=10)
    trial = optuna.Trial(study, stalled)
    study.tell(trial, bowl(trial))
    study.optimize(bowl, n_trials=200)
    assert study.best_value < 1e-2


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_steer_the_search(new_study):
    def limited(trial):
        value = bowl(trial)
        trial.set_constraint("low", trial.params["a"] + 1)
        return value

    study = new_study()
    study.optimize(limited, n_trials=300)
    assert 4 <= study.best_value < 5
    assert np.median([trial.params["a"] for trial in study.trials[-50:]]) < -0.5


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_inside_another_sampler_under_hyperband_and_on_threads(new_study):
    study = new_study(study_options={"pruner": optuna.pruners.HyperbandPruner(1, 9)})
    inner = study.sampler
    study.sampler = optuna.samplers.PartialFixedSampler({"b": 1}, inner)

    def reporting(trial):
        trial.report(value := bowl(trial), 0)
        trial.should_prune()
        return value

    study.optimize(reporting, n_trials=200, n_jobs=2)
    assert inner.network.nodes == ["a", "c"]
    assert study.best_value < 1e-2
    study.sampler = inner
    study.optimize(reporting, n_trials=2)
    assert inner.network.nodes == ["a", "b", "c"]
