import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from stochbn import InputError, compare
from stochbn import StochasticBayesianNetwork as Network
from stochbn.graphs import is_acyclic

ABC = ["A", "B", "C"]


def edges(network, threshold=None):
    names = network.nodes
    return {names[i] + names[j] for i, j in np.argwhere(network.consensus_adjacency(threshold))}


def test_probabilities_come_from_any_form_of_prior():
    expected = [[0, 0.9, 0], [0, 0, 0], [0.2, 0, 0]]
    frame = pd.DataFrame({"B": [0, 0.9], "A": [0.2, 1]}, index=["C", "A"])
    for prior in (expected, np.array(expected), frame, {("A", "B"): 0.9, ("C", "A"): 0.2}):
        found = Network(ABC, prior).edge_probabilities
        pd.testing.assert_frame_equal(found, pd.DataFrame(expected, ABC, ABC, dtype=float))
    np.testing.assert_array_equal(Network(ABC, 0.3).edge_probabilities, 0.3 * (1 - np.eye(3)))
    assert edges(Network(ABC, nx.DiGraph([("C", "B")]))) == {"CB"}


def test_a_network_shares_no_state_with_its_inputs_outputs_or_copies():
    matrix = np.full((3, 3), 0.5)
    network = Network(ABC, matrix)
    frame = network.edge_probabilities
    frame.iloc[0, 1] = 0.0
    for twin in (copy.copy(network), copy.deepcopy(network), pickle.loads(pickle.dumps(network))):
        twin.update([])
    assert (matrix == 0.5).all()
    assert network.edge_probabilities.loc["A", "B"] == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "1 to 10,000"),
        ((range(10_001),), "1 to 10,000"),
        (("ABC",), "list of names"),
        ((["A", "A"],), "'A'"),
        (([["A"]],), "hashable"),
        (([None],), "None"),
        ((ABC, 1.5), "probabilities"),
        ((ABC, "high"), "numbers"),
        ((ABC, np.ones((2, 2))), "shape"),
        ((ABC, {("A", "B"): np.nan}), "'A' -> 'B'"),
        ((ABC, {("A", "Z"): 0.5}), "'Z'"),
        ((ABC, 0.5, "loose"), "coupling"),
        ((ABC, 0.6, "exclusive"), "sum to 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Network(*arguments)


def test_the_multiplicative_rule():
    network = Network(ABC, [[0, 0.5, 0.8], [0.5, 0, 0.1], [0, 0.2, 0]])
    network.update([("A", "B"), ("A", "C")], rate=0.4)
    np.testing.assert_allclose(
        network.edge_probabilities, [[0, 0.7, 1], [0.3, 0, 0.06], [0, 0.12, 0]]
    )


def test_the_linear_rule():
    network = Network(ABC, [[0, 0.5, 0.8], [0.5, 0, 0.1], [0, 0.2, 0]])
    network.update([("A", "B"), ("C", "A")], rate=0.2, rule="linear")
    np.testing.assert_allclose(
        network.edge_probabilities, [[0, 0.6, 0.64], [0.4, 0, 0.08], [0.2, 0.16, 0]]
    )


def test_exclusive_updates_stay_probabilities():
    network = Network([0, 1], [[0, 0.8], [0.2, 0]], "exclusive").update([(0, 1)])
    np.testing.assert_allclose(network.edge_probabilities, [[0, 1 / 1.12], [0.12 / 1.12, 0]])
    network = Network([0, 1], 0.1, "exclusive").update(nx.Graph([(0, 1)]), 0.5, "linear")
    np.testing.assert_allclose(network.edge_probabilities, [[0, 0.3], [0.3, 0]])


@pytest.mark.parametrize("nodes", [[0, 1], [1, 0], ["A", "B"]])
def test_update_takes_every_form_of_graph(nodes):
    pair, matrix = tuple(nodes), [[0, 1], [0, 0]]
    labelled = pd.DataFrame(matrix, nodes, nodes).iloc[::-1]
    forms = [[pair], {pair}, nx.DiGraph([pair]), matrix, np.array(matrix, bool), labelled]
    forms += [nx.DiGraph([pair]).edges, sparse.csr_array(matrix), iter([pair])]
    for form in forms:
        found = Network(nodes).update(form).edge_probabilities
        np.testing.assert_allclose(found, [[0, 0.7], [0.3, 0]])


@pytest.mark.parametrize("arguments", [([("A", "Z")],), ([], 1.5), ([], 0.1, "fast"), (None,)])
def test_a_bad_update_changes_nothing(arguments):
    network = Network(ABC)
    with pytest.raises(InputError):
        network.update(*arguments)
    assert network.edge_probabilities.equals(Network(ABC).edge_probabilities)


@given(st.integers(1, 15), st.floats(0, 1), st.booleans(), st.sampled_from(["remove", "reverse"]))
def test_samples_are_acyclic(dimension, probability, exclusive, back_edges):
    prior = (probability / 2, "exclusive") if exclusive else (probability, "independent")
    dags = Network(range(dimension), *prior, back_edges=back_edges).sample_adjacency(5)
    assert (dags.shape, dags.dtype) == ((5, dimension, dimension), bool)
    assert all(nx.is_directed_acyclic_graph(nx.DiGraph(dag)) for dag in dags)


@pytest.mark.parametrize("coupling", ["independent", "exclusive"])
def test_edges_are_independent_and_as_frequent_as_stated(rng, coupling):
    matrix = np.triu(rng.random((5, 5)), 1)[::-1, ::-1]
    dags = Network(range(5), matrix, coupling).sample_adjacency(20_000)
    np.testing.assert_allclose(dags.mean(axis=0), matrix, atol=0.012)
    np.testing.assert_allclose(np.corrcoef(dags[:, matrix > 0].T), np.eye(10), atol=0.03)


@pytest.mark.parametrize(
    ("coupling", "forward", "backward"), [("independent", 0.48, 0.28), ("exclusive", 0.6, 0.4)]
)
def test_only_exclusive_coupling_keeps_a_sure_link(coupling, forward, backward):
    network = Network([0, 1], [[0, 0.6], [0.4, 0]], coupling)
    found = network.sample_adjacency(20_000).mean(axis=0)
    np.testing.assert_allclose(found, [[0, forward], [backward, 0]], atol=0.012)
    assert network.edge_table().strength[0] == pytest.approx(forward + backward)


def test_seeds_decide_the_draws():
    network, generator = Network(range(8)), np.random.default_rng(3)
    first = network.sample_adjacency(4, seed=3)
    np.testing.assert_array_equal(network.sample_adjacency(4, seed=generator), first)
    assert (network.sample_adjacency(4, seed=generator) != first).any()


def test_the_consensus_drops_the_weakest_edge_of_a_cycle():
    network = Network(ABC, {("A", "B"): 0.9, ("B", "C"): 0.8, ("C", "A"): 0.7})
    assert set(network.consensus(0.5).edges) == {("A", "B"), ("B", "C")}
    assert edges(network, 0.8) == {"AB", "BC"}
    assert edges(network, 0.85) == {"AB"}
    assert list(network.consensus(1).nodes) == ABC


def test_the_consensus_turns_an_edge_that_may_go_either_way():
    prior = {("A", "B"): 0.9, ("B", "C"): 0.8, ("C", "A"): 0.6, ("A", "C"): 0.4}
    assert edges(Network(ABC, prior, "exclusive")) == {"AB", "BC", "AC"}


def test_a_slight_lean_does_not_make_a_collider():
    chain, collider = [("A", "C"), ("C", "B")], [("A", "C"), ("B", "C")]
    assert compare(Network.from_dags(ABC, [chain, collider], [0.8, 0.2]), chain).shd == 0
    assert compare(Network.from_dags(ABC, [chain, collider], [0.3, 0.7]), collider).shd == 0


@given(st.integers(0, 10_000), st.integers(2, 14), st.floats(0, 1))
def test_the_consensus_of_one_dag_is_equivalent_to_it(random_dag, seed, dimension, density):
    dag = random_dag(dimension, density, np.random.default_rng(seed))
    network = Network.from_dags(range(dimension), [dag])
    assert all(compare(graph, dag).shd == 0 for graph in [network, *network.sample_adjacency(3)])


@given(st.integers(0, 10_000), st.integers(2, 12), st.floats(0, 1))
def test_any_consensus_is_a_dag_on_links_above_the_threshold(random_dag, seed, size, threshold):
    rng = np.random.default_rng(seed)
    kept = Network.from_dags(range(size), [random_dag(size, 0.6, rng) for _ in range(4)])
    for network in (kept, Network(range(size), rng.integers(3, size=(size, size)) / 2)):
        dag = network.consensus_adjacency(threshold)
        links = network.edge_table(threshold)
        assert is_acyclic(dag)
        assert (dag | dag.T)[links.source, links.target].sum() == dag.sum()


def test_dags_are_counted_on_their_classes():
    dags = [[("A", "B"), ("B", "C")], [("A", "B"), ("C", "B")], [("A", "C")]]
    network = Network.from_dags(ABC, iter(dags), weights=[2, 1, 1])
    expected = [[0, 0.5, 0.125], [0.25, 0, 0.25], [0.125, 0.5, 0]]
    np.testing.assert_allclose(network.edge_probabilities, expected)
    table = network.edge_table()
    assert list(table) == ["source", "target", "strength", "direction", "coefficient"]
    assert (table.source + table.target).tolist() == ["AB", "CB", "AC"]
    np.testing.assert_allclose(table.strength, [0.75, 0.75, 0.25])
    np.testing.assert_allclose(table.direction, [2 / 3, 2 / 3, 0.5])
    assert table.coefficient.isna().all()
    assert len(network.edge_table(0.5)) == 2


def test_kept_dags_hold_links_together_until_an_update():
    network = Network.from_dags(list("ABCD"), [[("A", "B")], [("C", "D")]])
    assert set(network.sample_adjacency(200).sum(axis=(1, 2))) == {1}
    network.update([], rate=0)
    assert set(network.sample_adjacency(200).sum(axis=(1, 2))) == {0, 1, 2}


@pytest.mark.parametrize(
    ("strengths", "threshold"),
    [
        ([0.2], 0.9),
        ([0.85, 0.6, 0.3], 0.9),
        ([1, 1, 0.8, 0.6, 0.55], 0.8),
        ([1, 0.8, 0.6, 0.6], 0.8),
        ([1, 1, 1, 1, 0.6, 0.4], 0.5),
    ],
)
def test_the_threshold_keeps_the_expected_false_share_at_a_tenth(strengths, threshold):
    dags = [[(0, i + 1) for i, s in enumerate(strengths) if k < 20 * s] for k in range(20)]
    network = Network.from_dags(range(7), dags)
    assert network.threshold == pytest.approx(threshold)
    assert network.consensus_adjacency().sum() == sum(s >= threshold for s in strengths)


@pytest.mark.parametrize(
    ("dags", "weights"),
    [([], None), ([[("A", "B"), ("B", "A")]], None), ([[]], [0]), ([[]], [-1]), ([[]], [1, 1])],
)
def test_bad_lists_of_dags_are_refused(dags, weights):
    with pytest.raises(InputError):
        Network.from_dags(ABC, dags, weights)


def test_a_link_outside_the_consensus_joins_its_targets_parents(table, true_edges):
    prior = dict.fromkeys(true_edges, 1.0) | {("A", "D"): 0.1}
    found = Network(table.columns, prior).fit(table).edge_table().set_index(["source", "target"])
    for parents in (["B", "C"], ["A", "B", "C"]):
        slope = np.linalg.lstsq(table[parents].assign(one=1), table["D"])[0][0]
        assert found.coefficient[parents[0], "D"] == pytest.approx(slope)


def test_printing_is_short_and_keeps_names_as_text():
    names = ["<script>", "\x1b[31mred", "x" * 500, *range(20)]
    network = Network(names, np.tri(23, k=-1).T)
    text, page = repr(network), network._repr_html_()
    assert text.startswith("StochasticBayesianNetwork: 23 nodes, 253 links")
    assert text.endswith("and 243 more in edge_table()")
    assert max(map(len, text.splitlines())) < 100
    assert "\x1b" not in text + page
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert Network(["\ud800", "A"]).edge_table().source[0] == "\ud800"
    assert repr(Network(["A"])).count("\n") == 0
