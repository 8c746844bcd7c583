"""How far each cell of a row is out of line with its causes.

The score is -log p, where p is the probability of a value at least as extreme given the cell's
parents (Budhathoki et al., 2022, "Causal structure-based root cause analysis of outliers"). A
fault that a cell merely inherits leaves it in line with its parents, so it scores where it began.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from stochbn.data.cells import MISSING_MARKS
from stochbn.data.frames import as_frame, column_places
from stochbn.data.history import with_lag_columns
from stochbn.data.levels import distinct_cells, label_key
from stochbn.fitting.dags import systematic_sample
from stochbn.graphs.walks import topological_order
from stochbn.inference.posterior import row_chunks
from stochbn.nodes.levels import LevelLaw
from stochbn.nodes.networks import Family, families
from stochbn.nodes.noise import spread_scores
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import as_table
from stochbn.queries.paths import TABLE_DRAWS
from stochbn.structural.equations import Equation, Equations, Law, equations_of
from stochbn.support import Bools, Floats

_DAGS = 64
_FITTED_FAMILIES, _CHEAP_FAMILIES = 4, 16  # The sets of parents that one node is judged under.
_GAP_DRAWS = 64  # For a parent that is missing.
_LEAST_PROBABILITY = 1e-300  # Stands for 0, so that every score is finite.
_FARTHEST_SCORE = 1e9  # Stands for an infinite normal score in a mean.


def anomaly_scores(query: Answers[Any], data: Any, metadata: Mapping[str, Any]) -> pd.DataFrame:
    """A score for each row and node, averaged over structures; NaN in the gaps."""
    labels, equations = query.labels, equations_of(query)
    frame = with_lag_columns(as_frame(as_table(labels, data), labels.names), metadata)
    values = equations.read(frame)
    drawn = query.structures.weighted(TABLE_DRAWS, query.rng, causal=True)
    dags = []
    for edges, weight in systematic_sample(((d.nonzero(), w) for d, w in drawn), _DAGS):
        dags.append((dag := np.zeros((len(labels), len(labels)), dtype=np.bool_), weight))
        dag[edges] = True
    weighted, likeliest = _weighted_equations(equations, dags), max(dags, key=lambda d: d[1])[0]
    gaps = np.isnan(values)
    scores = np.where(gaps, np.nan, 0.0)
    for chunk in row_chunks(gaps, _GAP_DRAWS):
        partial = chunk[gaps[:, chunk].any(axis=0)]
        draws = _drawn_from_parents(equations, likeliest, values[:, partial])
        for (child, parents), equation, weight in weighted:
            lacks = gaps[list(parents)][:, chunk].any(axis=0)
            if len(rows := chunk[~gaps[child, chunk] & ~lacks]):
                law = equation([values[at, rows, None] for at in parents])
                scores[child, rows] += weight * _surprise(law, values[child, rows, None])
            if len(rows := chunk[~gaps[child, chunk] & lacks]):
                law = equation([draws[at, partial.searchsorted(rows)] for at in parents])
                scores[child, rows] += weight * _surprise(law, values[child, rows, None])
    # Something that n rows never showed has a probability of about 1 / (n + 1), by Laplace's rule.
    count = query.parameters.count
    novel = np.log(count + 1) if count else -np.log(_LEAST_PROBABILITY)
    scores = np.where(_never_seen(equations, frame, values), np.fmax(scores, novel), scores)
    return pd.DataFrame(scores.T, frame.index, labels.index)


def _weighted_equations(
    equations: Equations[Any], dags: list[tuple[Bools, float]]
) -> list[tuple[Family, Equation, float]]:
    """A few equations for each node, whose weights add up to 1."""
    weights: list[dict[Family, float]] = [{} for _ in equations.query.labels.names]
    sources = {}
    for dag, weight in dags:
        source = equations.of(dag)
        for own, family in zip(weights, families(dag), strict=True):
            own[family] = own.get(family, 0.0) + weight
            sources[family] = source
    most = _CHEAP_FAMILIES if equations.are_cheap else _FITTED_FAMILIES
    return [
        (family, sources[family](family), weight / sum(own.values()))
        for own in weights
        for family, weight in systematic_sample(sorted(own.items()), most)
    ]


def _drawn_from_parents(equations: Equations[Any], dag: Bools, values: Floats) -> Floats:
    """(d, n, s) rows in which each gap is drawn from its own parents.

    What lies downstream is not used, since a gap could then explain its child's fault away.
    """
    draws, gaps = values[:, :, None].repeat(_GAP_DRAWS, axis=2), np.isnan(values)
    if not gaps.any():
        return draws
    scores = spread_scores(len(values), _GAP_DRAWS, equations.query.rng)
    source, own = equations.of(dag), families(dag)
    for node in topological_order(dag).tolist():
        if len(rows := np.flatnonzero(gaps[node])):
            law = source(own[node])([draws[at, rows] for at in own[node].parents])
            draws[node, rows] = law.quantile(scores[node][None])
    return draws


def _surprise(law: Law, values: Floats) -> Floats:
    """(n,) the scores of (n, 1) values under a law for each of s draws of their parents."""
    if isinstance(law, LevelLaw):
        # Levels that are no likelier than the one seen count as at least as extreme.
        shares = np.exp(law.log_shares)
        shares = shares.mean(axis=2) if shares.ndim > 1 else shares[:, None]
        own = np.take_along_axis(shares, values.T.astype(np.intp), axis=0)
        tail = (shares * (shares <= own * (1 + 1e-9))).sum(axis=0)
        return 0.0 - np.log(tail.clip(_LEAST_PROBABILITY, 1.0))
    # If a score is normal over the draws, with mean m and variance v, then the mean of its tail
    # probability is that of the score m / sqrt(1 + v). This reaches further than the draws do.
    lower, upper = (
        scores.mean(axis=1) / np.sqrt(1 + scores.var(axis=1))
        for scores in np.clip(law.score_range(values), -_FARTHEST_SCORE, _FARTHEST_SCORE)
    )
    return np.maximum(-np.log(2) - scipy.special.log_ndtr(np.minimum(upper, -lower)), 0.0)


def _never_seen(equations: Equations[Any], frame: pd.DataFrame, values: Floats) -> Bools:
    """(d, n) the numbers that lie past their node's limits, and the labels that it lacks."""
    found, query = np.zeros(values.shape, dtype=np.bool_), equations.query
    places = column_places(frame, query.labels.names)
    for node, column in enumerate(query.columns):
        if not column.is_discrete:
            low, high = equations.limits(node)
            found[node] = (values[node] < low) | (values[node] > high)
        elif column.name in places and (gaps := np.isnan(values[node])).any():
            codes, labels = distinct_cells(frame.iloc[gaps, places[column.name]])
            is_label = [label_key(label) not in MISSING_MARKS for label in labels]
            found[node, gaps] = np.array([*is_label, False])[codes]
    return found
