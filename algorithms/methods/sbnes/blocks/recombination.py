"""Between restarts: change the best point a block at a time.

Where the objective is a sum of parts, a run that ends worse overall still gets some parts right,
and one part can be searched while the others stay at their best.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.phase import Best, Probing, State
from algorithms.methods.sbnes.base.probes import Probes
from stochbn.support import Bools, Floats, Ints

Change = tuple[Ints, Floats]  # some variables, and new values for them

# All are tuned, on BBOB and CEC 2005.
_PATIENCE_FOR_A_VARIABLE = 10  # evaluations without a worthwhile gain end the search
_PATIENCE_DIVISOR = 30  # or the run's cost divided by this, if that is more
_PATIENCE_FOR_A_SUM = 8  # times as much, if the objective is a sum of parts
_ALONE = 0.5  # the share of changes that move one variable without its neighbours
_COMPANY = 4  # how fast the share of neighbours that move rises among the other changes
_ANYWHERE = 0.4  # the share of changes that draw from the whole range
_LONGEST_STEP, _STEP_SPAN = 0.3, 0.03  # of the others; the shortest is their product
_ROUNDS = 8  # the whole search takes at most this many times its patience
_WORTHWHILE = 0.05  # a share of the whole gain; polishing finds smaller ones faster


class Recombination(Probing):
    """The phase after a run that cost `run_cost`; `donor` is the worse of it and the best."""

    def __init__(self, state: State, batch: int, donor: Best, run_cost: int) -> None:
        links = state.structure.links if state.structure.additive else None
        effort = state.settings.population, run_cost
        super().__init__(state, batch, search_blocks, state.best, donor, state.box, links, *effort)


def search_blocks(
    rng: np.random.Generator,
    best: Best,
    donor: Best,
    box: Box,
    links: Bools | None,
    batch: int,
    run_cost: int,
) -> Probes[None]:
    """Try the `donor`'s blocks, then random ones, until the gains become small.

    Without `links` a block is one variable and the search is brief, as it is less likely to pay.
    """
    point, value, d = best.point.copy(), best.value, len(best.point)
    patience = max(batch, _PATIENCE_FOR_A_VARIABLE * d, run_cost // _PATIENCE_DIVISOR)
    if links is None:
        links = np.zeros((d, d), dtype=bool)
    else:
        patience *= _PATIENCE_FOR_A_SUM
    blocks = map(np.flatnonzero, np.unique(links | np.eye(d, dtype=bool), axis=0))
    donated = ((block, donor.point[block]) for block in blocks)
    changes = chain(donated, _mutations(rng, point, links, box))
    again: list[Change] = []
    idle, mark = 0, value
    for _ in range(_ROUNDS * patience // batch):
        tried = again + list(islice(changes, batch - len(again)))
        points = np.tile(point, (batch, 1))
        for row, (block, entries) in zip(points, tried, strict=True):
            row[block] = entries
        values = yield points
        winners = [k for k in values.argsort(kind="stable") if values[k] < value]
        again = [tried[k] for k in winners[1:]]  # they may help the new best point too
        idle += batch
        if winners:
            winner = Best(box.clip(points[winners[0]]), float(values[winners[0]]))
            point[:], value = winner
            if winner.clearly_beats(mark) and mark - value > _WORTHWHILE * (best.value - value):
                idle, mark = 0, value
        if idle >= patience:
            return


def _mutations(rng: np.random.Generator, point: Floats, links: Bools, box: Box) -> Iterator[Change]:
    """New values for one variable, or for it and some neighbours: anywhere, or near `point`."""
    neighbours = [np.flatnonzero(row) for row in links]
    while True:
        draws = rng.random((len(point), 3)).tolist()
        for node, (company, kind, reach) in zip(rng.permutation(len(point)), draws, strict=True):
            block, around = np.array([node]), neighbours[node]
            if company > _ALONE and len(around):
                joins = rng.random(len(around)) < _COMPANY * (company - _ALONE)
                block = np.append(block, around[joins])
            if kind < _ANYWHERE:
                yield block, box.origin[block] + rng.random(len(block))
            else:
                step = _LONGEST_STEP * _STEP_SPAN**reach
                yield block, point[block] + step * rng.standard_normal(len(block))
