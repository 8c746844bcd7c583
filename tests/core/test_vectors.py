"""Residuals and constraint values: how they reach a method, and what the result makes of them."""

import itertools
import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit

from algorithms import METHODS, minimize, scipy_method
from stochbn import InputError

BOX = [(-2.0, 2.0)] * 2
TIMES = np.linspace(0, 4, 25)
RANGES = {"height": (0.1, 10), "rate": (0.01, 5), "floor": (-2, 2)}


def decay(times, height, rate, floor):
    return height * np.exp(-rate * times) + floor


MEASURED = decay(TIMES, 2.5, 1.3, 0.5) + np.random.default_rng(0).normal(0, 0.05, len(TIMES))
FITTED, COVARIANCE = curve_fit(decay, TIMES, MEASURED, [2, 1, 0])


def misfit(x):
    return decay(TIMES, *x) - MEASURED


def on_circle(x):
    return x @ x - 1


@pytest.fixture
def watching(plain):
    class Watching(plain):
        seen = None

        def _update(self, points, values):
            Watching.seen = [*(Watching.seen or ()), (4 * points, values, self._outcomes)]
            super()._update(points, values)

    return Watching


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.filterwarnings("ignore:a call failed")
def test_a_method_is_given_the_arrays_live_and_in_a_replay(watching, tmp_path, asynchronous):
    def residuals(x):
        return None if x[0] > 1.5 else [x[0], x[1], 1]

    constraints = [{"type": "EQ", "fun": on_circle}, lambda x: x - 1]
    options = {"constraints": constraints, "residuals": True, "asynchronous": asynchronous}
    for _ in range(2):  # the second run is all replayed
        watching.seen = None
        minimize(
            residuals,
            BOX,
            watching,
            64,
            0.5,
            0,
            on_error="worst",
            checkpoint=tmp_path / "run",
            **options,
        )
        assert len(watching.seen) == 3
        for points, keys, outcomes in watching.seen:
            fine = points[:, 0] <= 1.5
            assert np.isnan(outcomes.residuals[~fine]).all()
            assert outcomes.equalities.tolist() == [False, False, True]
            squares = (points[fine] ** 2).sum(axis=1)
            assert outcomes.values[fine] == pytest.approx(squares + 1)
            assert outcomes.residuals[fine, :2] == pytest.approx(points[fine])
            expected = np.column_stack((points[fine] - 1, squares - 1))
            assert outcomes.constraints[fine] == pytest.approx(expected)
            assert (keys[outcomes.violations > 0] > 1e300).all()


def test_earlier_residuals_reach_the_method_and_the_result(watching):
    points = np.random.default_rng(0).uniform(-0.1, 0.1, (10, 2))
    optimizer = watching(BOX, seed=0, residuals=True, earlier=(points, points))
    assert optimizer.result.residuals.tolist() == optimizer.result.x.tolist()
    optimizer.tell(asked := optimizer.ask(), asked)
    (told, _, outcomes), sums = watching.seen[0], (points**2).sum(axis=1)
    assert (len(asked), outcomes.residuals) == (10, pytest.approx(told))
    assert watching(BOX, residuals=True, earlier=(points, sums)).result.fun == sums.min()


def test_the_forms_of_an_equality_agree(plain, assert_same_run):
    def run(function, constraints):
        return minimize(
            function, BOX, plain, 300, seed=0, constraints=constraints, constraint_tol=0.05
        )

    first = run(sum, {"type": "eq", "fun": on_circle})
    assert (first.success, first.violation, first.active) == (True, 0, ["constraints[0]"])
    assert 0 < abs(on_circle(first.x)) <= 0.05
    assert_same_run(first, run(sum, NonlinearConstraint(lambda x: x @ x, 1, 1)))
    assert_same_run(first, run(lambda x: (sum(x), [], on_circle(x)), "returned"))
    assert abs(on_circle(run(sum, [on_circle, lambda x: -on_circle(x)]).x)) <= 0.05

    told = plain(BOX, seed=0, max_evals=300, constraint_tol=0.05)
    while told.stop_reason is None:
        points = told.ask()
        told.tell(points, points.sum(axis=1), equalities=[on_circle(x) for x in points])
    assert_same_run(first, told.result)
    assert told.result.active == ["equalities[0]"]


def test_inequalities_are_exact_unless_no_point_meets_them(plain):
    options = {"method": plain, "max_evals": 400, "seed": 0, "constraint_tol": 0.01}
    assert minimize(sum, BOX, constraints=on_circle, **options).violation == 0
    close = minimize(sum, BOX, constraints=lambda x: x @ x + 1e-3, **options)
    assert (close.success, "within constraint_tol" in close.message) == (True, True)
    assert 1e-3 <= close.violation <= 0.01
    assert not minimize(sum, BOX, constraints=lambda x: x @ x + 0.1, **options).success


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_the_active_constraints_are_named_whatever_their_units(scale):
    constraints = [
        lambda x: scale * np.array([x[0] - 1.5, 0.5 - x[0]]),
        NonlinearConstraint(lambda x: scale * x[1], 0.25 * scale, scale, keep_feasible=True),
        lambda x: scale * (x @ x - 3),
    ]
    result = minimize(sum, BOX, "umda", 2000, seed=0, constraints=constraints)
    assert result.active == ["constraints[0][1]", "constraints[1]"]
    assert "active: constraints[0][1], constraints[1]" in str(result)


