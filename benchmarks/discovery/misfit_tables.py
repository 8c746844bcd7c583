"""Tables that break the assumptions of `discover`'s score, each in one way.

No constant of `discover` was tuned on these generators or networks.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.discovery import generators
from benchmarks.discovery.generators import Table, random_dag, with_noise
from stochbn.support import Floats

NODES, DEGREE = 14, 2.6
Maker = Callable[[np.random.Generator], Table]


def network(
    noise: Floats,
    rng: np.random.Generator,
    weak: float = 0.0,
    degree: float = DEGREE,
    combine: Callable[[Floats, Floats], Floats] = lambda terms, own: terms.sum(axis=1) + own,
) -> Table:
    """Pass (n, d) noise through a random network, a share `weak` of whose edges are faint.

    `combine` makes a column from its parents' (n, k) terms and its own (n,) noise.
    """
    rows, size = noise.shape
    dag, values = random_dag(size, degree, rng), noise.copy()
    for node in np.flatnonzero(dag.any(axis=0)):
        parents = values[:, dag[:, node]]
        count = parents.shape[1]
        faint = rng.uniform(5, 8, count) / np.sqrt(rows)  # t statistics of 5 to 8
        sizes = np.where(rng.random(count) < weak, faint, rng.uniform(0.4, 1.4, count))
        terms = parents / parents.std(axis=0) * sizes * rng.choice([-1, 1], count)
        values[:, node] = combine(terms, noise[:, node])
    order = rng.permutation(size)
    return Table(pd.DataFrame(values[:, order]).add_prefix("x"), dag[np.ix_(order, order)])


def blurred(rows: int, share: float, rng: np.random.Generator, weak: float = 0.0) -> Table:
    """Every column has measurement error with `share` of its variance."""
    return with_noise(network(rng.standard_normal((rows, NODES)), rng, weak), share, rng)


def repeated_measures(rows: int, rng: np.random.Generator) -> Table:
    """Five waves of one quantity, each of which follows the last, measured with slight error."""
    waves = lfilter([1], [1, -rng.uniform(0.7, 1.0)], rng.standard_normal((rows, 5)), axis=1)
    chain = Table(pd.DataFrame(waves).add_prefix("x"), np.eye(5, k=1, dtype=bool))
    return with_noise(chain, rng.uniform(0.01, 0.05), rng)


def coarse(rows: int, rng: np.random.Generator) -> Table:
    """Every column is recorded to the nearest standard deviation."""
    data, truth = network(rng.standard_normal((rows, NODES)), rng)
    return Table((data / data.std() + rng.random(NODES)).round() + 0.5, truth)


def bottleneck(rows: int, rng: np.random.Generator) -> Table:
    """The least of the parents' terms decides a column, and sets the spread of its noise."""

    def combine(terms: Floats, own: Floats) -> Floats:
        least = terms.min(axis=1)
        return 1.5 * least + own * np.exp(least.clip(-3, 3) / 3)

    return network(rng.standard_normal((rows, NODES)), rng, combine=combine)


def heavy_tails(rows: int, rng: np.random.Generator) -> Table:
    """All the noise of a row has one lognormal scale."""
    return network(rng.standard_normal((rows, NODES)) * rng.lognormal(0, 0.6, (rows, 1)), rng)


def faulty_records(rows: int, rng: np.random.Generator) -> Table:
    """One row in fifty is ten times too large in half of its cells."""
    data, truth = network(rng.standard_normal((rows, NODES)), rng)
    faulty = (rng.random((rows, 1)) < 0.02) & (rng.random((rows, NODES)) < 0.5)
    return Table(data * np.where(faulty, 10, 1), truth)


def slow_columns(rows: int, rng: np.random.Generator) -> Table:
    """A sparse network, in which half of the noises have autocorrelations from 0.5 to 0.95."""
    noise = rng.standard_normal((rows, NODES))
    for node in rng.permutation(NODES)[: NODES // 2]:
        memory = rng.uniform(0.5, 0.95)
        noise[:, node] = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise[:, node])
    return network(noise, rng, degree=1.2)


KINDS: dict[str, Maker] = {
    "Measurement error, 10,000 rows": partial(blurred, 10_000, 0.15),
    "The same, with faint links": partial(blurred, 10_000, 0.15, weak=0.3),
    "Faint links, 10,000 rows": partial(blurred, 10_000, 0.0, weak=0.3),
    "Five repeated measures, 15,000 rows": partial(repeated_measures, 15_000),
    "Coarse rounding, 4,000 rows": partial(coarse, 4000),
    "Bottlenecks, 4,000 rows": partial(bottleneck, 4000),
    "Heavy tails, 1,000 rows": partial(heavy_tails, 1000),
    "Faulty records, 1,000 rows": partial(faulty_records, 1000),
    "Slow columns, 2,000 rows": partial(slow_columns, 2000),
    "The network sachs, 3,000 rows": partial(generators.discrete, "sachs", 3000),
}
