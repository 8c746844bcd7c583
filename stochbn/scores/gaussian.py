"""The score of `learn` and of the optimizers: linear equations with normal noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from stochbn.gaussian import Statistics, kmeans
from stochbn.scores.prior import EdgePrior
from stochbn.scores.protocol import Toggles
from stochbn.scores.resampling import plain_rows, resampled_counts, resampled_rows
from stochbn.scores.terms import Terms, bge, bic
from stochbn.support import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class GaussianScore:
    """A `Score` that needs only a table's moments.

    Attributes:
        effective_rows: The sample size, if it is not the number of rows.
    """

    moments: Statistics
    prior: EdgePrior | None = None
    effective_rows: float | None = None
    tables: ClassVar[None] = None

    @property
    def sample_size(self) -> float:
        return self.effective_rows or self.moments.count

    @property
    def correlation(self) -> Floats:
        return self.moments.correlation

    @property
    def varies(self) -> Bools:
        return self.moments.scale > 0

    @property
    def statistics(self) -> Statistics:
        rows, frequencies = self.moments.rows, self.moments.frequencies
        if rows is None or frequencies is None:
            return self.moments
        return replace(self.moments, rows=rows[plain_rows(frequencies)], frequencies=None)

    def terms(self, rng: np.random.Generator, penalty: float, components: int, name: str) -> Terms:
        if name == "bge":
            return bge(self.correlation, self.moments.count, penalty)
        labels = None if components == 1 else cluster(self.statistics, components, rng)
        return self.bic(penalty, labels)

    def bic(self, penalty: float = 1.0, labels: Ints | None = None) -> Terms:
        """Return the terms of BIC, or of mixture BIC if `labels` put the rows into clusters."""
        count, units = self.moments.count, _units(self.moments)
        if labels is None:
            return bic(self.correlation[None], np.array([count]), penalty, units)
        sizes, _, covariances = cluster_moments(standardised(self.statistics), labels)
        return bic(covariances, sizes * (count / sizes.sum()), penalty, units)

    def toggles(self, terms: Terms) -> Toggles:
        from stochbn.scores.gaussian_kernels import toggles

        return partial(toggles, terms)

    def resample(self, share: float | None, rng: np.random.Generator) -> GaussianScore:
        rows, frequencies = self.moments.rows, self.moments.frequencies
        assert rows is not None
        if frequencies is None or (frequencies % 1).any():  # a weighted row is one case
            moments = self.moments.resample(resampled_rows(len(rows), share, rng))
        else:
            moments = Statistics.from_rows(rows, resampled_counts(frequencies, share, rng))
        return GaussianScore(moments, self.prior)


def _units(statistics: Statistics) -> Floats:
    return np.where(statistics.scale > 0, statistics.scale, 1.0)


def standardised(statistics: Statistics) -> Floats:
    """Return the (n, d) rows with mean 0 and variance 1; a constant column is 0."""
    assert statistics.rows is not None
    return (statistics.rows - statistics.mean) / _units(statistics)


def cluster(statistics: Statistics, components: int, rng: np.random.Generator) -> Ints:
    """Label the rows by k-means on standardised columns."""
    rows = standardised(statistics)
    return kmeans(rows, min(int(components), len(rows)), rng)


def cluster_moments(rows: Floats, labels: Ints) -> tuple[Ints, Floats, Floats]:
    """Return the sizes (K,), means (K, d) and covariances (K, d, d) of clusters of (n, d) rows.

    Each cluster counts one more row that has the pooled variances and no correlation. Without it
    a cluster with fewer rows than variables would fit perfectly and outweigh all the others.
    """
    member = labels == np.unique(labels)[:, None]
    counts = member.sum(axis=1)
    means = member @ rows / counts[:, None]
    centred = [rows[chosen] - mean for chosen, mean in zip(member, means, strict=True)]
    scatters = np.array([block.T @ block for block in centred])
    pooled = np.einsum("cii->i", scatters) / len(rows)
    return counts, means, (scatters + np.diag(pooled)) / (counts + 1)[:, None, None]
