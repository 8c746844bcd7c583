"""The estimators that `effect` is compared with. Each is told exactly what to adjust for."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import KFold

from stochbn.support import Floats

LEVEL, _Z = 0.9, 1.6449
_LEAST_PROPENSITY = 0.01


class Answer(NamedTuple):
    """An estimate and its standard error."""

    value: float
    error: float

    @property
    def interval(self) -> tuple[float, float]:
        """The 90% interval."""
        return self.value - _Z * self.error, self.value + _Z * self.error


def least_squares(table: pd.DataFrame) -> Answer:
    """The coefficient of "t" in the regression of "y" on all else, with a robust error."""
    covariates, cause, outcome = _arrays(table)
    fit = sm.OLS(outcome, np.column_stack([cause, np.ones(len(cause)), covariates])).fit(
        "pinv", "HC1"
    )
    return Answer(fit.params[0], fit.bse[0])


def aipw(table: pd.DataFrame, treated: bool = False) -> Answer:
    """Cross-fitted AIPW with logistic and ridge regressions; for a dose, partialling out."""
    x, t, y = _arrays(table)
    binary, fitted = np.isin(t, (0, 1)).all(), np.zeros((3, len(t)))
    for train, test in KFold(5, shuffle=True, random_state=0).split(x):
        if binary:
            fitted[2, test] = (
                LogisticRegression().fit(x[train], t[train]).predict_proba(x[test])[:, 1]
            )
            targets = [(train[t[train] == arm], y) for arm in (0, 1)]
        else:
            targets = [(train, t), (train, y)]
        for at, (rows, target) in enumerate(targets):
            fitted[at, test] = RidgeCV().fit(x[rows], target[rows]).predict(x[test])
    first, second, chance = (
        fitted[0],
        fitted[1],
        fitted[2].clip(_LEAST_PROPENSITY, 1 - _LEAST_PROPENSITY),
    )
    if not binary:
        scores, weights = (t - first) * (y - second), (t - first) ** 2
    elif treated:
        scores, weights = (t - (1 - t) * chance / (1 - chance)) * (y - first), t
    else:
        scores = second - first + t * (y - second) / chance - (1 - t) * (y - first) / (1 - chance)
        weights = np.ones(len(t))
    value = scores.sum() / weights.sum()
    return Answer(value, float(np.linalg.norm(scores - value * weights) / weights.sum()))


def _arrays(table: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The standardised covariates, the cause and the outcome of the complete rows."""
    table = table.dropna()
    x = pd.get_dummies(table, drop_first=True).drop(columns=["t", "y"]).astype(float)
    x = (x - x.mean()) / x.std().replace(0, 1)
    return x.to_numpy(), table["t"].to_numpy(float), table["y"].to_numpy(float)
