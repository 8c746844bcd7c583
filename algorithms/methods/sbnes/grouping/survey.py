"""Finding the interacting pairs of an objective that is a sum of parts.

One variable after another is searched for its neighbours. If those are linked to each other they
form a group, whose other members then need one test each instead of a search. The links of a large
group are inferred from a sample, so its cost grows with its members and not with its pairs.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.findings import Survey
from algorithms.methods.sbnes.base.probes import Probes, measure, rounding_error
from algorithms.methods.sbnes.grouping.interaction import (
    Corners,
    Query,
    find_neighbours,
    interaction,
    rounding_step,
)
from stochbn.support import Bools, Floats, Ints


@dataclass
class Progress:
    """Lets the caller read a survey that is under way."""

    survey: Survey | None = None


def survey(
    rng: np.random.Generator,
    centre: Floats,
    spreads: Floats,
    box: Box,
    beliefs: Floats,
    established: Bools | None = None,
    progress: Progress | None = None,
) -> Probes[Survey]:
    """Try a few pairs; unless most of them interact, find every link.

    `beliefs` (d, d), the probability of each link, decide where to look first. The links that
    earlier surveys have `established` are not sought again; the least certain of them are retested.
    """
    d = len(centre)
    lengths = np.maximum(
        spreads.clip(*parameters.SURVEY_STEPS) * rng.uniform(0.5, 1, d), box.spacing
    )
    steps = box.inward(centre, lengths * rng.choice([-1, 1], d))
    corners, found = (
        Corners(centre, steps, bool(box.spacing.all())),
        Survey.blank(np.asarray(beliefs, dtype=float)),
    )

    pairs = _random_pairs(rng, d)
    hits = (yield from corners.test_pairs(pairs)) > 1
    surprises = hits[found.beliefs[pairs[:, 0], pairs[:, 1]] < 0.5]  # known links are no bad sign
    if (surprises if len(surprises) else hits).mean() > parameters.TOO_DENSE[
        d > parameters.FEW_VARIABLES
    ]:
        found.density = _succession(hits)
        return found
    if progress is not None:
        progress.survey = found
    surveyor = _Surveyor(rng, corners, found)
    if established is not None:
        yield from surveyor.retest(established)
    yield from surveyor.search()
    found.interrupted = surveyor.has_more
    if not found.interrupted:
        found.complete = yield from _check(rng, centre, steps, box, found.links | (beliefs >= 0.5))
    return found


class _Surveyor:
    """Chooses the tests, and enters their outcomes in `found`."""

    def __init__(self, rng: np.random.Generator, corners: Corners, found: Survey) -> None:
        self._rng, self._corners, self._beliefs, self._found = rng, corners, found.beliefs, found
        size = corners.size
        self._waiting = np.ones(size, dtype=bool)  # variables that have not been searched
        self._deferred = np.zeros(size, dtype=bool)  # those that lie in more than one group
        self._searches, self._largest_group = 0, 1
        self._by_distance, self._by_node = np.zeros((2, size))  # links that the searches found

    @property
    def has_more(self) -> bool:
        """Whether some variables are still to be searched."""
        return bool(self._waiting.any())

    def retest(self, established: Bools) -> Probes[None]:
        """Take over earlier links, and test up to d of those that were only inferred."""
        self._found.settled |= established
        pairs = np.argwhere(np.triu(established & (self._beliefs < 1)))
        pairs = self._rng.permutation(pairs)
        least_certain = self._beliefs[pairs[:, 0], pairs[:, 1]].argsort(kind="stable")
        if len(pairs):
            yield from self._test(pairs[least_certain[: self._corners.size]])

    def search(self) -> Probes[None]:
        """Search the variables with the largest effects first.

        Later searches then leave those still, so that their rounding errors hide less.
        """
        size = self._corners.size
        values = yield from self._corners.values(np.eye(size + 1, size, dtype=bool))
        effects = self._found.effects = np.abs(values[:-1] - values[-1])
        step = rounding_step(values[:, None], self._corners.on_grid)
        rounding = rounding_error(values) * abs(values[-1]) + step / parameters.ROUNDINGS
        self._found.hidden |= effects <= parameters.VISIBLE_EFFECT * rounding
        self._order = effects.argsort(kind="stable")
        self._places = self._order.argsort()
        while self.has_more and self._corners.cost < parameters.SURVEY_ALLOWANCE * size:
            nodes = self._next_nodes()
            queries = [self._query(node) for node in nodes]
            answers = yield from find_neighbours(self._corners, self._places, queries)
            for node, answer in zip(nodes, answers, strict=True):
                self._note_search(node, answer)
            for node, answer in zip(nodes, answers, strict=True):
                yield from self._examine(node, answer)

    def _next_nodes(self) -> list[int]:
        ready = self._waiting & ~self._deferred
        nodes = self._order[(ready if ready.any() else self._waiting)[self._order]][::-1]
        room = len(nodes) // (parameters.QUERY_SPACING * self._largest_group)
        count = min(
            room if self._largest_group > 1 else len(nodes), self._searches, parameters.MOST_QUERIES
        )
        return list(nodes[: max(1, count)].tolist())

    def _query(self, node: int) -> Query:
        """Weigh the node's possible neighbours by the beliefs and by the links found so far.

        Links tend to recur: at one distance between positions in a band, or at one hub.
        """
        distances = np.abs(np.arange(self._corners.size) - node)
        recurring = _excess(self._by_distance)[distances] + _excess(self._by_node)
        weights = self._beliefs[node] + recurring / (self._searches + 1) + parameters.LEAST_WEIGHT
        self._waiting[node] = False
        weights *= self._waiting & ~self._found.settled[node]
        return Query(node, weights[self._order], ~self._around(node)[self._order])

    def _around(self, node: int) -> Bools:
        """The node and its known neighbours (d,)."""
        return np.asarray(self._found.settled[node] & ~self._found.cleared[node])

    def _note_search(self, node: int, neighbours: dict[int, float]) -> None:
        others = np.array(list(neighbours), dtype=int)
        self._searches += 1
        self._by_node[others] += 1
        np.add.at(self._by_distance, np.abs(others - node), 1)
        self._enter(node, others, linked=True)
        self._enter(node, np.flatnonzero(~self._found.settled[node]), linked=False)

    def _examine(self, node: int, neighbours: dict[int, float]) -> Probes[None]:
        """See whether a node's neighbours form a group, and if so settle its members."""
        found, members = self._found, np.flatnonzero(self._around(node))
        if neighbours and np.median(list(neighbours.values())) < parameters.FAINT_LINK:
            found.hidden[list(neighbours)] = found.hidden[node] = True
            if len(neighbours) > parameters.SMALL_GROUP:  # a search of each would still miss some
                self._waiting[list(neighbours)] = False
                return
        others = members[(members != node) & self._waiting[members]]
        if len(neighbours) < 2 or len(others) < 2:
            return
        if len(members) <= parameters.SMALL_GROUP:
            pairs = others[np.argwhere(np.triu(~found.settled[np.ix_(others, others)]))]
            if not len(pairs) or not (yield from self._test(pairs)).all():
                return
        elif not (yield from self._infer_group(others)):
            return
        self._largest_group = max(self._largest_group, len(members))
        yield from self._close(others[self._waiting[others]], members)

    def _infer_group(self, members: Ints) -> Probes[bool]:
        """Test a random ring of pairs; if nearly all interact, infer the other pairs."""
        ring = self._rng.permutation(members)
        hits = yield from self._test(np.column_stack([ring, np.roll(ring, 1)]))
        if hits.mean() < parameters.GROUP_DENSITY:
            return False
        group = np.sort(ring[hits | np.roll(hits, -1)])  # a member that failed twice is left out
        self._found.inferred.append((group, _succession(hits)))
        self._found.settled[np.ix_(group, group)] = True
        return True

    def _close(self, nodes: Ints, group: Ints) -> Probes[None]:
        """Test each of a group's `nodes` against everything outside it that is still unsearched."""
        outside = self._waiting.copy()
        outside[group] = False
        strengths = yield from self._corners.test(
            self._corners.members(nodes), np.tile(outside, (len(nodes), 1))
        )
        self._deferred[nodes[strengths > 1]] = True
        for node in nodes[strengths <= 1]:
            self._enter(node, np.flatnonzero(outside & ~self._found.settled[node]), linked=False)
            self._waiting[node] = not self._found.settled[node, self._waiting].all()

    def _test(self, pairs: Ints) -> Probes[Bools]:
        """Whether each of the pairs (n, 2) interacts."""
        hits = (yield from self._corners.test_pairs(pairs)) > 1
        self._enter(pairs[hits, 0], pairs[hits, 1], linked=True)
        self._enter(pairs[~hits, 0], pairs[~hits, 1], linked=False)
        return hits

    def _enter(self, first: int | Ints, second: Ints, *, linked: bool) -> None:
        found = self._found
        for cells in ((first, second), (second, first)):
            found.settled[cells] = True
            found.proven[cells] |= linked
            found.cleared[cells] = ~found.proven[cells]


