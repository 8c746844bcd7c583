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
from stochbn.nodes.noise import Noise, normal_grid
from stochbn.nodes.recalibration import fit_recalibration
from stochbn.nodes.samples import Sample, quantiles
from stochbn.nodes.selection import grams, select_terms
from stochbn.nodes.trees import boost
from stochbn.support import Floats

_SKEWED = 0.5  # The skewness from which a positive column is also tried in logarithms.
_LOG_MARGIN = 4.0  # The log likelihood by which logarithms must win.
_PILE_ROWS, _PILE_SHARE = 10, 0.08  # From which a pile at the least value has a model of its own.
_LEAST_SPREAD_ROWS, _SPREAD_SCORE = 50, 3.3  # Rows, and a z-score, that a varying spread needs.
# A residual's size in typical ones is kept in this range, so that neither a tie nor an outlier
# decides the spread.
_LEAST_SIZE, _LARGEST_SIZE = 0.02, 6.0
_SCORING_STEPS = 6
_CALIBRATION_DRAWS = 8192  # Of a model, to compare its distribution with the column's.
# The noise is narrowed, in so many rounds and to no less than this share, while a map leaves less
# than this share of the correlation with the location.
_NARROWING_ROUNDS, _NARROWEST, _KEPT_CORRELATION = 3, 0.5, 0.98
# The location's variance over the noise's. Below this range there is no correlation to keep, and
# above it less noise could hardly raise it.
_SIGNAL_RANGE = (1e-4, 5.0)
_OUTSIDE_PILE = Column("", "binary", (0, 1))
_UNIT_NOISE = Noise(np.array([-1.0, 1.0]), np.array([-1.0, 1.0]))


def fit_measurement(
    marginal: Marginal, sample: Sample, rng: np.random.Generator, for_mean: bool = False
) -> tuple[Measurement, Measurement, Floats]:
    """The model; the same with trees that have not seen the checked rows; and the (1, n) shifts
    that take each row's own influence out of the location. A model that is only ``for_mean`` is
    neither in logarithms nor recalibrated, since plain least squares serves a mean best.
    """
    target, shift = sample.target, np.zeros((1, len(sample.target)))
    body = target > marginal.knots[0]
    share = 1 - float(sample.mean(body))
    ample = min(share, 1 - share) * sample.count >= _PILE_ROWS - 1e-9
    if not (ample and marginal.low == marginal.knots[0] and share >= _PILE_SHARE):
        body[:] = True
    rest = sample if body.all() else sample.take(body)
    axes = _axes(marginal, rest)[: 1 if for_mean else None]
    fits = [_fit_location(marginal, rest, axis, rng) for axis in axes]
    best = max(fits, key=lambda fit: fit.log_score)
    model, trial = _with_trees(best, rest, rng)
    shift[0, body] = best.shift
    if _is_exact(model, sample):
        return model, trial, shift
    if not body.all():
        flags = replace(sample, target=body * 1.0)
        outside = Marginal.fit(_OUTSIDE_PILE, flags.target, flags.weights)
        pile, trial_pile, _ = fit_logistic(outside, flags, rng)
        model, trial = replace(model, pile=pile), replace(trial, pile=trial_pile)
    if not for_mean:
        model = _recalibrated(model, rest, rng)
        trial = replace(trial, recalibration=model.recalibration)
    return model, trial, shift


