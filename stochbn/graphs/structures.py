"""The two kinds of distribution over DAGs: a draw for each edge, or a weighted list of DAGs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.consensus import DECIDED, ROUNDING, choose_threshold, consensus_dag
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.equivalence import cpdag, extend, random_members
from stochbn.graphs.stand_ins import StandIns, find_stand_ins
from stochbn.graphs.updates import move
from stochbn.graphs.walks import break_cycles, is_acyclic
from stochbn.support import Bools, Floats, Ints, check_number

Weighted = Iterator[tuple[Bools, float]]

_BATCH_CELLS = 1 << 22
_STAND_IN_DRAWS = 400  # as many as the order sampler keeps


class Structures(ABC):
    """A distribution over DAGs, with the (d, d) probability of each edge. It never changes."""

    probabilities: Floats
    constraints: Constraints | None
    coupling = "exclusive"
    back_edges = "reverse"
    threshold = 0.5
    decided = 0.5 + ROUNDING
    # (d, d) the standard error of each strength between a sampler's chains. It is not saved.
    chain_error: Floats | None = None
    # Disjoint groups of nodes that nearly repeat each other.
    twins: tuple[tuple[int, ...], ...] = ()

    @abstractmethod
    def sample(self, n: int, rng: np.random.Generator) -> Bools:
        """(n, d, d) independent draws."""

    @abstractmethod
    def weighted(self, draws: int, rng: np.random.Generator, causal: bool) -> Weighted:
        """DAGs to average over, with weights that sum to 1, at least as precise as ``draws`` draws.

        Unless the question is ``causal``, one DAG may stand for all that are equivalent to it.
        """

    @property
    def strengths(self) -> Floats:
        """(d, d) the probability that a pair is linked, in either direction."""
        forward, backward = self.probabilities, self.probabilities.T
        both = forward * backward if self.coupling == "independent" else 0.0
        return np.minimum(forward + backward - both, 1.0)

    @property
    def leanings(self) -> Floats:
        """(d, d) the edge probabilities by which the consensus points its links."""
        return self.probabilities

    def links(self, threshold: float | None) -> Bools:
        """(d, d) the pairs that can be linked and whose strength reaches the threshold.

        Links that stand in for each other reach it together.
        """
        cut = self.threshold if threshold is None else check_number("threshold", threshold, 0, 1)
        strengths = self.strengths
        links = (strengths > 0) & (strengths >= cut - ROUNDING)
        for block in self.stand_ins:
            first, second = block.pairs.T
            links[first, second] = links[second, first] = block.kept(links[first, second], cut)
        return links

    def with_twins(self, twins: Iterable[Iterable[int]]) -> Self:
        """The same distribution, knowing which disjoint groups of nodes are near-duplicates."""
        twinned = copy(self)
        twinned.twins = tuple(tuple(map(int, group)) for group in twins)
        vars(twinned).pop("stand_ins", None)
        return twinned

    @cached_property
    def stand_ins(self) -> list[StandIns]:
        """The sets of links that differ only in which twin they end at."""
        if not self.twins:
            return []
        dags = self.weighted(_STAND_IN_DRAWS, np.random.default_rng(0), causal=False)
        return find_stand_ins(self.twins, self.strengths, dags)

    def consensus(self, threshold: float | None) -> Bools:
        """(d, d) one DAG on the links that reach the threshold."""
        dag = consensus_dag(self.leanings, self.links(threshold), self.decided)
        return dag if self.constraints is None else self.constraints.enforce(dag, self.strengths)

    def updated(
        self, graph: Bools, rate: float, rule: str, reward: Floats | float = 1.0
    ) -> EdgeDraws:
        """The edge probabilities after one step toward a (d, d) graph."""
        moved = move(self.probabilities, graph, self.coupling == "exclusive", rule, rate, reward)
        return EdgeDraws(moved, self.coupling, self.back_edges, self.constraints)


class EdgeDraws(Structures):
    """DAGs made by drawing edges and then breaking the cycles. Takes over ``probabilities``."""

    def __init__(
        self, probabilities: Floats, coupling: str, back_edges: str, constraints: Constraints | None
    ) -> None:
        np.fill_diagonal(probabilities, 0.0)
        if constraints is not None:
            probabilities[constraints.forbidden | constraints.required.T] = 0.0
            probabilities[constraints.required] = 1.0
        self.probabilities, self.constraints = probabilities, constraints
        self.coupling, self.back_edges = coupling, back_edges

    def sample(self, n: int, rng: np.random.Generator) -> Bools:
        dags = np.empty((n, *self.probabilities.shape), dtype=np.bool_)
        for batch in _batches(n, self.probabilities.size):
            dags[batch] = self._draw(rng.random(dags[batch].shape), rng)
        return dags

    def weighted(self, draws: int, rng: np.random.Generator, causal: bool) -> Weighted:
        certain = self.probabilities == 1
        if (certain == (self.probabilities > 0)).all() and self._is_valid(certain):
            return iter([(certain, 1.0)])
        shape = self.probabilities.shape
        batches = (
            self._draw(_latin_hypercube(batch.stop - batch.start, shape, rng), rng)
            for batch in _batches(draws, self.probabilities.size)
        )
        return _distinct(batches, shape, 1.0)

    def _is_valid(self, graph: Bools) -> bool:
        return is_acyclic(graph) and (self.constraints is None or self.constraints.allows(graph))

    def _draw(self, uniform: Floats, rng: np.random.Generator) -> Bools:
        graphs = uniform < self.probabilities
        if self.coupling == "exclusive":  # One number decides a pair: low i -> j, high j -> i.
            below = np.tri(len(self.probabilities), dtype=np.bool_)
            graphs = np.where(below, uniform.swapaxes(1, 2) >= 1 - self.probabilities, graphs)
        dags = break_cycles(graphs, rng, reverse=self.back_edges == "reverse")
        if self.constraints is not None:
            for dag in dags:
                if not self.constraints.allows(dag):
                    dag[:] = self.constraints.enforce(dag, rng.random(dag.shape))
        return dags


class KeptDags(Structures):
    """Weighted equivalence classes, each held as the flat positions of its pattern's entries.

    Only the class of a given DAG is kept, so the way in which a learner happened to orient an
    undecided link has no effect on anything.
    """

    decided = DECIDED
    # (d, d) symmetric: the pairs whose arrows are kept as each DAG has them, as a prior asks.
    oriented: Bools | None = None

    def __init__(
        self,
        dimension: int,
        dags: Iterable[tuple[Bools, float]],
        constraints: Constraints | None,
        oriented: Bools | None = None,
    ) -> None:
        self.oriented = oriented
        self.constraints, self._shape = constraints, (dimension, dimension)
        classes: dict[bytes, float] = {}
        for number, (dag, weight) in enumerate(dags):
            key = np.flatnonzero(self._class_of(dag, number)).astype(np.int32).tobytes()
            if weight > 0:
                classes[key] = classes.get(key, 0.0) + weight
        check_total(classes.values())
        self._patterns = [np.frombuffer(key, dtype=np.int32) for key in classes]
        self.weights = np.array(list(classes.values()))
        self.probabilities = self._count_edges()
        open_pairs = np.triu(np.ones(self._shape, dtype=np.bool_), 1)
        if constraints is not None:  # A required link is sure whatever the data say.
            open_pairs &= ~(constraints.required | constraints.required.T)
        self.threshold = choose_threshold(self.strengths[open_pairs])

    @cached_property
    def representatives(self) -> list[Ints]:
        """The flat edge positions of one member of each class."""
        return [np.flatnonzero(extend(self._dense(cells))) for cells in self._patterns]

    def sample(self, n: int, rng: np.random.Generator) -> Bools:
        dags = np.empty((n, *self._shape), dtype=np.bool_)
        chosen = rng.choice(len(self.weights), size=n, p=self.weights / self.weights.sum())
        for index in np.unique(chosen):
            places = np.flatnonzero(chosen == index)
            priorities = rng.random((len(places), self._shape[0]))
            dags[places] = random_members(self._dense(self._patterns[index]), priorities)
        return dags

    def weighted(self, draws: int, rng: np.random.Generator, causal: bool) -> Weighted:
        for index, share in enumerate(self.weights / self.weights.sum()):
            if not causal:
                yield self._dense(self.representatives[index]), share
                continue
            # Each order comes with its reverse, so a lone undecided link splits exactly in half.
            half = rng.random((int(np.ceil(share * draws / 2)), self._shape[0]))
            priorities = np.concatenate([half, -half])
            pattern = self._dense(self._patterns[index])
            batches = _batches(len(priorities), pattern.size)
            members = (random_members(pattern, priorities[batch]) for batch in batches)
            yield from _distinct(members, self._shape, share)

    def _class_of(self, dag: Bools, number: int) -> Bools:
        check_dag(dag, number, self.constraints)
        barred = None if self.oriented is None else dag.T & self.oriented
        if self.constraints is not None:
            known = self.constraints.forbidden | self.constraints.required.T
            barred = known if barred is None else barred | known
        return cpdag(dag, forbidden=barred)

    def _count_edges(self) -> Floats:
        """Each class gives its weight to an arrow, and half to each way of an undirected link."""
        totals, whole = np.zeros(self._shape), 0.0
        for cells, weight in zip(self._patterns, self.weights, strict=True):
            sources, targets = np.divmod(cells, self._shape[0])
            totals[sources, targets] += weight / (1 + self._dense(cells)[targets, sources])
            whole += weight
        return totals / whole

    def _dense(self, cells: np.ndarray) -> Bools:
        graph = np.zeros(self._shape, dtype=np.bool_)
        graph.put(cells, True)
        return graph


def check_dag(dag: Bools, number: int, constraints: Constraints | None) -> None:
    """Refuse a graph, at this place in a user's list, that is no DAG or breaks the constraints."""
    if not is_acyclic(dag):
        raise InputError(f"dags[{number}] has a cycle or an undirected link.")
    if constraints is not None and not constraints.allows(dag):
        raise InputError(f"dags[{number}] breaks the constraints.")


