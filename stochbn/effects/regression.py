"""An effect by least squares, from the sums of products that a learned network keeps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochbn.effects.adjustment import Adjustment
from stochbn.effects.moments import IMPUTATIONS, Moments, Products
from stochbn.effects.populations import Population, arms_of, usable_products, whole_grams
from stochbn.effects.question import Estimate, Question, UnidentifiedError
from stochbn.effects.selection import COLLINEAR, LeastSquares
from stochbn.effects.terms import Terms, joined
from stochbn.support import Floats

_ROUNDING = 2e-7  # The share of a sum of squares that single precision cannot resolve.
_SLIGHT_INTERACTIONS = 1.1  # Without them, the residual sum of squares grows by less than this.
_MOST_AUTOCORRELATION = 0.9999


class _Rows(NamedTuple):
    """The `Regime`s that bear on an effect, added up; ``size`` counts independent rows."""

    gram: Floats
    steps: Floats | None
    size: float
    within: bool


def least_squares(
    moments: Moments, question: Question, adjustment: Adjustment, population: Population | None
) -> Estimate:
    """Regress the outcome on the cause and the controls, and average the change that it predicts.

    The standard error allows for a noise that differs with the cause, for the sampling of the
    population, for imputed cells, and for rows that resemble their neighbours.
    """
    rows, target = _pooled(moments, question, adjustment), question.target
    controls = [node for node in adjustment.controls if moments.varies[node] or not rows.within]
    products = usable_products(moments, question)
    covered = set() if products is None else set(products.kept.tolist())
    modifiers = [node for node in controls if covered.issuperset(question.features.of(node))]
    terms = Terms(question, controls, modifiers if products is not None else ())
    scored = np.vstack([np.eye(len(rows.gram)), np.zeros(len(rows.gram))])
    parts: list[tuple[Floats, Floats]] = []
    if products is not None:
        scored[-1] = terms.score(rows.gram, rows.size) if terms.multipliers else 0.0
        parts = _parts(products, question, rows.gram, scored, terms.multipliers)
        gram: Floats = np.sum([np.kron(factors, part) for factors, part in parts], axis=0)
    else:
        gram = np.pad(rows.gram, (0, 1))
    seen = float(np.prod(1 - moments.missing[[question.cause, question.outcome]]))
    serial = 1.0
    if rows.steps is not None:
        serial = _serial_factor(rows, *terms.linear_residuals(rows.gram, rows.size))
    fit, overlap = terms.choose(gram, rows.size, seen / serial)
    population = population or Population.of(rows.gram, rows.size)
    contrast = terms.contrast(scored @ population.means)
    coefficients, weights = fit.solve(gram[:, target]), fit.solve(contrast)
    residual = -coefficients
    residual[target] = 1.0
    noise = max(residual @ gram @ residual, _ROUNDING * gram[target, target]) / fit.freedom
    variance, freedom = noise * (weights @ contrast), fit.freedom
    if products is not None and products.by_arm:
        variance, freedom = _variance_by_arm(fit, parts, weights, residual, variance)
    elif products is not None:
        main = residual[: terms.stride]  # Interactions that matter would pass for uneven noise.
        if main @ parts[0][1] @ main < _SLIGHT_INTERACTIONS * noise * fit.freedom:
            variance *= _spread_factor(parts, weights[: terms.stride], main)
    if terms.multipliers:
        steps = np.diff(question.multipliers(question.ends), axis=0)[0]
        slopes = steps @ coefficients.reshape(-1, terms.stride)[1:] @ scored
        variance += max(slopes @ population.covariance @ slopes, 0.0) / population.size
    serial = _serial_factor(rows, *(part[: terms.stride] @ scored for part in (weights, residual)))
    share = seen * _information_share(moments, question, controls, rows.gram)
    variance *= serial * (1 + (1 - share) / IMPUTATIONS) / share
    value, error = (
        question.scale * float(contrast @ coefficients),
        question.scale * np.sqrt(variance),
    )
    freedom, left = (max(count * share / serial, 1.0) for count in (freedom, fit.freedom))
    return Estimate(value, error, freedom, left, overlap, serial=serial)


def _pooled(moments: Moments, question: Question, adjustment: Adjustment) -> _Rows:
    """Compare rows within their groups; or whole groups, if cause or outcome is the group's own."""
    regimes = [one for one in moments.regimes if set(one.held).isdisjoint(adjustment.on_paths)]
    if not regimes:
        raise UnidentifiedError("In nearly every row, the outcome or a node on its way was set.")

    def total(name: str) -> Floats | None:
        matrices = [getattr(regime, name) for regime in regimes]
        return None if matrices[0] is None else np.sum(matrices, axis=0, dtype=np.float64)

    gram, between = total("gram"), total("between")
    assert gram is not None
    if between is None:
        return _Rows(gram, total("steps"), gram[0, 0], False)
    if moments.varies[[question.cause, question.outcome]].all():
        size = gram[0, 0] - sum(regime.groups[0] for regime in regimes) + 1
        return _Rows(gram, total("steps"), size, True)
    return _Rows(between, None, max(regime.groups[1] for regime in regimes), False)


