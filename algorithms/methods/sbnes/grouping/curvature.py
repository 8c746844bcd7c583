"""Slopes and curvatures by finite differences, and what they say about the links."""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.findings import MixedCurvatures
from algorithms.methods.sbnes.base.landscape import noise_along_line
from algorithms.methods.sbnes.base.probes import Probes, measure_moves
from stochbn.support import Floats, Ints


def measure_pairs(
    _: np.random.Generator, centre: Floats, spreads: Floats, box: Box
) -> Probes[MixedCurvatures]:
    """The mixed curvature of every pair, from about 2 d calls and one a pair."""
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
    found = _standardised(own, mixed, pairs, error)
    if len(pairs) > 2:
        # A sum seen through a smooth monotone function gains κ g gᵀ, on free pairs too.
        slopes = up / np.abs(up).max()
        products = slopes[pairs].prod(axis=1)
        kappa = np.median(np.nan_to_num(mixed / products))
        plain = _standardised(own - kappa * slopes**2, mixed - kappa * products, pairs, error)
        before, after = (m.probabilities(np.full((d, d), 0.5)).mean() for m in (found, plain))
        if np.isfinite(plain.errors).all() and after < min(0.4, 0.95 * before):
            return plain
    return found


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


def _standardised(own: Floats, mixed: Floats, pairs: Ints, error: Floats) -> MixedCurvatures:
    """A pair whose variables have no curvature of their own is measured against its own size."""
    units = np.fmax(parameters.TYPICAL_LINK * np.sqrt(np.abs(own))[pairs].prod(axis=1), abs(mixed))
    units = np.fmax(units, error)
    return MixedCurvatures(mixed / units, error / units, parameters.NEGLIGIBLE_CURVATURE)
