"""Between restarts: change the best point a block at a time.

Where the objective is a sum of parts, a run that ends worse overall still gets some parts right,
and one part can be searched while the others stay at their best.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.phase import Best, Probing, State
from algorithms.methods.sbnes.base.probes import Probes
from stochbn.support import Bools, Floats, Ints

Change = tuple[Ints, Floats]  # some variables, and new values for them


class Recombination(Probing):
    """The phase after a run that cost `run_cost`; `donor` is the worse of it and the best."""

    def __init__(self, state: State, size: int, donor: Best, run_cost: int) -> None:
        links = state.structure.links if state.structure.additive else None
        effort = state.settings.population, run_cost
        super().__init__(state, size, search_blocks, state.best, donor, state.box, links, *effort)


def search_blocks(
    rng: np.random.Generator,
    best: Best,
    donor: Best,
    box: Box,
    links: Bools | None,
    size: int,
    run_cost: int,
) -> Probes[None]:
    """Try the `donor`'s blocks, then random values of single variables, while that pays.

    Without `links` a block is one variable and the search is brief, as it is less likely to pay.
    """
    point, value, d = best.point.copy(), best.value, len(best.point)
    patience = max(size, parameters.MUTATIONS * d, int(parameters.SIDE_SHARE * run_cost))
    if links is None:
        links = np.zeros((d, d), dtype=bool)
    else:
        patience *= parameters.PATIENCE_FOR_A_SUM
    blocks = map(np.flatnonzero, np.unique(links | np.eye(d, dtype=bool), axis=0))
    donated = ((block, donor.point[block]) for block in blocks)
    changes = chain(donated, _mutations(rng, point, box))
    again: list[Change] = []
    idle, mark = 0, value
    for _ in range(parameters.MUTATION_ROUNDS * patience // size):
        tried = again + list(islice(changes, size - len(again)))
        points = np.tile(point, (size, 1))
        for row, (block, entries) in zip(points, tried, strict=True):
            row[block] = entries
        values = yield points
        winners = [k for k in values.argsort(kind="stable") if values[k] < value]
        again = [tried[k] for k in winners[1:]]  # they may help the new best point too
        idle += size
        if winners:
            winner = Best(box.clip(points[winners[0]]), float(values[winners[0]]))
            point[:], value = winner
            if winner.clearly_beats(mark) and mark - value > parameters.WORTHWHILE * (
                best.value - value
            ):
                idle, mark = 0, value
        if idle >= patience:
            return


def _mutations(rng: np.random.Generator, point: Floats, box: Box) -> Iterator[Change]:
    """New values for one variable after another: anywhere in its range, or near `point`."""
    shortest, longest = parameters.MUTATION_STEPS
    while True:
        for block in rng.permutation(len(point))[:, None]:
            if rng.random() < parameters.UNIFORM_MUTATIONS:
                yield block, box.origin[block] + rng.random()
            else:
                step = shortest * (longest / shortest) ** rng.random()
                yield block, point[block] + step * rng.standard_normal()
