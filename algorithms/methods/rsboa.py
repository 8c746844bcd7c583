"""rsBOA (Moradabadi, Ebadzadeh and Meybodi): offspring from a stochastic Bayesian network."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.methods.eda import Settings
from algorithms.methods.sparse_eda import SparseEDA
from algorithms.operators.beliefs import completed
from stochbn import StochasticBayesianNetwork
from stochbn.gaussian import kmeans
from stochbn.learners import ChowLiu, GreedyBIC
from stochbn.support import Bools, Floats, Ints, check_choice, check_count, check_number

# A learned link moves this many times faster than a forgotten one: at the default rate, straight
# to 1. A link that only some offspring have cannot build up its strength, and is soon lost again.
_LEARNED_REWARD = 5.0


class Draw(NamedTuple):
    """A generation's learned DAG and updated probabilities (d, d), and its draws (m, d, d)."""

    learned: Bools
    probabilities: Floats
    drawn: Bools


class RsBOA(SparseEDA):
    """Moves every edge's probability toward the learned DAG, and samples several DAGs from them.

    Args:
        networks: m, the DAGs sampled each generation.
        components: K, the most clusters of a sub-problem's mixture.
        rate: λ, the rate of the update.
        rule: "multiplicative" (equation 2), "linear" or "automata".
        links: l; every edge starts with probability l/d, unless `prior` gives another.

    Attributes:
        last_draw: What the latest generation learned and drew, as the arrays `learned`,
            `probabilities` and `drawn` over the variables that are not fixed. None at first.

    >>> from algorithms import RsBOA, minimize
    >>> options = dict(networks=5, target=1e-4, seed=0)
    >>> minimize(lambda x: x @ x, [(-1, 2)] * 2, RsBOA, **options).success
    True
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
        self._rule = check_choice("rule", rule, ("linear", "multiplicative", "automata"))

        size = max(self._dimension, 1)  # the bounds may fix every variable
        start = check_number("links", self._pick(links, default=1, paper=5), 0) / size
        exclusive = self.preset != "paper"
        chances: Any = min(start, 0.5 if exclusive else 1.0)
        if self._stated is not None:
            chances = completed(self._stated, chances, exclusive)
        if self.preset == "paper":
            self._network = StochasticBayesianNetwork(range(size), chances)
            self._use_learner(partial(ChowLiu, components=self._components))
        else:
            self._network = StochasticBayesianNetwork(
                range(size), chances, "exclusive", back_edges="reverse"
            )
            self._use_learner(lambda: GreedyBIC(restarts=0))
        self._prepare(self._components)
        self._edges += self._probabilities()
        self.last_draw: Draw | None = None

    def _draw(self, learned: Bools) -> Bools:
        """Algorithm 1: update the stochastic network by the learned DAG, and sample it."""
        # A learned edge's reverse makes room as quickly, unless the rule could never restore it.
        quick = learned if self._rule == "multiplicative" else learned | learned.T
        reward = np.where(quick, _LEARNED_REWARD, 1.0) if self._sparse else 1.0
        self._network.update(learned, self._rate, self._rule, reward=reward)
        probabilities = self._probabilities()
        self._observe_edges(probabilities)
        drawn = self._network.sample_adjacency(self._networks, seed=self._rng)
        self.last_draw = Draw(learned.copy(), probabilities, drawn.copy())
        return drawn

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
