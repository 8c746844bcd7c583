"""rsBOA (Moradabadi, Ebadzadeh and Meybodi): offspring from a stochastic Bayesian network."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from algorithms.methods.eda import Models, Settings
from algorithms.methods.network_eda import NetworkEDA
from algorithms.operators.population import Population
from stochbn import StochasticBayesianNetwork
from stochbn.gaussian import kmeans
from stochbn.learners import ChowLiu, GreedyBIC
from stochbn.support import Floats, Ints, check_choice, check_count, check_number


class RsBOA(NetworkEDA):
    """Moves every edge's probability toward the learned DAG, and samples several DAGs from them.

    Args:
        networks: m, the DAGs sampled each generation.
        components: K, the most clusters of a sub-problem's mixture.
        rate: λ, the rate of the update.
        rule: "multiplicative" (equation 2) or "linear".
        links: l; every edge starts with probability l/d.
    """

    name = "rsboa"
    _paper = Settings(population_size=500, truncation=0.2, replacement="plus")

    def __init__(
        self,
        bounds: Any,
        *,
        networks: int = 10,
        components: int | None = None,
        rate: float | None = None,
        rule: str | None = None,
        links: float | None = None,
        **common: Any,
    ) -> None:
        super().__init__(bounds, **common)
        self._networks = check_count("networks", networks)
        components = self._pick(components, default=1, paper=10)
        self._components = check_count("components", components)
        self._rate = check_number("rate", self._pick(rate, default=0.2, paper=0.4), 0, 1)
        rule = self._pick(rule, default="linear", paper="multiplicative")
        self._rule = check_choice("rule", rule, ("linear", "multiplicative"))

        size = max(self._dimension, 1)  # the bounds may fix every variable
        start = check_number("links", self._pick(links, default=1, paper=5), 0) / size
        if self.preset == "paper":
            self._network = StochasticBayesianNetwork(range(size), min(start, 1.0))
            self._use_learner(partial(ChowLiu, components=self._components))
        else:
            self._network = StochasticBayesianNetwork(
                range(size), min(start, 0.5), "exclusive", back_edges="reverse"
            )
            self._use_learner(lambda: GreedyBIC(restarts=0))
        self._edges += self._probabilities()

    def _fit(self, selected: Population, offspring: int) -> Models:
        """Algorithm 1, lines 7 to 17."""
        self._network.update(self._learn(selected.points), rate=self._rate, rule=self._rule)
        self._observe_edges(self._probabilities())
        dags = self._network.sample_adjacency(self._networks, seed=self._rng)
        shares = np.bincount(np.arange(offspring) % self._networks, minlength=self._networks)
        return list(zip(self._mixtures(selected.points, list(dags)), shares, strict=True))

    def _cluster(self, solutions: Floats) -> Ints:
        if self._components == 1:
            return super()._cluster(solutions)
        least = self._least_cluster(solutions.shape[1], paper=1)
        return kmeans(solutions, self._components, self._rng, min_size=least)

    def _probabilities(self) -> Floats:
        return self._network.edge_probabilities.to_numpy()

    def _edge_probabilities(self) -> Floats:
        """The paper's network as it stands; by default its average, which is much less noisy."""
        return self._probabilities() if self.preset == "paper" and self._dimension else self._edges
