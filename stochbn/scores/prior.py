"""A user's probabilities of edges, as a prior over DAGs (Castelo and Siebes, 2000).

A pair of nodes is in one of three states: i → j, j → i, or unlinked. A DAG's prior is in proportion
to the product, over the pairs that the user named, of the probability of the pair's state.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochbn.graphs.consensus import ROUNDING
from stochbn.support import Bools, Floats

LEAST_PROBABILITY = 0.001  # of any state, so that enough rows can overturn any belief
# Before the data a node has about this many links, in a network that is taken to have at least so
# many nodes. Both were tuned on random networks, and on ecoli70, magic-niab and arth150.
_DEGREE, _FEW_NODES = 4.0, 20


def default_odds(size: int) -> float:
    """Return the odds of a link between two of `size` nodes, before any data or belief."""
    return _DEGREE / (max(size, _FEW_NODES) + 6)


class EdgePrior(NamedTuple):
    """Beliefs about some pairs of d nodes.

    Attributes:
        stated: (d, d) the edges that were given a probability.
        log_odds: (d, d) of i → j against no link; 0 for a pair that was not named.
    """

    stated: Bools
    log_odds: Floats

    @classmethod
    def of(cls, probabilities: Floats) -> EdgePrior:
        """Complete (d, d) probabilities of edges, in which NaN marks those that are not stated.

        If only one direction is stated, the other shares the rest with no link as by default.
        """
        stated = ~np.isnan(probabilities)
        edges = np.nan_to_num(probabilities.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
        rest = np.maximum(1 - edges - edges.T, LEAST_PROBABILITY)
        one_way = default_odds(len(edges)) / 2
        unlinked = np.where(stated & stated.T, rest, rest / (1 + one_way))
        odds = np.where(stated, edges / unlinked, np.where(stated.T, one_way, 1.0))
        return cls(stated, np.log(odds))

    @property
    def named(self) -> Bools:
        """(d, d) the pairs of which either direction was stated."""
        return self.stated | self.stated.T

    @property
    def directed(self) -> Bools:
        """(d, d) the pairs in which one direction is believed likelier than the other."""
        return np.abs(self.log_odds - self.log_odds.T) > ROUNDING

    @property
    def probabilities(self) -> Floats:
        """(d, d) the probability of each edge, with the default for a pair that was not named."""
        odds = np.where(self.named, np.exp(self.log_odds), default_odds(len(self.stated)) / 2)
        return odds / (1 + odds + odds.T)
