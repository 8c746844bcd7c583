"""Estimates with and without the rows, against least squares on the rows and known truths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from stochbn import DataWarning, StochasticBayesianNetwork, discover, learn
from stochbn.effects import moments
from stochbn.effects.selection import LeastSquares

both_ways = pytest.mark.parametrize("rows", [False, True], ids=["moments", "rows"])


def ask(net, data, rows, *more, **options):
    return net.effect("t", "y", *more, data=pd.DataFrame(data) if rows else None, **options)


def error_of(effect):
    return np.ptp(effect.interval) / 2 / 1.645


def assert_near(effect, truth, most_error):
    assert error_of(effect) < most_error
    assert abs(effect.mean - truth) < 3.5 * error_of(effect)


def regression(data, **options):
    data = pd.DataFrame(data).astype(float)
    return sm.OLS(data["y"], sm.add_constant(data.drop(columns="y"))).fit(**options)


@given(st.integers(0, 1000), st.integers(1, 6))
def test_a_growing_factor_is_least_squares_even_with_a_repeated_term(seed, width):
    rows = np.random.default_rng(seed).normal(size=(40, width + 1))
    matrix = np.column_stack([np.ones(40), rows[:, 1:], 3 * rows[:, 1], rows[:, 0]])
    fit = LeastSquares(matrix.T @ matrix, 40)
    assert fit.add(np.array([1])) + fit.add(np.arange(1, width + 2)) == width
    expected = matrix[:, :-1] @ np.linalg.lstsq(matrix[:, :-1], matrix[:, -1])[0]
    assert matrix @ fit.solve(fit.gram[:, -1]) == pytest.approx(expected)


def test_a_linear_network_gives_the_coefficient_of_least_squares(tiered, rng):
    x = rng.normal(size=(300, 4))
    t = 0.1 * x.sum(axis=1) + rng.normal(size=300)
    data = pd.DataFrame(x).assign(t=t, y=0.1 * (t + x.sum(axis=1)) + rng.normal(size=300))
    effect, peer = tiered(data, learn).effect("t", "y"), regression(data)
    assert effect.mean == pytest.approx(peer.params["t"], rel=1e-5)
    assert effect.interval == pytest.approx(peer.conf_int(0.1).loc["t"].tolist(), rel=1e-4)
    size = peer.tvalues["t"] ** 2 / peer.df_resid
    expected = (np.sqrt(size**2 + 4 * size) - size) / 2
    assert effect.robustness_value == pytest.approx(expected, rel=1e-4)


@both_ways
@pytest.mark.parametrize("function", [discover, learn])
def test_weak_confounders_and_a_modest_effect(tiered, rng, function, rows):
    x = rng.normal(size=(500, 12))
    t = 1 * (rng.random(500) < expit(0.25 * x.sum(axis=1)))
    data = pd.DataFrame(x).assign(t=t, y=0.2 * t + 0.1 * x.sum(axis=1) + rng.normal(size=500))
    effect, peer = ask(tiered(data, function), data, rows), regression(data)
    assert effect.mean == pytest.approx(peer.params["t"], abs=0.7 * peer.bse["t"])
    assert error_of(effect) == pytest.approx(peer.bse["t"], rel=0.2)
    assert effect.adjusted_for == pytest.approx(dict.fromkeys(range(12), 1.0))


@both_ways
def test_two_columns_give_the_difference_in_means_and_welchs_error(rng, rows):
    t = np.arange(400) % 5 == 0
    data = {"t": t, "y": np.exp(rng.normal(size=400) * (0.3 + t))}
    effect = ask(discover(data, exogenous=["t"], resamples=8), data, rows)
    peer = regression(data, cov_type="HC2")
    assert effect.mean == pytest.approx(peer.params["t"], rel=1e-4)
    assert error_of(effect) == pytest.approx(peer.bse["t"], rel=0.02)


@both_ways
def test_the_average_the_treated_and_subgroups(net, study, rows):
    own = 1 + study.x / 2 + (study.sex == "male")
    for among, chosen in [
        (None, study.x < np.inf),
        ({"t": 1}, study.t == 1),
        ({"t": 0}, study.t == 0),
        ({"sex": "male"}, study.sex == "male"),
        ({"x": slice(0.5, None)}, study.x >= 0.5),
        ({"sex": ["female"], "t": 1}, (study.sex == "female") & (study.t == 1)),
    ]:
        assert_near(ask(net, study, rows, among=among), own[chosen].mean(), 0.12)


@pytest.mark.filterwarnings("ignore:Poor overlap")
def test_untreated_rows_unlike_any_treated_one_do_not_widen_the_effect_on_the_treated(tiered, rng):
    t = np.arange(1500) % 15 == 0
    x = np.where(t, rng.uniform(0, 1, 1500), rng.uniform(0, 30, 1500))
    net = tiered({"x": x, "t": t, "y": 4 * t * x + rng.normal(size=1500)})
    assert_near(net.effect("t", "y", among={"t": True}), 2, 0.3)


@pytest.mark.filterwarnings("ignore:Poor overlap")
@both_ways
def test_an_arm_that_barely_reaches_a_splines_end_piece_is_not_extrapolated_by_it(
    tiered, rng, rows
):
    x = rng.normal(size=2000)
    t = (rng.random(2000) < 0.5) & (x > np.quantile(x, 0.19))
    data = {"x": x, "t": t, "y": t * (1 + 0.3 * x**2) + rng.normal(size=2000)}
    assert_near(ask(tiered(data), data, rows), 1.3, 0.15)


@both_ways
def test_curves_in_the_cause_and_in_a_confounder(tiered, rng, rows):
    x = rng.normal(size=1500)
    t = np.abs(x) + rng.normal(size=1500)
    data = {"x": x, "t": t, "y": t**2 + 2 * np.abs(x) + t * x + rng.normal(size=1500)}
    net = tiered(data)
    assert_near(ask(net, data, rows, (0, 2)), 4, 0.15)
    assert_near(ask(net, data, rows), np.quantile(t, [0.25, 0.75]).sum(), 0.1)


@both_ways
def test_a_category_as_the_cause_and_a_label_as_the_outcome(tiered, rng, rows):
    x = rng.normal(size=3000)
    arm = (x[:, None] * [0, 0.5, -0.5] + rng.gumbel(size=(3000, 3))).argmax(axis=1)
    cured = rng.random(3000) < expit(x + np.array([0, 1, -1])[arm])
    data = {"x": x, "t": np.array(["red", "blue", "pink"])[arm], "y": np.where(cured, "yes", "no")}
    net = tiered(data)
    for ends, (first, second) in {("red", "blue"): (0, 1), ("blue", "pink"): (1, -1)}.items():
        effect = ask(net, data, rows, ends)
        assert_near(effect, np.mean(expit(x + second) - expit(x + first)), 0.03)
    assert "the probability that 'y' is 'yes'" in str(effect)


@pytest.mark.parametrize("shape", [lambda a, b: a * b, lambda a, b: 3.0 * (a > 0.3) * (b > 0.3)])
def test_rows_allow_for_confounders_that_act_together(tiered, rng, shape):
    a, b = rng.uniform(-1.5, 1.5, (2, 2000))
    t = rng.random(2000) < expit(0.7 * shape(a, b) - 0.3)
    data = {"a": a, "b": b, "t": t, "y": t + 2 * shape(a, b) + 0.5 * rng.normal(size=2000)}
    assert_near(ask(tiered(data), data, True), 1, 0.05)


@both_ways
def test_gaps_in_a_confounder_and_in_the_outcome(tiered, rng, rows):
    x = rng.normal(size=3000)
    t = rng.random(3000) < expit(x)
    y = t + 2 * x + rng.normal(size=3000)
    hidden = rng.random((2, 3000)) < [np.full(3000, 0.4), 0.1 + 0.3 * t]
    data = {"x": np.where(hidden[0], np.nan, x), "t": t, "y": np.where(hidden[1], np.nan, y)}
    assert_near(ask(tiered(data), data, rows), 1, 0.1)


@both_ways
def test_counts_stand_for_their_rows(tiered, rows):
    cells = pd.MultiIndex.from_product([[0, 1]] * 3, names=["x", "t", "y"]).to_frame(index=False)
    table = cells.assign(n=[300, 100, 50, 50, 40, 60, 80, 320])
    expanded = cells.loc[cells.index.repeat(table.n)].sample(frac=1, random_state=0)
    short, long = ask(tiered(table, counts="n"), table, rows), ask(tiered(expanded), expanded, rows)
    assert short.mean == pytest.approx(0.225, abs=1e-5)
    assert short.interval == pytest.approx(long.interval, abs=0.002)
    huge = table.assign(n=table.n * 10**6)
    assert_near(ask(tiered(huge, counts="n"), huge, rows), 0.225, 1e-4)


@both_ways
def test_weights_give_the_populations_effect(tiered, rng, rows):
    old, t = rng.random((2, 3000)) < [[0.8], [0.5]]
    data = {"old": old, "t": t, "y": 2 * t * old + rng.normal(size=3000), "w": 40 - 30 * old}
    assert_near(ask(tiered(data, weights="w"), data, rows), 1, 0.08)


@both_ways
def test_groups_are_compared_within_or_as_wholes(tiered, rng, rows):
    firm = np.repeat(np.arange(60), 15)
    hidden, x = rng.normal(size=60)[firm], rng.normal(size=900)
    t = hidden + x + rng.normal(size=900)
    data = {"firm": firm, "x": x, "t": t, "y": t / 2 + x + 2 * hidden + rng.normal(size=900)}
    assert_near(ask(tiered(data, group="firm"), data, rows), 0.5, 0.05)
    gappy = data | {"x": np.where(rng.random(900) < 0.3, np.nan, x)}
    assert_near(ask(tiered(gappy, group="firm"), gappy, rows), 0.5, 0.07)
    arms = {"t": np.array(list("abc"))[np.digitize(t, [-1, 1])], "y": (t > 1) + 2 * hidden + x}
    arms = data | arms | {"y": arms["y"] + rng.normal(size=900)}
    assert_near(ask(tiered(arms, group="firm"), arms, rows, ("b", "c")), 1, 0.15)
    data |= {"t": firm % 2, "y": firm % 2 + x + hidden + rng.normal(size=900)}
    effect = ask(tiered(data, group="firm"), data, rows)
    assert_near(effect, 1, 0.4)
    assert error_of(effect) > 2 * regression(data).bse["t"]


@both_ways
def test_rows_in_which_the_outcome_or_a_mediator_was_set_do_not_count(rng, rows):
    held, t = rng.choice(["", "m", "y"], 1500), rng.normal(size=1500)
    m = (held != "m") * t + rng.normal(size=1500)
    data = {"t": t, "m": m, "y": (held != "y") * m + rng.normal(size=1500), "set": held}
    net = discover(data, tiers=[["t"], ["m"], ["y"]], intervened="set", resamples=16)
    assert_near(ask(net, data, rows), 1, 0.12)


@both_ways
def test_random_walks_and_copies_add_no_false_precision(tiered, rng, rows):
    walks = pd.DataFrame(rng.normal(size=(400, 2)).cumsum(axis=0), columns=["t", "y"])
    effect = ask(discover(walks, exogenous=["t"], resamples=8), walks, rows)
    assert error_of(effect) > 3 * regression(walks).bse["t"]
    assert "resemble their neighbours" in str(effect)
    once = pd.DataFrame(rng.normal(size=(200, 3)), columns=["x", "t", "y"])
    copied = pd.concat([once] * 4)
    found = ask(tiered(copied), copied, rows)
    assert found.interval == pytest.approx(ask(tiered(once), once, rows).interval, abs=0.02)


@both_ways
def test_more_columns_than_the_rows_can_bear(tiered, rng, rows):
    x = rng.normal(size=(80, 70))
    t = x[:, 0] + rng.normal(size=80)
    data = pd.DataFrame(x).assign(t=t, y=t + 2 * x[:, 0] + x[:, 1] + rng.normal(size=80))
    assert_near(ask(tiered(data, learn), data, rows), 1, 0.2)


@both_ways
def test_units_and_offsets_change_nothing(tiered, net, study, rows):
    moved = study.assign(x=1e9 + study.x, y=1e-9 * study.y)
    found = np.multiply(ask(tiered(moved), moved, rows).interval, 1e9)
    assert found == pytest.approx(ask(net, study, rows).interval, abs=1e-3)


def test_sums_in_chunks_are_the_sums_at_once(tiered, net, study, monkeypatch):
    monkeypatch.setattr(moments, "_CHUNK_CELLS", 1)
    found = tiered(study).effect("t", "y").interval
    assert found == pytest.approx(net.effect("t", "y").interval, rel=1e-4)


def test_a_given_dag_needs_only_the_columns_that_it_adjusts_for(study):
    edges = [("x", "t"), ("x", "y"), ("t", "y"), ("y", "later")]
    net = StochasticBayesianNetwork(["x", "t", "y", "later"], dict.fromkeys(edges, 1.0))
    effect = net.effect("t", "y", data=study)
    assert_near(effect, 1.5, 0.1)
    assert effect.adjusted_for == {"x": 1.0}
    assert net.effect("y", "t", data=study) == (0, (0, 0), 0)


def test_a_table_without_its_weights_is_used_with_a_warning(tiered, study):
    net = tiered(study[:300].assign(w=np.arange(300) % 3 + 1), weights="w")
    with pytest.warns(DataWarning, match="weights='w'"):
        assert_near(net.effect("t", "y", data=study), 1.5, 0.1)