def _random_pairs(rng: np.random.Generator, size: int) -> Ints:
    """Up to `parameters.PILOT_PAIRS` distinct pairs (n, 2)."""
    count = size * (size - 1) // 2
    codes = rng.choice(count, min(count, parameters.PILOT_PAIRS), replace=False)
    larger = ((1 + np.sqrt(1 + 8 * codes)) // 2).astype(int)
    return np.column_stack([codes - larger * (larger - 1) // 2, larger])


def _succession(hits: Bools) -> float:
    """The probability that a further pair interacts, by Laplace's rule of succession."""
    return float((hits.sum() + 1) / (len(hits) + 2))


def _excess(counts: Floats) -> Floats:
    """What is left of the counts beyond those that chance would give."""
    return np.asarray(np.maximum(counts - 1 - 3 * counts.mean(), 0))


def _check(
    rng: np.random.Generator, centre: Floats, steps: Floats, box: Box, links: Bools
) -> Probes[bool]:
    """Whether large sets of variables with no link between them are free at another point too.

    An objective with kinks, such as a sum of absolute values, hides most links from any one point.
    """
    d = len(centre)
    sides = np.zeros((2, parameters.CHECKS, d), dtype=bool)
    for pair in sides.swapaxes(0, 1):
        for turn, node in enumerate(rng.permutation(d).tolist()):
            pair[turn % 2, node] = not links[node] @ pair[1 - turn % 2]
    here, there = box.clip(centre + np.outer([-1, 3], steps * rng.choice([-1, 1], d)))
    moved = np.vstack([np.zeros(d, dtype=bool), *sides, sides.any(axis=0)])
    values = yield from measure(np.where(moved, there, here))
    corners = np.vstack([np.full(parameters.CHECKS, values[0]), values[1:].reshape(3, -1)])
    return not (
        interaction(corners, parameters.GROSS_INTERACTION, bool(box.spacing.all())) > 1
    ).any()
