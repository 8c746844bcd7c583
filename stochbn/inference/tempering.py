"""The posterior of several hidden cells together, by sequential Monte Carlo.

The evidence is let in by steps, each as large as leaves half the particles useful (Del Moral,
Doucet and Jasra, 2006), so sharp evidence costs more steps rather than the sample. Particles are
the cells' noise, not their values, so that an exact relation between hidden cells survives a move.
"""

from __future__ import annotations

import numpy as np

from stochbn.inference.cells import Groups
from stochbn.support import Bools, Floats, Ints

_MOST_STEPS = 60
_USEFUL = 0.5
_LEAST_DISTINCT = 0.15  # With a smaller share of different particles, the moves have failed.


def solve_by_tempering(
    groups: Groups, scores: Floats, moves: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Bools]:
    """From (c, s) prior scores: posterior ones, the (g,) log evidence and the groups in doubt."""
    logs, scores = groups.log_likelihood(scores), scores.copy()
    power, evidence = np.zeros((2, len(logs)))
    live, cells, part = np.arange(len(logs)), np.arange(len(scores)), groups
    for step in range(_MOST_STEPS):
        top = logs[live].max(axis=1)
        relative, left = logs[live] - top[:, None], 1 - power[live]
        rise = left if step == _MOST_STEPS - 1 else _next_rise(relative, left)
        weights = np.exp(rise[:, None] * relative)
        evidence[live] += rise * top + np.log(weights.mean(axis=1))
        power[live] += rise
        picks = _resample(weights, rng)
        own_logs = np.take_along_axis(logs[live], picks, axis=1)
        own = np.take_along_axis(scores[cells], picks[part.owners], axis=1)
        for move in range(moves):
            _move(part, own, own_logs, power[live], rng, along_others=move % 2 == 0)
        scores[cells], logs[live] = own, own_logs
        if not (going := rise < left).any():
            break
        live, cells, part = live[going], cells[going[part.owners]], part.subset(going)
    marks = np.zeros(logs.shape)
    np.add.at(marks, groups.owners, scores)
    doubtful = (np.diff(np.sort(marks)) > 0).mean(axis=1) < _LEAST_DISTINCT
    if step == _MOST_STEPS - 1:
        doubtful[live] = True
    return rng.permutation(scores, axis=1), evidence, doubtful


def _next_rise(relative: Floats, left: Floats) -> Floats:
    """(g,) the largest rise in power, at most ``left``, that keeps enough effective particles."""

    def enough(rows: Floats, rise: Floats) -> Bools:
        weights = np.exp(rise[:, None] * rows)
        return weights.sum(axis=1) ** 2 >= _USEFUL * rows.shape[1] * (weights**2).sum(axis=1)

    rise, hard = left.copy(), ~enough(relative, left)
    rows, high = relative[hard], left[hard]
    low = np.minimum(0.1 / (0.1 - np.quantile(rows, 1 - 1.2 * _USEFUL, axis=1)), high)
    for _ in range(5):
        fine = enough(rows, middle := np.sqrt(low * high))
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    rise[hard] = low
    return rise


def _resample(weights: Floats, rng: np.random.Generator) -> Ints:
    """(g, s) systematic draws from each row of weights."""
    count, size = weights.shape
    running, rows = weights.cumsum(axis=1), np.arange(count)[:, None]
    points = (np.arange(size) + rng.random((count, 1))) / size + rows
    picks = (running / running[:, -1:] + rows).ravel().searchsorted(points) - rows * size
    return picks.clip(0, size - 1)


def _move(
    groups: Groups,
    scores: Floats,
    logs: Floats,
    power: Floats,
    rng: np.random.Generator,
    along_others: bool,
) -> None:
    """One Metropolis step, in place.

    A step along the difference of two other particles (ter Braak, 2006) follows narrow ridges. A
    fresh draw of a cell or two from the prior changes levels and finds other modes.
    """
    size, sizes = scores.shape[1], np.bincount(groups.owners)[groups.owners, None]
    odds = np.zeros(logs.shape)
    if along_others:
        lengths = 1.7 / np.sqrt(sizes) * np.exp(rng.uniform(-1.5, 0.2, size))
        first, second = rng.permutation(size), rng.permutation(size)
        proposal = scores + lengths * (scores[:, first] - scores[:, second])
        np.add.at(odds, groups.owners, (scores**2 - proposal**2) / 2)
    else:
        fresh = rng.random(scores.shape) * sizes < rng.uniform(1, 2.5, size)
        proposal = np.where(fresh, rng.standard_normal(scores.shape), scores)
    proposed = groups.log_likelihood(proposal)
    taken = odds + power[:, None] * (proposed - logs) > -rng.standard_exponential(logs.shape)
    np.copyto(scores, proposal, where=taken[groups.owners])
    np.copyto(logs, proposed, where=taken)