def _parts(
    products: Products, question: Question, gram: Floats, scored: Floats, multipliers: int
) -> list[tuple[Floats, Floats]]:
    """Pairs whose Kronecker products add up to the Gram matrix of the terms.

    The second of each is the (p + 1, p + 1) Gram matrix of an arm, or of the rows weighted by a
    power of the cause.
    """
    grams, size = scored @ whole_grams(products, gram) @ scored.T, 1 + multipliers
    if not products.by_arm:
        powers = np.add.outer(np.arange(size), np.arange(size))
        return [(1.0 * (powers == power), part) for power, part in enumerate(grams)]
    values = arms_of(question)
    factors = np.column_stack([np.ones(len(values)), question.multipliers(values)])[:, :size]
    return [(np.outer(row, row), part) for row, part in zip(factors, grams, strict=True)]


def _variance_by_arm(
    fit: LeastSquares,
    parts: list[tuple[Floats, Floats]],
    weights: Floats,
    residual: Floats,
    pooled: float,
) -> tuple[float, float]:
    """The variance if each arm has a noise of its own, with Welch's degrees of freedom."""
    variances, freedoms = [], []
    inverse = np.linalg.inv(fit.gram[np.ix_(fit.terms, fit.terms)])
    for factors, part in parts:
        gram = np.kron(factors, part)
        freedoms.append(max(part[0, 0] - (inverse * gram[np.ix_(fit.terms, fit.terms)]).sum(), 1.0))
        noise = max(residual @ gram @ residual, _ROUNDING * part[0, 0]) / freedoms[-1]
        variances.append(noise * max(weights @ gram @ weights, 0.0))
    if not (total := sum(variances)):
        return pooled, fit.freedom
    return total, float(1 / (np.square(np.divide(variances, total)) / freedoms).sum())


def _spread_factor(parts: list[tuple[Floats, Floats]], weights: Floats, residual: Floats) -> float:
    """By how much the variance grows if that of the noise is a parabola in the cause."""
    grams = np.array([part for _, part in parts])
    cause = np.linalg.lstsq(grams[0], grams[1, 0], COLLINEAR)[0]  # The feature that weights them.
    powers = [*grams[:, 0, 0], grams[2, 0] @ cause, cause @ grams[2] @ cause]
    design = np.array([powers[at : at + 3] for at in range(3)])
    noises, loads = residual @ grams @ residual, weights @ grams @ weights
    if min(noises[0], loads[0]) <= _ROUNDING * min(powers[0], 1 / powers[0]):
        return 1.0
    found = loads @ np.linalg.lstsq(design, noises, COLLINEAR)[0]
    return max(float(found * powers[0] / (noises[0] * loads[0])), 0.5)  # A parabola may go below 0.


def _serial_factor(rows: _Rows, first: Floats, second: Floats) -> float:
    """`bartlett_factor` for two sums of features, by their mean squared steps; 1 without any."""
    if rows.steps is None or not rows.steps[0, 0]:
        return 1.0
    correlations = []
    for part in (first, second):
        spread = part @ rows.gram @ part - (part @ rows.gram[0]) ** 2 / rows.gram[0, 0]
        steps = part[1:] @ rows.steps[1:, 1:] @ part[1:] / rows.steps[0, 0]
        correlations.append(1 - steps * rows.gram[0, 0] / spread / 2 if spread > 0 else 0.0)
    return bartlett_factor(*correlations)


def bartlett_factor(first: float, second: float) -> float:
    """The rows that are worth one, for two series of these autocorrelations (Bartlett, 1935)."""
    product = min(max(first * second, 0.0), _MOST_AUTOCORRELATION)
    return (1 + product) / (1 - product)


def _information_share(
    moments: Moments, question: Question, controls: list[int], gram: Floats
) -> float:
    """The share of the information that is left by the gaps in the controls.

    A row that lacks a control keeps the share of the cause's and of the outcome's residual variance
    that the control does not explain. This is an approximation, which takes the gaps one by one.
    """
    features, share = question.features, 1.0
    if not moments.missing[controls].any():
        return share
    cause = features.lines(question.cause)
    terms = joined([np.zeros(1, np.int64), *map(features.lines, controls), cause])
    kept = np.ones(len(moments.missing))
    for order in (terms, np.append(terms, question.target)):
        part = gram[np.ix_(order, order)]
        precision = np.linalg.inv(part + COLLINEAR * gram[0, 0] * np.eye(len(order)))
        explained = np.zeros(len(gram))
        explained[order] = precision[-1] ** 2 / precision.diagonal() / precision[-1, -1]
        kept[controls] *= [np.prod(1 - explained[features.lines(node)]) for node in controls]
    return float(np.prod(1 - moments.missing[controls] * (1 - kept[controls])))
