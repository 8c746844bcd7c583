"""rBOA (Ahn, Ramakrishna and Goldberg 2004): a mixture for each sub-problem of one network."""

from __future__ import annotations

from functools import partial
from typing import Any

from algorithms.methods.eda import Settings
from algorithms.methods.network_eda import NetworkEDA
from stochbn.gaussian import leader_clusters
from stochbn.learners import GreedyBIC
from stochbn.support import Floats, Ints, check_number


class RBOA(NetworkEDA):
    """Splits the problem by a greedy BIC search, and recombines the clusters of its parts.

    Args:
        threshold: The reach of a cluster's leader, as a share of the sample's diagonal.
        components: K, the clusters of the mixture BIC (equation 4).
        penalty: Multiplies BIC's penalty; the paper's λ is half of it.
    """

    name = "rboa"
    _paper = Settings(population_size=500, truncation=0.5, replacement="worse-half")

    def __init__(
        self,
        bounds: Any,
        *,
        threshold: float = 0.3,
        components: int | None = None,
        penalty: float | None = None,
        **common: Any,
    ) -> None:
        super().__init__(bounds, **common)
        self._threshold = check_number("threshold", threshold, 0)
        self._use_learner(partial(GreedyBIC, moves="add"), components=components, penalty=penalty)

    def _cluster(self, partial: Floats) -> Ints:
        least = self._least_cluster(partial.shape[1], paper=partial.shape[1] + 1)
        return leader_clusters(partial, self._threshold, self._rng, min_size=least)
