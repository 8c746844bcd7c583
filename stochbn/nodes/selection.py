"""Which terms a node model needs, and how far to shrink each, by their marginal likelihood.

The coefficients w of a term have a normal prior whose precision is a penalty p over the noise
variance s. With C the inverse of the penalised Gram matrix, the update of MacKay (1992), "Bayesian
interpolation", is p <- s g / |w|², where g = sum(1 - p diag C) counts the term's well-determined
coefficients. A term is dropped if its Bayes factor against w = 0 is too small. A logistic model is
treated as one step of iteratively reweighted least squares, with s = 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stochbn.nodes.additive import FLAT, Term, design
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats, Ints

_ROUNDS, _PRUNING_ROUNDS = 7, (2, 5)  # Of MacKay's update; and those after which terms are dropped.
_SETTLED = 0.2  # Priors that change by less, in logarithms, are not tuned further.
_MOST_CURVES, _MOST_PRODUCTS = 8, 12  # The candidates of one model, which bound its time.
# The log Bayes factor that a term needs. Chance gives it to a few null terms in a hundred.
_NEEDED = 3.0
# Log odds of more than about 6 for a standard unit are never needed, and separation invites them.
_LEAST_LOGIT_PENALTY = 0.03


class Selection(NamedTuple):
    """Terms with their (f, n) features, (f,) penalties and (q, f) approximate coefficients."""

    terms: tuple[Term, ...]
    features: Floats
    penalties: Floats
    coefficients: Floats


def select_terms(
    sample: Sample, moments: Floats, curvature: Floats | None = None, *, sparse: bool = False
) -> Selection:
    """The terms of a least-squares fit to (1, n) values, or of a step of a logistic fit.

    For a logistic fit, ``curvature`` holds the loss's (q, n) second derivatives and ``moments``
    their product with the working response.
    A ``sparse`` fit has no products, and its lines need a Bayes factor too.
    """
    marginals, terms = sample.marginals, sample.lines
    weights = sample.weights[None] if curvature is None else sample.weights * curvature
    features = design(marginals, terms, sample.inputs)
    curved = [Term("curve", at) for at, marginal in enumerate(marginals) if len(marginal.curves)]
    blocks = [term.features(marginals, sample.inputs) for term in curved]
    if len(curved) > _MOST_CURVES:
        left = _residuals(features, sample.weights * moments, weights)
        gains = [((block @ left.T) ** 2).sum() / ((block**2).sum() + FLAT) for block in blocks]
        best = np.sort(np.argsort(gains)[-_MOST_CURVES:])
        curved, blocks = [curved[at] for at in best], [blocks[at] for at in best]
    features, terms = np.vstack([features, *blocks]), terms + curved
    pairs = 1
    if len(marginals) > 1 and not sparse:
        left = _residuals(features, sample.weights * moments, weights)
        products, pairs = _candidate_products(sample, left)
        features = np.vstack([features, design(marginals, products, sample.inputs)[1:]])
        terms += products
    owners = np.repeat(np.arange(len(terms) + 1), [1, *(t.width(marginals) for t in terms)])
    priors, needed, flat = _priors(sample, terms, pairs, sparse, curvature is None)
    system = _System(sample, features, moments, weights, logistic=curvature is not None)
    kept, penalties, coefficients = system.tune(priors[owners], needed, flat)
    chosen = tuple(terms[owner - 1] for owner in np.unique(owners[kept])[1:])
    return Selection(chosen, features[kept], penalties, coefficients)


def grams(features: Floats, weights: Floats) -> Floats:
    """(q, f, f) the products of (f, n) features under each of (q, n) weights."""
    return np.array([(scaled := features * np.sqrt(row)) @ scaled.T for row in weights])


def _residuals(features: Floats, moments: Floats, weights: Floats) -> Floats:
    """(q, n) the weighted residuals of a lightly penalised fit to weighted moments."""
    system = grams(features, weights) + np.eye(len(features))
    fitted = np.linalg.solve(system, (moments @ features.T)[..., None])[..., 0] @ features
    return moments - weights * fitted


def _candidate_products(sample: Sample, left: Floats) -> tuple[list[Term], int]:
    """The products that a robust score test favours, and the number that it tried."""
    sources = [
        (at, feature)
        for at, marginal in enumerate(sample.marginals)
        for feature in range(len(marginal.lines))
    ]
    factors = np.array([sample.marginals[at].factor(f, sample.inputs[at]) for at, f in sources])
    owner, squares = np.array([at for at, _ in sources]), factors**2
    apart = owner[:, None] < owner
    scores = np.zeros(apart.shape)
    for row in left:
        variance = (squares * (row**2 / sample.weights)) @ squares.T + FLAT
        scores = np.maximum(scores, ((factors * row) @ factors.T) ** 2 / variance)
    scores = np.where(apart, scores, 0.0)
    best = np.argsort(-scores, axis=None, kind="stable")[:_MOST_PRODUCTS]
    best = best[scores.flat[best] > _NEEDED + 1 + np.log(apart.sum())]
    ends = zip(*np.divmod(best, len(sources)), strict=True)
    return [Term("product", *sources[a], *sources[b]) for a, b in ends], int(apart.sum())


def _priors(
    sample: Sample, terms: Sequence[Term], pairs: int, sparse: bool, least_squares: bool
) -> tuple[Ints, Floats, Bools]:
    """The prior that the constant and each term follows; and for each prior, the log Bayes factor
    that it needs and whether it stays flat, as a parent's slope does so that effects are unbiased.
    """
    weak = len(terms) + 1
    priors, needed, flat = np.arange(weak), np.zeros(weak + 1), np.zeros(weak + 1, dtype=np.bool_)
    needed[0], flat[0] = -np.inf, True
    ample = least_squares and sample.count > 5 * len(sample.marginals)
    for at, term in enumerate(terms, 1):
        if term.form == "line" and not sample.strong[term.first]:
            priors[at] = weak
        elif term.form == "line" and not sparse:
            needed[at] = -np.inf
            flat[at] = ample and sample.strong.all() and term.width(sample.marginals) == 1
        else:
            needed[at] = _NEEDED + sparse + (term.form == "product") * np.log(pairs) / 2
    needed[weak] = _NEEDED * sparse
    return priors, needed, flat


class _System:
    """The normal equations of q outputs that share their priors."""

    def __init__(
        self, sample: Sample, features: Floats, moments: Floats, weights: Floats, logistic: bool
    ) -> None:
        self.grams, self.right = grams(features, weights), (sample.weights * moments) @ features.T
        self.count, self.total = sample.count, (moments**2 @ sample.weights).sum()
        self.logistic = logistic

    def tune(self, priors: Ints, needed: Floats, flat: Bools) -> tuple[Ints, Floats, Floats]:
        """The features that stay, their penalties and their coefficients."""
        least = _LEAST_LOGIT_PENALTY if self.logistic else FLAT * self.count
        outputs, size = len(self.right), len(needed)
        precisions, kept = np.where(flat, least, 1.0), np.arange(len(priors))
        for turn in range(_ROUNDS):
            own = priors[kept]
            covariance, coefficients, variance = self._solve(kept, precisions[own])
            freedom = outputs - precisions[own] * np.einsum("qff->f", covariance)
            squares = np.bincount(own, (coefficients**2).sum(axis=0), size)
            best = variance * np.bincount(own, freedom.clip(FLAT), size) / (squares + 1e-300)
            if turn in _PRUNING_ROUNDS:
                kept = kept[_survivors(covariance, coefficients, variance, own, precisions, needed)]
            precisions, before = (
                np.where(flat, least, best.clip(least, 1e3 * self.count)),
                precisions,
            )
            if (np.abs(np.log(precisions / before))[priors[kept]] < _SETTLED).all() and (
                turn >= _PRUNING_ROUNDS[0] or np.isinf(needed[own]).all()
            ):
                break
        penalties = precisions[priors[kept]]
        return kept, penalties, self._solve(kept, penalties)[1]

    def _solve(self, kept: Ints, penalties: Floats) -> tuple[Floats, Floats, float]:
        systems = self.grams[:, kept[:, None], kept] + np.diag(penalties)
        covariance = np.asarray(np.linalg.inv(systems), np.float64)
        right = self.right[:, kept]
        coefficients = np.einsum("qfg,qg->qf", covariance, right)
        if self.logistic:
            return covariance, coefficients, 1.0
        left = self.total - coefficients[0] @ (right[0] + penalties * coefficients[0])
        freedom = self.count - len(kept) + penalties @ covariance[0].diagonal()
        return covariance, coefficients, max(left / max(freedom, 1.0), FLAT)


def _survivors(
    covariance: Floats,
    coefficients: Floats,
    variance: float,
    own: Ints,
    precisions: Floats,
    needed: Floats,
) -> Bools:
    """Drop terms, weakest first, whose Savage-Dickey ratio given the remaining ones is too low."""
    alive = np.ones(len(own), dtype=np.bool_)
    optional = [prior for prior in np.unique(own) if np.isfinite(needed[prior])]
    diagonal = np.einsum("qff->qf", covariance).clip(1e-300)
    strength = np.bincount(own, (coefficients**2 / diagonal).sum(axis=0))
    for prior in sorted(optional, key=strength.__getitem__):
        at = np.flatnonzero(own == prior)
        block = covariance[:, at[:, None], at] + 1e-12 / precisions[prior] * np.eye(len(at))
        inverse = np.linalg.inv(block)
        pull = np.einsum("qfg,qg->qf", inverse, coefficients[:, at])
        fit = (pull * coefficients[:, at]).sum() / variance
        if (fit + np.linalg.slogdet(block * precisions[prior])[1].sum()) / 2 < needed[prior]:
            alive[at] = False
            cross = covariance[:, :, at]
            coefficients = coefficients - np.einsum("qfg,qg->qf", cross, pull)
            covariance = covariance - cross @ inverse @ cross.swapaxes(1, 2)
    return alive
