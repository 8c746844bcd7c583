"""One DAG, by search over the orders of the variables."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import BaseLearner, check_scoring
from stochbn.scores.protocol import Score
from stochbn.search.space import SearchSpace, search_space
from stochbn.search.tally import Tally
from stochbn.search.walker import Walker, extended_bic
from stochbn.support import Bools, check_number

_SWEEPS_AN_EDGE, _FEWEST_SLIDES, _MOST_SWEEPS = 3, 720, 600
_FEWEST_DRAWS, _MOST_DRAWS = 12, 60
# Restarts of a small graph are cheap, so it gets more: this many in all, over its nodes.
_NODE_RESTARTS, _FEWEST_RESTARTS, _MOST_RESTARTS = 120, 4, 24


@dataclass(eq=False)
class OrderSearch(BaseLearner):
    """Moves one variable at a time through an order, with annealing. Time does not depend on rows.

    Search over orders is due to Teyssier and Koller (2005).

    Args:
        penalty: A number asks for the DAG of highest score, with BIC's penalty multiplied by it.
            None learns the penalty from the data, draws DAGs from the posterior, and returns the
            DAG that differs least from them. That makes fewer errors than the best score does.
        max_parents: The most parents that a node may have.
        score: "bic" or "bge". BGe is maximised, with penalty 1 unless one is given.
        effort: Multiplies the length of the search.

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> found = OrderSearch().fit(chain).adjacency_matrix_
    >>> (found + found.T).to_numpy().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """

    _: KW_ONLY
    penalty: float | None = None
    max_parents: int | None = None
    score: str = "bic"
    effort: float = 1.0

    def __post_init__(self) -> None:
        check_scoring(self._fixed_penalty, self.max_parents, 1, self.score)
        if check_number("effort", self.effort, 0, 1e6) == 0:
            raise InputError("effort must be above 0")

    @property
    def _fixed_penalty(self) -> float:
        return 1.0 if self.penalty is None else self.penalty

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        """Return the (d, d) adjacency found."""
        space = search_space(score, rng, constraints, self.max_parents)
        if self.penalty is None and self.score == "bic":
            return self._most_typical(score, space, rng)
        return self._best(score, space, rng)

    def _best(self, score: Score, space: SearchSpace, rng: np.random.Generator) -> Bools:
        terms = score.terms(rng, self._fixed_penalty, 1, self.score)
        restarts = min(max(_NODE_RESTARTS // len(space.columns), _FEWEST_RESTARTS), _MOST_RESTARTS)
        best, best_value = space.restore(space.required), -np.inf
        for _ in range(math.ceil(self.effort * restarts)):
            walker = Walker(space, terms, score.sample_size, rng)
            value = walker.anneal(_sweeps(walker.grow(), len(space.columns)) // _FEWEST_RESTARTS)
            if value > best_value + 1e-3:
                best, best_value = walker.adjacency, value
        return best

    def _most_typical(self, score: Score, space: SearchSpace, rng: np.random.Generator) -> Bools:
        walker = Walker(space, extended_bic(score), score.sample_size, rng)
        sweeps = math.ceil(self.effort * _sweeps(walker.grow(), len(space.columns)))
        walker.anneal(sweeps // 3)
        draws = min(max(sweeps // 6, _FEWEST_DRAWS), _MOST_DRAWS)
        tally, peaks = Tally(space), []
        for draw, dag in enumerate(walker.sample(draws, sweeps * 2 // 3)):
            tally.add(dag)
            if draw % 6 == 5:
                peaks.append(walker.nearby_peak())
        return tally.most_typical(peaks)


def _sweeps(edges: int, size: int) -> int:
    wanted = _SWEEPS_AN_EDGE * max(edges, size * 2 // 3)
    return min(max(wanted, _FEWEST_SLIDES // size), _MOST_SWEEPS)
