"""Counts and survey weights, from the column that holds them to the diagnostics."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochbn import InputError, discover, learn
from stochbn.data.dataset import Column, Dataset
from stochbn.data.dependence import independent_rows
from stochbn.data.dependence.tabulation import unnamed_counts
from stochbn.data.numeric import prepare_numeric
from stochbn.data.preparation import prepare
from stochbn.data.ranks import RankTransform, normal_scores

pytestmark = pytest.mark.filterwarnings("ignore::stochbn.DataWarning")


def expanded(table):
    return table.loc[table.index.repeat(table["n"])].drop(columns="n").reset_index(drop=True)


def grid(**levels):
    return pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))


@pytest.fixture
def voyage():
    table = grid(deck="abc", sex="fm", age=["adult", "child"], saved=["no", "yes"])
    likely = (table["sex"] == "f") == (table["saved"] == "yes")
    return table.assign(n=np.random.default_rng(0).poisson(np.where(likely, 90, 10)))


def test_counts_give_the_columns_of_the_expanded_rows():
    table = pd.DataFrame(
        {
            "town": ["Oslo", "Bern", "Ys", "Thule", "oslo", "Rome", None],
            "stars": [1, 2, 3, 4, 5, 9, 1],
            "region": [1, 2, 3, 1, 2, 3, 3],
            "n": [400, 300, 1, 3, 2, 0, 50],
        }
    )
    counted, whole = prepare(table, counts="n").dataset, prepare(expanded(table)).dataset
    assert counted.columns == whole.columns
    assert [column.kind for column in counted.columns] == ["category", "ordinal", "category"]
    assert counted.columns[0].pooled_shares == (0.75, 0.25)
    np.testing.assert_array_equal(counted.sample(1000).values, whole.values)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 30)), min_size=1, max_size=12))
def test_ranks_with_counts_are_those_of_the_expanded_rows(pairs):
    values, counts = np.array(pairs, float).T
    rows, repeats = values[:, None], counts.astype(int)
    whole = rows.repeat(repeats, axis=0)
    np.testing.assert_allclose(normal_scores(rows, counts).repeat(repeats, 0), normal_scores(whole))
    np.testing.assert_allclose(
        RankTransform.fit(rows, counts).scores, RankTransform.fit(whole).scores
    )


def test_a_sample_of_huge_counts_keeps_their_shares():
    counts = np.array([6e14, 3e14, 1e14])
    sample = Dataset((Column("a"),), np.arange(3.0)[:, None], frequencies=counts).sample(1000)
    np.testing.assert_allclose(np.bincount(sample.values[:, 0].astype(int)), counts / 1e12, atol=1)


def test_counts_within_groups_are_allowed_for_as_the_expanded_rows_are():
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(12), 40)
    cases = pd.DataFrame({"site": site, "x": rng.poisson(3 + site), "y": rng.poisson(20 - site)})
    for name in ("kind", "brand"):
        cases[name] = np.where(rng.random(480) < site / 12, "a", rng.choice(["b", "c"], 480))
    table = cases.value_counts().rename("n").reset_index()
    counted = independent_rows(prepare(table, group="site", counts="n"))[0]
    whole = independent_rows(prepare(cases, group="site"))[0]
    assert counted.row_weight == pytest.approx(whole.row_weight)
    np.testing.assert_allclose(counted.link_weight, whole.link_weight)
    np.testing.assert_allclose(
        np.sort(counted.sample(480).values, axis=0), np.sort(whole.values, axis=0), atol=1e-9
    )


def test_counts_are_never_taken_for_copies(voyage):
    rows, findings = independent_rows(prepare(voyage.assign(n=voyage["n"] * 10), counts="n"))
    assert (rows.cases, findings) == (10 * voyage["n"].sum(), [])


def test_a_discrete_table_that_was_entered_twice_is_kept_once(voyage):
    once = expanded(voyage).sample(frac=1, random_state=0)
    rows, findings = independent_rows(prepare(pd.concat([once, once])))
    assert (rows.cases, [found.check for found in findings]) == (len(once), ["repeated rows"])


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_weights_sum_to_the_effective_sample_size_of_the_rows_that_are_used(scale):
    table = pd.DataFrame({"x": [1, 2, 3, 4, 5, np.nan], "w": np.array([1, 1, 2, 4, 0, 9]) * scale})
    frequencies = prepare_numeric(table, weights="w").dataset.frequencies
    np.testing.assert_allclose(frequencies, np.array([1, 1, 2, 4]) * 8 / 22)
    assert prepare(table, weights="w").dataset.sample_size == pytest.approx(17**2 / 103)
    assert prepare(table.assign(w=scale), weights="w").dataset.frequencies is None


def test_weights_follow_their_rows_into_time_order():
    table = pd.DataFrame({"t": [3, 1, 2, 0], "x": [3.5, 1.5, 2.5, 0.5], "w": [4, 2, 3, 1]})
    dataset = prepare(table, time="t", lags=1, weights="w").dataset
    np.testing.assert_allclose(dataset.frequencies * 3, [1, 2, 3, 4])


@pytest.mark.parametrize("function", [discover, learn])
@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1, -2, 3], {"counts": "n"}, "'n' holds -2 in row 1. Counts cannot be negative"),
        ([1, -2, 3], {"weights": "n"}, "Weights cannot be negative"),
        ([1, 2.5, 3], {"counts": "n"}, "holds 2.5 in row 1.*weights"),
        ([1, None, 3], {"counts": "n"}, "has no value in row 1"),
        ([1, "many", 3], {"counts": "n"}, "'many' in row 1"),
        ([1, np.inf, 3], {"weights": "n"}, "'inf' in row 1"),
        ([0, 0, 0], {"counts": "n"}, "0 in every row"),
        ([1, 1e300, 3], {"counts": "n"}, "adds up to more than"),
        ([1, 1e6, 1], {"weights": "n"}, "effective sample size is 1.00"),
        ([1, 2, 3], {"counts": "m"}, "counts names 'm', which is not a column"),
        ([1, 2, 3], {"weights": [1, 2, 3]}, "weights must be the name of one column"),
        ([1, 2, 3], {"counts": "n", "weights": "x"}, "counts or weights, not both"),
    ],
)
def test_frequencies_that_cannot_hold_are_refused(function, cells, options, message):
    with pytest.raises(InputError, match=message):
        function(pd.DataFrame({"x": [0.5, 1.5, 4], "y": [2.5, 1, 7], "n": cells}), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "deck"}, "counts cannot be combined with time"),
        ({"lags": 1}, "counts cannot be combined with lags"),
        ({"group": "n"}, "cannot be both group and counts"),
        ({"kinds": {"n": "continuous"}}, "is the counts column"),
    ],
)
def test_counts_exclude_other_roles(voyage, options, message):
    with pytest.raises(InputError, match=message):
        discover(voyage, counts="n", **options)


@pytest.mark.parametrize("options", [{}, {"weights": "n"}])
def test_a_frequency_table_without_counts_gets_a_diagnostic(voyage, options):
    found = discover(voyage, **options).diagnostics.set_index("check")
    assert "counts='n'" in found.loc["frequency table", "remedy"]
    assert discover(voyage, counts="n").diagnostics.empty


def test_frequency_tables_are_told_from_other_tables(voyage):
    rng, counts = np.random.default_rng(0), voyage["n"]
    tabulated = [
        voyage.rename(columns={"n": "Anzahl"}),
        voyage.iloc[3:],
        voyage.assign(percent=(100 * counts / counts.sum()).round(1)),
        voyage.reset_index(),
        grid(a=[0, 1], b=[0, 1]).assign(Freq=[9, 8, 7, 9]),
    ]
    others = [
        voyage.drop(columns="n").assign(harvest=rng.integers(40, 90, 24)),
        voyage.assign(price=rng.random(24)),
        pd.concat([voyage, voyage.iloc[:2]]),
        pd.DataFrame(rng.integers(4, size=(100, 20))).assign(n_children=rng.poisson(2, 100)),
    ]
    assert [len(unnamed_counts(table)) for table in tabulated] == [1] * len(tabulated)
    assert not any(map(unnamed_counts, others))


@pytest.mark.parametrize(("role", "scale"), [("counts", 1), ("counts", 10**9), ("weights", 1)])
def test_the_tests_of_fit_see_the_frequencies(role, scale):
    table = grid(a="xy", b="uv", c="pq").assign(n=np.repeat([4, 1, 1, 4], 2) * scale)
    table = pd.concat([table] * 75)
    net = discover(table, forbidden=[("a", "b"), ("b", "a")], **{role: "n"})
    assert "rejected independence" in set(net.diagnostics["check"])
