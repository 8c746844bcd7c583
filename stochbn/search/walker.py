"""Annealing and sampling over variable orders."""

import math
from collections.abc import Iterator

import numpy as np

from stochbn.graphs import topological_order
from stochbn.graphs.walks import greedy_dag
from stochbn.scores.protocol import Score
from stochbn.scores.terms import RIDGE, Terms
from stochbn.search.adaptive_prior import AdaptivePrior, lost_freedom_penalty
from stochbn.search.space import SearchSpace
from stochbn.search.walk import Walk
from stochbn.support import Bools, Floats, Ints

# The most arithmetic that one phase may do, in units of about 2 ns. Only very wide or dense
# tables reach it; they get fewer sweeps, and the same number on every machine.
_BUDGET = 8e8
_GENERAL_NODES = 100  # with the general score, a table of fewer nodes gets that much less
_STAGES = 10
# In units of a weak edge's penalty: the first temperature of the order, and how far below its
# slice a slide may sink when climbing and when sampling.
_HEAT, _CLIMBING_REACH, _SAMPLING_REACH = 2.0, 2.0, 1.2


class Walker:
    """An order and a DAG that follows it, for a sample size of `rows`. It begins with `grow`."""

    def __init__(
        self, space: SearchSpace, terms: Terms, rows: float, rng: np.random.Generator
    ) -> None:
        size, terms = len(space.columns), space.arrange(terms)
        self._space, self._rows, self._rng = space, rows, rng
        self._room, self._penalty = space.workspaces(), 0.75 * math.log(rows + 1)
        self._walk = Walk(
            terms.matrices[0],
            terms.weights[0].copy(),
            terms.offsets.copy(),
            terms.volume,
            odds=np.where(space.allowed, space.log_odds, -np.inf),
            required=space.required,
            limit=space.limit,
            order=_first_order(space, terms.matrices[0], rng),
            parents=space.required.copy(),
            losses=np.ones((size, size)),
            state=np.array([rng.integers(1 << 62), 0], np.uint64),
            trial=np.zeros((size + 1, size), bool),
            turned=np.zeros(size, bool),
            local=np.zeros(size + 1, np.int64),
            precisions=np.empty((3, size, size)),
            row=np.empty(size),
        )

    @property
    def adjacency(self) -> Bools:
        """The (d, d) DAG as it stands, in the order of the columns."""
        return self._space.restore(self._walk.parents)

    def grow(self) -> int:
        """Lower an edge's cost by stages, so that strong edges shape the order; count the edges."""
        offsets = self._walk.offsets
        final, counts = offsets.copy(), np.arange(len(offsets))
        ratio = max(self._rows / 8 / self._penalty, 1.0)
        for stage in range(_STAGES - 1, -1, -1):
            penalty = self._penalty * ratio ** (stage / (_STAGES - 1))
            offsets[:] = final - (penalty - self._penalty) * counts
            self._sweep(2, _BUDGET / _STAGES, penalty, _CLIMBING_REACH * penalty)
        return int(np.count_nonzero(self._walk.parents))

    def anneal(self, sweeps: int) -> float:
        """Keep the parents at their best while the order cools; return the score at the top."""
        reach = _CLIMBING_REACH * self._penalty
        for stage in range(_STAGES, 0, -1):
            temperature = _HEAT * self._penalty * stage / _STAGES
            self._sweep(-(-sweeps // _STAGES), _BUDGET / _STAGES, temperature, reach)
        value = -np.inf
        for _ in range(_STAGES):
            last, value = value, self._sweep(1, _BUDGET / _STAGES, 0.0, reach)
            if value < last + 0.01:
                break
        return value

    def sample(self, draws: int, sweeps: int) -> Iterator[Bools]:
        """Yield (d, d) DAGs from the posterior under the adaptive prior, in about `sweeps` sweeps.

        A quarter as many again are drawn first and thrown away, while the prior settles.
        """
        prior, skipped = AdaptivePrior(self._space, self._rows), max(draws // 4, 4)
        total, reach = skipped + draws, _SAMPLING_REACH * self._penalty
        for draw in range(total):
            if draw < skipped // 2 or draw % 3 == 0:
                prior.redraw(self._walk, self._rng)
            self._sweep(max(round(sweeps / total), 1), _BUDGET / total, 1.0, reach, sample=True)
            if draw >= skipped:
                yield self.adjacency

    def nearby_peak(self) -> Bools:
        """Return the (d, d) DAG that a short climb reaches, without moving from this one."""
        parents, order, losses = self._walk.parents, self._walk.order, self._walk.losses
        saved = parents.copy(), order.copy(), losses.copy()
        self._sweep(2, _BUDGET / (4 * _STAGES), 0.0, self._penalty)
        peak = self.adjacency
        parents[:], order[:], losses[:] = saved
        return peak

    def _sweep(
        self, sweeps: int, budget: float, temperature: float, reach: float, sample: bool = False
    ) -> float:
        from stochbn.search.order_kernels import sweep

        if self._space.tables is not None:
            budget *= min(len(self._walk.order) / _GENERAL_NODES, 1.0)
        return sweep(self._walk, *self._room, sweeps, budget, temperature, reach, sample)


def rough_dag(space: SearchSpace, score: Score, rng: np.random.Generator, sweeps: int = 0) -> Bools:
    """Return a (d, d) DAG from a quick search, which anneals for `sweeps` sweeps."""
    walker = Walker(space, extended_bic(score), score.sample_size, rng)
    walker.grow()
    if sweeps:
        walker.anneal(sweeps)
    return walker.adjacency


def extended_bic(score: Score) -> Terms:
    """Return the score that finds a start: an edge costs ½ ln nd, and ln d/n more if d > n.

    It is of the kind of Chen and Chen (2008), whose penalty grows with the number of candidates.
    """
    size, rows = len(score.correlation), score.sample_size
    cost = math.log(rows * size) / 2 + math.log(max(size / rows, 1))
    offsets = -cost * np.arange(size + 1) - lost_freedom_penalty(size, rows)
    matrix = score.correlation + RIDGE * np.eye(size)
    return Terms(matrix[None], np.full((1, size + 1), rows / 2), offsets, 0.0, np.zeros(size))


def _first_order(space: SearchSpace, correlation: Floats, rng: np.random.Generator) -> Ints:
    """A random order that admits the required edges, and the strongest that go one way only."""
    shuffle = rng.permutation(len(correlation))
    one_way = space.allowed & ~space.allowed.T
    if not one_way.any():
        return shuffle
    priority = np.where(space.required, np.inf, np.abs(correlation).round(6))
    dag = greedy_dag(one_way.T, priority.T)
    return shuffle[topological_order(dag[np.ix_(shuffle, shuffle)])]
