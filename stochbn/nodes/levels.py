"""Node models for columns with levels: a table of probabilities, or a logistic regression."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
import scipy

from stochbn.nodes.additive import Additive, Inputs, Term, design
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.samples import Sample
from stochbn.nodes.selection import grams, select_terms
from stochbn.nodes.trees import Trees, boost
from stochbn.support import Floats, Ints

_MOST_TABLE_CELLS = 4096  # Larger tables are mostly empty, and a logistic model serves instead.
_ORDINAL_CONTRASTS = 4  # The polynomials along which the log odds of ordered levels may move.
_TUNED_OUTPUTS = 4  # The commonest levels choose the terms and priors for all.
# The prior precisions of a first fit: of a parent's log odds, of a weak input's, and of an offset.
_FIRST_PENALTY, _FIRST_WEAK_PENALTY, _OFFSET_PENALTY = 0.3, 10.0, 0.05
# The numbers of prior rows that are tried for the Dirichlet prior of a table.
_STRENGTHS = 2.0 ** np.arange(-1, 15)


class LevelLaw(NamedTuple):
    """The (k, ...) log probabilities of k levels."""

    log_shares: Floats

    def quantile(self, scores: Floats) -> Floats:
        """The levels' positions at some normal scores."""
        uniform, level = scipy.special.ndtr(scores), np.zeros(np.shape(scores))
        for below in np.exp(self.log_shares[:-1]).cumsum(axis=0):
            level = level + (uniform > below)
        return level

    def log_probability(self, values: Floats, blur: float = 0.0) -> Floats:
        """The log probabilities of some positions. Levels are never blurred."""
        if self.log_shares.ndim == 1:
            return self.log_shares[values.astype(np.intp)]
        return np.take_along_axis(self.log_shares, values.astype(np.intp)[None], axis=0)[0]


def normalised(logits: Floats) -> Floats:
    """Log probabilities along the first axis."""
    shifted = logits - logits.max(axis=0)
    return shifted - np.log(np.exp(shifted).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Table:
    """(k, c) probabilities for the c combinations of the inputs' levels, the last input fastest."""

    marginals: tuple[Marginal, ...]
    shares: Floats

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.shares)

    def law(self, inputs: Inputs) -> LevelLaw:
        """The distribution given the inputs."""
        return LevelLaw(self._logs.take(_combination(self.marginals, inputs), axis=1))

    def redrawn(self, inputs: Floats, count: float, draws: int, rng: np.random.Generator) -> list:
        """Tables from the posterior, had ``count`` rows like the (p, n) inputs been seen."""
        seen = np.bincount(_combination(self.marginals, inputs), minlength=self.shares.shape[1])
        alphas = self.shares * (seen * count / inputs.shape[1] + len(self.shares))
        tables = rng.gamma(alphas, size=(draws, *alphas.shape)) + 1e-300
        return [replace(self, shares=table / table.sum(axis=0)) for table in tables]


@dataclass(frozen=True, eq=False)
class Logistic:
    """Log odds that are (k,) offsets plus (k, q) contrasts of q sums of terms and of trees.

    The model is ``exact`` if its one sum is the level's own standardised number in every row.
    """

    contrasts: Floats
    offsets: Floats
    additive: Additive
    trees: Trees | None = None
    exact: bool = False

    def law(self, inputs: Inputs, shift: Floats | float = 0.0) -> LevelLaw:
        """The distribution given the inputs, with ``shift`` added to the sums."""
        sums = self.additive(inputs) + shift
        if self.trees is not None:
            sums = sums + self.trees(inputs)
        logits = self.contrasts @ sums.reshape(len(sums), -1) + self.offsets[:, None]
        return LevelLaw(normalised(logits).reshape(-1, *sums.shape[1:]))

    def redrawn(self, inputs: Floats, count: float, draws: int, rng: np.random.Generator) -> list:
        """Models from Laplace's approximation, for ``count`` rows like the (p, n) inputs."""
        additive, shares = self.additive, np.exp(self.law(inputs).log_shares)
        weights = _curvature(self.contrasts, shares) * (count / inputs.shape[1])
        systems = grams(additive.design(inputs), weights) + np.diag(additive.penalties)
        roots = np.linalg.inv(np.linalg.cholesky(systems))
        shocks = np.einsum("sqf,qfg->sqg", rng.standard_normal((draws, *roots.shape[:2])), roots)
        if len(roots) == len(shares):  # One of the k free log odds is redundant.
            shocks *= np.sqrt(1 - 1 / len(shares))
        drawn = additive.coefficients + shocks
        return [replace(self, additive=replace(additive, coefficients=c)) for c in drawn]

    def refitted(self, inputs: Floats, target: Floats, weights: Floats) -> Logistic:
        """The same terms and trees, with the coefficients that suit more rows."""
        counts = np.eye(len(self.offsets))[:, target.astype(np.intp)] * weights
        fixed = 0.0 if self.trees is None else self.contrasts @ self.trees(inputs)
        return _maximise(self, self.additive.design(inputs), counts, fixed, steps=4)


