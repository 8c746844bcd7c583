"""Finding the interacting pairs of an objective that is a sum of small parts.

Two sets of variables A and B are free of each other if moving both changes the value by the sum of
moving each: f(A and B) - f(A) - f(B) + f() = 0. That holds exactly, for steps of any size and for
parts of any form, so one evaluation can clear many pairs at once.
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.box import Box
from algorithms.methods.sbnes.errand import Probes, measure, measure_moves, rounding_error
from stochbn.support import Bools, Floats, Ints

_PILOT_PAIRS = 12


class Survey(NamedTuple):
    """The `links` (d, d), or None if the pilot found a `density` too high to go on."""

    links: Bools | None
    density: float


def survey(rng: np.random.Generator, centre: Floats, spreads: Floats, box: Box) -> Probes[Survey]:
    """Try a few pairs; if at least half are free, find every link in about 4 e log(d²/e) calls."""
    d = len(centre)
    lengths = np.maximum(spreads.clip(0.01, 0.2) * rng.uniform(0.5, 1, d), box.spacing)
    steps = box.inward(centre, lengths * rng.choice([-1, 1], d))
    (base,) = yield from measure(centre[None])

    count = d * (d - 1) // 2
    pairs = np.transpose(np.triu_indices(d, 1))[rng.choice(count, min(count, _PILOT_PAIRS), False)]
    moved, alone = np.unique(pairs), np.zeros(d)
    alone[moved] = yield from measure_moves(centre, steps, moved[:, None])
    together = yield from measure_moves(centre, steps, pairs)
    density = float(_interact(base, alone[pairs], together).mean())
    if density > 0.5:
        return Survey(None, density)
    return Survey((yield from _bisect(centre, steps, base)), density)


def _bisect(centre: Floats, steps: Floats, base: float) -> Probes[Bools]:
    """Halve the cells of variables again and again, keeping the pairs of cells that interact."""
    d = len(centre)
    width = 1 << (d - 1).bit_length()
    alone = yield from measure_moves(centre, steps, np.array([[0]]), width)
    pairs: Ints = np.empty((0, 2), dtype=np.int64)
    while width > 1:
        width //= 2
        cells, wholes = np.arange(-(-d // width)), alone
        alone = yield from measure_moves(centre, steps, cells[:, None], width)
        pairs = (2 * pairs[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]).reshape(-1, 2)
        pairs = pairs[pairs[:, 1] < len(cells)]
        together = yield from measure_moves(centre, steps, pairs, width)
        # Two halves of a cell have already been moved together.
        halves = cells[: len(cells) // 2 * 2].reshape(-1, 2)
        pairs, together = np.vstack([pairs, halves]), np.append(together, wholes[: len(halves)])
        pairs = pairs[_interact(base, alone[pairs], together)]
    links = np.zeros((d, d), dtype=bool)
    links[pairs[:, 0], pairs[:, 1]] = True
    return links | links.T


def _interact(base: float, alone: Floats, together: Floats) -> Bools:
    """Whether the effects of two moves, `alone` (n, 2), fail to add up to that of both (n,)."""
    effects = alone - base
    size = abs(base) + np.abs(alone).sum(axis=1) + np.abs(together)
    tolerance = 8 * rounding_error(together) * size + 1e-10 * np.abs(effects).sum(axis=1)
    return np.asarray(np.abs(together - base - effects.sum(axis=1)) > tolerance)