def _recalibrated(model: Measurement, sample: Sample, rng: np.random.Generator) -> Measurement:
    """The model with the map that gives its draws the column's distribution, if it needs one.

    A heap absorbs part of any shift in the location, as rounding to a few levels weakens a
    correlation. So the noise is narrowed until the mapped draws follow the location as closely as
    the plain ones did.
    """
    size, each = len(sample.target), max(_CALIBRATION_DRAWS // len(sample.target), 2)
    axis, law = model.axis, replace(model, pile=None).law(sample.inputs[:, :, None])
    # Each row gets one score from each of equally likely intervals.
    scores = rng.permuted(normal_grid(size * each).reshape(each, size), axis=1).T
    shocks, location = model.noise.value(scores), law.location + np.zeros((size, 1))
    noise, even_noise = law.spread * shocks, np.mean(law.spread) * shocks
    centred = location - sample.mean(location[:, 0])

    def covariance(first: Floats, second: Floats) -> float:
        means = [sample.mean(x.mean(axis=1)) for x in (first, second)]
        return float(sample.mean(((first - means[0]) * (second - means[1])).mean(axis=1)))

    signal, variance, scale = covariance(centred, centred), covariance(noise, noise), 1.0
    for _ in range(_NARROWING_ROUNDS):
        drawn = axis.back(location + scale * noise)
        found = fit_recalibration(model.marginal, sample, drawn, model.low, axis.origin)
        if found is None:
            break
        model = replace(model, recalibration=replace(found, noise_scale=scale))
        if (
            not _SIGNAL_RANGE[0] * variance < signal < _SIGNAL_RANGE[1] * variance
            or scale == _NARROWEST
        ):
            break
        # The same scores at the mean location and spread serve as a control variate.
        mapped, control = (
            axis.forward(found(x).clip(sample.target.min(), sample.target.max()))
            for x in (drawn, axis.back(location - centred + scale * even_noise))
        )
        spread = np.sqrt(covariance(mapped, mapped) / (signal + variance))
        kept = covariance(centred, mapped - control) / (signal * spread or 1.0)
        if kept > _KEPT_CORRELATION:
            break
        # The plain draws' correlation, sqrt(signal / their variance), must rise by 1 / kept.
        wanted = (kept**2 * (signal + scale**2 * variance) - signal) / variance
        scale = max(float(np.sqrt(max(wanted, 0.0))), _NARROWEST)
    return model


def _is_exact(model: Measurement, sample: Sample) -> bool:
    """Whether a model gives every row its value, as it does for a sum of other columns."""
    fitted = model.law(sample.inputs).quantile(np.zeros(1))
    errors = model.axis.forward(fitted) - model.axis.forward(sample.target)
    return bool(np.abs(errors).max() < 10 * LEAST_NOISE)


class _Fit(NamedTuple):
    """A model without trees, its (n,) leave-one-out residuals and shifts, and their log score."""

    model: Measurement
    residuals: Floats
    shift: Floats
    log_score: float


def _axes(marginal: Marginal, sample: Sample) -> list[Axis]:
    """The plain axis, and for a skewed column that is never negative, logarithms too."""
    plain, values = Axis(marginal.centre, marginal.scale), sample.target
    centred = plain.forward(values) - sample.mean(plain.forward(values))
    skewed = sample.mean(centred**3) > _SKEWED * sample.mean(centred**2) ** 1.5
    if not (skewed and marginal.knots[0] >= 0 and np.ptp(values) > 0):
        return [plain]
    origin, positive = 0.0, values > 0
    if not positive.all():
        small = quantiles(values[positive], sample.weights[positive], 0.1)
        origin = -1.0 if marginal.column.whole else -float(small)
    moved = np.log(values - origin)
    centre = float(sample.mean(moved))
    scale = float(np.sqrt(sample.mean((moved - centre) ** 2))) or 1.0
    return [plain, Axis(centre, scale, origin, float(marginal.knots[-1]))]


def _fit_location(marginal: Marginal, sample: Sample, axis: Axis, rng: np.random.Generator) -> _Fit:
    values = sample.target
    if marginal.column.whole and not sample.marginals and np.ptp(values) > 0:
        values = values + rng.uniform(-0.5, 0.5, len(values))  # Rounding undoes this exactly.
    standard = axis.forward(values)
    terms, features, penalties, coefficients = select_terms(sample, standard[None])
    inverse = np.linalg.inv(grams(features, sample.weights[None])[0] + np.diag(penalties))
    leverage = sample.weights * sample.copies * ((inverse @ features) * features).sum(axis=0)
    inside = standard - coefficients[0] @ features
    # The leave-one-out residuals of least squares (Allen, 1974), bounded where a row stands alone.
    residuals = inside / np.maximum(1 - leverage, 0.1)
    additive = Additive(sample.marginals, terms, coefficients, penalties)
    model = _with_noise(Measurement(marginal, axis, additive, _UNIT_NOISE), sample, residuals)
    law = model.law(sample.inputs, inside - residuals)
    logs = law.log_probability(sample.target)
    # As in AIC, each parameter of the noise and of the spread costs 1.
    spread_terms = len(model.log_spread.penalties) if model.log_spread else 0
    cost = len(model.noise.scores) + spread_terms + _LOG_MARGIN * (axis.origin is not None)
    return _Fit(model, residuals, inside - residuals, float(sample.weights @ logs) - cost)


def _with_noise(model: Measurement, sample: Sample, residuals: Floats) -> Measurement:
    """Add a spread, by gamma regression of the residuals' sizes, and the shape of what is left."""
    weights, sizes = sample.weights, np.abs(residuals)
    typical = sample.mean(sizes)
    model = replace(model, log_spread=None, spread_range=(0.0, 0.0))
    if sample.count >= _LEAST_SPREAD_ROWS and typical > LEAST_NOISE and _varies(sample, sizes):
        sizes = sizes / typical + _LEAST_SIZE
        terms, features, penalties, _ = select_terms(
            sample, sizes[None].clip(0, _LARGEST_SIZE), sparse=True
        )
        if terms:
            inverse = np.linalg.inv(grams(features, weights[None])[0] + np.diag(penalties))
            slopes, logs = np.zeros(len(features)), np.zeros(len(sizes))
            for _ in range(_SCORING_STEPS):  # Fisher scoring, with a log link.
                working = logs + (sizes / np.exp(logs)).clip(0, _LARGEST_SIZE) - 1
                slopes = inverse @ (features @ (weights * working))
                logs = (slopes @ features).clip(-20, 20)
            low, high = quantiles(logs, weights, [0.01, 0.999]).tolist()
            additive = Additive(sample.marginals, terms, slopes[None], penalties)
            model = replace(model, log_spread=additive, spread_range=(low, high))
            residuals = residuals / np.exp(logs.clip(low, high))
    return replace(model, noise=Noise.fit(residuals, weights))


def _varies(sample: Sample, sizes: Floats) -> bool:
    """Whether the residuals' sizes go with any input's line or first curves, by a quick test."""
    centred = sizes - sample.mean(sizes)
    weighted = sample.weights * centred
    for marginal, values in zip(sample.marginals, sample.inputs, strict=True):
        features = marginal.interpolate(np.vstack([marginal.lines, marginal.curves[:3]]), values)
        chance = (sample.mean(features**2) - sample.mean(features) ** 2) * (weighted @ centred)
        if ((features @ weighted) ** 2 > _SPREAD_SCORE**2 * chance + 1e-12).any():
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
    new, seen = (np.average(abs(left), weights=sample.weights * x) for x in (checked, ~checked))
    left[~checked] *= new / seen
    model = _with_noise(fit.model, sample, left)
    return replace(model, trees=found[0]), replace(model, trees=found[1])
