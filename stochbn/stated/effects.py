"""The effect of one node on another in a network of stated tables, by exact inference."""

from __future__ import annotations

from typing import Any

import numpy as np

from stochbn.data.rows import encode_value
from stochbn.fitting.dags import systematic_sample
from stochbn.graphs.walks import descendants
from stochbn.inference.exact import exact_shares
from stochbn.nodes.networks import Network
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import contrast_ends, tails
from stochbn.queries.paths import draw_count
from stochbn.queries.results import Effect

_MOST_DAGS = 64  # Each takes one pass of exact inference.


def exact_effect(
    query: Answers[Any], cause: int, outcome: int, level: float, contrast: Any
) -> Effect | None:
    """The change in the outcome's mean between two levels of the cause.

    The tables have no sampling error, so the interval is over the DAGs alone. The result is None
    where the question has no two levels or no mean, or the tables would not fit in memory.
    """
    source, target, shares = query.columns[cause], query.columns[outcome], tails(level)
    if (contrast is None and len(source.levels) != 2) or target.kind == "category":
        return None
    values = np.full((len(query.labels), 2), np.nan)
    values[cause] = 0, 1
    if contrast is not None:
        values[cause] = [encode_value(source, end, "contrast") for end in contrast_ends(contrast)]
    marginal = query.parameters.marginals[outcome]
    numbers = marginal.numbers if len(marginal.knots) > 2 else marginal.knots

    def change(network: Network) -> float:
        nodes = (n._replace(parents=()) if n.child == cause else n for n in network.nodes)
        exact = exact_shares(Network(network.marginals, nodes), values, [outcome], [cause])
        return np.nan if exact is None else float(numbers @ np.diff(exact.shares[outcome])[:, 0])

    with_path, no_path = _dags_with_path(query, cause, outcome)
    if not with_path:
        return Effect(0.0, (0.0, 0.0), 0.0)
    changes, weights = [0.0], [no_path]
    for edges, weight in systematic_sample(with_path, _MOST_DAGS):
        dag = np.zeros(query.structures.probabilities.shape, dtype=np.bool_)
        dag.put(edges, True)
        changes.append(change(query.parameters.network(dag)))
        weights.append(weight)
    averaged = query.parameters.averaged(query.structures)
    mean = np.average(changes, weights=weights) if averaged is None else change(averaged)
    if np.isnan([mean, *changes]).any():
        return None
    low, high = np.quantile(changes, shares, weights=weights, method="inverted_cdf")
    interval = float(min(low, mean)), float(max(high, mean))
    return Effect(float(mean), interval, 1 - no_path / sum(weights))


def _dags_with_path(
    query: Answers[Any], cause: int, outcome: int
) -> tuple[list[tuple[np.ndarray, float]], float]:
    """Weighted flat edges into the outcome and its ancestors; and the weight of no path."""
    found, no_path = dict[bytes, float](), 0.0
    for dag, weight in query.structures.weighted(draw_count(len(query.labels)), query.rng, True):
        if (above := descendants(dag.T, outcome))[cause]:
            above[outcome], above[cause] = True, False
            key = np.flatnonzero(dag & above).tobytes()
            found[key] = found.get(key, 0.0) + weight
        else:
            no_path += weight
    return [(np.frombuffer(key, np.intp), found[key]) for key in sorted(found)], float(no_path)
