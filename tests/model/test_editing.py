"""Edges that are given or changed by hand, and fitting them to any table."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import Constraints, DataWarning, InputError, learn
from stochbn import StochasticBayesianNetwork as Network
from stochbn.graphs import is_acyclic

CHAIN = [("a", "b"), ("b", "c")]


@pytest.fixture
def labelled(rng):
    """Codes whose middle one raises y by 3, and a truth value that follows y."""
    code = rng.integers(1, 4, 600)
    y = 3.0 * (code == 2) + rng.normal(size=600)
    return pd.DataFrame({"code": code, "y": y, "high": y + rng.normal(size=600) > 1})


def chain(names):
    return Network.from_dags(names, [list(pairwise(names))], equivalence=False)


def test_given_dags_keep_their_arrows(tmp_path):
    nodes = list("abc")
    assert Network.from_dags(nodes, [CHAIN]).edge_probabilities.loc["a", "b"] == 0.5
    net = Network.from_dags(nodes, [CHAIN, [("b", "a")]], [3, 1], equivalence=False)
    net.save(tmp_path / "a.json")
    for same in (net, Network.load(tmp_path / "a.json")):
        expected = [[0, 0.75, 0], [0.25, 0, 0.75], [0, 0, 0]]
        np.testing.assert_array_equal(same.edge_probabilities, expected)
        assert same.path_probability("a", "c") == 0.75
    with pytest.raises(InputError, match="cycle"):
        Network.from_dags(nodes, [[*CHAIN, ("c", "a")]], equivalence=False)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from(["independent", "exclusive", "classes", "dags"]))
def test_edits_hold_in_every_dag_and_leave_other_links(random_dag, tmp_path, seed, kind):
    rng = np.random.default_rng(seed)
    if kind in ("classes", "dags"):
        dags = [random_dag(6, 0.5, rng) for _ in range(6)]
        net = Network.from_dags(range(6), dags, equivalence=kind == "classes")
    else:
        net = Network(range(6), rng.random((6, 6)) / 2, kind)
    before = net.edge_probabilities.to_numpy()
    try:
        net.edit(add=[(0, 1)], remove=[(2, 3)]).edit(reverse=[(4, 5)]).save(tmp_path / "a.json")
    except InputError as error:
        assert any(word in str(error) for word in ("cycle", "no such edge"))  # noqa: PT017
        return
    edited = Network.load(tmp_path / "a.json")
    others = ~np.kron(np.eye(3), np.ones((2, 2))).astype(bool)
    np.testing.assert_allclose(edited.edge_probabilities.to_numpy()[others], before[others])
    np.testing.assert_array_equal(net.edge_probabilities, before)
    for dag in (*edited.sample_adjacency(30), edited.consensus_adjacency()):
        assert is_acyclic(dag)
        assert dag[0, 1]
        assert not dag[[2, 3, 4], [3, 2, 5]].any()


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"add": [("c", "a")]}, "cycle: 'c' -> 'a' -> 'b' -> 'c'"),
        ({"add": [("b", "a")]}, "cycle.*reverse"),
        ({"add": [("a", "a")]}, "itself"),
        ({"add": [("a", "c")], "remove": [("c", "a")]}, "contradict"),
        ({"reverse": [("a", "c")]}, "no such edge"),
        ({"remove": [("a", "z")]}, "remove names 'z'"),
    ],
)
def test_bad_edits_are_named(edits, message):
    with pytest.raises(InputError, match=message):
        chain(["a", "b", "c"]).edit(**edits)


def test_an_edit_overrides_the_constraints_on_its_own_pair():
    rules = Constraints.from_labels(list("abc"), [("a", "b")], tiers=[["b"], ["c"]], max_parents=1)
    net = Network(list("abc"), 0.0, constraints=rules).edit(add=[("c", "b")])
    assert set(net.sample_dag().edges) == {("a", "b"), ("c", "b")}
    assert set(net.edit(reverse=("a", "b")).sample_dag().edges) == {("b", "a"), ("c", "b")}


def test_settling_a_learned_link_gives_its_effect_and_keeps_the_fit(table):
    net = learn(table[["A", "B", "D"]])
    for cause, outcome in (("A", "B"), ("D", "B")):
        settled = net.edit(add=[(cause, outcome)])
        assert settled.path_probability(cause, outcome) == pytest.approx(1)
        assert settled.log_likelihood(table) == pytest.approx(net.log_likelihood(table), abs=3)
    assert net.edit(add=[("A", "B")]).effect("A", "B").mean == pytest.approx(2, abs=0.3)


def test_update_at_rate_1_erases_other_edges_and_its_docstring_points_to_edit():
    net = chain(["a", "b", "c"]).update([("a", "b")], rate=1)
    assert net.edge_table()[["source", "target"]].to_numpy().tolist() == [["a", "b"]]
    assert "edit" in Network.update.__doc__


def test_truth_values_and_codes_stay_linear_with_a_warning_that_names_kinds(labelled):
    with pytest.warns(DataWarning, match="'code', 'high'.*kinds"):
        net = chain(["code", "y", "high"]).fit(labelled)
    assert set(net.kinds.values()) == {"continuous"}


@pytest.mark.parametrize("kinds", ["guess", {"code": "category"}])
def test_kinds_give_the_node_models_of_discover(labelled, kinds):
    net = chain(["code", "y", "high"]).fit(labelled, kinds=kinds)
    assert net.kinds == {"code": "category", "y": "continuous", "high": "binary"}
    assert net.effect("code", "y", contrast=(1, 2)).mean == pytest.approx(3, abs=0.4)
    assert net.predict({"y": 9.0}).high.tolist() == [True]


def test_a_table_with_labels_is_fitted_and_no_node_is_left_out(labelled):
    table = labelled.assign(id=range(600), code=labelled.code.map({1: "x", 2: "y", 3: "z"}))
    table.loc[:20, "y"] = np.nan
    net = chain(["id", "code", "y"]).fit(table)
    assert net.kinds == {"id": "continuous", "code": "category", "y": "continuous"}


@pytest.mark.parametrize("kinds", [None, "guess"])
def test_counts_stand_for_their_rows(rng, kinds):
    table = pd.DataFrame({"x": (x := rng.normal(size=60)), "y": x + rng.normal(size=60)})
    table["n"] = np.where(x > 0, 9, 1)
    expanded = chain(["x", "y"]).fit(table.loc[table.index.repeat(table.n)], kinds=kinds)
    for role in ("counts", "weights"):
        found = chain(["x", "y"]).fit(table, kinds=kinds, **{role: "n"}).marginals()
        for node, expected in expanded.marginals().items():
            assert found[node].attrs["mean"] == pytest.approx(expected.attrs["mean"], abs=0.1)


def test_a_frequency_table_gives_the_shares_of_its_cases():
    table = {"sex": ["f", "f", "m", "m"], "lived": ["yes", "no"] * 2, "n": [344, 126, 367, 1364]}
    net = chain(["sex", "lived"]).fit(table, counts="n")
    assert net.marginals({"sex": "f"})["lived"]["yes"] == pytest.approx(344 / 470, abs=0.01)
    assert "Rows used: 2,201" in repr(net)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": "category"}, "kinds must be 'guess'"),
        ({"kinds": {"high": "binary"}}, "kinds names 'high'"),
        ({"kinds": {"y": "text"}}, "must be one of"),
        ({"kinds": "guess", "transform": "rank"}, "no transform"),
        ({"kinds": "guess", "counts": "y"}, "is a node"),
        ({"kinds": "guess", "weights": "w"}, "weights names 'w'"),
    ],
)
def test_bad_arguments_of_fit_leave_the_network_as_it_was(labelled, options, message):
    net = chain(["code", "y"])
    with pytest.raises(InputError, match=message):
        net.fit(labelled, **options)
    assert not net.is_fitted
