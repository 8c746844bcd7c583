"""Each node's distribution by range: a mixture of normals, unless a range is among the evidence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from stochbn.nodes.noise import normal_grid
from stochbn.queries.linear.averaging import Average
from stochbn.queries.linear.conditioning import JointNormal, batch_patterns
from stochbn.queries.linear.simulation import Mixture
from stochbn.queries.marginals import Marginals, by_range, collect, row_count, tally
from stochbn.queries.ranges import range_cuts
from stochbn.support import Floats

_QUANTILES = 512  # Of a node's own distribution, from which its ranges are chosen.


def marginals(average: Average, nodes: Sequence[int], do: Any, evidence: Any) -> Marginals:
    """The distributions of some nodes, averaged over the DAGs by their posterior weights."""
    mixture, names = Mixture(average, do, evidence), average.labels.names
    grid, rows = normal_grid(_QUANTILES), row_count(len(names))
    draws = mixture.draws(rows) if mixture.ranges else None
    moments = None if mixture.ranges else _moments(mixture, len(names))

    def distribution(node: int) -> pd.Series:
        cuts = range_cuts(average.restore(node, grid), whole=False)
        if node in mixture.known:
            value = mixture.known[node]
            return by_range(names[node], cuts, tally(cuts, np.array([value])), value, True)
        if draws is not None:
            shares = tally(cuts, draws[node]) / rows
            return by_range(names[node], cuts, shares, draws[node].mean(), False)
        assert moments is not None
        means, spreads = moments[:, :, node]
        scores = (average.standardise(node, cuts)[:, None] - means) / spreads
        shares = np.diff(scipy.special.ndtr(scores) @ mixture.weights, prepend=0.0, append=1.0)
        mean = mixture.weights @ average.restore(node, means, spreads)
        return by_range(names[node], cuts, shares.clip(0.0), mean, True)

    return collect(map(distribution, nodes), rows)


def _moments(mixture: Mixture, dimension: int) -> Floats:
    """(2, k, d) each unseen node's mean and deviation under k models, in standard units."""
    row = np.full((1, dimension), np.nan)
    row[0, mixture.seen.nodes] = mixture.seen.low
    batches = batch_patterns(np.isnan(row))
    found = [JointNormal(model).condition(row, batches) for model in mixture.models]
    means, variances = np.swapaxes(found, 0, 1)[:, :, 0]
    return np.array([means, np.sqrt(variances)])
