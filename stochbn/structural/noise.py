"""One node's value under other parents, with the noise that gave it its own value.

A level, a rounded number or a limit does not fix the noise, but only confines it. The noise is then
drawn from its posterior.
"""

from __future__ import annotations

import numpy as np
import scipy

from stochbn.nodes.levels import LevelLaw
from stochbn.structural.equations import Law
from stochbn.support import Floats

_ROUNDING = 1e-9  # The relative error that inverting an equation may leave.


def moved(values: Floats, before: Law, after: Law, uniform: Floats) -> Floats:
    """(n,) ordered values at the same quantile of another law, given (n,) uniform numbers."""
    if isinstance(before, LevelLaw):
        assert isinstance(after, LevelLaw)
        shares, at = np.exp(before.log_shares), (values.astype(np.intp), np.arange(len(values)))
        rank = shares.cumsum(axis=0)[at] - uniform * shares[at]
        new = (rank > np.exp(after.log_shares[:-1]).cumsum(axis=0)).sum(axis=0)
        return np.where((before.log_shares == after.log_shares).all(axis=0), values, new)
    assert not isinstance(after, LevelLaw)
    scores = _truncated_normal(*before.score_range(values), uniform)
    old, new = before.quantile(scores), after.quantile(scores)
    # A value that the law cannot give, such as one past a limit, keeps its distance from the law.
    is_given = (np.abs(old - values) <= _ROUNDING * np.abs(new - old)) | (old == values)
    return np.where(is_given, new, values + (new - old))


def moved_category(values: Floats, before: Law, after: Law, exponential: Floats) -> Floats:
    """(n,) unordered levels under another law, given (k, n) standard exponential numbers.

    This is the Gumbel-max model of Oberst and Sontag (2019), written as a race: level j arrives
    after the time e_j / p_j, and the first one wins. The result does not depend on the order of the
    levels, and a row only moves to a level that has gained on its own.
    """
    assert isinstance(before, LevelLaw)
    assert isinstance(after, LevelLaw)
    own = values.astype(np.intp), np.arange(len(values))
    # Given the winner, the others still had a fresh exponential way to go when it arrived.
    remaining = exponential.copy()
    remaining[own] = 0.0
    distances = exponential[own] * np.exp(before.log_shares) + remaining
    return (after.log_shares - np.log(distances.clip(1e-300))).argmax(axis=0).astype(np.float64)


def _truncated_normal(lower: Floats, upper: Floats, uniform: Floats) -> Floats:
    """Quantiles of a standard normal between two ends, worked out in the tail that keeps digits."""
    if (lower == upper).all():
        return lower
    flip = lower > -upper
    far, near = np.where(flip, -upper, lower), np.where(flip, -lower, upper)
    share = np.where(flip, 1 - uniform, uniform).clip(_ROUNDING, 1 - _ROUNDING)
    logs = np.logaddexp(
        np.log1p(-share) + scipy.special.log_ndtr(far), np.log(share) + scipy.special.log_ndtr(near)
    )
    scores = scipy.special.ndtri_exp(logs).clip(far, near)
    return np.where(flip, -scores, scores)
