"""Filling the gaps of a table, and scoring its rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.frames import column_places
from stochbn.errors import InputError, warn_about_data
from stochbn.fitting.dags import typical_dags
from stochbn.fitting.parameters import GeneralParameters
from stochbn.graphs.labels import Labels
from stochbn.inference.forecasts import Forecast, forecasts
from stochbn.inference.posterior import infer, row_chunks
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Network
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import as_table, beside_others, tails
from stochbn.queries.general.frames import labelled, read_rows
from stochbn.support import Floats
from stochbn.support.text import counted

Query = Answers[GeneralParameters]

_LIKELIHOOD_DRAWS, _LIKELIHOOD_BUDGET = (48, 4096), 1 << 19
_FAR_BEYOND = 1.0  # In ranges of a column; new rows of a skewed one often pass a smaller margin.


def typical_networks(query: Query) -> list[tuple[Network, float]]:
    """The weighted networks that answer questions that are not causal."""
    dags = typical_dags(query.structures, query.parameters.count)
    return [(query.parameters.network(dag), weight) for dag, weight in dags]


def predict(query: Query, data: Any) -> pd.DataFrame:
    """The table with each gap filled by its mean, rounded for a count, or its likeliest level."""

    def point(marginal: Marginal, found: Forecast) -> Floats:
        if marginal.column.is_discrete:
            return found.shares.argmax(axis=1)[None]
        mean = found.mean().clip(found.values.min(axis=1), found.values.max(axis=1))
        return (mean.round() if marginal.column.whole else mean)[None]

    return _filled(query, data, point, 1)[0]


def predict_mean(query: Query, data: Any, node: int) -> Floats:
    """(n,) the mean of a node that the table lacks, given each row. A count's is not rounded."""
    values = read_rows(query.parameters.marginals, data)
    return _summarised(query, values, [node], lambda _, found: found.mean()[None], 1)[0, 0]


