"""Slopes and curvatures by finite differences, and what they say about the links."""

import numpy as np
import scipy

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.landscape import noise_along_line
from algorithms.methods.sbnes.base.probes import Probes, measure_moves
from stochbn.support import Floats, Ints


def curvature_links(
    _: np.random.Generator, centre: Floats, spreads: Floats, box: Box
) -> Probes[Floats]:
    """The probability (d, d) that each pair interacts, from about 2 d calls and one a pair."""
    d = len(centre)
    value, noise = yield from noise_along_line(centre, spreads, box)
    visible = parameters.VISIBLE_OVER_NOISE * noise + parameters.VISIBLE_OVER_VALUE * abs(value)
    steps = np.maximum(spreads * parameters.SHORT_STEP, box.spacing)
    steps, up, own = yield from _lengthen(centre, steps, box, value, visible)
    pairs = np.transpose(np.triu_indices(d, 1))
    _none, together = yield from measure_moves(centre, steps, np.arange(0), pairs)

    mixed = together - value - up[pairs].sum(axis=1)
    # Noise is taken to grow with the value, as it does if it is relative.
    error = 2 * noise * np.fmax(1, np.abs(together / (value or 1)))
    probabilities = _link_probabilities(own, mixed, pairs, error)
    if len(pairs) > 2:
        # A sum seen through a smooth monotone function gains κ g gᵀ, on free pairs too.
        slopes = up / np.abs(up).max()
        products = slopes[pairs].prod(axis=1)
        kappa = np.median(np.nan_to_num(mixed / products))
        plain = own - kappa * slopes**2, mixed - kappa * products
        fewer = _link_probabilities(*plain, pairs, error)
        if np.isfinite(plain[0]).all() and fewer.mean() < min(0.5, 0.95 * probabilities.mean()):
            probabilities = fewer
    matrix = np.zeros((d, d))
    matrix[tuple(pairs.T)] = probabilities
    return matrix + matrix.T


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
