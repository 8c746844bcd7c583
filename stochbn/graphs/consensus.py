"""From edge probabilities to links, a threshold and one DAG."""

from __future__ import annotations

import numpy as np

from stochbn.graphs.equivalence import extend
from stochbn.graphs.walks import greedy_dag
from stochbn.support import Bools, Floats

ROUNDING = 1e-9
DECIDED = 0.75  # The direction that is half-way between undecided and certain.
_FALSE_SHARE = 0.1
_REVERSIBLE = 0.9


def directions(probabilities: Floats) -> Floats:
    """(d, d) the probability of i -> j given a link between the two; 0 if there can be none."""
    total = probabilities + probabilities.T
    return np.divide(probabilities, total, out=np.zeros_like(total), where=total > 0)


def choose_threshold(strengths: Floats) -> float:
    """The lowest cut, from 0.5 up, at which a tenth at most of the kept links are expected false.

    Among many sure links this is 0.5. Where there are none, as in noise, it is 0.9.
    """
    levels, counts = np.unique(strengths[strengths >= 0.5 - ROUNDING], return_counts=True)
    levels, counts = levels[::-1], counts[::-1]
    false_share = ((1 - levels) * counts).cumsum() / counts.cumsum()
    passed = false_share <= _FALSE_SHARE + ROUNDING
    if len(levels) and passed.all():
        return 0.5
    return float(levels[passed].min(initial=1 - _FALSE_SHARE))


def consensus_dag(probabilities: Floats, links: Bools, decided: float) -> Bools:
    """A DAG on the symmetric (d, d) links.

    Edges whose direction reaches ``decided`` go in first, likeliest first. One that would close a
    cycle is dropped, or reversed if the other way has real support. The other links then take
    their likelier direction unless that adds a collider, which would claim an independence that
    the probabilities do not.
    """
    direction = directions(probabilities)
    firm = links & (direction >= decided)
    arrows = greedy_dag(firm, probabilities, reversible=direction <= _REVERSIBLE)
    regret = np.maximum(probabilities - probabilities.T, 0.0)
    return extend(arrows | (links & ~firm & ~firm.T), regret)
