"""The gaps of some rows under one network: exactly where that is cheap, and otherwise by draws."""

from __future__ import annotations

import numpy as np

from stochbn.inference.elimination import ExactPosterior, plan_elimination
from stochbn.inference.sampling import SampledPosterior
from stochbn.nodes.networks import Network
from stochbn.support import Bools, Floats, Ints

Posterior = ExactPosterior | SampledPosterior

_CHUNK_DRAWS, _CHUNK_NODE_DRAWS = 1 << 21, 1 << 17


def infer(
    network: Network,
    values: Floats,
    size: int,
    rng: np.random.Generator,
    held: Bools | None = None,
    even: bool = True,
    moves: int = 3,
) -> Posterior:
    """The posterior of the NaN in (d, n) values, with ``size`` equally likely draws for each.

    Args:
        held: (d, n) the cells that were set from outside, and so say nothing of their parents.
        even: Whether draws may be spread evenly, the same in every row, to make averages precise.
            Their number is then rounded down to a multiple of 16.
        moves: Metropolis steps after each step of tempering.
    """
    if held is None:
        held = np.zeros(values.shape, dtype=np.bool_)
    if cliques := plan_elimination(network, values):
        return ExactPosterior(network, values, cliques, size, rng, held)
    return SampledPosterior(network, values, size, rng, held, even, moves)


def row_chunks(gaps: Bools, size: int) -> list[Ints]:
    """The rows of a (d, n) mask in batches small enough to hold ``size`` draws of each gap."""
    counts = gaps.sum(axis=0)
    draws = np.where(counts > 0, size, 1)
    load = np.maximum((counts * draws + len(gaps)) / _CHUNK_DRAWS, draws / _CHUNK_NODE_DRAWS)
    starts = np.flatnonzero(np.diff(load.cumsum().astype(np.int64))) + 1
    return np.split(np.arange(gaps.shape[1]), starts)
