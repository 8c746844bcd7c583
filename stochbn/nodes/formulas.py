"""Nodes that are exact linear functions of their parents, as a total is of its parts."""

from __future__ import annotations

import numpy as np

from stochbn.nodes.additive import FLAT, Additive, design
from stochbn.nodes.levels import Logistic
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurements import LEAST_NOISE, Axis, Measurement
from stochbn.nodes.noise import Noise
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats

# The rows, beyond one for each coefficient, in which the node must differ from its commonest
# value. With fewer, columns of a few levels agree by chance.
_SPARE_ROWS = 10
_TRIAL_ROWS = 64  # So many spare rows are tried first, which settles nearly every case.
_LOG_ODDS = 14.0  # For the right level against its neighbour: about a million to one.
_FIXED = 1e12  # A prior precision that leaves a coefficient no uncertainty.


def fit_formula(marginal: Marginal, sample: Sample) -> Logistic | Measurement | None:
    """The model of a node that is linear in its inputs in every row, or None if it is not."""
    marginals, size = sample.marginals, len(sample.marginals) + 1
    if size == 1 or any(member.is_category for member in (marginal, *marginals)):
        return None
    if sample.count * (1 - marginal.shares.max()) < size + _SPARE_ROWS:
        return None
    for part in (sample.take(slice(size + _TRIAL_ROWS)), sample):
        features = design(marginals, sample.lines, part.inputs)
        standard = marginal.line_features(part.target)[0]
        slopes = np.linalg.lstsq(features.T, standard, rcond=1e-10)[0]
        if (error := np.abs(slopes @ features - standard).max()) > LEAST_NOISE:
            return None
    terms = tuple(sample.lines)
    if not marginal.column.is_discrete:
        additive = Additive(marginals, terms, slopes[None], np.full(size, FLAT * sample.count))
        noise = Noise(np.array([-1.0, 1.0]), np.array([-1.0, 1.0]) * max(error / 4, 1e-15))
        axis = Axis(marginal.centre, marginal.scale)
        return Measurement(marginal, axis, additive, noise, exact=True)
    # Log odds of -b (level - sum)² / 2 are linear in the sum, but for a term that all levels share.
    levels = marginal.lines[0]
    sharpness = 2 * _LOG_ODDS / np.diff(levels).min() ** 2
    additive = Additive(marginals, terms, slopes[None], np.full(size, _FIXED * sharpness))
    return Logistic(sharpness * levels[:, None], -sharpness * levels**2 / 2, additive, exact=True)


def breaks_formula(
    marginal: Marginal, model: Logistic | Measurement, inputs: Floats, values: Floats
) -> Bools:
    """(n,) where an exact node's values are not what its (p, n) inputs give.

    That happens if the inputs were drawn so that the result is not a possible value.
    """
    errors = model.additive(inputs)[0] - marginal.line_features(values)[0]
    return np.abs(errors) > 10 * LEAST_NOISE
