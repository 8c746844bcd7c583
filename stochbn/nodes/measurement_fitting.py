"""Fitting the node model for measurements and counts."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochbn.data.dataset import Column
from stochbn.nodes.additive import Additive
from stochbn.nodes.levels import fit_logistic
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurements import LEAST_NOISE, Axis, Measurement
from stochbn.nodes.noise import Noise
from stochbn.nodes.selection import Sample, select_terms
from stochbn.nodes.trees import boost
from stochbn.support import Floats

_SKEWED = 0.5  # The skewness from which a positive column is also tried in logarithms.
_LOG_MARGIN = 4.0  # The log likelihood by which logarithms must win.
_PILE_ROWS, _PILE_SHARE = 10, 0.08  # From which a pile at the least value has a model of its own.
_LEAST_SPREAD_ROWS, _SPREAD_SCORE = 50, 3.3  # Rows, and a z-score, that a varying spread needs.
_OUTSIDE_PILE = Column("", "binary", (0, 1))
_UNIT_NOISE = Noise(np.array([-1.0, 1.0]), np.array([-1.0, 1.0]))


def fit_measurement(
    marginal: Marginal, sample: Sample, rng: np.random.Generator, logs: bool = True
) -> tuple[Measurement, Measurement, Floats]:
    """The model; the same with trees that have not seen the checked rows; and the (1, n) shifts
    that take each row's own influence out of the location. Without ``logs``, only the plain axis
    is tried, on which least squares serves the mean best.
    """
    target, shift = sample.target, np.zeros((1, len(sample.target)))
    body = target > marginal.knots[0]
    ample = min(body.sum(), (~body).sum()) * sample.worth >= _PILE_ROWS
    if not (ample and marginal.low == marginal.knots[0] and body.mean() <= 1 - _PILE_SHARE):
        body[:] = True
    rest = sample if body.all() else sample.take(body, target)
    fits = [_fit_location(marginal, rest, axis, rng) for axis in _axes(marginal, rest.target, logs)]
    best = max(fits, key=lambda fit: fit.evidence)
    model, trial = _with_trees(best, rest, rng)
    shift[0, body] = best.shift
    if body.all() or _is_exact(model, sample):
        return model, trial, shift
    flags = sample.take(np.ones_like(body), body * 1.0)
    pile, trial_pile, _ = fit_logistic(Marginal.fit(_OUTSIDE_PILE, flags.target), flags, rng)
    return replace(model, pile=pile), replace(trial, pile=trial_pile), shift


def _is_exact(model: Measurement, sample: Sample) -> bool:
    """Whether a model gives every row its value, as it does for a sum of other columns."""
    fitted = model.law(sample.inputs).quantile(np.zeros(1))
    errors = model.axis.forward(fitted) - model.axis.forward(sample.target)
    return bool(np.abs(errors).max() < 10 * LEAST_NOISE)


class _Fit(NamedTuple):
    """A model without trees, its (n,) leave-one-out residuals and shifts, and their likelihood."""

    model: Measurement
    residuals: Floats
    shift: Floats
    evidence: float


def _axes(marginal: Marginal, values: Floats, logs: bool) -> list[Axis]:
    plain = Axis(marginal.centre, marginal.scale)
    centred = plain.forward(values) - plain.forward(values).mean()
    if not logs or marginal.knots[0] < 0 or np.mean(centred**3) <= _SKEWED * centred.std() ** 3:
        return [plain]
    origin = 0.0
    if values.min() <= 0:
        origin = -1.0 if marginal.column.whole else -float(np.quantile(values[values > 0], 0.1))
    moved = np.log(values - origin)
    centre, scale = float(moved.mean()), float(moved.std()) or 1.0
    return [plain, Axis(centre, scale, origin, float(marginal.knots[-1]))]


def _fit_location(marginal: Marginal, sample: Sample, axis: Axis, rng: np.random.Generator) -> _Fit:
    values = sample.target
    if marginal.column.whole and not sample.marginals and np.ptp(values) > 0:
        values = values + rng.uniform(-0.5, 0.5, len(values))  # Rounding undoes this exactly.
    standard = axis.forward(values)
    terms, features, penalties, coefficients = select_terms(sample, standard[None])
    inverse = np.linalg.inv(sample.worth * features @ features.T + np.diag(penalties))
    leverage = sample.worth * sample.copies * ((inverse @ features) * features).sum(axis=0)
    inside = standard - coefficients[0] @ features
    residuals = inside / np.maximum(1 - leverage, 0.1)
    additive = Additive(sample.marginals, terms, coefficients, penalties)
    model = _with_noise(Measurement(marginal, axis, additive, _UNIT_NOISE), sample, residuals)
    law = model.law(sample.inputs, inside - residuals)
    logs = law.log_probability(sample.target)
    spread_terms = len(model.log_spread.penalties) if model.log_spread else 0
    cost = len(model.noise.scores) + spread_terms + _LOG_MARGIN * (axis.origin is not None)
    return _Fit(model, residuals, inside - residuals, sample.worth * logs.sum() - cost)


def _with_noise(model: Measurement, sample: Sample, residuals: Floats) -> Measurement:
    """Add a spread, by gamma regression of the residuals' sizes, and the shape of what is left."""
    count, sizes = sample.worth * len(residuals), np.abs(residuals)
    model = replace(model, log_spread=None, spread_range=(0.0, 0.0))
    if count >= _LEAST_SPREAD_ROWS and sizes.mean() > LEAST_NOISE and _varies(sample, sizes):
        sizes = sizes / sizes.mean() + 0.02
        terms, features, penalties, _ = select_terms(sample, sizes[None].clip(0, 6), sparing=True)
        if terms:
            inverse = np.linalg.inv(features @ features.T + np.diag(penalties / sample.worth))
            slopes, logs = np.zeros(len(features)), np.zeros(len(sizes))
            for _ in range(6):
                slopes = inverse @ (features @ (logs + (sizes / np.exp(logs) - 1).clip(-1, 5)))
                logs = (slopes @ features).clip(-20, 20)
            low, high = np.quantile(logs, [0.01, 0.999]).tolist()
            additive = Additive(sample.marginals, terms, slopes[None], penalties)
            model = replace(model, log_spread=additive, spread_range=(low, high))
            residuals = residuals / np.exp(logs.clip(low, high))
    return replace(model, noise=Noise.fit(residuals, count))