def predict_interval(query: Query, data: Any, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table twice, with either end of each gap's interval. A category's gaps stay empty."""
    shares = tails(level)

    def ends(marginal: Marginal, found: Forecast) -> Floats:
        if marginal.is_category:
            return np.full((2, len(found.rows)), np.nan)
        if marginal.column.is_discrete:
            return np.array([(found.shares.cumsum(axis=1)[:, :-1] < s).sum(axis=1) for s in shares])
        points = _weighted_quantiles(found.values, found.shares, np.array(shares))
        return points.round() if marginal.column.whole else points

    lower, upper = _filled(query, data, ends, 2, tail=shares[0])
    return lower, upper


def predict_proba(query: Query, data: Any, node: int) -> pd.DataFrame:
    """A column a level of the node, given the other cells of each row."""
    column, data = query.columns[node], as_table(query.labels, data)
    if not column.is_discrete:
        raise InputError(
            f"{column.name!r} is a measurement and has no levels. Use predict or predict_interval, "
            "or give it another kind with kinds= in discover."
        )
    others = data
    if isinstance(data, pd.DataFrame):
        own = column_places(data, query.labels.names).get(column.name)
        others = data.iloc[:, [at for at in range(data.shape[1]) if at != own]]
    values = read_rows(query.parameters.marginals, others)
    values[node] = np.nan
    shares = _summarised(query, values, [node], lambda _, found: found.shares.T, len(column.levels))
    index = data.index if isinstance(data, pd.DataFrame) else None
    return pd.DataFrame(shares[:, 0].T, index, Labels(column.levels).index)


def log_likelihood(query: Query, data: Any) -> float:
    """The sum over rows of the log probability of their known cells, averaged over structures."""
    values = read_rows(query.parameters.marginals, data, allow_absent=False)
    gaps, total, networks = np.isnan(values), 0.0, typical_networks(query)
    size = int(
        np.clip(_LIKELIHOOD_BUDGET // max(len(networks) * gaps.sum(), 1), *_LIKELIHOOD_DRAWS)
    )
    for chunk in row_chunks(gaps, size):
        parts = [
            np.log(weight) + infer(network, values[:, chunk], size, query.rng).log_known()
            for network, weight in networks
        ]
        total += np.logaddexp.reduce(parts).sum()
    return float(total)


def _filled(
    query: Query,
    data: Any,
    summarise: Callable[[Marginal, Forecast], Floats],
    count: int,
    tail: float = 0.5,
) -> list[pd.DataFrame]:
    labels, marginals = query.labels, query.parameters.marginals
    values = read_rows(marginals, data := as_table(labels, data))
    targets = np.flatnonzero(np.isnan(values).any(axis=1)).tolist()
    frames = []
    for figures in _summarised(query, values, targets, summarise, count, tail):
        complete = values.copy()
        complete[targets] = np.where(np.isnan(values[targets]), figures, values[targets])
        frame = labelled(labels, marginals, complete)
        if isinstance(data, pd.DataFrame):
            _restore_pooled(frame, data, marginals, values)
        frames.append(beside_others(labels, data, frame))
    return frames


def _summarised(
    query: Query,
    values: Floats,
    targets: Sequence[int],
    summarise: Callable[[Marginal, Forecast], Floats],
    count: int,
    tail: float = 0.5,
) -> Floats:
    """(count, targets, n) figures for the targets' gaps. Equal rows are worked out once."""
    keys = np.ascontiguousarray(values.T).view(f"V{values.itemsize * len(values)}")[:, 0]
    _, firsts, copies = np.unique(keys, return_index=True, return_inverse=True)
    figures, doubtful = np.zeros((count, len(targets), len(firsts))), np.zeros(len(firsts), bool)
    parameters, networks = query.parameters, typical_networks(query)
    for found in forecasts(
        networks, parameters.predictors, values[:, firsts], targets, query.rng, tail
    ):
        summary = summarise(parameters.marginals[found.node], found)
        figures[:, targets.index(found.node), found.rows] = summary
        doubtful[found.rows] |= found.doubtful
    if (doubts := int(doubtful[copies].sum())) > 0:
        warn_about_data(
            f"The known cells of {doubts:,} of {len(copies):,} rows are too rare under the network "
            "for approximate inference, so the results for those rows are rough."
        )
    _warn_of_extrapolation(parameters.marginals, values[:, np.isnan(values).any(axis=0)])
    return figures[:, :, copies]


def _warn_of_extrapolation(marginals: Sequence[Marginal], values: Floats) -> None:
    far = np.zeros(values.shape, dtype=np.bool_)
    for at, marginal in enumerate(marginals):
        if len(marginal.knots) > 1:  # No prediction depends on a constant column.
            far[at] = marginal.is_beyond(values[at], _FAR_BEYOND)
    if far.any():
        names = quoted(marginals[at].column.name for at in np.flatnonzero(far.any(axis=1)).tolist())
        warn_about_data(
            f"In {counted(int(far.any(axis=0).sum()), 'row')}, a value of {names} lies far beyond "
            "the data. Predictions there are extrapolated, and their intervals may be too narrow."
        )


def _restore_pooled(
    frame: pd.DataFrame, data: pd.DataFrame, marginals: Sequence[Marginal], values: Floats
) -> None:
    """Give back their own labels to the known cells that the model pools."""
    places = column_places(data, [marginal.column.name for marginal in marginals])
    for at, column in enumerate(marginal.column for marginal in marginals):
        if column.pooled and (rare := values[at] == len(column.levels) - 1).any():
            own = data.iloc[:, places[column.name]].to_numpy(object)
            frame.isetitem(at, np.where(rare, own, frame.iloc[:, at].to_numpy(object)))


def _weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """(q, m) quantiles of (m, s) points, each of which stands for the middle of its weight."""
    order = values.argsort(axis=1)
    values, weights = (np.take_along_axis(part, order, axis=1) for part in (values, weights))
    apart, kept = 2.0 * np.arange(len(values))[:, None], weights > 0
    below = np.where(kept, weights.cumsum(axis=1) - weights / 2, np.nan)
    wanted = shares.clip(np.nanmin(below, axis=1)[:, None], np.nanmax(below, axis=1)[:, None])
    return np.interp(wanted + apart, (below + apart)[kept], values[kept]).T
