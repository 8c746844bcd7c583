"""Beliefs about edges, combined with data."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.special import softmax

from stochbn import DataWarning, InputError, StochasticBayesianNetwork, discover, learn
from stochbn.graphs import is_acyclic
from stochbn.learners import AutomataTeam, Bootstrap, GreedyBIC, OrderSearch
from stochbn.scores.prior import EdgePrior, default_odds

both = pytest.mark.parametrize("front", [learn, discover])


def chain(rows=400):
    """a - b - c, whose directions no data can tell, and an unrelated d."""
    a, b, c, d = np.random.default_rng(0).standard_normal((4, rows))
    return pd.DataFrame({"a": a, "b": a + b, "c": a + b + c, "d": d})


def finding(net, check):
    found = net.diagnostics.set_index("check")["finding"]
    return found.get(check, "")


def enumerated(rows, beliefs):
    """Edge probabilities over all 543 DAGs: least squares under a g prior, times the beliefs."""
    count, pairs = len(rows), list(itertools.combinations(range(4), 2))
    centred, dags, totals = rows - rows.mean(axis=0), [], []
    spread = 1 + 0.1 * count

    def unexplained(child, parents):
        fit = np.linalg.lstsq(centred[:, parents], centred[:, child])[0]
        return np.square(centred[:, child] - centred[:, parents] @ fit).sum()

    for states in itertools.product(range(3), repeat=6):
        dag, total = np.zeros((4, 4), bool), 0.0
        for (a, b), state in zip(pairs, states, strict=True):
            dag[a, b], dag[b, a] = state == 1, state == 2
            total += np.log(
                [1 - beliefs[a, b] - beliefs[b, a], beliefs[a, b], beliefs[b, a]][state]
            )
        if is_acyclic(dag):
            gain = -count / 2 * sum(np.log(unexplained(j, dag[:, j])) for j in range(4))
            totals.append(total + (1 - 1 / spread) * gain - dag.sum() * np.log(spread) / 2)
            dags.append(dag)
    assert len(dags) == 543
    return np.tensordot(softmax(totals), dags, 1)


@pytest.mark.parametrize("seed", range(3))
def test_four_nodes_match_the_enumeration_of_all_dags(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((100, 4)) @ np.linalg.inv(np.eye(4) - 0.33 * np.eye(4, k=1))
    beliefs = {}
    for a, b in itertools.combinations(range(4), 2):
        beliefs[a, b], beliefs[b, a], _ = rng.dirichlet([1.5, 1.5, 1.5])
    found = learn(rows, prior=beliefs, resamples=2000).edge_probabilities.to_numpy()
    np.testing.assert_allclose(found, enumerated(rows, beliefs), atol=0.1)


def test_what_a_belief_leaves_is_shared_as_by_default():
    stated = np.full((3, 3), np.nan)
    stated[0, 1], stated[1, 2], stated[2, 1] = 0.8, 1.0, 0.0
    found = EdgePrior.of(stated).probabilities
    assert found[0, 1] == pytest.approx(0.8)
    assert found[1, 0] / (0.2 - found[1, 0]) == pytest.approx(default_odds(3) / 2)
    assert (found[1, 2], found[2, 1]) == pytest.approx((0.999, 0.001), abs=0.0011)


@both
def test_an_empty_prior_changes_nothing(front):
    plain, empty = (front(chain(), prior=p, resamples=16).edge_probabilities for p in (None, {}))
    assert_frame_equal(plain, empty)


@both
@pytest.mark.parametrize("edge", [("a", "b"), ("c", "b")])
def test_a_belief_decides_a_direction_and_what_follows_from_it(front, edge, tmp_path):
    net = front(chain(), prior={edge: 0.9}, resamples=160)
    far = ({"a", "c"} - {edge[0]}).pop()
    assert net.edge_probabilities.loc[edge] > 0.9
    assert net.edge_probabilities.loc["b", far] > 0.75
    assert net.path_probability(edge[0], far) > 0.7
    assert not len(net.diagnostics)
    net.save(tmp_path / "net.json")
    for copy in (
        StochasticBayesianNetwork.load(tmp_path / "net.json"),
        pickle.loads(pickle.dumps(net)),
    ):
        assert_frame_equal(copy.edge_probabilities, net.edge_probabilities)


@both
def test_a_direction_that_the_data_cannot_tell_stays_as_believed(front):
    net = front(chain()[["a", "b"]], prior={("a", "b"): 0.6, ("b", "a"): 0.2})
    assert net.edge_probabilities.loc["a", "b"] == pytest.approx(0.75, abs=0.08)


@both
def test_enough_rows_overturn_wrong_beliefs_which_are_named(front):
    a, b, c, d = np.random.default_rng(0).standard_normal((4, 5000))
    table = pd.DataFrame({"a": a, "b": b, "c": c + a + b, "d": d + c + a + b})
    table["e"] = np.random.default_rng(1).normal(size=5000)
    beliefs = {
        ("c", "a"): 0.8,
        ("a", "c"): 0.05,
        ("b", "e"): 0.8,
        ("c", "d"): 0.02,
        ("d", "c"): 0.02,
        ("b", "c"): 0.9,
    }
    net = front(table, prior=beliefs, resamples=160)
    assert set(net.consensus().edges) == {("a", "c"), ("b", "c"), ("c", "d")}
    text = finding(net, "contradicted beliefs")
    for claim in (
        "direction 'c' -> 'a'",
        "a link between 'b' and 'e'",
        "no link between 'c' and 'd'",
    ):
        assert claim in text
    assert text.count("falls") == 3


@both
@pytest.mark.parametrize(
    "learner",
    [
        "greedy-bic",
        OrderSearch(effort=0.2),
        OrderSearch(penalty=1, effort=0.2),
        AutomataTeam(steps=20),
        Bootstrap("order-mcmc", 2),
    ],
    ids=str,
)
def test_every_built_in_learner_uses_the_prior(front, learner):
    count = 2 if isinstance(learner, Bootstrap) else 8
    beliefs = {("a", "b"): 0.95, ("c", "d"): 0.999}
    found = front(chain(100), learner, prior=beliefs, resamples=count).edge_probabilities
    assert found.loc["c", "d"] + found.loc["d", "c"] > 0.7
    assert found.loc["a", "b"] > 0.7


@both
def test_a_tree_takes_the_believed_one_of_two_equal_links(front):
    table = chain(60)
    for node in "abc":
        found = front(table, "chow-liu", prior={(node, "d"): 0.99}, resamples=8).edge_probabilities
        assert found.loc[node, "d"] + found.loc["d", node] > 0.7


@both
def test_a_learner_that_cannot_use_a_prior_refuses_it(front):
    class Mine(GreedyBIC):
        def learn_structure(self, statistics, rng, constraints=None):
            return super().learn_structure(statistics, rng, constraints)

    for learner in Mine(), Bootstrap(Mine()), "pc":
        with pytest.raises(InputError, match="cannot use a prior"):
            front(chain(), learner, prior={("a", "b"): 0.9})


@both
def test_an_earlier_network_passes_on_its_links_and_no_more_arrows(front):
    table = chain(420)
    earlier = front(table[:400], resamples=80)
    found = front(table[400:], prior=earlier, resamples=160).edge_probabilities
    assert (found + found.T).loc["a", "b"] > 0.95
    assert (found + found.T)["d"].max() < 0.3
    assert found.loc["a", "b"] == pytest.approx(0.5, abs=0.15)


def test_a_network_may_have_other_nodes():
    expert = StochasticBayesianNetwork(["b", "a", "z"], {("a", "b"): 0.9, ("z", "a"): 0.5})
    with pytest.warns(DataWarning, match="nodes 'z'"):
        found = learn(chain(), prior=expert, resamples=80).edge_probabilities
    assert min(found.loc["a", "b"], found.loc["b", "c"]) > 0.9


@both
def test_knowledge_overrules_a_belief_and_says_so(front):
    beliefs = {("a", "b"): 1.0, ("c", "d"): 0.0}
    with pytest.warns(DataWarning, match="'a' -> 'b' is likely but ruled out; 'c' -> 'd' is unl"):
        net = front(
            chain(), prior=beliefs, tiers=[["b"], ["a"]], required=[("c", "d")], resamples=16
        )
    found = net.edge_probabilities
    assert (found.loc["a", "b"], found.loc["b", "a"], found.loc["c", "d"]) == (0, 1, 1)
    assert list(net.diagnostics["check"]) == ["overruled beliefs"]


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ([("a", "b")], "not a list"),
        ("model.json", "not a str"),
        ({"ab": 0.5}, "pairs"),
        ({("a", "z"): 0.5}, "'z'"),
        ({("a", "b"): 80}, "no probability"),
        ({("a", "b"): np.nan}, "no probability"),
        ({("a", "b"): "0.5"}, "no probability"),
        ({("a", "a"): 0.5}, "own parent"),
        ({("a", "b"): 0.7, ("b", "a"): 0.7}, "sum to 1 at most"),
        (StochasticBayesianNetwork(["a", "y", "z"]), "fewer than two"),
    ],
)
def test_a_bad_prior_is_refused(prior, cause):
    with pytest.raises(InputError, match=f"prior.*{cause}"):
        learn(chain(), prior=prior)
