"""Learners that give many DAGs, and so a probability for each edge."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.graphs.constraints import Constraints
from stochbn.learners.base import BaseLearner, with_own_knowledge
from stochbn.network import StochasticBayesianNetwork
from stochbn.support import Bools, Floats, Ints, progress_bar

# A share of the work, with its own seed. It gives each DAG as the flat positions of its edges.
Job = Callable[[], list[Ints]]


@dataclass(eq=False)
class Ensemble(BaseLearner):
    """Splits its work into jobs that are the same wherever they run, and pools their DAGs."""

    def _plan(
        self, statistics: Statistics, rng: np.random.Generator, constraints: Constraints | None
    ) -> list[Job]:
        raise NotImplementedError

    def _average(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
        pool: Executor | None = None,
        progress: bool = False,
    ) -> StochasticBayesianNetwork:
        constraints = with_own_knowledge(self, constraints, len(nodes))
        found = self._draw(statistics, rng, constraints, pool, progress)
        graphs = (_adjacency(edges, len(nodes)) for dags in found for edges in dags)
        network = StochasticBayesianNetwork.from_dags(nodes, graphs, constraints=constraints)
        network._state.structures.chain_error = self._chain_error(found, len(nodes))
        return network

    def _draw(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
        pool: Executor | None,
        progress: bool,
    ) -> list[list[Ints]]:
        """Return the DAGs of each job."""
        jobs = self._plan(statistics, rng, constraints)
        found = []
        with progress_bar("Learning", len(jobs), progress) as advance:
            for dags in _results(jobs, pool):
                found.append(dags)
                advance()
        return found

    def _chain_error(self, found: list[list[Ints]], size: int) -> Floats | None:
        """Return the (d, d) standard error of each link's strength, if the jobs are chains."""
        return None

    def learn_structure(
        self,
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None = None,
    ) -> Bools:
        """Return the (d, d) adjacency of the consensus."""
        return self._learn_network(range(statistics.dimension), statistics, rng, constraints)[0]

    def _learn_network(
        self,
        nodes: Sequence[Hashable],
        statistics: Statistics,
        rng: np.random.Generator,
        constraints: Constraints | None,
    ) -> tuple[Bools, StochasticBayesianNetwork]:
        network = self._average(nodes, statistics, rng, constraints)
        return network.consensus_adjacency(), network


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
