"""A few weighted DAGs that stand for a whole distribution, since each one needs node models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from stochbn.graphs.structures import Structures
from stochbn.graphs.walks import descendants
from stochbn.nodes.networks import families
from stochbn.support import Bools

T = TypeVar("T")

_MOST_DAGS = 16
# Where edges are drawn, many draws of a small network give a few doubtful edges precise weights.
_MOST_DRAWS, _DRAWN_CELLS = 2000, 1 << 18
# The families that the typical DAGs may have between them: two a node, and spare ones, of which a
# small table gets more because its structure is less sure and its models are cheaper.
_FAMILIES_A_NODE, _SPARE_FAMILIES, _SPARE_FAMILY_ROWS = 2, (16, 64), 16_000


def typical_dags(structures: Structures, count: int) -> list[tuple[Bools, float]]:
    """A few weighted DAGs that stand for all in questions that are not causal, heaviest first.

    They depend only on the structures and the number of rows, so those that are fitted are those
    that are asked for later.
    """
    size = len(structures.probabilities)
    draws = int(np.clip(_DRAWN_CELLS // size**2, _MOST_DAGS, _MOST_DRAWS))
    drawn = structures.weighted(draws, np.random.default_rng(0), causal=False)
    packed = [(np.packbits(dag), weight) for dag, weight in drawn]
    packed.sort(key=lambda pair: -pair[1])
    most, spare = _MOST_DAGS, np.clip(_SPARE_FAMILY_ROWS // max(count, 1), *_SPARE_FAMILIES)
    while True:
        dags = [
            (np.unpackbits(bits, count=size**2).view(np.bool_).reshape(size, size), weight)
            for bits, weight in systematic_sample(packed, most)
        ]
        needed = {family for dag, _ in dags for family in families(dag)}
        if len(needed) <= _FAMILIES_A_NODE * size + spare:
            return sorted(dags, key=lambda pair: -pair[1])
        most = 3 * most // 4


def causal_dags(
    drawn: Iterable[tuple[Bools, float]], held: Sequence[int], most: int = _MOST_DAGS
) -> list[tuple[Bools, float]]:
    """About ``most`` of many weighted DAGs, for a question that sets the ``held`` nodes.

    The sample is stratified by the held nodes' children and descendants, so that each node keeps
    its probability of being downstream of them.
    """
    strata: dict[bytes, list[tuple[Any, float]]] = {}
    for dag, weight in drawn:
        reached = np.any([descendants(dag, node) for node in held], axis=0)
        key = np.concatenate([dag[list(held)].ravel(), reached]).tobytes()
        strata.setdefault(key, []).append((dag.nonzero(), weight))
    totals = [(key, sum(weight for _, weight in strata[key])) for key in sorted(strata)]
    chosen = []
    for key, total in systematic_sample(totals, most):
        members = systematic_sample(strata[key], max(round(total * most / 2), 1))
        for edges, weight in members:
            member = np.zeros_like(dag)
            member[edges] = True
            chosen.append((member, total * weight / sum(weight for _, weight in members)))
    return chosen


def systematic_sample(weighted: Iterable[tuple[T, float]], most: int) -> list[tuple[T, float]]:
    """At most so many weighted items, with the same total weight.

    The items are laid end to end, each as long as its weight, and picked at even intervals.
    """
    items, weights = zip(*weighted, strict=True)
    if len(items) <= most:
        return list(zip(items, weights, strict=True))
    running = np.cumsum(weights)
    picks = running.searchsorted((np.arange(most) + 0.5) / most * running[-1])
    places, counts = np.unique(picks, return_counts=True)
    return [
        (items[at], float(n / most * running[-1])) for at, n in zip(places, counts, strict=True)
    ]
