import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork


def build(levels, tables):
    """A pgmpy model from each node's levels, and its parents with its (k, c) probabilities."""
    model = DiscreteBayesianNetwork()
    model.add_nodes_from(levels)
    for node, (parents, values) in tables.items():
        model.add_edges_from((parent, node) for parent in parents)
        names = {member: list(levels[member]) for member in (node, *parents)}
        sizes = [len(levels[parent]) for parent in parents]
        model.add_cpds(TabularCPD(node, len(levels[node]), values, parents, sizes, names))
    return model


@pytest.fixture(scope="session")
def model_of():
    return build


@pytest.fixture(scope="session")
def random_model():
    """Two to four levels a node, parents in any order, and a zero in about one cell of six."""

    def make(size, seed):
        rng = np.random.default_rng(seed)
        order = [f"n{at}" for at in rng.permutation(size)]
        levels = {node: [f"s{at}" for at in range(rng.integers(2, 5))] for node in sorted(order)}
        tables = {}
        for at, node in enumerate(order):
            parents = [order[i] for i in rng.permutation(at)[: rng.integers(0, 4)]]
            shape = len(levels[node]), int(np.prod([len(levels[parent]) for parent in parents]))
            values = rng.random(shape) * (rng.random(shape) > 1 / 6)
            values[0] += values.sum(axis=0) == 0
            tables[node] = parents, values / values.sum(axis=0)
        return build(levels, tables)

    return make


@pytest.fixture(scope="session")
def enumerated():
    """Marginals from the whole joint table; None if the evidence is impossible."""

    def marginals(model, likelihoods=None, do=None):
        nodes, do, operands = list(model.nodes), do or {}, []
        for cpd in model.cpds:
            node, levels = cpd.variable, cpd.state_names[cpd.variable]
            if node in do:
                operands += [np.array(levels) == do[node], [nodes.index(node)]]
            else:
                operands += [cpd.values, [nodes.index(member) for member in cpd.variables]]
            if node in (likelihoods or {}):
                weights = [likelihoods[node].get(level, 0.0) for level in levels]
                operands += [np.array(weights), [nodes.index(node)]]
        joint = np.einsum(*operands, range(len(nodes)))
        if not joint.sum():
            return None
        axes = list(range(len(nodes)))
        return {node: np.einsum(joint, axes, [at]) / joint.sum() for at, node in enumerate(nodes)}

    return marginals


@pytest.fixture
def garden():
    """Rain and a sprinkler wet the grass; without either it is dry for certain."""
    levels = {
        "season": ["winter", "spring", "summer"],
        "rain": ["no", "yes"],
        "sprinkler": ["off", "on"],
        "grass": ["dry", "wet"],
    }
    tables = {
        "season": ([], [[0.5], [0.3], [0.2]]),
        "rain": (["season"], [[0.4, 0.6, 0.9], [0.6, 0.4, 0.1]]),
        "sprinkler": (["season"], [[1.0, 0.7, 0.2], [0.0, 0.3, 0.8]]),
        "grass": (["sprinkler", "rain"], [[1.0, 0.2, 0.1, 0.01], [0.0, 0.8, 0.9, 0.99]]),
    }
    return build(levels, tables)
