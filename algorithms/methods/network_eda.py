"""What the methods that learn a Gaussian network share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from algorithms.methods.eda import EDA, Models
from algorithms.operators.population import Population
from algorithms.operators.structures import complete_components
from stochbn import InputError
from stochbn.gaussian import Mixture, Statistics
from stochbn.learners import GreedyBIC, Learner, resolve_learner, run_learner
from stochbn.support import Bools, Floats, Ints

# Selected individuals a variable, below which a full covariance matrix shrinks from noise alone.
_ROWS_A_VARIABLE = 3

# The search of rBOA and its kin. Their conditional (equation 7 of Ahn, Ramakrishna and Goldberg
# 2004) takes two parameters from each parent, a mean and a weight, where plain BIC counts one.
INCREMENTAL_SEARCH = partial(GreedyBIC, moves="add", penalty=2.0)


class NetworkEDA(EDA):
    """Learns a DAG from the selected individuals, and fits each of its sub-problems.

    Args:
        learner: Any learner, or its name, in place of the method's own.
        complete_subproblems: Give each connected component of the DAG a full covariance matrix
            when there are individuals enough, so that one missed edge cannot stall the search.
    """

    _enough = 650

    def __init__(
        self,
        bounds: Any,
        *,
        learner: Any = None,
        complete_subproblems: bool | None = None,
        **common: Any,
    ) -> None:
        super().__init__(bounds, **common)
        self._completes = self._repair("complete_subproblems", complete_subproblems)
        self._given_learner = None if learner is None else resolve_learner(learner)

    def _use_learner(self, build: Callable[..., Learner], **options: Any) -> None:
        """Take the user's learner, or else build the method's own from the options not None."""
        given = {name: value for name, value in options.items() if value is not None}
        if self._given_learner is not None and given:
            raise InputError(
                f"{min(given)} is an option of {self.name}'s own learner, so it cannot be "
                "combined with learner; set it on the learner instead"
            )
        self._learner = build(**given) if self._given_learner is None else self._given_learner

    def _fit(self, selected: Population, offspring: int) -> Models:
        """Learn a DAG, extract its sub-problems, cluster each, and fit each cluster."""
        dag = self._learn(selected.points)
        self._observe_edges(dag)
        (mixture,) = self._mixtures(selected.points, [dag])
        return [(mixture, offspring)]

    def _fit_clusters(self, points: Floats, labels: Ints, offspring: int) -> Models:
        """A network for each cluster of whole individuals, with offspring in proportion."""
        shares = np.bincount(labels) / len(labels)
        clusters = [points[labels == label] for label in range(len(shares))]
        dags = [self._learn(cluster) for cluster in clusters]
        self._observe_edges(np.tensordot(shares, dags, axes=1))
        broods = self._rng.multinomial(offspring, shares)
        return [
            (self._mixtures(cluster, [dag])[0], brood)
            for cluster, dag, brood in zip(clusters, dags, broods, strict=True)
        ]

    def _learn(self, points: Floats) -> Bools:
        """The learner's (d, d) DAG for some points (n, d)."""
        return run_learner(self._learner, Statistics.from_rows(points), self._rng)

    def _cluster(self, solutions: Floats) -> Ints:
        """Labels (n,) for the partial solutions (n, k) of a sub-problem: here, one cluster."""
        return np.zeros(len(solutions), np.int64)

    def _least_cluster(self, variables: int, paper: int) -> int:
        """The fewest individuals that a cluster over so many variables may have."""
        return paper if self.preset == "paper" else 2 * variables + 3

    def _mixtures(self, points: Floats, dags: list[Bools]) -> list[Mixture]:
        """For each DAG, a mixture over each sub-problem. What the DAGs share is fitted once."""
        labels: dict[bytes, Ints] = {}
        mixtures: dict[bytes, Mixture] = {}

        def cluster(nodes: Ints) -> Ints:
            if (key := nodes.tobytes()) not in labels:
                labels[key] = self._cluster(points.take(nodes, axis=1))
            return labels[key]

        if self._completes:
            dags = [complete_components(dag, len(points) // _ROWS_A_VARIABLE) for dag in dags]
        for dag in dags:
            if (key := dag.tobytes()) not in mixtures:
                mixtures[key] = Mixture.fit(points, dag, cluster)
        return [mixtures[dag.tobytes()] for dag in dags]