def test_every_method_gives_the_standard_errors_of_curve_fit(method, recorded):
    objective = recorded(misfit)
    result = minimize(objective, RANGES, method, 60, seed=0, x0=FITTED, residuals=True)
    assert len(objective.calls) == result.nfev == 60
    assert result.fun == pytest.approx(result.residuals @ result.residuals)
    assert result.residuals.tolist() == misfit(result.x).tolist()
    assert result.covariance == pytest.approx(COVARIANCE, rel=0.01)
    assert f"± {np.sqrt(result.covariance[1, 1]):.3g}" in str(result)


@pytest.mark.parametrize(
    "options",
    [
        {"log_scale": ["height", "rate"]},
        {"asynchronous": True},
        {"target": 1},
        {
            "fun": lambda x: (
                np.array([float(f"{value:.6g}") for value in decay(TIMES, *x)]) - MEASURED
            )
        },
        {"fun": lambda points: [misfit(x) for x in points], "batch": True},
        {"bounds": RANGES | {"floor": (FITTED[2], 2)}},
        {"constraints": LinearConstraint([0, 1, 0], ub=FITTED[1], keep_feasible=True)},
    ],
)
def test_standard_errors_hold_under_other_options(plain, options):
    defaults = {"fun": misfit, "bounds": RANGES, "x0": FITTED, "max_evals": 70, "seed": 0}
    with ThreadPoolExecutor(2) as pool:
        result = minimize(method=plain, residuals=True, executor=pool, **defaults | options)
    assert result.nfev <= 70
    assert np.sqrt(result.covariance.diagonal()) == pytest.approx(
        np.sqrt(COVARIANCE.diagonal()), rel=0.01
    )


def test_standard_errors_beside_integers_fixed_variables_and_linear_equalities(plain):
    def residuals(x):
        return misfit([x[0] + 0 * x[3], x[1], x[2] + x[4] - 1])

    ranges = RANGES | {"rest": (0, 10), "shift": (0, 3), "fixed": (1, 1)}
    total = LinearConstraint([1, 0, 0, 1, 0, 0], 5, 5)
    options = {"x0": [*FITTED, 5 - FITTED[0], 1, 1], "constraints": total, "integers": "shift"}
    result = minimize(residuals, ranges, plain, 60, seed=0, residuals=True, **options)
    assert result.covariance[:3, :3] == pytest.approx(COVARIANCE, rel=0.01)
    assert result.covariance[3, :4] == pytest.approx(-result.covariance[0, :4])
    assert not result.covariance[4:].any()
    assert "take the integers as known" in str(result)


def test_parameters_that_the_data_cannot_tell_apart_are_named(plain):
    ranges = RANGES | {"gain": (0.1, 10), "idle": (0, 1)}
    options = {"x0": [*FITTED, 1, 0.5], "seed": 0, "residuals": True}
    result = minimize(lambda x: misfit([x[0] * x[3], *x[1:3]]), ranges, plain, 60, **options)
    assert result.notes == [
        "the data cannot tell apart height and gain",
        "the residuals do not depend on idle",
    ]
    assert np.isinf(result.covariance.diagonal()).tolist() == [True, False, False, True, True]
    assert result.covariance[1:3, 1:3] == pytest.approx(COVARIANCE[1:, 1:], rel=0.01)


def test_a_tie_that_rounding_blurs_is_named_too(plain):
    def residuals(x):
        modelled = decay(TIMES, x[0], x[1], x[2] + x[3] + x[4])
        return np.array([float(f"{value:.6g}") for value in modelled]) - MEASURED

    ranges = RANGES | {"drift": (-2, 2), "bias": (-2, 2)}
    start = [*FITTED[:2], FITTED[2] + 0.2345, 0.4321, -0.6666]
    result = minimize(residuals, ranges, plain, 60, seed=0, x0=start, residuals=True)
    assert result.notes[0].endswith("tell apart floor, drift and bias")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_evals": 5}, "no calls to spare"),
        ({"callback": lambda result: True}, "no calls to spare"),
        ({"fun": lambda x: misfit(x)[:3]}, "no more residuals than parameters"),
    ],
)
def test_standard_errors_that_cannot_be_had_are_not_stated(plain, options, words):
    defaults = {"fun": misfit, "bounds": RANGES, "max_evals": 60, "seed": 0, "residuals": True}
    result = minimize(method=plain, **defaults | options)
    assert result.covariance is None or np.isinf(result.covariance.diagonal()).all()
    assert words in str(result)


