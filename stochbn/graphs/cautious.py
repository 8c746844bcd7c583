"""A distribution over DAGs that claims a direction only as far as it can be trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.consensus import DECIDED, choose_threshold, directions
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.structures import Structures, Weighted
from stochbn.graphs.walks import is_acyclic
from stochbn.support import Bools, Floats, Ints

_MOST_CELLS = 2e9  # that the DAGs of a file may have in all, since each is checked as a matrix


class DagList:
    """Distinct DAGs with weights, each held as the flat positions of its edges."""

    def __init__(self, dimension: int, edges: list[Ints], weights: Floats) -> None:
        self.dimension, self.edges, self.weights = dimension, edges, weights

    @classmethod
    def counted(cls, dimension: int, edges: Iterable[Ints]) -> DagList:
        """Merge equal draws, each given by its ascending flat positions."""
        counts = Counter(cells.astype(np.int64).tobytes() for cells in edges)
        distinct = [np.frombuffer(key, np.int64) for key in counts]
        return cls(dimension, distinct, np.array(list(counts.values()), np.float64))

    def __iter__(self) -> Weighted:
        for index, share in enumerate(self.weights / self.weights.sum()):
            yield self.dense(index), float(share)

    def dense(self, index: int) -> Bools:
        """One DAG as a (d, d) adjacency."""
        dag = np.zeros((self.dimension, self.dimension), np.bool_)
        dag.put(self.edges[index], True)
        return dag

    def frequencies(self) -> Floats:
        """(d, d) the share of the weight that has each edge."""
        totals = np.zeros(self.dimension**2)
        for cells, weight in zip(self.edges, self.weights, strict=True):
            totals[cells] += weight
        return np.minimum(totals / self.weights.sum(), 1.0).reshape(self.dimension, -1)


class CautiousDags(Structures):
    """Two lists of DAGs with the same links.

    The `fitted` DAGs are those that the learner found, and they serve for prediction. The `causal`
    ones point each undecided link either way equally often. The edge probabilities, the sampled
    DAGs and every causal question come from those.
    """

    decided = DECIDED

    def __init__(self, fitted: DagList, causal: DagList, constraints: Constraints | None) -> None:
        self.fitted, self.causal, self.constraints = fitted, causal, constraints
        self.probabilities = causal.frequencies()
        open_pairs = np.triu(np.ones(self.probabilities.shape, np.bool_), 1)
        if constraints is not None:  # A required link is sure whatever the data say.
            open_pairs &= ~(constraints.required | constraints.required.T)
        self.threshold = choose_threshold(self.strengths[open_pairs])

    @cached_property
    def leanings(self) -> Floats:
        """(d, d) the probabilities, but with each undecided link pointing as the fitted DAGs do."""
        decided = directions(self.probabilities) >= DECIDED
        return np.where(decided | decided.T, self.probabilities, self.fitted.frequencies())

    def sample(self, n: int, rng: np.random.Generator) -> Bools:
        weights = self.causal.weights
        dags = np.zeros((n, *self.probabilities.shape), np.bool_)
        for dag, index in zip(
            dags, rng.choice(len(weights), n, p=weights / weights.sum()), strict=True
        ):
            dag.put(self.causal.edges[index], True)
        return dags

    def weighted(self, draws: int, rng: np.random.Generator, causal: bool) -> Weighted:
        return iter(self.causal if causal else self.fitted)

    def to_json(self) -> dict[str, Any]:
        """Both lists as plain data. An edge i → j is written as i·d + j."""
        return {
            name: {"weights": dags.weights.tolist(), "edges": [e.tolist() for e in dags.edges]}
            for name, dags in (("fitted", self.fitted), ("causal", self.causal))
        }

    @classmethod
    def from_json(
        cls, document: Any, dimension: int, constraints: Constraints | None
    ) -> CautiousDags:
        """Check and read what `to_json` wrote."""
        fitted, causal = (
            _read_dags(document, name, dimension, constraints) for name in ("fitted", "causal")
        )
        return cls(fitted, causal, constraints)


def _read_dags(document: Any, name: str, size: int, constraints: Constraints | None) -> DagList:
    try:
        weights = np.array(document[name]["weights"], np.float64)
        lists = document[name]["edges"]
        whole = all(type(cell) is int and 0 <= cell < size**2 for row in lists for cell in row)
        edges = [np.unique(np.array(row, np.int64)) for row in lists]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{name!r} must hold a list of weights and a list of edges") from None
    if not whole:
        raise InputError(f"{name!r} has an edge between nodes that do not exist")
    if weights.shape != (len(edges),) or not ((weights > 0).all() and 0 < weights.sum() < np.inf):
        raise InputError(f"{name!r} needs at least one DAG, and a positive weight for each")
    if len(edges) * size**2 > _MOST_CELLS:
        raise InputError(f"{name!r} holds too many DAGs for {size:,} nodes")
    dags = DagList(size, edges, weights)
    for number, (dag, _) in enumerate(dags):
        if not is_acyclic(dag) or not (constraints is None or constraints.allows(dag)):
            raise InputError(f"DAG {number} of {name!r} has a cycle or breaks the constraints")
    return dags
