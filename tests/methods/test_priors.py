"""A prior as the starting network of rsBOA and LA-rBOA."""

import numpy as np
import pytest

from algorithms import METHODS, minimize
from algorithms.operators.beliefs import BelievedLinks
from stochbn import DataWarning, InputError, StochasticBayesianNetwork

BOX = dict.fromkeys("abcd", (-1.0, 1.0))
both = pytest.mark.parametrize("name", ["rsboa", "la-rboa"])


@both
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_search_starts_from_the_prior(name, preset):
    def start(prior):
        return METHODS[name](BOX, preset=preset, prior=prior).network.edge_probabilities

    edges = start({("a", "b"): 0.8, (2, 3): 1})
    assert (edges.loc["a", "b"], edges.loc["c", "d"]) == pytest.approx((0.8, 0.999))
    assert edges.loc["a", "c"] == start({}).loc["a", "c"]
    edges = start(StochasticBayesianNetwork(["c", "a", "b"], {("a", "c"): 0.6}))
    assert (edges.loc["a", "c"], edges.loc["a", "b"]) == pytest.approx((0.6, 0.001))


def springs(points):
    """Six stiff pairs: each variable of the first half with its twin in the second."""
    return 1e4 * ((points[:, :6] - points[:, 6:]) ** 2).sum(axis=1) + (points**2).sum(axis=1)


@both
def test_true_links_save_evaluations_and_wrong_ones_are_overcome(name):
    def evaluations(prior):
        options = {"target": 1e-6, "batch": True, "prior": prior}
        runs = [
            minimize(springs, [(-3, 5)] * 12, name, 60_000, seed=s, **options) for s in range(3)
        ]
        assert all(run.success for run in runs)
        return np.median([run.nfev for run in runs])

    assert evaluations({(k, k + 6): 1 for k in range(6)}) < 0.85 * evaluations(None)
    assert evaluations({(k, k + 1): 1 for k in range(11)}) < 60_000


def test_a_believed_link_lasts_only_while_the_learner_finds_it_now_and_then():
    stated = np.full((3, 3), np.nan)
    stated[0, 1] = stated[1, 2] = 0.9
    believed, found = BelievedLinks(stated), np.zeros((3, 3), bool)
    for generation in range(60):
        found[1, 0] = generation % 10 == 0
        links = believed.after(found)
    assert np.argwhere(links).tolist() == [[0, 1], [1, 0]]


def test_an_earlier_run_is_a_prior_and_a_checkpoint_tells_priors_apart(tmp_path):
    def run(prior, **options):
        return minimize(lambda x: x @ x, BOX, "rsboa", 150, seed=0, prior=prior, **options)

    earlier = run(None).network
    assert run(earlier, checkpoint=tmp_path / "run").success
    with pytest.raises(InputError, match="differs in options"):
        run(StochasticBayesianNetwork(BOX, 0.1), checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": {("a", "z"): 0.5}}, "'z', which is not a variable"),
        ({"prior": {("a", "a"): 0.5}}, "itself"),
        ({"prior": {"ab": 0.5}}, "pairs"),
        ({"prior": {("a", "b"): 1.5}}, "no probability"),
        ({"prior": {("a", "b"): 0.7, ("b", "a"): 0.7}}, "more than 1"),
        ({"prior": [("a", "b")]}, "mapping"),
        ({"prior": StochasticBayesianNetwork(["x", "y"])}, "fewer than two"),
        ({"prior": {}, "preset": "paper", "learner": "chow-liu"}, "must be an AutomataTeam"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        METHODS["la-rboa"](BOX, **options)


def test_nodes_that_are_not_variables_are_reported():
    with pytest.warns(DataWarning, match="'z'"):
        METHODS["rsboa"](BOX, prior=StochasticBayesianNetwork(["a", "b", "z"]))
