"""One DAG, by search over the orders of the variables."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from stochbn.constraints import Constraints
from stochbn.errors import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs import cpdag
from stochbn.graphs.consensus import DECIDED, consensus_dag
from stochbn.learners.base import BaseLearner
from stochbn.learners.scoring import check_scoring, make_score
from stochbn.learners.space import Space, search_space
from stochbn.learners.walker import Walker, extended_bic
from stochbn.support import Bools, Floats, check_number

_SWEEPS_AN_EDGE, _FEWEST_SWEEPS, _MOST_SWEEPS = 4, 40, 600
# Restarts of a small graph are cheap, so it gets more: this many in all, over its nodes.
_NODE_RESTARTS, _FEWEST_RESTARTS, _MOST_RESTARTS = 120, 4, 24


@dataclass(eq=False)
class OrderSearch(BaseLearner):
    """Moves one variable at a time through an order, with annealing. Time does not depend on rows.

    penalty: a number asks for the DAG of highest score, with BIC's penalty multiplied by it. None
        learns the penalty from the data, draws DAGs from the posterior, and returns the likely DAG
        that differs least from them. That makes fewer errors than the best score does.
    max_parents: the most parents that a node may have.
    score: "bic" or "bge". BGe is maximised, with penalty 1 unless one is given.
    effort: multiplies the length of the search.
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

    def learn_structure(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None = None,
    ) -> Bools:
        """Return the (d, d) adjacency found."""
        space = search_space(statistics, rng, constraints, self.max_parents)
        if self.penalty is None and self.score == "bic":
            return self._most_typical(statistics, space, rng)
        return self._best(statistics, space, rng)

    def _best(self, statistics: Statistics, space: Space, rng: np.random.Generator) -> Bools:
        score = space.arrange(make_score(statistics, rng, self._fixed_penalty, 1, self.score))
        restarts = min(
            max(_NODE_RESTARTS // statistics.dimension, _FEWEST_RESTARTS), _MOST_RESTARTS
        )
        best, best_value = space.restore(space.required), -np.inf
        for _ in range(math.ceil(self.effort * restarts)):
            walker = Walker(space, score, statistics.count, rng)
            value = walker.anneal(_sweeps(walker.grow()) // _FEWEST_RESTARTS)
            if value > best_value + 1e-3:
                best, best_value = walker.adjacency, value
        return best

    def _most_typical(
        self, statistics: Statistics, space: Space, rng: np.random.Generator
    ) -> Bools:
        score = space.arrange(extended_bic(statistics, statistics.count))
        walker = Walker(space, score, statistics.count, rng)
        sweeps = math.ceil(self.effort * _sweeps(walker.grow()))
        walker.anneal(sweeps // 3)
        draws = min(max(sweeps // 8, 8), 48)
        arrows, lines = np.zeros((2, *space.allowed.shape))
        candidates = []
        for draw, dag in enumerate(walker.sample(draws, sweeps * 2 // 3)):
            pattern = cpdag(dag)
            arrows += (pattern & ~pattern.T) / draws
            lines += (pattern & pattern.T) / draws
            if draw % 4 == 3:
                candidates.append(walker.nearby_peak())
        candidates += _median(arrows + lines / 2, space)
        return min(candidates, key=lambda dag: round(_expected_distance(dag, arrows, lines), 6))


def _sweeps(edges: int) -> int:
    return min(max(_SWEEPS_AN_EDGE * edges, _FEWEST_SWEEPS), _MOST_SWEEPS)


def _median(probabilities: Floats, space: Space) -> list[Bools]:
    """Return the DAG of the links that most draws have, unless it breaks the constraints."""
    probabilities = probabilities[np.ix_(space.columns, space.columns)].round(9)
    parents = consensus_dag(probabilities, probabilities + probabilities.T > 0.5, DECIDED).T
    broken = (parents & ~space.allowed) | (space.required & ~parents)
    return (
        [] if broken.any() or parents.sum(axis=1).max() > space.limit else [space.restore(parents)]
    )


def _expected_distance(dag: Bools, arrows: Floats, lines: Floats) -> float:
    """Return a DAG's mean Hamming distance to the drawn classes, less that of the empty graph."""
    pattern = cpdag(dag)
    absent = 1 - arrows - arrows.T - lines
    return float(np.where(pattern.T, (absent - lines) / 2, absent - arrows)[pattern].sum())
