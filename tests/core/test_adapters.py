import pickle

import numpy as np
import pytest
import scipy.optimize

from algorithms import minimize, scipy_method
from stochbn import InputError


def test_every_method_works_in_scipy(method, valley, assert_same_run):
    bounds, start = scipy.optimize.Bounds(-2, 2), [1.0, -1.0, 0.5]
    result = scipy.optimize.minimize(
        valley, start, method=scipy_method(method, seed=0), bounds=bounds, options={"maxfev": 300}
    )
    assert_same_run(result, minimize(valley, [(-2, 2)] * 3, method, 300, seed=0, x0=start))


def test_scipy_with_arguments_constraints_and_no_bounds():
    result = scipy.optimize.minimize(
        lambda x, centre: ((x - centre) ** 2).sum(),
        [0, 0],
        args=(10,),
        method=scipy_method(),
        constraints=[{"type": "ineq", "fun": lambda x: 7 - x[0]}],
        options={"seed": 0, "target": 9 + 1e-6},
    )
    assert result.x == pytest.approx([7, 10], abs=1e-2)


def test_both_of_scipys_callbacks_and_maxiter():
    def run(callback):
        options = {"maxiter": 3}
        method = scipy_method(seed=0)
        return scipy.optimize.minimize(
            sum, [5], method=method, bounds=[(0, 1)], callback=callback, options=options
        )

    points, values = [], []
    result = run(points.append)
    run(lambda intermediate_result: values.append(intermediate_result.fun))
    assert [x[0] for x in points] == values == result.history["best"].tolist()
    assert result.nit == 3


def test_what_scipy_passes_in_vain_is_reported():
    with pytest.warns(RuntimeWarning, match="does not use jac, tol"):
        scipy.optimize.minimize(sum, [0], method=scipy_method(max_evals=5), jac=np.ones_like, tol=1)


@pytest.fixture
def new_study():
    optuna = pytest.importorskip("optuna")
    from algorithms.optuna import OptunaSampler

    optuna.logging.set_verbosity(optuna.logging.ERROR)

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
    study.optimize(bowl, n_trials=100)
    values = [trial.value for trial in study.trials]
    assert np.median(values[-20:]) < np.median(values[:20])


def test_optuna_with_failed_enqueued_abandoned_and_overlapping_trials(new_study):
    import optuna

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
    first.optimize(bowl, n_trials=150)
    second.add_trials(first.trials)
    second.optimize(bowl, n_trials=1)
    assert second.sampler._search.optimizer.result.fun <= first.best_value


def test_optuna_refusals(new_study):
    with pytest.raises(InputError, match="one objective"):
        new_study(study_options={"directions": ["minimize"] * 2}).optimize(bowl, n_trials=1)
    with pytest.raises(InputError, match="Did you mean 'population_size'"):
        new_study(population=5)