def fits_table(marginal: Marginal, marginals: tuple[Marginal, ...]) -> bool:
    """Whether a node and its parents all have levels, and few enough for a table."""
    family = marginal, *marginals
    small = len(marginals) < 2 or prod(len(member.knots) for member in family) <= _MOST_TABLE_CELLS
    return small and all(member.column.is_discrete for member in family)


def fit_table(marginal: Marginal, sample: Sample) -> Table:
    """Counts, drawn toward a model without interactions as far as the evidence favours."""
    marginals, size = sample.marginals, len(marginal.knots)
    grid = combinations(marginals)
    cells = sample.target.astype(np.intp) * grid.shape[1] + _combination(marginals, sample.inputs)
    tally = np.bincount(cells, sample.weights, size * grid.shape[1])
    counts = tally.astype(np.float64).reshape(size, -1)
    if not marginals or size == 1:
        return Table(marginals, (counts + 1 / size) / (counts.sum(axis=0) + 1))
    terms = [*sample.lines, *(Term("curve", at) for at, m in enumerate(marginals) if len(m.curves))]
    features = design(marginals, terms, grid)
    start = _start(marginal, marginals, terms, np.full(len(features), _FIRST_PENALTY))
    prior = np.exp(_maximise(start, features, counts).law(grid).log_shares).clip(1e-12)
    totals, gamma = counts.sum(axis=0), scipy.special.gammaln
    # The Dirichlet-multinomial log marginal likelihood of the counts, at each strength.
    alphas = _STRENGTHS[:, None] * prior[counts > 0]
    evidence = (gamma(alphas + counts[counts > 0]) - gamma(alphas)).sum(axis=1)
    evidence -= (gamma(_STRENGTHS[:, None] + totals) - gamma(_STRENGTHS[:, None])).sum(axis=1)
    # The prior was fitted to the same counts, so the best strength is too high; the posterior mean
    # of its logarithm is less so.
    strength = np.exp(scipy.special.softmax(evidence) @ np.log(_STRENGTHS))
    smoothed = counts + strength * prior
    return Table(marginals, smoothed / smoothed.sum(axis=0))


def fit_logistic(
    marginal: Marginal, sample: Sample, rng: np.random.Generator
) -> tuple[Logistic, Logistic, Floats]:
    """The model; the same with trees that have not seen the checked rows; and the (q, n) shifts
    that take each row's own influence out of the sums.
    """
    marginals, lines = sample.marginals, sample.lines
    indicators = np.eye(len(marginal.knots))[:, sample.target.astype(np.intp)]
    counts, features = sample.weights * indicators, design(marginals, lines, sample.inputs)
    first = np.where(sample.strong, _FIRST_PENALTY, _FIRST_WEAK_PENALTY)
    penalties = np.append(_FIRST_PENALTY, first.repeat([len(m.lines) for m in marginals]))
    model = _maximise(_start(marginal, marginals, lines, penalties), features, counts)
    contrasts = model.contrasts

    def loss(sums: Floats) -> tuple[Floats, Floats, Floats]:
        logs = normalised(contrasts @ sums + model.offsets[:, None])
        shares = np.exp(logs)
        descent = contrasts.T @ (indicators - shares)
        return -(logs * indicators).sum(axis=0), descent, _curvature(contrasts, shares)

    sums = model.additive.coefficients @ features
    _, descent, weights = loss(sums)
    tuned = np.argsort(-weights.sum(axis=1), kind="stable")[:_TUNED_OUTPUTS]
    chosen = select_terms(sample, (weights * sums + descent)[tuned], weights[tuned])
    features, blocks = chosen.features, model.additive.blocks
    start = [blocks.get(t, np.zeros((len(sums), t.width(marginals)))) for t in chosen.terms]
    coefficients = np.hstack([model.additive.coefficients[:, :1], *start])
    additive = Additive(marginals, chosen.terms, coefficients, chosen.penalties)
    model = _maximise(replace(model, additive=additive), features, counts)
    sums = model.additive.coefficients @ features
    _, descent, weights = loss(sums)
    # Approximate leave-one-out by one Newton step (Pregibon, 1981): each row's sums move by
    # -h g / (1 - h c), for its leverage h, descent g and curvature c.
    inverses = np.linalg.inv(grams(features, weights * sample.weights) + np.diag(chosen.penalties))
    leverage = np.array([((inverse @ features) * features).sum(axis=0) for inverse in inverses])
    leverage *= sample.weights * sample.copies
    shift = -leverage * descent / np.maximum(1 - leverage * weights, 0.2)
    trees, trial = boost(sample, sums + shift, loss, rng) or (None, None)
    return replace(model, trees=trees), replace(model, trees=trial), shift


