"""Edge probabilities by Bayesian averaging over orders and DAGs."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.learners.ensemble import Ensemble, Job, draw_seeds
from stochbn.learners.order.outliers import effective_rows, winsorize_rows, without_gross_outliers
from stochbn.learners.order.walker import Walker, extended_bic
from stochbn.learners.space import SearchSpace, search_space
from stochbn.scores.gaussian import Score
from stochbn.scores.statistics import GeneralStatistics
from stochbn.support import Bools, Floats, Ints, check_count

_DRAWS_A_CHAIN, _FEWEST_CHAINS = 50, 8
_SWEEPS_AN_EDGE, _FEWEST_SWEEPS, _MOST_SWEEPS = 4, 60, 480
_COSTLY = 2  # a score with curves or counts takes longer, and gets this many times fewer sweeps
_CONTAMINATED = 0.85  # a table worth less than this share of its rows has its outliers winsorized


@dataclass(eq=False)
class OrderMCMC(Ensemble):
    """Draws DAGs from their posterior, under a prior that adapts to the data. The default learner.

    This is order MCMC (Friedman and Koller, 2003) with the DAG kept in the chain's state. Like
    it, it favours DAGs that fit many orders. Independent chains each start from a search of their
    own. If the table has heavy tails or outlying rows, the rows count for less, so that
    probabilities stay honest.

    Args:
        draws: How many DAGs to keep. Time grows with it, and the Monte Carlo error falls.
        max_parents: The most parents that a node may have.

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> edges = OrderMCMC(draws=40).fit(chain).network_.edge_probabilities
    >>> float(edges.loc[0, 1] + edges.loc[1, 0])
    1.0
    """

    _: KW_ONLY
    draws: int = 400
    max_parents: int | None = None

    def __post_init__(self) -> None:
        check_count("draws", self.draws)
        if self.max_parents is not None:
            check_count("max_parents", self.max_parents, 0)

    def _plan(
        self, statistics: Statistics, rng: np.random.Generator, constraints: Constraints | None
    ) -> list[Job]:
        space = search_space(statistics, rng, constraints, self.max_parents)
        statistics, dag, rows = _screen(space, statistics, rng)
        size = max(int(dag.sum()), statistics.dimension)
        sweeps = min(max(_SWEEPS_AN_EDGE * size, _FEWEST_SWEEPS), _MOST_SWEEPS)
        if space.general is not None and not space.general.is_straight:
            sweeps //= _COSTLY
        bags = (
            statistics.bags(_FEWEST_CHAINS, rng)
            if isinstance(statistics, GeneralStatistics)
            else []
        )
        views: list[tuple[SearchSpace, Statistics, float]] = [
            (search_space(bag, rng, constraints, self.max_parents), bag, bag.count) for bag in bags
        ]
        runs = [
            partial(_run_chain, view, view.arrange(extended_bic(given, worth)), worth, sweeps)
            for view, given, worth in views or [(space, statistics, rows)]
        ]
        draws = int(self.draws)
        chains = min(draws, max(-(-draws // _DRAWS_A_CHAIN), _FEWEST_CHAINS))
        return [
            partial(runs[index % len(runs)], (draws + index) // chains, seed)
            for index, seed in enumerate(draw_seeds(rng, chains))
        ]

    def _chain_error(self, found: list[list[Ints]], size: int) -> Floats | None:
        if len(found) < 2:
            return None
        total, squares = np.zeros((2, size, size))
        for dags in found:
            shares = np.bincount(np.concatenate(dags), minlength=size**2).reshape(size, size)
            strengths = (shares + shares.T) / len(dags)
            total += strengths
            squares += strengths**2
        chains = len(found)
        return np.sqrt(np.maximum(squares - total**2 / chains, 0) / (chains - 1) / chains)


def _screen(
    space: SearchSpace, statistics: Statistics, rng: np.random.Generator
) -> tuple[Statistics, Bools, float]:
    """Return the statistics to learn from, a rough (d, d) DAG, and the rows that they are worth."""

    def pilot(given: Statistics) -> Bools:
        walker = Walker(space, space.arrange(extended_bic(given, given.count)), given.count, rng)
        walker.grow()
        return walker.adjacency

    if statistics.rows is None:
        return statistics, pilot(statistics), statistics.count
    first = without_gross_outliers(statistics)
    dag = pilot(first)
    rows = effective_rows(statistics, first, dag)
    if rows < _CONTAMINATED * statistics.count:
        statistics = winsorize_rows(statistics, first, dag)
        dag = pilot(statistics)
        rows = effective_rows(statistics, statistics, dag)
    return statistics, dag, rows


def _run_chain(
    space: SearchSpace, score: Score, rows: float, sweeps: int, draws: int, seed: int
) -> list[Ints]:
    walker = Walker(space, score, rows, np.random.default_rng(seed))
    walker.grow()
    walker.anneal(sweeps // 4)
    sweeps = sweeps * 3 // 4 * max(draws, _DRAWS_A_CHAIN // 2) // _DRAWS_A_CHAIN
    return [np.flatnonzero(dag) for dag in walker.sample(draws, sweeps)]
