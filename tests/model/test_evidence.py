"""Marginals and evidence for measurements, against closed forms and against filtered rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stochbn import DataWarning, InputError
from stochbn import StochasticBayesianNetwork as Network


@pytest.fixture
def linear(table, true_edges):
    return Network(table.columns, dict.fromkeys(true_edges, 1.0) | {("A", "E"): 0.4}).fit(table)


@pytest.fixture(scope="module")
def mixed():
    rng = np.random.default_rng(3)
    town = rng.choice(["east", "north", "west"], 800)
    size = rng.normal(size=800) + (town == "west")
    grade = np.digitize(size + rng.normal(size=800), [-0.5, 0.5, 1.5])
    table = {
        "town": town,
        "size": size,
        "visits": rng.poisson(np.exp(2 + 0.5 * size)),
        "grade": pd.Categorical.from_codes(grade, ["poor", "fair", "good", "top"], ordered=True),
    }
    edges = {("town", "size"): 1.0, ("size", "visits"): 1.0, ("size", "grade"): 1.0}
    return Network(table, edges).fit(table)


def assert_describe(marginals, rows, tolerance):
    for node, shares in marginals.items():
        ranges = isinstance(shares.index, pd.IntervalIndex)
        cells = pd.cut(rows[node], shares.index) if ranges else rows[node]
        seen = [(cells == level).mean() for level in shares.index]
        np.testing.assert_allclose(seen, shares, atol=tolerance)
        assert shares.sum() == pytest.approx(1)


def test_a_linear_marginal_is_the_conditional_normal(table):
    net = Network(["A", "B"], {("A", "B"): 1.0}).fit(table)
    equation, found = net.equations().loc["B"], net.marginals({"A": 0.5})
    normal = stats.norm(equation.intercept + 0.5 * equation.parents["A"], equation.deviation)
    ranges = found["B"].index
    np.testing.assert_allclose(
        found["B"], normal.cdf(ranges.right) - normal.cdf(ranges.left), 0, 1e-7
    )
    assert found["B"].attrs == {"exact": True, "mean": pytest.approx(normal.mean())}
    assert found["A"].loc[0.5] == 1
    assert ranges.equals(net.marginals()["B"].index)


@pytest.mark.parametrize("transform", [None, "rank"])
def test_linear_marginals_describe_the_simulated_rows(linear, table, transform):
    question = {"evidence": {"E": 1.0}, "do": {"C": -2.0}}
    linear.fit(table, transform=transform)
    assert_describe(linear.marginals(**question), linear.simulate(20_000, **question), 0.02)


@pytest.mark.parametrize("transform", [None, "rank"])
def test_linear_ranges_select_like_a_filter(linear, table, transform):
    rows = linear.fit(table, transform=transform).simulate(100_000)
    found = linear.marginals({"B": slice(3, None), "E": pd.Interval(0, 2)})
    assert not found.exact
    assert_describe(found, rows.query("B >= 3 and 0 < E <= 2"), 0.025)


def test_a_range_far_in_the_tail_is_met(linear):
    rows = linear.simulate(200, evidence={"B": slice(40, None), "C": 0.0})
    assert rows.B.between(40, 42).all()
    assert rows.A.mean() > 10


def test_evidence_against_an_exact_relation_or_a_constant_is_impossible(table):
    with pytest.warns(DataWarning, match="constant"):
        net = Network([*"ACSK"], {("A", "S"): 1, ("C", "S"): 1}).fit(
            table.assign(S=table.A + table.C, K=2.0)
        )
    assert net.marginals({"A": 1, "C": -3, "S": -2, "K": slice(0, 5)})["K"].tolist() == [1]
    for evidence in ({"A": 1, "C": -3, "S": 0}, {"A": 1, "C": -3, "S": slice(0, 1)}, {"K": 3}):
        with pytest.raises(InputError, match="impossible"):
            net.marginals(evidence)


@pytest.mark.parametrize(
    ("evidence", "query"),
    [
        ({"size": slice(1, 2)}, "1 <= size <= 2"),
        (
            {"visits": pd.Interval(3, 6), "town": {"east", "west"}},
            "3 < visits <= 6 & town != 'north'",
        ),
        ({"grade": slice("good", None)}, "grade in ['good', 'top']"),
    ],
)
def test_evidence_on_mixed_columns_selects_like_a_filter(mixed, evidence, query):
    assert_describe(mixed.marginals(evidence), mixed.simulate(60_000).query(query), 0.025)
    assert len(mixed.simulate(300, evidence=evidence).query(query)) == 300


def test_levels_above_every_measurement_are_exact(mixed):
    found = mixed.marginals({"town": {"east": 1, "north": 1, "west": 4}}, nodes=["town", "grade"])
    prior = mixed.marginals(nodes="town")["town"] * [1, 1, 4]
    np.testing.assert_allclose(found["town"], prior / prior.sum())
    assert [shares.attrs["exact"] for shares in found.values()] == [True, False]
    assert "'grade' is sampled" in repr(found)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"evidence": {"town": []}}, "impossible"),
        ({"evidence": {"town": {"east": 0}}}, "impossible"),
        ({"evidence": {"size": slice(2, 1)}}, "impossible"),
        ({"evidence": {"visits": slice(None, -1)}}, "impossible"),
        ({"evidence": {"visits": pd.Interval(2, 3, "neither")}}, "impossible"),
        ({"evidence": {"town": ["east", "south"]}}, "'south'"),
        ({"evidence": {"town": {"east": -1}}}, "0 or more"),
        ({"evidence": {"town": slice("east", "west")}}, "no order"),
        ({"evidence": {"size": (1, 2)}}, "a range such as"),
        ({"evidence": {"size": slice(1, 5, 2)}}, "no step"),
        ({"do": {"town": ["east", "west"]}}, "one value"),
        ({"nodes": ["twon"]}, "nodes names 'twon'"),
    ],
)
def test_bad_evidence_is_named(mixed, question, message):
    with pytest.raises(InputError, match=message):
        mixed.marginals(**question)


def test_likelihoods_in_a_row_point_to_marginals(mixed):
    with pytest.raises(InputError, match="marginals"):
        mixed.predict_proba({"town": {"east": 1.0, "west": 0.0}}, "grade")


def test_a_misspelt_key_beside_a_right_one_is_warned_of(mixed):
    with pytest.warns(DataWarning, match="'twon' is not a node.*Did you mean 'town'"):
        mixed.predict_proba({"twon": "east", "size": 0.0}, "grade")
    assert "note" in mixed.predict(pd.DataFrame({"note": ["x"], "size": [0.0]}))
