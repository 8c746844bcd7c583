"""Noticing copies, series and groups, and the evidence that is left of them."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from stochbn.data.dependence import allow_for_dependence, check_independence, independent_rows
from stochbn.data.numeric import prepare_numeric
from stochbn.data.preparation import prepare


def evidence(table, **options):
    prepared = prepare(table, **options)
    dataset, findings = allow_for_dependence(prepared.dataset, lags=prepared.lags)
    return dataset, [found.check for found in findings]


def standard_scores(dataset):
    """Each pair's correlation in standard errors, going by the weights of the rows."""
    weight = dataset.row_weight * (1 if dataset.link_weight is None else dataset.link_weight)
    correlation = pd.DataFrame(dataset.values).corr().to_numpy()
    return correlation * np.sqrt(weight * len(dataset.values))


def spread(dataset):
    """About 1 if unrelated columns are as correlated as the weights say that they should be."""
    scores = standard_scores(dataset)
    return np.sqrt(np.mean(scores[np.triu_indices(len(scores), 1)] ** 2))


def series(memory, rows=1000, size=12, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(rows, size)), axis=0)


@pytest.fixture
def mixed():
    rng = np.random.default_rng(0)
    x, *noise = rng.normal(size=(5, 800))
    kind = np.digitize(x + noise[0], [-1, 0, 1])
    return pd.DataFrame(
        {
            "x": x,
            "wave": np.sin(3 * x) + 0.1 * noise[1],
            "bowl": x**2 + 0.3 * noise[2],
            "kind": np.array(list("badc"))[kind],
            "sick": kind + noise[3] > 2,
        }
    )


@pytest.mark.parametrize("memory", [-0.8, 0.5, 0.9, 1.0])
def test_unrelated_series_are_as_correlated_as_independent_rows(memory):
    dataset, checks = evidence(series(memory))
    assert checks == ["dependent rows"]
    assert 0.7 < spread(dataset) < 1.25


def test_mild_dependence_gets_the_weight_that_bartletts_formula_gives():
    assert evidence(series(0.5, 4000))[0].row_weight == pytest.approx(0.75 / 1.25, abs=0.04)


def test_a_link_between_random_walks_survives():
    walks = series(1.0, size=4)
    walks[:, 1] += 0.5 * walks[:, 0]
    assert standard_scores(evidence(walks)[0])[0, 1] > 10


def test_slow_categories_lose_weight_only_between_themselves():
    table = pd.DataFrame(np.where(series(0.97, size=2) > 0, "on", "off"), columns=["a", "b"])
    table[["c", "d", "e"]] = series(0, size=3, seed=1)
    dataset, _ = evidence(table)
    assert dataset.row_weight == 1
    assert dataset.link_weight[0, 1] < 0.2
    assert (dataset.link_weight[2:] == 1).all()


@pytest.mark.parametrize(
    "keys", [["x"], ["wave"], ["kind"], ["kind", "x"], ["sick", "kind", "bowl"]]
)
@pytest.mark.parametrize("ascending", [True, False])
def test_a_sorted_table_is_left_as_it_is(mixed, keys, ascending):
    table = mixed.mask(np.random.default_rng(1).random(mixed.shape) < 0.05)
    dataset, checks = evidence(table.sort_values(keys, ascending=ascending))
    assert (checks, dataset.row_weight, dataset.link_weight) == ([], 1, None)


def test_series_are_noticed_beside_their_time_and_as_running_totals():
    assert evidence(pd.DataFrame(series(1.0, size=4)).assign(t=range(1000)))[1] == [
        "dependent rows"
    ]
    totals = np.random.default_rng(0).exponential(size=(500, 8)).cumsum(axis=0)
    assert spread(evidence(totals)[0]) < 1.4


def test_copies_count_once(mixed):
    dataset, checks = evidence(mixed.sample(3000, replace=True, random_state=0).drop_duplicates())
    assert checks == []
    copied, checks = evidence(mixed.sample(3000, replace=True, random_state=0))
    assert checks == ["repeated rows"]
    np.testing.assert_array_equal(copied.values, dataset.values)