def _varies(sample: Sample, sizes: Floats) -> bool:
    """Whether the residuals' sizes go with any input's line or first curves, by a quick test."""
    centred = sizes - sizes.mean()
    for marginal, values in zip(sample.marginals, sample.inputs, strict=True):
        features = marginal.interpolate(np.vstack([marginal.lines, marginal.curves[:3]]), values)
        chance = features.var(axis=1) * (centred @ centred) / sample.worth
        if ((features @ centred) ** 2 > _SPREAD_SCORE**2 * chance + 1e-12).any():
            return True
    return False


def _with_trees(
    fit: _Fit, sample: Sample, rng: np.random.Generator
) -> tuple[Measurement, Measurement]:
    residuals, checked = fit.residuals, sample.checked
    ones = np.ones((1, len(residuals)))

    def loss(sums: Floats) -> tuple[Floats, Floats, Floats]:
        return (residuals - sums[0]) ** 2, residuals - sums, ones

    if residuals.std() < LEAST_NOISE or not (found := boost(sample, 0 * ones, loss, rng)):
        return fit.model, fit.model
    left = residuals - found[1](sample.inputs)[0]
    # The trees have seen the other rows, whose residuals are therefore too small.
    left[~checked] *= np.abs(left[checked]).mean() / np.abs(left[~checked]).mean()
    model = _with_noise(fit.model, sample, left)
    return replace(model, trees=found[0]), replace(model, trees=found[1])
