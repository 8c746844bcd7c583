"""Generated tables in which the effect of "t" on "y" is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from stochbn.support import Floats

Rng = np.random.Generator


class Design(NamedTuple):
    """A way to draw (n, k) covariates, the cause and the outcome; and the true average effect."""

    draw: Callable[[Rng], tuple[Floats, Floats, Floats]]
    truth: float

    def table(self, rng: Rng) -> pd.DataFrame:
        """One table."""
        covariates, cause, outcome = self.draw(rng)
        return pd.DataFrame(covariates).add_prefix("x").assign(t=cause, y=outcome)


def _assigned(log_odds: Floats, rng: Rng) -> Floats:
    return 1.0 * (rng.random(len(log_odds)) < expit(log_odds))


def _trial(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x, t = rng.normal(size=(400, 3)), _assigned(np.zeros(400), rng)
    return x, t, 0.25 * t + x @ [0.5, 0.3, 0.0] + rng.normal(size=400)


def _weak(effect: float) -> Design:
    def draw(rng: Rng) -> tuple[Floats, Floats, Floats]:
        x = rng.normal(size=(500, 12))
        t = _assigned(0.25 * x.sum(axis=1), rng)
        return x, t, effect * t + 0.1 * x.sum(axis=1) + rng.normal(size=500)

    return Design(draw, effect)


def _modified(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x = rng.normal(size=(800, 2))
    t = _assigned(x[:, 0] - 1, rng)
    return x, t, t * (0.5 + 0.6 * x[:, 0]) + x @ [0.8, 0.4] + rng.normal(size=800)


def _lognormal(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x, t = rng.normal(size=(600, 2)), _assigned(np.zeros(600), rng)
    return x, t, 0.3 * t + np.exp(0.4 * x[:, 0] + 0.7 * rng.normal(size=600))


def _spenders(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x, t = rng.normal(size=(800, 2)), _assigned(np.zeros(800), rng)
    spending = np.exp(0.3 * x[:, 0] + 0.5 * rng.normal(size=800))
    return x, t, spending * np.where(t * rng.random(800) > 0.9, 4, 1)


def _curved(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x = rng.normal(size=(600, 2))
    t = _assigned(0.6 * np.abs(x[:, 0]) + 0.5 * x[:, 1] - 0.5, rng)
    return x, t, 0.4 * t + np.abs(x[:, 0]) + np.sin(1.5 * x[:, 1]) + rng.normal(size=600)


def _product(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x = rng.normal(size=(600, 2))
    t = _assigned(0.6 * x[:, 0] * x[:, 1], rng)
    return x, t, 0.4 * t + x @ [0.5, 0.5] + 0.6 * x[:, 0] * x[:, 1] + rng.normal(size=600)


def _dose(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x = rng.normal(size=(500, 3))
    t = 0.5 * x[:, 0] + 0.3 * x[:, 1] ** 2 + rng.normal(size=500)
    noise = np.sqrt(0.5 + 0.3 * t**2) * rng.normal(size=500)
    return x, t, 0.2 * t + 0.5 * x[:, 0] + 0.4 * x[:, 1] ** 2 + noise


def _gaps(rng: Rng) -> tuple[Floats, Floats, Floats]:
    x = rng.normal(size=(600, 3))
    t = _assigned(x @ [0.8, 0.4, 0.0], rng)
    y = 0.4 * t + x @ [0.8, 0.4, 0.4] + rng.normal(size=600)
    x[rng.random(x.shape) < 0.25] = np.nan
    return x, t, np.where(rng.random(600) < 0.1, np.nan, y)


DESIGNS = {
    "A trial, t near 2.5": Design(_trial, 0.25),
    "12 weak confounders": _weak(0.3),
    "The same, no effect": _weak(0.0),
    "Effect grows with a confounder": Design(_modified, 0.5),
    "Lognormal outcome": Design(_lognormal, 0.3),
    "A tenth spend fourfold": Design(_spenders, 0.3 * float(np.exp(0.17))),
    "Curved confounding": Design(_curved, 0.4),
    "A dose, with uneven noise": Design(_dose, 0.2),
    "Gaps in a quarter of the confounders": Design(_gaps, 0.4),
    "Confounding by a product": Design(_product, 0.4),
}
