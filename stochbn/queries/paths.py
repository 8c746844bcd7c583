"""Questions about the structures alone: directed paths and Markov blankets."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stochbn.graphs.structures import Structures
from stochbn.graphs.walks import descendants
from stochbn.support import Bools

# Queries that go through a whole table for each structure use no more draws than this.
TABLE_DRAWS = 250


def draw_count(dimension: int) -> int:
    """How many structures a query averages over: 2,000 up to 50 nodes, falling to 250 at 400."""
    return int(np.clip(100_000 // dimension, TABLE_DRAWS, 2000))


def path_probability(
    structures: Structures, source: int, target: int, rng: np.random.Generator
) -> float:
    """The share of structures with a directed path from source to target."""
    return _share(structures, lambda dag: descendants(dag, source)[target], rng, causal=True)


def blanket_probability(
    structures: Structures, node: int, other: int, rng: np.random.Generator
) -> float:
    """The share of structures in which two nodes are linked or have a child in common."""

    def in_blanket(dag: Bools) -> np.bool_:
        return dag[node, other] | dag[other, node] | (dag[node] & dag[other]).any()

    return _share(structures, in_blanket, rng, causal=False)


def _share(
    structures: Structures,
    holds: Callable[[Bools], np.bool_],
    rng: np.random.Generator,
    causal: bool,
) -> float:
    dags = structures.weighted(draw_count(len(structures.probabilities)), rng, causal)
    outcomes, weights = zip(*((holds(dag), weight) for dag, weight in dags), strict=True)
    return float(np.average(outcomes, weights=weights))
