"""The posterior of a measurement whose Markov blanket is known, on a grid that closes in on it."""

from __future__ import annotations

import numpy as np
import scipy

from stochbn.inference.cells import Groups
from stochbn.nodes.noise import LOG_ROOT_TWO_PI
from stochbn.support import Floats

_INTERVALS, _ROUNDS = 56, 10
# The first grid is 0.27 deviations of the node's own noise wide in the middle, and reaches 60.
_FIRST = 1.8 * np.sinh(np.linspace(-4.2, 4.2, _INTERVALS + 1))
_RESOLVED = 0.17  # No interval may hold more of the probability.
_CANDIDATES = 5  # The best few intervals are refined even if one seems to hold everything.


def solve_on_grid(groups: Groups, uniform: Floats) -> tuple[Floats, Floats]:
    """(c, s) posterior scores at (c, s) uniform numbers, and the (g,) log evidence."""
    edges = np.tile(_FIRST, (len(groups.owners), 1))
    logs, live, part = np.empty((len(edges), _INTERVALS)), np.arange(len(edges)), groups
    for turn in range(_ROUNDS):
        widths = np.diff(edges[live]).clip(1e-300)
        middles = edges[live, :-1] + widths / 2
        logs[live] = part.log_likelihood(middles)[part.owners] - middles**2 / 2 + np.log(widths)
        mass = scipy.special.softmax(logs[live], axis=1)
        coarse = mass.max(axis=1) > _RESOLVED
        if turn == _ROUNDS - 1 or not coarse.any():
            break
        live, part = live[coarse], part.subset(coarse[part.owners.argsort()])
        even = np.linspace(0, 1, _INTERVALS + 1)
        edges[live] = _quantiles(edges[live], _interest(mass[coarse], logs[live]), even)
    evidence = scipy.special.logsumexp(logs, axis=1)
    scores = _quantiles(edges, np.exp(logs - evidence[:, None]), uniform)
    return scores, evidence[groups.owners.argsort()] - LOG_ROOT_TWO_PI


def _interest(mass: Floats, logs: Floats) -> Floats:
    """How many of the next grid's intervals each present one deserves, up to a factor."""
    leading = logs >= np.partition(logs, -_CANDIDATES, axis=1)[:, -_CANDIDATES, None]
    own = np.pad(np.sqrt(mass) + 0.25 * leading, ((0, 0), (1, 1)))
    return np.maximum(own[:, 1:-1], 0.5 * np.maximum(own[:, :-2], own[:, 2:])) + 1e-3


def _quantiles(edges: Floats, mass: Floats, shares: Floats) -> Floats:
    """Each row's quantiles of a histogram, through one interpolation for all rows."""
    below = np.pad(mass.cumsum(axis=1), ((0, 0), (1, 0)))
    apart = 2.0 * np.arange(len(edges))[:, None]
    return np.interp(shares + apart, (below / below[:, -1:] + apart).ravel(), edges.ravel())
