"""The links that `discover` finds, with every learner and on tables that break learners."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stochbn import DataWarning, InputError, discover, learn, read_table
from stochbn.graphs import is_acyclic
from stochbn.learners import AutomataTeam, Bootstrap, GreedyBIC, OrderSearch, PgmpyLearner
from tests.link_sets import links, pairs


@pytest.fixture(scope="module")
def mixed():
    """A tree through a category, a curve that turns back and a yes/no column, with gaps."""
    rng = np.random.default_rng(0)
    site, dose = rng.choice(list("pqr"), 500), rng.normal(size=500)
    size = 1.5 * (site == "q") + dose**2 + rng.normal(0, 0.7, 500)
    sold = np.where(size + rng.logistic(size=500) > 1.5, "yes", "no")
    table = pd.DataFrame({"site": site, "dose": dose, "size": size, "sold": sold})
    return table.mask(rng.random(table.shape) < 0.04)


TREE = pairs("site size", "dose size", "size sold")


@pytest.mark.parametrize(
    "learner",
    [None, "chow-liu", "greedy-bic", AutomataTeam(steps=20), OrderSearch(penalty=1, effort=0.2),
     Bootstrap("order-search", subsample=0.7)],
    ids=str,
)  # fmt: skip
def test_every_built_in_learner_finds_the_links_and_obeys_knowledge(mixed, learner):
    assert links(discover(mixed, learner, resamples=8)) == TREE
    knowledge = {"required": [("sold", "site")], "forbidden": [("dose", "size")], "max_parents": 2}
    net = discover(mixed, learner, resamples=4, **knowledge)
    dags = np.array([*net.sample_adjacency(40), net.consensus_adjacency()])
    assert dags[:, 3, 0].all()
    assert not dags[:, 1, 2].any()
    assert dags.sum(axis=1).max() <= 2
    assert all(map(is_acyclic, dags))


def test_threads_units_and_the_order_of_columns_change_nothing(mixed):
    plain = discover(mixed, resamples=40).edge_probabilities
    with ThreadPoolExecutor(3) as pool:
        assert_frame_equal(discover(mixed, resamples=40, executor=pool).edge_probabilities, plain)
    moved = mixed.assign(dose=mixed["dose"] * 1e-9, size=mixed["size"] + 1e9).iloc[:, ::-1]
    found = discover(moved, resamples=40).edge_probabilities.iloc[::-1, ::-1]
    np.testing.assert_allclose(found, plain, atol=0.02)


@pytest.mark.parametrize("kind", ["product", "exclusive or"])
def test_two_causes_that_act_only_together_are_found(kind):
    a, b, noise, other = np.random.default_rng(0).standard_normal((4, 400))
    table = pd.DataFrame({"a": a, "b": b, "y": a * b + 0.7 * noise, "other": other})
    edges = discover(table if kind == "product" else table > 0, resamples=40).edge_probabilities
    # In an exclusive or, any of the three can be the effect, so each link has a strength of ⅔.
    assert edges.iloc[:3, :3].sum().sum() == pytest.approx(2, abs=0.15)
    assert (edges + edges.T)["other"].max() < 0.3


def test_measurement_error_buys_no_links_with_more_rows():
    rng = np.random.default_rng(0)
    chain = rng.normal(size=(20_000, 6)).cumsum(axis=1)
    blurred = chain + 0.25 * rng.normal(size=chain.shape)
    assert links(discover(blurred, resamples=24)) == {frozenset((j, j + 1)) for j in range(5)}


def test_a_few_rows_of_wild_values_buy_no_links():
    rng = np.random.default_rng(0)
    chain = rng.normal(size=(600, 8)).cumsum(axis=1)
    chain[rng.choice(600, 6)] = 20 * rng.normal(size=(6, 8))
    assert links(discover(chain, resamples=24)) == {frozenset((j, j + 1)) for j in range(7)}


def test_a_mostly_empty_column_is_no_hub():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(300, 30))
    rows[35:, 0] = np.nan
    assert discover(rows, resamples=24).consensus_adjacency().sum() <= 1


def test_complete_columns_among_mostly_empty_ones_get_no_links():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(600, 14))
    rows[:, 6:][rng.random((600, 8)) < 0.75] = np.nan
    assert discover(rows, resamples=24).edge_probabilities.iloc[:6, :6].sum().sum() < 1.5


def test_constant_duplicated_and_computed_columns():
    a, b, noise = np.random.default_rng(0).lognormal(size=(3, 200))
    table = pd.DataFrame({"a": a, "b": b, "sum": a + b, "twin": 3 * a, "noise": noise, "flat": 1.0})
    with pytest.warns(DataWarning, match="flat"):
        found = links(discover(table, resamples=40))
    assert set().union(*found) == {"a", "b", "sum", "twin"}
    assert len(found) <= 4


def test_ten_rows_of_thirty_columns_get_few_parents():
    net = discover(np.random.default_rng(0).normal(size=(10, 30)), resamples=16)
    assert net.sample_adjacency(20).sum(axis=1).max() <= 4
    assert net.consensus_adjacency().sum() <= 3


class StrongPairs:
    def learn_structure(self, statistics, rng):
        return np.triu(np.abs(statistics.correlation) > 0.45, 1)


def test_other_learners_run_on_numbers_and_are_refused_the_rest(table, mixed):
    assert links(discover(np.exp(table), StrongPairs(), resamples=9)) >= pairs("a c", "c d")
    with pytest.raises(InputError, match=r"StrongPairs .* categories \(in 'site'\) and empty"):
        discover(mixed, StrongPairs())
    with pytest.raises(InputError, match="score='bge'"):
        discover(mixed, GreedyBIC(score="bge"))


@pytest.mark.parametrize("front", [learn, discover])
@pytest.mark.parametrize("name", ["PC", "HillClimbSearch"])
def test_an_estimators_own_knowledge_holds(table, front, name):
    from pgmpy import causal_discovery

    own = causal_discovery.ExpertKnowledge([("a", "c"), ("c", "a")], [("d", "c")])
    options = {"ci_test": "pearsonr"} if name == "PC" else {"scoring_method": "bic-g"}
    estimator = getattr(causal_discovery, name)(
        expert_knowledge=own, show_progress=False, **options
    )
    edges = front(table, estimator, resamples=2).edge_probabilities
    assert (edges.loc["d", "c"], edges.loc["a", "c"], edges.loc["c", "a"]) == (1, 0, 0)
    assert PgmpyLearner(estimator).fit(table).adjacency_matrix_.loc["d", "c"]
    with pytest.raises(InputError, match="required, but also forbidden"):
        front(table, estimator, required=[("a", "c")])


def test_a_chain_with_a_third_of_its_cells_empty(shared):
    table = read_table(shared / "cases" / "missing30.csv")
    names = list(table.columns)
    assert links(discover(table, resamples=40)) == set(map(frozenset, itertools.pairwise(names)))


@pytest.mark.parametrize("cells", [[1.0] * 50, [1.0] * 49 + [np.nan]])
def test_a_table_in_which_nothing_varies_has_no_link(cells):
    with pytest.warns(DataWarning):
        assert not links(discover({"a": cells}, resamples=8))
