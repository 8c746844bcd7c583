"""Learners that give many DAGs, and so a probability for each edge."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import Structures
from stochbn.learners.base import BaseLearner, with_own_knowledge
from stochbn.network import StochasticBayesianNetwork
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.prior import EdgePrior
from stochbn.scores.protocol import Score
from stochbn.search.beliefs import equivalent_draw
from stochbn.state import NetworkState, kept_dags
from stochbn.support import Bools, Floats, Ints, progress_bar

# A share of the work, with its own seed. It gives each DAG as the flat positions of its edges.
Job = Callable[[], list[Ints]]
# Runs jobs, and gives their results in order.
Runner = Callable[[list[Job]], list[list[Ints]]]

_FEWEST_MEMBERS = 400  # from which the directions that a prior decides are counted


class Draws(NamedTuple):
    """DAGs as the flat positions of their edges.

    Attributes:
        chain_error: (d, d) the standard error of each link's strength, if the DAGs come from
            independent chains on one score.
    """

    dags: list[Ints]
    chain_error: Floats | None = None

    def equivalence_classes(
        self,
        labels: Labels,
        constraints: Constraints | None,
        prior: EdgePrior | None,
        rng: np.random.Generator,
    ) -> Structures:
        """Keep the DAGs' classes, in which only knowledge and the prior add any arrow."""
        size = len(labels)
        if prior is None or not prior.directed.any():
            graphs = (_adjacency(edges, size) for edges in self.dags)
            classes = kept_dags(labels, graphs, None, constraints)
        else:
            assert constraints is not None
            dags = self.dags * -(-_FEWEST_MEMBERS // len(self.dags))
            graphs = (
                equivalent_draw(_adjacency(edges, size), prior, constraints.forbidden, rng)
                for edges in dags
            )
            classes = kept_dags(labels, graphs, None, constraints, oriented=prior.directed)
        classes.chain_error = self.chain_error
        return classes


def run_jobs(
    jobs: list[Job], pool: Executor | None = None, progress: bool = False
) -> list[list[Ints]]:
    """Return the DAGs of each job."""
    found = []
    with progress_bar("Learning", len(jobs), progress) as advance:
        for dags in _results(jobs, pool):
            found.append(dags)
            advance()
    return found


@dataclass(eq=False)
class Ensemble(BaseLearner):
    """Splits its work into jobs that are the same wherever they run, and pools their DAGs."""

    def _draw(
        self,
        score: Score,
        rng: np.random.Generator,
        constraints: Constraints | None,
        run: Runner = run_jobs,
    ) -> Draws:
        raise NotImplementedError

    def _search(
        self, score: Score, rng: np.random.Generator, constraints: Constraints | None
    ) -> Bools:
        """Return the (d, d) adjacency of the consensus."""
        labels = Labels(range(len(score.correlation)))
        if constraints is not None and constraints.nodes is not None:
            labels = Labels(constraints.nodes)
        return self._average(labels, score, rng, constraints).consensus(None)

    def _learn_network(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
    ) -> tuple[Bools, StochasticBayesianNetwork]:
        labels = Labels(nodes)
        classes = self._average(labels, GaussianScore(statistics), rng, constraints)
        network = StochasticBayesianNetwork._from_state(NetworkState(labels, classes))
        return network.consensus_adjacency(), network

    def _average(
        self,
        labels: Labels,
        score: Score,
        rng: np.random.Generator,
        constraints: Constraints | None,
    ) -> Structures:
        constraints = with_own_knowledge(self, constraints, len(labels))
        draws = self._draw(score, rng, constraints)
        return draws.equivalence_classes(labels, constraints, None, rng)


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    """Return seeds for independent pieces of work."""
    return rng.integers(1 << 62, size=count).tolist()


def _results(jobs: list[Job], pool: Executor | None) -> Iterator[list[Ints]]:
    if pool is None:
        yield from (job() for job in jobs)
        return
    futures = [pool.submit(job) for job in jobs]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


def _adjacency(edges: Ints, size: int) -> Bools:
    adjacency = np.zeros((size, size), bool)
    adjacency.flat[edges] = True
    return adjacency
