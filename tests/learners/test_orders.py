"""Search and sampling over orders, against exhaustive enumeration and known networks."""

import itertools

import numpy as np
import pytest
from scipy.special import softmax

from stochbn import compare, learn
from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.learners import GreedyBIC, OrderSearch, run_learner
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.gaussian_kernels import toggles, total_score
from stochbn.search import walker
from stochbn.search.space import search_space
from stochbn.search.tally import Tally

KNOWLEDGE = {"required": [(3, 1)], "forbidden": [(0, 2), (4, 3)], "max_parents": 2}


def totals(score, dags):
    """Score many five-node DAGs from a table of all families."""
    subsets = np.arange(32)[:, None] >> np.arange(5) & 1 > 0
    families = np.array(
        [toggles(score, one[:, None] & ~np.eye(5, dtype=bool))[0] for one in subsets]
    )
    return families[(1 << np.arange(5)) @ dags, np.arange(5)].sum(axis=1)


def obeying(dags, constraints):
    broken = (dags & constraints.forbidden) | (constraints.required & ~dags)
    return dags[
        ~broken.any(axis=(1, 2)) & (dags.sum(axis=1).max(axis=1) <= constraints.max_parents)
    ]


def named_score(name, statistics):
    return GaussianScore(statistics).terms(None, 1.0, 1, name)


def links(network):
    probabilities = network.edge_probabilities.to_numpy()
    return probabilities + probabilities.T


@pytest.mark.parametrize("name", ["bic", "bge"])
@pytest.mark.parametrize("knowledge", [{"max_parents": 4}, KNOWLEDGE], ids=["free", "constrained"])
def test_the_search_finds_the_best_of_all_five_node_dags(simulate, five_node_dags, name, knowledge):
    constraints = Constraints.from_labels(range(5), **knowledge)
    dags, search = obeying(five_node_dags, constraints), OrderSearch(penalty=1, score=name)
    shortfalls = []
    for seed in range(20):
        rows, _ = simulate(5, [30, 200, 5000][seed % 3], seed, density=0.6)
        statistics = Statistics.from_rows(rows)
        score = named_score(name, statistics)
        found = search.learn_structure(statistics, np.random.default_rng(seed), constraints)
        shortfalls.append(totals(score, dags).max() - total_score(score, found))
    assert np.isclose(shortfalls, 0, atol=1e-3).sum() >= 17
    assert min(shortfalls) > -1e-3


@pytest.mark.parametrize("name", ["bic", "bge"])
@pytest.mark.parametrize("knowledge", [{"max_parents": 4}, KNOWLEDGE], ids=["free", "constrained"])
def test_the_chain_draws_from_the_exact_posterior(simulate, five_node_dags, name, knowledge):
    statistics, rng = Statistics.from_rows(simulate(5, 20, 1)[0]), np.random.default_rng(0)
    constraints, score = (
        Constraints.from_labels(range(5), **knowledge),
        named_score(name, statistics),
    )
    dags, odds = obeying(five_node_dags, constraints), rng.normal(-0.5, 1, (5, 5))
    codes = dags.reshape(-1, 25) @ (1 << np.arange(25))
    places = np.array(list(itertools.permutations(range(5))))
    backward = (places[:, :, None] > places[:, None]).reshape(-1, 25) @ (1 << np.arange(25))
    orders = (codes[:, None] & backward == 0).sum(axis=1)
    posterior = softmax(totals(score, dags) + (dags * odds).sum(axis=(1, 2)) + np.log(orders))

    space = search_space(GaussianScore(statistics), rng, constraints)
    chain, counts = walker.Walker(space, score, 20, rng), np.zeros((5, 5))
    chain._walk.odds[:] += odds.T[np.ix_(space.columns, space.columns)]
    for _ in range(8000):
        chain._sweep(5, np.inf, 1.0, 2.0, sample=True)
        counts += chain.adjacency
    np.testing.assert_allclose(counts / 8000, np.tensordot(posterior, dags, 1), atol=0.025)


def test_order_search_recovers_dense_networks_where_hill_climbing_fails(simulate):
    rows, dag = simulate(20, 20_000, seed=0, density=0.3)
    full = Statistics.from_rows(rows)
    statistics = Statistics(full.count, full.mean, full.scale, full.correlation)
    ordered, greedy = (
        compare(run_learner(learner, statistics, np.random.default_rng(0)), dag).shd
        for learner in (OrderSearch(), GreedyBIC(penalty=2))
    )
    assert ordered <= 2
    assert greedy > 10


def test_a_spent_budget_still_gives_a_useful_dag(simulate, monkeypatch):
    monkeypatch.setattr(walker, "_BUDGET", 1e4)
    rows, dag = simulate(12, 500, seed=0, density=0.2)
    found = OrderSearch().fit(rows).adjacency_matrix_.to_numpy() > 0
    assert (found | found.T)[dag].mean() > 0.7


def test_link_probabilities_are_calibrated(simulate):
    predicted, true, pairs = [], [], np.triu_indices(12, 1)
    for seed in range(20):
        rows, dag = simulate(12, 40, seed, density=0.25)
        predicted.extend(links(learn(rows, resamples=80))[pairs])
        true.extend((dag | dag.T)[pairs])
    predicted, true = np.array(predicted), np.array(true)
    for low, high, slack in (0, 0.1, 0.04), (0.1, 0.5, 0.12), (0.5, 0.9, 0.15), (0.9, 1.1, 0.05):
        chosen = (low <= predicted) & (predicted < high)
        assert true[chosen].mean() == pytest.approx(predicted[chosen].mean(), abs=slack)


def test_noise_has_under_one_consensus_edge():
    tables = np.random.default_rng(0).standard_normal((5, 200, 20))
    assert np.mean([learn(rows).consensus_adjacency().sum() for rows in tables]) < 1


def test_the_tally_mends_a_dag_toward_the_draws(simulate, five_node_dags):
    rng = np.random.default_rng(0)
    tally = Tally(search_space(GaussianScore(Statistics.from_rows(simulate(5, 50, 0)[0])), rng))
    common, *others = five_node_dags[rng.choice(len(five_node_dags), 4)]
    draws = [common] * 4 + others
    for dag in draws:
        tally.add(dag)
    assert compare(tally.most_typical(others), common).shd == 0
    start = common.copy()
    start[tuple(np.argwhere(common)[0])] = False
    mended = tally._space.restore(tally._mend(tally._arrange(start)).T)
    assert compare(mended, common).shd == 0
