"""Edge probabilities by Bayesian averaging over orders and DAGs."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from stochbn.calibration.posterior import chain_scores
from stochbn.graphs.constraints import Constraints
from stochbn.learners.ensemble import Draws, Ensemble, Runner, draw_seeds, run_jobs
from stochbn.scores.protocol import Score
from stochbn.scores.terms import Terms
from stochbn.search.beliefs import without_order_bias
from stochbn.search.space import SearchSpace, search_space
from stochbn.search.walker import Walker, extended_bic
from stochbn.support import Floats, Ints, check_count

_DRAWS_A_CHAIN, _FEWEST_CHAINS = 50, 8
_SWEEPS_AN_EDGE, _FEWEST_SWEEPS, _MOST_SWEEPS = 4, 60, 480
_COSTLY = 2  # a score with curves or counts takes longer, and gets this many times fewer sweeps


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

    def _draw(
        self,
        score: Score,
        rng: np.random.Generator,
        constraints: Constraints | None,
        run: Runner = run_jobs,
    ) -> Draws:
        space = search_space(score, rng, constraints, self.max_parents)
        scores, dag = chain_scores(score, space, _FEWEST_CHAINS, rng)
        sweeps = _SWEEPS_AN_EDGE * max(int(dag.sum()), len(dag))
        sweeps = min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS)
        if score.tables is not None and not score.tables.is_straight:
            sweeps //= _COSTLY
        shared, runs = len(scores) == 1, []
        for own in scores:
            space = space if shared else search_space(own, rng, constraints, self.max_parents)
            runs.append(partial(_run_chain, space, extended_bic(own), own.sample_size, sweeps))
        draws = int(self.draws)
        chains = min(draws, max(-(-draws // _DRAWS_A_CHAIN), _FEWEST_CHAINS))
        seeds = enumerate(draw_seeds(rng, chains))
        found = run([partial(runs[k % len(runs)], (draws + k) // chains, s) for k, s in seeds])
        # Chains on different subsamples are meant to differ.
        error = _chain_error(found, len(dag)) if shared and chains > 1 else None
        return Draws([edges for chain in found for edges in chain], error)


def _run_chain(
    space: SearchSpace, terms: Terms, rows: float, sweeps: int, draws: int, seed: int
) -> list[Ints]:
    """Spend a quarter of the sweeps on finding a start, and the rest on drawing DAGs."""
    rng = np.random.default_rng(seed)
    walker = Walker(space, terms, rows, rng)
    walker.grow()
    walker.anneal(sweeps // 4)
    sweeps = sweeps * 3 // 4 * max(draws, _DRAWS_A_CHAIN // 2) // _DRAWS_A_CHAIN
    dags = [np.flatnonzero(dag) for dag in walker.sample(draws, sweeps)]
    return without_order_bias(dags, space.restore(space.named), rng)


def _chain_error(found: list[list[Ints]], size: int) -> Floats:
    """Return the (d, d) standard error of each link's strength, from its spread over the chains."""
    total, squares = np.zeros((2, size, size))
    for dags in found:
        counts = np.bincount(np.concatenate(dags), minlength=size**2).reshape(size, size)
        strengths = (counts + counts.T) / len(dags)
        total += strengths
        squares += strengths**2
    chains = len(found)
    return np.sqrt(np.maximum(squares - total**2 / chains, 0) / (chains - 1) / chains)
