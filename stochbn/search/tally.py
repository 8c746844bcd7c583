"""The DAG that differs least, on average, from a sample of DAGs."""

import numpy as np

from stochbn.graphs import cpdag, is_acyclic
from stochbn.graphs.consensus import DECIDED, consensus_dag
from stochbn.search.space import SearchSpace
from stochbn.support import Bools

_MOST_CELLS = 5e7  # that mending may read, over all the graphs that it tries
_PASSES = 2


class Tally:
    """Counts how the equivalence classes of drawn DAGs mark each pair of nodes.

    Graphs come and go in the order of the columns. In between they are in the order of the space,
    so that ties fall the same way however the columns are arranged.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._draws = space, 0
        self._arrows, self._lines = np.zeros((2, *space.allowed.shape), np.int32)

    def add(self, dag: Bools) -> None:
        """Count one (d, d) DAG."""
        pattern = cpdag(self._arrange(dag))
        self._arrows += pattern & ~pattern.T
        self._lines += pattern & pattern.T
        self._draws += 1

    def most_typical(self, candidates: list[Bools]) -> Bools:
        """Return the nearest of some valid DAGs and the draws' consensus, mended pair by pair."""
        shares = (self._arrows + self._lines / 2) / self._draws
        consensus = consensus_dag(shares, shares + shares.T > 0.5, DECIDED)
        dags = [*map(self._arrange, candidates), *([consensus] if self._admits(consensus) else [])]
        dag = min(dags, key=self._distance)
        for _ in range(_PASSES):
            dag = self._mend(dag)
        return self._space.restore(dag.T)

    def _mend(self, dag: Bools) -> Bools:
        """Try the other two states of each pair whose mark is not the commonest one."""
        pattern, arrows, lines = cpdag(dag), self._arrows, self._lines
        votes = np.array([self._draws - arrows - arrows.T - lines, arrows, arrows.T, lines])
        own = np.choose(pattern + 2 * pattern.T.astype(np.int8), votes)
        disputed = np.argwhere(np.triu(own < votes.max(axis=0)))
        distance = self._distance(dag)
        for i, j in disputed[: int(_MOST_CELLS / dag.size / 4)]:
            for state in sorted({(0, 0), (0, 1), (1, 0)} - {(dag[i, j], dag[j, i])}):
                other = dag.copy()
                other[i, j], other[j, i] = state
                if self._admits(other) and (nearer := self._distance(other)) < distance:
                    dag, distance = other, nearer
        return dag

    def _distance(self, dag: Bools) -> int:
        """Twice the total Hamming distance to the drawn classes, less that of the empty graph."""
        pattern = cpdag(dag)
        i, j = np.divmod(np.flatnonzero(pattern), len(pattern))
        arrows, lines = self._arrows[i, j], self._lines[i, j]
        absent = self._draws - arrows - self._arrows[j, i] - lines
        return int(np.where(pattern[j, i], absent - lines, 2 * (absent - arrows)).sum())

    def _admits(self, dag: Bools) -> bool:
        space = self._space
        broken = (dag.T & ~space.allowed).any() or (space.required & ~dag.T).any()
        over_limit = dag.sum(axis=0) > np.maximum(space.limit, space.required.sum(axis=1))
        return not (broken or over_limit.any()) and is_acyclic(dag)

    def _arrange(self, dag: Bools) -> Bools:
        return dag.take(self._space.columns, 0).take(self._space.columns, 1)
