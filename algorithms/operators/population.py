"""A population, and the ways in which offspring replace it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochbn.support import Floats, Ints


class Population(NamedTuple):
    """Points (n, d) and their values (n,)."""

    points: Floats
    values: Floats

    def take(self, rows: Ints) -> Population:
        """The individuals in some rows."""
        return Population(self.points.take(rows, axis=0), self.values.take(rows))

    def best(self, count: int) -> Population:
        """The best `count` individuals, best first."""
        return self.take(np.argsort(self.values, kind="stable")[:count])

    def join(self, other: Population) -> Population:
        """These individuals followed by the other's."""
        points = np.concatenate((self.points, other.points))
        return Population(points, np.concatenate((self.values, other.values)))


class Replacement(NamedTuple):
    """How many offspring a population of some size has, and how many parents compete with them."""

    offspring: Callable[[int], int]
    survivors: Callable[[int], int]

    def apply(self, parents: Population, offspring: Population) -> Population:
        """The next population. Offspring win ties, so that it can cross a plateau."""
        size = len(parents.values)
        return offspring.join(parents.best(self.survivors(size))).best(size)


REPLACEMENTS = {
    "generational": Replacement(lambda size: size, lambda size: 0),
    "elitist": Replacement(lambda size: size - 1, lambda size: 1),
    "worse-half": Replacement(lambda size: size // 2, lambda size: size - size // 2),
    "plus": Replacement(lambda size: size, lambda size: size),
}