def check_total(weights: Iterable[float]) -> None:
    """Refuse the weights of DAGs if they cannot be scaled to sum to 1."""
    if not 0 < sum(weights) < np.inf:
        raise InputError("At least one DAG is needed, and weights with a finite, positive sum.")


def _batches(count: int, cells: int) -> Iterator[slice]:
    """Slices of ``count`` graphs, each few enough to hold in memory."""
    step = max(_BATCH_CELLS // cells, 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _latin_hypercube(count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Uniform numbers that cover [0, 1) evenly in each cell, so edge frequencies come out right."""
    strata = np.broadcast_to(np.arange(count, dtype=np.float64), (*shape, count))
    shuffled = np.moveaxis(rng.permuted(strata, axis=-1), -1, 0)
    return (shuffled + rng.random(shuffled.shape)) / count


def _distinct(batches: Iterable[Bools], shape: tuple[int, ...], weight: float) -> Weighted:
    """Each different graph of some batches once, sharing out ``weight`` by frequency."""
    counts = Counter(np.packbits(graph).tobytes() for batch in batches for graph in batch)
    total = counts.total()
    for key, count in counts.items():
        cells = np.unpackbits(np.frombuffer(key, dtype=np.uint8), count=shape[0] * shape[1])
        yield cells.view(np.bool_).reshape(shape), weight * count / total
