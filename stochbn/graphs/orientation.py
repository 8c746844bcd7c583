"""What follows once the direction of an undecided link is known, and which link to ask about.

Two of the rules of Meek (1995) carry a direction further. If a → b, and the data hold that b is no
common effect of a and c, then b → c. If a → b → c, then a link between a and c is a → c.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stochbn.graphs.consensus import DECIDED, ROUNDING, directions
from stochbn.graphs.structures import Structures
from stochbn.support import Bools

Arrow = tuple[int, int]

# Of the four ways to point a - b - c, one is a collider and three share the rest equally. So given
# a → b, the odds of b → c are (1 - p) / 3p, which is 3, or a direction of 0.75, at this p.
_COLLIDER_SHARE = 0.1
_DRAWS = 200  # DAGs from which that share is counted, which gives it a standard error of 0.02
# These two keep the printed summary of a very large network quick, and its report small.
_MOST_TRIPLES = 20_000
_MOST_RANKED = 200


class Question(NamedTuple):
    """An undecided link, and how many others are settled if it points forward or backward."""

    link: Arrow
    forward: int
    backward: int


class Orientation:
    """The links that reach a network's threshold, and the rules that connect their directions.

    Attributes:
        arrows: The links whose direction is decided.
        undecided: The other links, strongest first, each from its earlier node.
        chains: For an undecided link taken as a → b, each c for which b → c follows.
    """

    def __init__(self, structures: Structures) -> None:
        links = structures.links(None)
        arrows = links & (directions(structures.probabilities) >= DECIDED - ROUNDING)
        undecided = links & ~arrows & ~arrows.T
        pairs = np.argwhere(np.triu(undecided))
        ranking = np.argsort(-structures.strengths[tuple(pairs.T)].round(12), kind="stable")
        self.arrows: set[Arrow] = {(a, b) for a, b in np.argwhere(arrows).tolist()}
        self.undecided: list[Arrow] = [(a, b) for a, b in pairs[ranking].tolist()]
        self.chains = _chains(structures, links, undecided)
        self._neighbours = [set(np.flatnonzero(row).tolist()) for row in links]

    def consequences(self, answer: Arrow) -> set[Arrow]:
        """The other undecided links that an answer settles, as arrows."""
        found, waiting = {answer}, [answer]

        def holds(arrow: Arrow) -> bool:
            return arrow in found or arrow in self.arrows

        while waiting:
            tail, head = waiting.pop()
            shared = self._neighbours[tail] & self._neighbours[head]
            implied = [(head, node) for node in self.chains.get((tail, head), ())]
            implied += [(tail, node) for node in sorted(shared) if holds((head, node))]
            implied += [(node, head) for node in sorted(shared) if holds((node, tail))]
            for arrow in implied:
                if not holds(arrow) and not holds((arrow[1], arrow[0])):
                    found.add(arrow)
                    waiting.append(arrow)
        return found - {answer}

    def questions(self) -> list[Question]:
        """The strongest undecided links, led by those whose two answers settle most others."""
        questions = [
            Question((a, b), len(self.consequences((a, b))), len(self.consequences((b, a))))
            for a, b in self.undecided[:_MOST_RANKED]
        ]
        # Of two links with the same sum, the one whose worse answer settles more comes first.
        return sorted(questions, key=lambda q: (-q.forward - q.backward, -min(q[1:])))


def _chains(structures: Structures, links: Bools, undecided: Bools) -> dict[Arrow, list[int]]:
    """The triples a - b - c, with a and c unlinked, in which few of the DAGs have a collider."""
    triples: list[tuple[int, int, int]] = []
    for a, b in np.argwhere(undecided).tolist():
        triples += [(a, b, c) for c in np.flatnonzero(links[b] & ~links[a]).tolist() if c != a]
        if len(triples) > _MOST_TRIPLES:
            return {}
    if not triples:
        return {}
    first, middle, last = np.array(triples).T
    linked, colliding = np.zeros((2, len(triples)))
    for dag, weight in structures.weighted(_DRAWS, np.random.default_rng(0), causal=False):
        left, right = dag[first, middle], dag[last, middle]
        linked += weight * ((left | dag[middle, first]) & (right | dag[middle, last]))
        colliding += weight * (left & right)
    chains = defaultdict(list)
    for a, b, c in np.array(triples)[colliding < _COLLIDER_SHARE * linked].tolist():
        chains[a, b].append(c)
    return dict(chains)
