"""Choosing the individuals that a model is fitted to."""

from dataclasses import dataclass

import numpy as np

from stochbn import InputError
from stochbn.support import Floats, Ints, check_choice, check_count, check_number


@dataclass
class Selection:
    """Takes `share` of a group: its best, or the winners of tournaments drawn with replacement."""

    kind: str
    share: float
    tournament_size: int

    def __post_init__(self) -> None:
        check_choice("selection", self.kind, ("truncation", "tournament"))
        self.share = check_number("truncation", self.share, 0, 1)
        if not self.share:
            raise InputError("truncation is the share that is selected, so it must be above 0")
        self.tournament_size = check_count("tournament_size", self.tournament_size)

    def count(self, size: int) -> int:
        """How many of `size` are taken: at least two, which a variance needs."""
        return min(max(round(self.share * size), 2), size)

    def choose(self, values: Floats, rng: np.random.Generator) -> Ints:
        """Positions (..., count) along the last axis of `values` (..., n), best first."""
        size = values.shape[-1]
        ranking = np.argsort(values, axis=-1, kind="stable")
        if self.kind == "truncation":
            return ranking[..., : self.count(size)]
        shape = (*values.shape[:-1], self.count(size), self.tournament_size)
        winners = np.sort(rng.integers(size, size=shape).min(axis=-1), axis=-1)
        return np.take_along_axis(ranking, winners, axis=-1)