def test_a_method_that_has_a_jacobian_is_spared_the_differences(plain):
    class Knowing(plain):
        def _jacobian(self):
            widths = np.ptp(list(RANGES.values()), axis=1)
            return FITTED / widths, scipy.optimize.approx_fprime(FITTED, misfit) * widths

    result = minimize(misfit, RANGES, Knowing, seed=0, x0=FITTED, target=1, residuals=True)
    assert (result.nfev, result.covariance) == (20, pytest.approx(COVARIANCE, rel=1e-3))


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("name", ["sbn-es", "umda"])
def test_a_fit_resumes_under_any_budget_and_after_any_call(recorded, tmp_path, name, asynchronous):
    options = {"residuals": True, "seed": 0, "asynchronous": asynchronous, "x0": FITTED}
    objective, attempts = recorded(misfit), itertools.count()

    def fragile(x):
        return 1 / 0 if next(attempts) in (30, 46, 50) else objective(x)

    def run(budget):
        return minimize(fragile, RANGES, name, budget, checkpoint=tmp_path / "run", **options)

    for _ in range(3):
        with pytest.raises(ZeroDivisionError):
            run(50)
    first = run(50)
    assert (first.nfev, len(objective.calls)) == (50, 50)
    assert first.covariance == pytest.approx(COVARIANCE, rel=0.01)
    assert run(50).covariance.tolist() == first.covariance.tolist()
    assert [run(budget).nfev for budget in (20, 53, 150, 150)] == [20, 53, 150, 150]
    assert len(objective.calls) == 150 + 5  # each later call checks the objective once


def test_the_saved_sample_of_version_3_resumes(tmp_path):
    path = Path(shutil.copy(Path(__file__).parent / "samples" / "checkpoint-v3.jsonl", tmp_path))
    options = {"constraints": {"type": "eq", "fun": on_circle}, "residuals": True, "x0": [1, 0]}
    with warnings.catch_warnings(action="ignore"):  # the method may have changed since
        result = minimize(lambda x: x - 2, BOX, "umda", 16, checkpoint=path, **options)
    assert json.loads(path.read_text().partition("\n")[0])["version"] == 3
    assert (result.nfev, result.residuals.tolist()) == (16, (result.x - 2).tolist())


@pytest.mark.parametrize("kind", ["residuals", "constraint values"])
@pytest.mark.parametrize("on_error", ["raise", "worst"])
def test_a_vector_that_changes_length_is_an_error_that_keeps_the_run(
    plain, tmp_path, kind, on_error
):
    calls = []

    def vector(x):
        calls.append(x)
        return np.resize(x, 2 + (len(calls) > 27))

    options = (
        {"fun": vector, "residuals": True}
        if kind == "residuals"
        else {"fun": sum, "constraints": vector}
    )
    options |= {"bounds": BOX, "method": plain, "seed": 0, "checkpoint": tmp_path / "run"}
    with pytest.raises(InputError, match=f"number of {kind} changed from 2 to 3") as caught:
        minimize(on_error=on_error, **options)
    assert caught.value.result.nfev == (tmp_path / "run").read_text().count('"rows"') == 27


def test_a_lone_nan_stands_for_a_whole_vector(plain):
    def fragile(x):
        return np.nan if x[0] < 0 else x - 1

    assert minimize(fragile, BOX, plain, 400, 1e-3, 0, [-1, 0], residuals=True).success
    optimizer = plain(BOX, seed=0, residuals=True)
    optimizer.tell(points := optimizer.ask(), [fragile(x) for x in points])
    with pytest.raises(InputError, match="changed from 2 to 1"):
        optimizer.tell(points := optimizer.ask(), points[:, 0])
    assert (optimizer.result.nfev, len(optimizer.ask())) == (20, 20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"residuals": False}, "set residuals=True"),
        ({"maximize": True}, "maximize must be False"),
        ({"residuals": "yes"}, "True or False"),
        ({"constraint_tol": -1}, "constraint_tol"),
        ({"noisy": "maybe"}, "True or False"),
        ({"fun": lambda x: []}, "at least one residual"),
    ],
)
def test_bad_options(plain, options, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"fun": misfit, "bounds": RANGES, "method": plain, "residuals": True} | options)


def test_a_fit_through_scipy_and_through_ask_and_tell(assert_same_run):
    method = scipy_method("umda", seed=0, residuals=True, maxfev=99)
    result = scipy.optimize.minimize(misfit, FITTED, method=method, bounds=list(RANGES.values()))
    optimizer = METHODS["umda"](
        list(RANGES.values()), seed=0, x0=FITTED, max_evals=99, residuals=True
    )
    while optimizer.stop_reason is None:
        for point in optimizer.ask():
            optimizer.tell(point, misfit(point))
    assert_same_run(result, optimizer.result)
    assert result.covariance == pytest.approx(COVARIANCE, rel=0.01)
