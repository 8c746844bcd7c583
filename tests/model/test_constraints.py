import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochbn import Constraints, InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.graphs import is_acyclic

ABC = ["A", "B", "C"]


@given(st.integers(0, 10_000), st.sampled_from(["remove", "reverse", "kept"]), st.integers(1, 4))
def test_constraints_hold_in_every_dag(tmp_path, random_dag, seed, kind, limit):
    rng = np.random.default_rng(seed)
    nodes = rng.permutation(7).tolist()
    a, b, c, d, e, f, _ = nodes
    rules = Constraints.from_labels(range(7), [(a, b), (b, c)], [(d, a)], [[a, d], [e, f]], limit)
    if kind == "kept":
        dags = [rules.enforce(random_dag(7, 0.7, rng)) for _ in range(5)]
        network = Network.from_dags(range(7), dags, constraints=rules)
    else:
        network = Network(range(7), rng.random((7, 7)), back_edges=kind, constraints=rules)
    for _ in range(2):
        network.save(tmp_path / "model.json")
        network = Network.load(tmp_path / "model.json")
        for dag in [*network.sample_adjacency(20), *map(network.consensus_adjacency, (0, 0.5, 1))]:
            assert is_acyclic(dag)
            assert dag[[a, b], [b, c]].all()
            assert not dag[[d, e, e, f, f], [a, a, d, a, d]].any()
            assert dag.sum(axis=0).max() <= limit
        network.update([(b, a), (c, b), (d, a), (e, a)], rate=0.9, rule="linear")


def test_knowledge_orients_what_follows_from_it():
    chain = [("A", "B"), ("B", "C")]
    for knowledge in ({"required": chain[:1]}, {"tiers": [["A"], ["B", "C"]]}):
        rules = Constraints.from_labels(ABC, **knowledge)
        network = Network.from_dags(ABC, [chain], constraints=rules)
        np.testing.assert_array_equal(network.edge_probabilities, np.eye(3, k=1))
        assert network.path_probability("A", "C") == 1


def test_required_links_do_not_lower_the_threshold():
    required = [(0, node) for node in range(1, 8)]
    rules = Constraints.from_labels(range(10), required)
    network = Network.from_dags(
        range(10), [required, [*required, (8, 9)]], [2, 3], constraints=rules
    )
    assert network.consensus_adjacency().sum() == 7


def test_the_parent_limit_keeps_the_strongest_and_favours_no_position():
    rules = Constraints.from_labels(ABC, max_parents=1)
    network = Network(ABC, {("A", "C"): 0.9, ("B", "C"): 1}, constraints=rules)
    assert np.argwhere(network.consensus_adjacency()).tolist() == [[1, 2]]
    frequencies = network.sample_adjacency(3000).mean(axis=0)
    np.testing.assert_allclose(frequencies[:2, 2], [0.45, 0.55], atol=0.03)


def test_pgmpys_expert_knowledge_is_read():
    from pgmpy.causal_discovery import ExpertKnowledge

    knowledge = ExpertKnowledge([("B", "C")], [("A", "B")], [["A"], ["B", "C"]])
    found = Constraints.from_labels(ABC, expert_knowledge=knowledge)
    assert np.argwhere(found.required).tolist() == [[0, 1]]
    assert np.argwhere(found.forbidden).tolist() == [[1, 0], [1, 2], [2, 0]]
    space = ExpertKnowledge(search_space=[("C", "A")])
    found = Constraints.from_labels(ABC, expert_knowledge=space)
    assert np.argwhere(found.enforce(np.ones((3, 3)))).tolist() == [[2, 0]]


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        ({"required": [("A", "B"), ("B", "A"), ("B", "C")]}, "cycle: 'A' -> 'B', 'B' -> 'A'\\."),
        ({"required": [("A", "A")]}, "cycle: 'A' -> 'A'"),
        ({"required": [("A", "B")], "forbidden": [("A", "B")]}, "'A' -> 'B'"),
        ({"required": [("A", "B")], "tiers": [["B"], ["A"]]}, "tiers: 'A' -> 'B'"),
        ({"required": [("A", "C"), ("B", "C")], "max_parents": 1}, "required for 'C'"),
        ({"required": ("A", "B")}, "pairs"),
        ({"forbidden": [("A", "Z")]}, "forbidden names 'Z'"),
        ({"tiers": [["A"], ["Z"]]}, "tiers names 'Z'"),
        ({"tiers": [["A"], ["A"]]}, "'A' stands in two tiers"),
        ({"tiers": ["A", "B"]}, "lists of nodes"),
        ({"max_parents": -1}, "max_parents"),
        ({"expert_knowledge": {}}, "ExpertKnowledge"),
    ],
)
def test_impossible_knowledge_is_named(knowledge, message):
    with pytest.raises(InputError, match=message):
        Constraints.from_labels(ABC, **knowledge)


def test_a_network_refuses_constraints_that_do_not_fit():
    rules = Constraints.from_labels(ABC, [("A", "B")])
    with pytest.raises(InputError, match="breaks the constraints"):
        Network.from_dags(ABC, [[]], constraints=rules)
    with pytest.raises(InputError, match="same nodes"):
        Network(["A", "B"], constraints=rules)
    with pytest.raises(InputError, match="same nodes"):
        Network(["B", "A", "C"], constraints=rules)
