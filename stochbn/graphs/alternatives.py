"""The links of the consensus that stand for others, with the alternatives by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochbn.graphs.consensus import ROUNDING
from stochbn.graphs.stand_ins import StandIns
from stochbn.graphs.structures import Structures
from stochbn.support import Bools

Pair = tuple[int, int]

_SURE = 0.9  # a link this strong needs no alternative; a weaker choice is ordinary doubt
_NAMED = 3  # alternatives in one sentence


class Alternatives(NamedTuple):
    """Links that were kept, others that could take their place, and how sure their number is."""

    kept: list[Pair]
    others: list[Pair]
    strength: float

    def sentence(self, name: Callable[[int], str]) -> str:
        """Say it in words, given the text for the node at each position."""

        def listed(pairs: list[Pair], word: str) -> str:
            links = [f"{name(first)} -- {name(second)}" for first, second in pairs[:_NAMED]]
            more = [f"{len(pairs) - _NAMED:,} more"] * (len(pairs) > _NAMED)
            return f" {word} ".join(links + more)

        count = len(self.kept)
        verb, number = ("stands", "one") if count == 1 else ("stand", str(count))
        return (
            f"{listed(self.kept, 'and')} {verb} in for {listed(self.others, 'or')}: "
            f"the probability of {number} of these links is {self.strength:.2f}."
        )


def alternatives(structures: Structures, threshold: float | None = None) -> list[Alternatives]:
    """The links that are kept at a threshold as one choice among near-duplicates."""
    found = []
    links = structures.links(threshold)
    cut = structures.threshold if threshold is None else threshold
    for block in structures.stand_ins:
        kept = links[tuple(block.pairs.T)]
        chosen = kept & (block.strengths < max(_SURE, cut))
        others = block.alternatives(chosen) & ~kept
        strength = block.at_least(int(chosen.sum()), chosen | others)
        if strength < cut - ROUNDING:  # many rare alternatives make up the rest
            others = ~kept
            strength = block.at_least(int(chosen.sum()), chosen | others)
        promoted = (block.strengths[chosen] < cut - ROUNDING).any()
        if others.any() and (promoted or strength >= _SURE):
            found.append(Alternatives(_pairs(block, chosen), _pairs(block, others), strength))
    return found


def _pairs(block: StandIns, chosen: Bools) -> list[Pair]:
    """Some of a block's links, strongest first."""
    ranking = np.argsort(-block.strengths[chosen], kind="stable")
    return [(int(first), int(second)) for first, second in block.pairs[chosen][ranking]]