def test_natural_repeats_are_no_copies():
    rng = np.random.default_rng(0)
    items = pd.DataFrame(rng.integers(1, 6, size=(2000, 4)))
    sales = rng.exponential(size=(500, 3)) * (rng.random((500, 1)) < 0.6)
    for table in items, items.assign(total=items.sum(axis=1)), sales:
        assert evidence(table)[1] == []
    assert evidence(pd.concat([items] * 3))[1] == ["repeated rows"]


def test_groups_remove_a_shared_level_and_keep_what_a_trait_explains():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(150), 6)
    hidden, trait = rng.normal(size=(2, 150))[:, firm]
    a, b, c = rng.normal(size=(3, 900))
    table = {"a": a + 2 * hidden, "b": b + 2 * hidden, "c": c + trait, "trait": trait, "firm": firm}
    dataset, checks = evidence(pd.DataFrame(table).sample(frac=1, random_state=0), group="firm")
    scores = standard_scores(dataset)
    assert checks == []
    assert abs(scores[0, 1]) < 3
    assert abs(scores[0, 3]) < 3
    assert scores[2, 3] > 10


def test_centring_short_groups_invents_no_dependence_on_the_past():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(400), 5)
    table = {"y": rng.normal(size=2000) + 2 * rng.normal(size=400)[firm], "firm": firm}
    assert abs(standard_scores(evidence(table, group="firm", lags=1)[0])[0, 1]) < 3


def test_two_trends_among_milder_series_are_not_related():
    table = series(0.4, size=8)
    table[:, :2] += np.linspace(0, 12, 1000)[:, None]
    before = np.corrcoef(table.T)[0, 1]
    dataset, _ = evidence(table)
    assert before > 0.9
    assert abs(standard_scores(dataset)[0, 1]) < 3


def test_walks_with_noisy_copies_keep_only_those_links():
    walks = series(1.0, size=3)
    scores = standard_scores(evidence(np.hstack([walks, walks + series(0, size=3, seed=1)]))[0])
    np.testing.assert_array_equal(np.abs(scores) > 3.5, np.tile(np.eye(3, dtype=bool), (2, 2)))


@pytest.fixture
def shuffled_walks():
    rng = np.random.default_rng(0)
    walks = pd.DataFrame(rng.normal(size=(400, 5)).cumsum(axis=0), columns=list("abcde"))
    return walks.assign(day=pd.date_range("2020", periods=400)).sample(frac=1, random_state=0)


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
@pytest.mark.parametrize(
    "arrange",
    [
        lambda table: table,
        lambda table: table.assign(day=table["day"].dt.strftime("%d/%m/%Y")),
        lambda table: table.assign(day=table["day"].mask(table.index < 5)),
        lambda table: table.set_index("day"),
    ],
)
def test_a_shuffled_series_is_checked_in_the_order_of_its_date(shuffled_walks, arrange):
    table = arrange(shuffled_walks)
    rows, findings = independent_rows(prepare(table))
    assert "in the order of 'day'" in findings[0].finding
    assert np.abs(np.triu(pd.DataFrame(rows.values).corr(), 1)).max() < 0.25
    independent, findings = check_independence(prepare_numeric(table))
    assert (independent, findings[0].check) == (False, "dependent rows")


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
def test_a_date_that_orders_nothing_gives_no_finding(shuffled_walks):
    days = np.random.default_rng(1).permutation(shuffled_walks["day"])
    assert independent_rows(prepare(shuffled_walks.assign(day=days)))[1] == []


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
def test_lags_that_go_against_the_date_are_reported(shuffled_walks):
    assert "time='day'" in independent_rows(prepare(shuffled_walks, lags=1))[1][0].remedy
    assert independent_rows(prepare(shuffled_walks, lags=1, time="day"))[1] == []
