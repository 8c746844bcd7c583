"""The regressions that doubly robust estimation needs.

Propensities and trees are cross-fitted: a row's prediction comes from a model of the other folds
(Chernozhukov and others, 2018). Least squares needs no folds, since the weights balance its terms
exactly and its coefficients then cancel out of the estimate.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.effects.moments import gram_of
from stochbn.effects.selection import LeastSquares
from stochbn.support import Bools, Floats, Ints

FOLDS = 5
_MOST_ROWS = 20_000  # A propensity model or a forest learns from no more rows of one class.
# Prior variances of the log odds for a standard deviation of a term. Held-out loss picks one.
_PRIOR_VARIANCES = (0.003, 0.03, 0.3, 10.0)
_CLEAR_GAIN = 2.0  # The held-out log-likelihood by which they must beat a constant.
_MOST_LEVERAGE = 0.9  # A row that alone fixes a term has no residual to speak of.
_ROWS_FOR_TREES = 200
_TREES_T = 3.0  # Trees are used if their held-out predictions pass a test at this t.
_TRIAL_TREES, _MOST_TREES, _TREE_DEPTH, _LEARNING_RATE = 12, 150, 4, 0.15


def with_folds(dataset: Dataset, strata: Floats, rng: np.random.Generator) -> tuple[Dataset, Ints]:
    """The rows and their (n,) folds: whole groups, or else even shares of each of the (n,) strata.

    A row that stands for several cases is divided among the folds.
    """
    if dataset.groups is not None:
        groups = np.unique(dataset.groups, return_inverse=True)[1]
        return dataset, rng.permutation(groups.max() + 1)[groups] % FOLDS
    if dataset.counts is not None:
        copies = np.minimum(dataset.counts, FOLDS).astype(np.int64)
        rows = np.repeat(np.arange(len(copies)), copies)
        order = rng.permutation(len(copies))[rows]
        dataset = replace(dataset.take(rows), frequencies=(dataset.counts / copies)[rows])
        strata = strata[rows]
    else:
        order = rng.permutation(len(strata))
    return dataset, np.lexsort((order, strata)).argsort() % FOLDS


class Regression:
    """Weighted least squares on an (n, k) design whose first term is 1.

    ``own`` is the (n,) weight of one case of each row.

    Attributes:
        solved: (n, k) each row of the design times (XᵀWX)⁻¹.
        kept: (n,) 1 less each row's leverage. It is the share of the noise's variance that is
            left in the row's residual.
    """

    def __init__(self, design: Floats, weights: Floats, own: Floats) -> None:
        fit = LeastSquares(gram_of(design, weights), np.inf)
        fit.add(np.arange(design.shape[1]))
        self._design, self._weights = design, weights
        self.solved = design @ fit.solve(np.eye(design.shape[1]))
        self.kept = 1 - np.minimum(own * (self.solved * design).sum(axis=1), _MOST_LEVERAGE)

    def coefficients(self, target: Floats) -> Floats:
        """(k,) those of an (n,) target."""
        return (self._weights * target) @ self.solved

    def residuals(self, target: Floats) -> Floats:
        """(n,) what the fit leaves of a target; 0 in the rows without weight."""
        return (target - self._design @ self.coefficients(target)) * (self._weights > 0)


def propensities(
    design: Floats, members: Bools, weights: Floats, folds: Ints, rng: np.random.Generator
) -> Floats:
    """(n,) the probability that each row is a member, by ridge logistic regression.

    It is a constant, as in a trial, unless some penalty does clearly better on held-out rows.
    """
    from sklearn.linear_model import LogisticRegression

    chances = np.full((1 + len(_PRIOR_VARIANCES), len(members)), np.average(members, None, weights))
    varied = design[:, np.ptp(design, axis=0) > 0]
    centred = varied - np.average(varied, axis=0, weights=weights)
    scaled = centred / np.sqrt(np.average(centred**2, axis=0, weights=weights))
    for held, rows in _splits(folds) if scaled.size else ():
        classes = [_at_most(rows[members[rows] == side], weights, rng) for side in (False, True)]
        if all(len(chosen) for chosen, _ in classes):
            chosen, loads = map(np.concatenate, zip(*classes, strict=True))
            model = LogisticRegression(solver="newton-cholesky", warm_start=True)
            for chance, variance in zip(chances[1:], _PRIOR_VARIANCES, strict=True):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # A poor fit loses on the held-out rows.
                    model.set_params(C=variance).fit(scaled[chosen], members[chosen], loads)
                odds = scaled[held] @ model.coef_[0] + model.intercept_[0]
                chance[held] = (1 + np.tanh(odds / 2)) / 2
    losses = -np.log(np.maximum(np.where(members, chances, 1 - chances), 1e-12)) @ weights
    losses[0] -= _CLEAR_GAIN
    return chances[losses.argmin()]


def boosted(
    inputs: Floats, residuals: Floats, weights: Floats, folds: Ints, rng: np.random.Generator
) -> Callable[[Floats], Floats] | None:
    """Boosted trees for what a regression leaves over, or None if a trial finds that they fail.

    The result maps (n, k) inputs for the same rows to their (n,) cross-fitted predictions.
    """
    trial = folds < FOLDS / 2
    enough = min((weights[part] > 0).sum() for part in (trial, ~trial)) >= _ROWS_FOR_TREES / 3
    if not (enough and inputs.shape[1] and (weights > 0).sum() >= _ROWS_FOR_TREES):
        return None

    def fitted(rows: Ints, **options: Any) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor

        chosen, loads = _at_most(rows[weights[rows] > 0], weights, rng)
        model = HistGradientBoostingRegressor(
            learning_rate=_LEARNING_RATE, max_depth=_TREE_DEPTH, random_state=0, **options
        )
        equal = (loads == loads[0]).all()
        return model.fit(inputs[chosen], residuals[chosen], None if equal else loads / loads.mean())

    model = fitted(np.flatnonzero(trial), max_iter=_TRIAL_TREES, early_stopping=False)
    guesses = model.predict(inputs[~trial])
    gains = weights[~trial] * (guesses - guesses.mean()) * residuals[~trial]
    if gains.sum() <= _TREES_T * np.sqrt(gains @ gains):
        return None
    models = [
        (held, fitted(rows, max_iter=_MOST_TREES, early_stopping=True))
        for held, rows in _splits(folds)
    ]

    def predict(changed: Floats) -> Floats:
        found = np.zeros(len(changed))
        for held, model in models:
            found[held] = model.predict(changed[held])
        return found

    return predict


def _splits(folds: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The rows of each fold, and the other rows."""
    for fold in np.unique(folds):
        yield np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)


def _at_most(rows: Ints, weights: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Some rows, or a sample if they are many, with weights of about the same sum."""
    if len(rows) <= _MOST_ROWS:
        return rows, weights[rows]
    chosen = rng.choice(rows, _MOST_ROWS, replace=False)
    return chosen, weights[chosen] * len(rows) / _MOST_ROWS
