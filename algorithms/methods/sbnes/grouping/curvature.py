"""Slopes and curvatures by finite differences, and what they say about the links."""

from typing import NamedTuple

import numpy as np
import scipy

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.landscape import noise_along_line
from algorithms.methods.sbnes.base.probes import Probes, measure_moves
from stochbn.support import Bools, Floats, Ints


class Curvature(NamedTuple):
    """The objective around a point, in units of `steps` (d,)."""

    value: float
    steps: Floats
    gradient: Floats  # (d,)
    hessian: Floats  # (d, d)
    probabilities: Floats  # (d, d): the probability that each measured pair interacts


def curvature(
    _: np.random.Generator, centre: Floats, spreads: Floats, box: Box, links: Bools | None = None
) -> Probes[Curvature]:
    """Measure along `links`, or all pairs, in about 2 d calls and one a pair."""
    d = len(centre)
    value, noise = yield from noise_along_line(centre, spreads, box)
    visible = parameters.VISIBLE_OVER_NOISE * noise + parameters.VISIBLE_OVER_VALUE * abs(value)
    steps = np.maximum(spreads * parameters.SHORT_STEP, box.spacing)
    steps, up, own = yield from _lengthen(centre, steps, box, value, visible)
    pairs = np.argwhere(np.triu(np.ones((d, d), dtype=bool) if links is None else links, 1))
    _none, together = yield from measure_moves(centre, steps, np.arange(0), pairs)

    gradient = up - own / 2
    mixed = together - value - up[pairs].sum(axis=1)
    # Noise is taken to grow with the value, as it does if it is relative.
    error = 2 * noise * np.fmax(1, np.abs(together / (value or 1)))
    probabilities = _link_probabilities(own, mixed, pairs, error)
    if links is None and len(pairs) > 2:
        # A sum seen through a smooth monotone function gains κ g gᵀ, on free pairs too.
        slopes = up / np.abs(up).max()
        products = slopes[pairs].prod(axis=1)
        kappa = np.median(np.nan_to_num(mixed / products))
        plain = own - kappa * slopes**2, mixed - kappa * products
        fewer = _link_probabilities(*plain, pairs, error)
        if np.isfinite(plain[0]).all() and fewer.mean() < min(0.5, 0.95 * probabilities.mean()):
            (own, mixed), probabilities = plain, fewer
    hessian = _symmetric(mixed, pairs, d) + np.diag(own)
    return Curvature(value, steps, gradient, hessian, _symmetric(probabilities, pairs, d))


def _lengthen(
    centre: Floats, lengths: Floats, box: Box, value: float, visible: float
) -> Probes[tuple[Floats, Floats, Floats]]:
    """Each variable's step, and the first and second differences along it; all are (d,).

    Steps grow from `lengths` until the second difference is `visible` above noise and rounding.
    """
    first, second, short = np.zeros(len(centre)), np.zeros(len(centre)), np.arange(len(centre))
    for attempt in range(4):
        if attempt:
            lacking = np.fmin(2 * np.sqrt(visible / np.abs(second[short])), 1e3)
            lengths[short] = np.minimum(lengths[short] * lacking, parameters.LONGEST_STEP)
        steps = box.inward(centre, lengths)
        once, twice = yield from measure_moves(centre, steps, short, np.column_stack([short] * 2))
        first[short], second[short] = once - value, (twice - once) - (once - value)
        short = np.flatnonzero(
            (np.abs(second) < visible / 100) & (lengths < parameters.LONGEST_STEP)
        )
    return steps, first, second


def _link_probabilities(own: Floats, mixed: Floats, pairs: Ints, error: Floats) -> Floats:
    """The probability (n,) that each pair's mixed curvature is more than error."""
    score = mixed / (
        error + parameters.NEGLIGIBLE_CURVATURE * np.sqrt(np.abs(own))[pairs].prod(axis=1)
    )
    return np.asarray(
        scipy.special.expit((np.nan_to_num(score) ** 2 - parameters.EVEN_ODDS_ERRORS**2) / 2)
    )


def _symmetric(entries: Floats, pairs: Ints, size: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[pairs[:, 0], pairs[:, 1]] = entries
    return matrix + matrix.T
