"""Edge probabilities by Bayesian averaging over orders and DAGs."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from stochbn.constraints import Constraints
from stochbn.gaussian import Conditionals, Statistics
from stochbn.gaussian.scores import Score
from stochbn.learners.ensemble import Ensemble, Job, draw_seeds
from stochbn.learners.space import Space, search_space
from stochbn.learners.walker import Walker, extended_bic
from stochbn.support import Bools, Ints, check_count

_DRAWS_A_CHAIN, _FEWEST_CHAINS = 50, 8
_SWEEPS_AN_EDGE, _FEWEST_SWEEPS, _MOST_SWEEPS = 4, 60, 480
_SCREENED_CELLS = 500_000
_EXACT = 1e-4  # a residual this much smaller than its column is rounding


@dataclass(eq=False)
class OrderMCMC(Ensemble):
    """Draws DAGs from their posterior, under a prior that adapts to the data. `learn`'s default.

    Independent chains each start from a search of their own. If the table has heavy tails or
    uneven noise, its rows count for less, so that the probabilities stay honest.

    draws: how many DAGs to keep. Time grows with it, and the Monte Carlo error falls.
    max_parents: the most parents that a node may have.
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
        rows: float = statistics.count
        pilot = Walker(space, space.arrange(extended_bic(statistics, rows)), rows, rng)
        size = max(pilot.grow(), statistics.dimension)
        sweeps = min(max(_SWEEPS_AN_EDGE * size, _FEWEST_SWEEPS), _MOST_SWEEPS)
        rows = effective_rows(statistics, pilot.adjacency)
        chain = partial(_run_chain, space, space.arrange(extended_bic(statistics, rows)), rows)
        draws = int(self.draws)
        chains = min(draws, max(-(-draws // _DRAWS_A_CHAIN), _FEWEST_CHAINS))
        return [
            partial(chain, sweeps, (draws + index) // chains, seed)
            for index, seed in enumerate(draw_seeds(rng, chains))
        ]


def effective_rows(statistics: Statistics, dag: Bools) -> float:
    """Return how many Gaussian rows would measure a correlation as well as the table's rows do.

    The correlation of two standardised residuals x and y has variance E[x²y²]/n. The mean is 1 if
    they are independent, whatever their laws, and more if they are large in the same rows.
    """
    count, size = statistics.count, statistics.dimension
    if statistics.rows is None:
        return count
    model = Conditionals.fit(statistics, dag)
    noisy = model.deviations > _EXACT * np.where(statistics.scale > 0, statistics.scale, np.inf)
    if noisy.sum() < 2:
        return count
    screened = statistics.rows[:: -(-count * size // _SCREENED_CELLS)]
    squares = np.square(model.whiten(screened)[:, noisy])
    squares /= np.maximum(squares.mean(axis=0), _EXACT)
    moments = (squares.T @ squares / len(squares))[np.triu_indices(squares.shape[1], 1)]
    return max(count / max(round(float(moments.mean()), 2), 1.0), 2.0)


def _run_chain(
    space: Space, score: Score, rows: float, sweeps: int, draws: int, seed: int
) -> list[Ints]:
    walker = Walker(space, score, rows, np.random.default_rng(seed))
    walker.grow()
    walker.anneal(sweeps // 4)
    sweeps = sweeps * 3 // 4 * max(draws, _DRAWS_A_CHAIN // 2) // _DRAWS_A_CHAIN
    return [np.flatnonzero(dag) for dag in walker.sample(draws, sweeps)]
