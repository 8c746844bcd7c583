"""The ways to edge probabilities compared, on Gaussian tables and on others."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.learners.methods import RESAMPLES, brier, flop_links, links
from benchmarks.networks import random_network
from stochbn import DataWarning, learn
from stochbn.learners import Bootstrap, OrderSearch
from stochbn.support import Floats

ROWS, TABLES = (100, 1000), 4

Distortion = Callable[[Floats, np.random.Generator], Floats]

DISTORTIONS: dict[str, Distortion] = {
    "Gaussian": lambda data, rng: data,
    "Heavy tails": lambda data, rng: data / np.sqrt(rng.chisquare(4, (len(data), 1))),
    "1% wild rows": lambda data, rng: np.where(
        np.arange(len(data))[:, None] % 100, data, 6 * rng.standard_normal(data.shape)
    ),
    "Log-normal": lambda data, rng: np.exp(0.8 * data),
    "Five levels": lambda data, rng: data.round().clip(-2, 2),
}


def resampled(penalty: float, subsample: float | None) -> Callable[[Floats], Floats]:
    """Return the link probabilities of a short order search on resamples, as a function."""
    ensemble = Bootstrap(OrderSearch(penalty=penalty, effort=0.1), RESAMPLES, subsample=subsample)
    return lambda data: links(learn(data, ensemble))


METHODS: dict[str, Callable[[Floats], Floats]] = {
    "`learn`": lambda data: links(learn(data)),
    "`learn`, ranks": lambda data: links(learn(data, transform="rank")),
    "Bootstrap": resampled(2.0, None),
    "Subsamples": resampled(1.6, 0.7),
    "Bootstrap of FLOP": flop_links,
}


def mean_scores(distort: Distortion, rows: int) -> list[float]:
    """Return each method's mean Brier score, times 1,000."""
    scores = []
    for seed in range(TABLES):
        rng = np.random.default_rng([seed, rows])
        data, truth = random_network(22, 3, rng).table(rows, rng)
        data = distort(data, rng)
        scores.append([brier(method(data), truth) for method in METHODS.values()])
    return list(1e3 * np.mean(scores, axis=0))


def main() -> None:
    """Publish the table."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        lines = [
            [name, rows, *mean_scores(distort, rows)]
            for name, distort in DISTORTIONS.items()
            for rows in ROWS
        ]
    publish("learners", "ensembles", pd.DataFrame(lines, columns=["Table", "Rows", *METHODS]))


if __name__ == "__main__":
    main()
