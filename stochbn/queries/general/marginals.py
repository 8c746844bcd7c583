"""Each node's distribution: by junction tree where only levels bear on it, and else by sampling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.errors import warn_about_data
from stochbn.queries.general.conditioning import Mixture, Networks
from stochbn.queries.general.prediction import Query
from stochbn.queries.marginals import Marginals, by_level, by_range, collect, row_count, tally
from stochbn.queries.ranges import range_cuts
from stochbn.support import Floats

_MOVES = 3  # Enough for averages, in which a repeated draw does no harm.


def marginals(
    query: Query, networks: Networks, nodes: Sequence[int], do: Any, evidence: Any
) -> Marginals:
    """The distributions of some nodes, averaged over the networks by their posterior weights."""
    mixture, columns = Mixture(query, networks, do, evidence), query.columns
    unknown = [node for node in nodes if node not in mixture.known]
    solved = [part.exact_shares(unknown) for part in mixture.parts]
    weights = mixture.weights()
    exact = {
        node: weights @ np.array([found[node] for found in solved])
        for node in unknown
        if all(node in found for found in solved)
    }
    cuts = {node: _cuts(query, node) for node in nodes if node not in exact}
    sampled = {node: cuts[node] for node in unknown if node not in exact}
    counts = np.round(weights * row_count(len(columns))).astype(np.int64)
    shares, means = _sampled(mixture, counts, sampled)
    for node in cuts.keys() & mixture.known.keys():
        means[node] = mixture.known[node]
        shares[node] = tally(cuts[node], np.array([means[node]]))
    shares |= exact

    def distribution(node: int) -> pd.Series:
        column, is_exact = columns[node], node not in sampled
        if column.is_discrete:
            return by_level(column, shares[node], is_exact)
        return by_range(column.name, cuts[node], shares[node], means[node], is_exact)

    result = collect(map(distribution, nodes), int(counts.sum()))
    if sampled and all(column.is_discrete for column in columns):
        warn_about_data(
            f"Exact inference would not fit in memory. {result.note} Asking for fewer nodes may "
            "make it fit."
        )
    return result


def _cuts(query: Query, node: int) -> Floats:
    """What parts a node's levels or ranges. It does not depend on the question."""
    marginal = query.parameters.marginals[node]
    if marginal.column.is_discrete:
        return marginal.knots[1:]
    return range_cuts(query.parameters.population[node], marginal.column.whole)


def _sampled(
    mixture: Mixture, counts: np.ndarray, cuts: dict[int, Floats]
) -> tuple[dict[int, Floats], dict[int, float]]:
    """The shares between the cuts of some nodes, and their means, in so many rows of each part."""
    shares = {node: np.zeros(len(own) + 1) for node, own in cuts.items()}
    means, total = dict.fromkeys(cuts, 0.0), counts.sum()
    for batch in mixture.draws(counts, _MOVES) if cuts else ():
        for node, own in cuts.items():
            shares[node] += tally(own, batch[node])
            means[node] += (batch[node] / total).sum()
    return {node: found / total for node, found in shares.items()}, means
