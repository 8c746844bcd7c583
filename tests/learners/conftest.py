import itertools

import numpy as np
import pandas as pd
import pytest

from stochbn.graphs import is_acyclic
from stochbn.learners import (
    AutomataTeam,
    Bootstrap,
    ChowLiu,
    GreedyBIC,
    OrderMCMC,
    OrderSearch,
    PgmpyLearner,
)

BUILT_IN = {
    "tree": lambda: ChowLiu(),
    "mixture-tree": lambda: ChowLiu(components=2),
    "greedy": lambda: GreedyBIC(),
    "add-only": lambda: GreedyBIC(moves="add"),
    "mixture-greedy": lambda: GreedyBIC(components=2),
    "bge-greedy": lambda: GreedyBIC(score="bge"),
    "automata": lambda: AutomataTeam(steps=30),
    "paper-automata": lambda: AutomataTeam(variant="paper", steps=30),
    "orders": lambda: OrderSearch(),
    "best-order": lambda: OrderSearch(penalty=1),
    "bge-orders": lambda: OrderSearch(score="bge"),
    "mcmc": lambda: OrderMCMC(draws=16),
    "bootstrap": lambda: Bootstrap("greedy-bic", 10),
    "pc": lambda: PgmpyLearner("pc"),
    "ges": lambda: PgmpyLearner("ges"),
}


@pytest.fixture(params=BUILT_IN)
def learner(request):
    """Each learner and variant in turn."""
    return BUILT_IN[request.param]()


@pytest.fixture(params=[name for name in BUILT_IN if name not in ("pc", "ges")])
def own_learner(request):
    """The same without pgmpy's, which are too slow for many tables or wide ones."""
    return BUILT_IN[request.param]()


@pytest.fixture
def table():
    """300 rows of a -> c <- b, c -> d."""
    a, b, c, d = np.random.default_rng(0).standard_normal((4, 300))
    c += a - 0.8 * b
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d + 0.7 * c})


@pytest.fixture(scope="session")
def simulate():
    """A function from (size, rows, seed, density) to rows of a random network, and its DAG."""

    def draw(size, rows, seed, density=0.4):
        rng = np.random.default_rng(seed)
        dag = np.triu(rng.random((size, size)) < density, 1)
        weights = dag * rng.uniform(0.4, 1.0, dag.shape) * rng.choice([-1, 1], dag.shape)
        data = rng.standard_normal((rows, size)) @ np.linalg.inv(np.eye(size) - weights)
        order = rng.permutation(size)
        return data[:, order], dag[np.ix_(order, order)]

    return draw


@pytest.fixture(scope="session")
def five_node_dags():
    """All 29,281 DAGs on five nodes, as a (29281, 5, 5) array."""
    shapes = np.zeros((1024, 5, 5), bool)
    shapes[:, *np.triu_indices(5, 1)] = list(itertools.product([False, True], repeat=10))
    orders = map(list, itertools.permutations(range(5)))
    dags = np.concatenate([shapes[:, order][:, :, order] for order in orders])
    _, first = np.unique(dags.reshape(-1, 25) @ (1 << np.arange(25)), return_index=True)
    assert len(first) == 29281
    assert is_acyclic(dags[first[-1]])
    return dags[first]
