"""The test for interaction, and the search for a variable's neighbours that is built on it.

Two sets of variables A and B are free of each other if moving both changes the value by the sum of
moving each: f(A and B) - f(A) - f(B) + f() = 0. That holds exactly, for steps of any size and for
parts of any form, so one evaluation can clear many pairs at once. This is differential grouping
(Omidvar, Li, Mei and Yao 2014), applied to sets as by Sun, Kirley and Halgamuge (2018).
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.landscape import quantum
from algorithms.methods.sbnes.base.probes import Probes, measure, rounding_error
from stochbn.support import Bools, Floats, Ints


def interaction(corners: Floats, share: float, on_grid: bool) -> Floats:
    """How far two moves fail to add up, in units of what rounding explains; above 1 is a link.

    `corners` (4, n) holds the values with neither move, the first, the second and both. A `share`
    of the two effects is allowed too.

    Four values that are rounded to any step q miss by at most 2 q. Where q is not decimal, a miss
    of one step is known by dividing both effects exactly. If the variables are integers, `on_grid`,
    short numbers are more likely exact than rounded.
    """
    neither, first, second, both = corners
    effects = np.abs([first - neither, second - neither])
    miss = np.abs((both - second) - (first - neither))
    tolerance = parameters.ROUNDINGS * rounding_error(corners) * np.abs(corners).sum(axis=0)
    tolerance += share * effects.sum(axis=0) + 2 * rounding_step(corners, on_grid)
    strengths = np.nan_to_num(miss / tolerance)
    if not on_grid:
        steps = effects / miss
        strengths[((np.abs(steps - np.rint(steps)) < 1e-6) & (steps < 1e6)).all(axis=0)] = 0
    return np.asarray(strengths)


def rounding_step(values: Floats, on_grid: bool) -> Floats:
    """The decimal step (k,) to which each column of `values` (n, k) is taken to be rounded."""
    steps = quantum(values)
    if on_grid:
        steps *= (steps < 1) & (steps < parameters.EXACT_ON_GRID * np.abs(values).max(axis=0))
    return steps


class Corners:
    """The objective where some variables have moved from `centre` by their `steps` (d,).

    No set of moved variables is evaluated twice.
    """

    def __init__(self, centre: Floats, steps: Floats, on_grid: bool) -> None:
        self.size, self.on_grid = len(centre), on_grid
        self._centre, self._moved = centre, centre + steps
        self._known: dict[bytes, float] = {}

    @property
    def cost(self) -> int:
        """The evaluations made so far."""
        return len(self._known)

    def values(self, sets: Bools) -> Probes[Floats]:
        """The values (n,) for sets (n, d) of moved variables."""
        keys = [row.tobytes() for row in np.packbits(sets, axis=1)]
        new = list({key: row for row, key in enumerate(keys) if key not in self._known}.values())
        for first in range(0, len(new), parameters.LARGEST_BATCH):
            rows = new[first : first + parameters.LARGEST_BATCH]
            found = yield from measure(np.where(sets[rows], self._moved, self._centre))
            self._known.update(zip([keys[row] for row in rows], found.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def members(self, nodes: Ints) -> Bools:
        """The sets (n, d) that hold one of the `nodes` (n,) each."""
        return np.asarray(nodes[:, None] == np.arange(self.size))

    def test(self, first: Bools, second: Bools) -> Probes[Floats]:
        """The `interaction` (n,) of each of the sets `first` (n, d) with its `second`."""
        sets = np.vstack([np.zeros_like(first), first, second, first | second])
        return self.judge((yield from self.values(sets)))

    def judge(self, values: Floats) -> Floats:
        """The `interaction` (n,) from the values (4 n,) of the four corners in turn."""
        return interaction(values.reshape(4, -1), parameters.LEAST_INTERACTION, self.on_grid)

    def test_pairs(self, pairs: Ints) -> Probes[Floats]:
        """The `interaction` (n,) of pairs (n, 2) of variables."""
        return (yield from self.test(self.members(pairs[:, 0]), self.members(pairs[:, 1])))


class Query(NamedTuple):
    """A search for the neighbours of `node`; the arrays (d,) follow the survey's order."""

    node: int
    weights: Floats  # how likely each variable is to be a neighbour; 0 if that is settled
    movable: Bools  # all but the node and its known neighbours


def find_neighbours(
    corners: Corners, places: Ints, queries: list[Query]
) -> Probes[list[dict[int, float]]]:
    """For each query, the variables that interact with its node, and how clearly.

    Let the variables move one after another, in the order of their `places` (d,). The node's own
    effect changes just when a neighbour moves. Each stretch of the order over which it changes is
    cut in two, until single variables are left. All queries share the values without a node, so a
    cut costs about one evaluation, and a link about log2(d / degree).
    """
    found: list[dict[int, float]] = [{} for _ in queries]
    order = places.argsort()
    sums = [np.append(0, query.weights.cumsum()) for query in queries]
    stretches = [
        (number, int(open_[0]), int(open_[-1]) + 1)
        for number, query in enumerate(queries)
        if len(open_ := np.flatnonzero(query.weights))
    ]
    while stretches:
        numbers, lows, highs = np.transpose(stretches)
        node = corners.members(np.array([query.node for query in queries])[numbers])
        movable = np.array([query.movable[places] for query in queries])[numbers]
        before, after = movable & (places < lows[:, None]), movable & (places < highs[:, None])
        values = yield from corners.values(np.vstack([before, before | node, after, after | node]))
        strengths, stretches = corners.judge(values), []
        for row in np.flatnonzero(strengths > 1):
            number, low, high = int(numbers[row]), int(lows[row]), int(highs[row])
            if high - low == 1:
                found[number][int(order[low])] = float(strengths[row])
            else:
                cut = _even_odds(sums[number], low, high)
                stretches += [(number, low, cut), (number, cut, high)]
    return found


def _even_odds(sums: Floats, low: int, high: int) -> int:
    """The cut that splits a stretch's weight most evenly, which is the most informative test."""
    if sums[high] == sums[low]:  # an earlier test missed this link
        return (low + high) // 2
    shares = (sums[low + 1 : high] - sums[low]) / (sums[high] - sums[low])
    # Of equally good cuts, take the one nearest to where the weight lies.
    misses = np.abs(shares - 0.5)
    ties = np.flatnonzero(misses == misses.min())
    return low + 1 + int(ties[-1] if shares[ties[0]] < 0.5 else ties[0])
