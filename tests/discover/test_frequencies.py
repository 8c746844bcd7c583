"""Counts and survey weights, from the table to the links."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from stochbn import discover, learn
from stochbn.data.dataset import Column, Dataset
from stochbn.learners import AutomataTeam, Bootstrap, ChowLiu, GreedyBIC
from stochbn.scores.encoded import EncodedTable
from stochbn.scores.general import GeneralScore
from tests.link_sets import links, pairs

pytestmark = pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
both = pytest.mark.parametrize("front", [learn, discover])


@pytest.fixture(scope="module")
def counted():
    """The frequency table of a - b - c and an unrelated d, each with two or three levels."""
    a, b, c, d = np.random.default_rng(1).standard_normal((4, 1500))
    a, d = 1 * (a > 0), 1 * (d > 0)
    b = np.digitize(a + b, [0, 1])
    table = pd.DataFrame({"a": a, "b": b, "c": 1 * (0.5 * b + c > 0.5), "d": d})
    return table.value_counts().sample(frac=1, random_state=0).reset_index(name="n")


def expanded(table):
    return table.loc[table.index.repeat(table["n"])].drop(columns="n").reset_index(drop=True)


@both
def test_counts_give_the_network_of_the_expanded_rows(front, counted):
    short = front(counted, counts="n", resamples=160)
    long = front(expanded(counted).sample(frac=1, random_state=0), resamples=160)
    assert links(short) >= pairs("a b", "b c")
    np.testing.assert_allclose(short.edge_probabilities, long.edge_probabilities, atol=0.1)


class Correlated:
    needs_rows = True

    def learn_structure(self, statistics, rng):
        return np.triu(np.abs(np.corrcoef(statistics.rows.T)) > 0.25, 1)


@pytest.mark.parametrize(
    "learner",
    [Bootstrap(GreedyBIC(penalty=2), subsample=0.7), AutomataTeam(steps=20), Correlated()],
    ids=["subsamples", "automata", "own"],
)
@both
def test_other_learners_see_the_counts(front, learner, counted):
    assert links(front(counted, learner, counts="n", resamples=7)) - pairs("a c") == pairs(
        "a b", "b c"
    )


def test_resamples_of_counts_vary_as_those_of_the_rows_do(counted):
    seen = []

    class Spy:
        def learn_structure(self, statistics, rng):
            seen.append((statistics.count, len(statistics.rows), statistics.mean[0]))
            return np.zeros((4, 4), bool)

    learn(counted, Bootstrap(Spy, 200), counts="n")
    sizes, lengths, means = np.transpose(seen)
    assert {*sizes, *lengths} == {1500}
    assert means.std() == pytest.approx(0.5 / 1500**0.5, rel=0.25)


@pytest.mark.parametrize(
    ("front", "learner"),
    [
        (learn, None),
        (learn, Bootstrap("greedy-bic", subsample=0.9)),
        (learn, ChowLiu(components=2)),
        (discover, None),
    ],
)
def test_billions_of_rows_are_not_written_out(front, learner):
    table = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": [4e9, 1e9, 1e9, 4e9]})
    front(table.assign(n=table["n"] / 1e8), learner, counts="n", resamples=2)  # compiles
    tracemalloc.start()
    net = front(table, learner, counts="n", resamples=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert links(net) == pairs("a b")
    assert peak < 1e8


def test_outlying_rows_are_winsorized_as_if_written_out():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(300, 6)).cumsum(axis=1) / np.sqrt(rng.chisquare(3, (300, 1)))
    table = pd.DataFrame(rows).assign(n=rng.integers(1, 4, 300))
    short, long = learn(table, counts="n"), learn(expanded(table))
    np.testing.assert_allclose(short.edge_probabilities, long.edge_probabilities, atol=0.15)


def test_the_general_score_counts_a_row_as_often_as_its_frequency():
    rng = np.random.default_rng(0)
    a, counts = rng.integers(3, size=400), rng.integers(1, 4, 400)
    b, x = a + rng.normal(size=400) > 1, np.exp(0.3 * a + rng.normal(size=400))
    values = np.column_stack([a, b, x, np.log(x) ** 2 + rng.normal(size=400)])
    columns = Column(0, "category", (0, 1, 2)), Column(1, "binary", (0, 1)), Column(2), Column(3)
    was_set = (rng.random((400, 1)) < 0.3) & (np.arange(4) == 1)
    short = Dataset(columns, values, was_set, frequencies=counts * 1.0)
    scores = [GeneralScore(EncodedTable.of(table)) for table in (short, short.sample(2000))]
    dag = np.triu(np.ones((4, 4), bool), 1)
    first, second = (score.toggles(score.terms(rng, 1, 1, "bic"))(dag)[1] for score in scores)
    np.testing.assert_allclose(first, second, atol=0.01)


def test_gaps_are_filled_as_in_the_expanded_rows():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 3)).cumsum(axis=1)
    counts = np.where(values[:, 0] * values[:, 1] > 0, 1.0, 4.0)
    values[rng.random(600) < 0.3, 1] = np.nan
    short = Dataset(tuple(map(Column, range(3))), values, frequencies=counts)
    first, second = (GeneralScore(EncodedTable.of(t)) for t in (short, short.sample(2400)))
    np.testing.assert_allclose(first.correlation, second.correlation, atol=0.05)
    assert first.sample_size == second.sample_size


@both
def test_weights_undo_a_link_that_the_sampling_made(front):
    rng = np.random.default_rng(0)
    a, b, c = rng.standard_normal((3, 6000))
    chance = np.where(a * b > 0, 0.6, 0.15)
    sample = pd.DataFrame({"a": a, "b": b, "c": c + 0.5 * a, "w": 1 / chance})
    sample = sample[rng.random(6000) < chance]
    assert links(front(sample.drop(columns="w"), resamples=40)) >= pairs("a b", "a c")
    weighted = front(sample, weights="w", resamples=40)
    assert links(weighted) == pairs("a c")
    rescaled = front(sample.assign(w=sample["w"] * 1024), weights="w", resamples=40)
    np.testing.assert_allclose(rescaled.edge_probabilities, weighted.edge_probabilities, atol=0.02)


def test_weights_give_the_shares_of_the_population():
    rng = np.random.default_rng(0)
    urban = rng.random(8000) < 0.5
    cycles = rng.random(8000) < np.where(urban, 0.6, 0.1)
    chance = np.where(urban, 0.4, 0.1)
    table = pd.DataFrame({"urban": urban, "cycles": cycles, "w": 1 / chance})
    net = discover(table[rng.random(8000) < chance], weights="w", resamples=40)
    assert net.simulate(20_000).mean().tolist() == pytest.approx([0.5, 0.35], abs=0.04)


@both
@pytest.mark.parametrize("learner", [None, GreedyBIC(penalty=2)], ids=["default", "bootstrap"])
def test_uneven_weights_buy_no_links(front, learner):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(2000, 8))).assign(w=rng.lognormal(8, 1.2, 2000))
    assert len(links(front(table, learner, weights="w", resamples=24))) <= 1