def level_contrasts(marginal: Marginal) -> Floats:
    """(k, q) how the log odds may move: freely, or for ordered levels by a few polynomials."""
    size = len(marginal.knots)
    if size <= 2:
        return np.arange(float(size))[:, None]
    if marginal.is_category:
        return np.eye(size)
    root, degree = np.sqrt(marginal.shares)[:, None], min(size - 1, _ORDINAL_CONTRASTS)
    basis, triangle = np.linalg.qr(root * np.vander(np.linspace(-1, 1, size), degree + 1, True))
    return (basis * np.sign(triangle.diagonal()) / root)[:, 1:] / np.arange(1, degree + 1) ** 1.5


def combinations(marginals: tuple[Marginal, ...]) -> Floats:
    """(p, c) every combination of the inputs' levels, the last input fastest."""
    shape = [len(marginal.knots) for marginal in marginals]
    return np.indices(shape, dtype=np.float64).reshape(len(shape), prod(shape))


def _combination(marginals: tuple[Marginal, ...], inputs: Inputs) -> Ints:
    number = np.zeros((), dtype=np.intp)
    for marginal, values in zip(marginals, inputs, strict=True):
        number = number * len(marginal.knots) + values.astype(np.intp)
    return number


def _curvature(contrasts: Floats, shares: Floats) -> Floats:
    """(q, n) the variance of each contrast under (k, n) probabilities."""
    return ((contrasts**2).T @ shares - (contrasts.T @ shares) ** 2).clip(1e-12)


def _start(
    marginal: Marginal, marginals: tuple[Marginal, ...], terms: list[Term], penalties: Floats
) -> Logistic:
    contrasts = level_contrasts(marginal)
    zeros = np.zeros((contrasts.shape[1], len(penalties)))
    additive = Additive(marginals, tuple(terms), zeros, penalties)
    return Logistic(contrasts, np.log(marginal.shares), additive)


def _maximise(
    model: Logistic, features: Floats, counts: Floats, fixed: Floats | float = 0.0, steps: int = 60
) -> Logistic:
    """The posterior mode for (k, n) counts, by L-BFGS in units of the curvature at the start."""
    model = replace(model, additive=model.additive.solvable(counts.sum()))
    contrasts, penalties, totals = model.contrasts, model.additive.penalties, counts.sum(axis=0)
    start, size = model.additive.coefficients, len(contrasts)
    shares = np.exp(normalised(contrasts @ (start @ features) + model.offsets[:, None] + fixed))
    systems = grams(features, _curvature(contrasts, shares) * totals) + np.diag(penalties)
    roots = np.linalg.inv(np.linalg.cholesky(systems))
    # The constant already moves the offsets unless the contrasts are fewer than the levels allow.
    units = (len(start) < size - 1) / np.sqrt((shares * (1 - shares)) @ totals + _OFFSET_PENALTY)

    def unpacked(step: Floats) -> tuple[Floats, Floats]:
        moves = np.einsum("qf,qfg->qg", step[size:].reshape(start.shape), roots)
        return units * step[:size], start + moves

    def objective(step: Floats) -> tuple[float, Floats]:
        moved, slopes = unpacked(step)
        logs = normalised(
            contrasts @ (slopes @ features) + (model.offsets + moved)[:, None] + fixed
        )
        excess = np.exp(logs) * totals - counts
        prior = (penalties * slopes**2).sum() + _OFFSET_PENALTY * moved @ moved
        gradient = (contrasts.T @ excess) @ features.T + penalties * slopes
        first = units * (excess.sum(axis=1) + _OFFSET_PENALTY * moved)
        rest = np.einsum("qfg,qg->qf", roots, gradient)
        return prior / 2 - np.vdot(counts, logs), np.append(first, rest)

    options = {"maxiter": steps, "gtol": 0.03}  # The gradient is in standard errors.
    zero = np.zeros(size + start.size)
    best = scipy.optimize.minimize(objective, zero, jac=True, method="L-BFGS-B", options=options)
    moved, slopes = unpacked(best.x)
    additive = replace(model.additive, coefficients=slopes)
    return replace(model, offsets=model.offsets + moved, additive=additive)
