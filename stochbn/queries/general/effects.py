"""The total effect of one node on another, by the g-formula (Robins, 1986).

The nodes that the cause cannot reach keep their values in simulated rows. Those between the cause
and the outcome are drawn again at both values of the cause, with the same noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stochbn.data.cells import quoted
from stochbn.errors import InputError
from stochbn.fitting.dags import systematic_sample
from stochbn.graphs.walks import descendants, topological_order
from stochbn.nodes.levels import LevelLaw
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Family, Node
from stochbn.nodes.noise import spread_scores
from stochbn.queries.arguments import contrast_ends, tails
from stochbn.queries.general.prediction import Query
from stochbn.queries.general.simulation import encode
from stochbn.queries.paths import draw_count
from stochbn.queries.results import Effect
from stochbn.support import Bools, Floats

_MOST_ROUTES = 16
_PARAMETER_DRAWS, _DRAWN_ROWS, _INFORMATION_ROWS = 400, 1024, 4096


def total_effect(query: Query, cause: int, outcome: int, level: float, contrast: Any) -> Effect:
    """The change in the outcome's mean between two values of the cause, or for each unit of it."""
    parameters, shares = query.parameters, tails(level)
    if (target := parameters.marginals[outcome]).is_category and len(target.knots) > 2:
        raise InputError(
            f"{target.column.name!r} is a category, whose levels have no mean to change. Compare "
            "their shares in simulate(n, do=...) at two values of the cause."
        )
    ends, unit = _ends(query, cause, contrast)
    routes, no_path = dict[tuple[Family, ...], float](), 0.0
    for dag, weight in query.structures.weighted(draw_count(len(query.labels)), query.rng, True):
        if route := _route(dag, cause, outcome):
            routes[route] = routes.get(route, 0.0) + weight
        else:
            no_path += weight
    if not routes:
        return Effect(0.0, (0.0, 0.0), 0.0)
    rows, with_path = parameters.population, sum(routes.values())
    scores = spread_scores(len(rows), rows.shape[1], query.rng)
    mean, draws, weights = 0.0, [0.0], [no_path]

    def change(nodes: Sequence[Node], count: int) -> float:
        low, high = (_mean(nodes, target, rows[:, :count], scores, cause, end) for end in ends)
        return (high - low) / unit

    for route, weight in systematic_sample(sorted(routes.items()), _MOST_ROUTES):
        nodes = [parameters.node(family) for family in route]
        mean += weight * (best := change(nodes, rows.shape[1]))
        count = max(round(_PARAMETER_DRAWS * weight / with_path), 1)
        offset = best - change(nodes, _DRAWN_ROWS)
        plausible = zip(*(_redrawn(query, node, count) for node in nodes), strict=True)
        draws += [offset + change(drawn, _DRAWN_ROWS) for drawn in plausible]
        weights += [weight / count] * count
    low, high = np.quantile(draws, shares, weights=weights, method="inverted_cdf")
    total = with_path + no_path
    return Effect(float(mean / total), (float(low), float(high)), float(with_path / total))


def _ends(query: Query, cause: int, contrast: Any) -> tuple[Floats, float]:
    """The two values of the cause, and the number of units that the change is divided by."""
    if contrast is not None:
        return np.array([encode(query, cause, v, "contrast") for v in contrast_ends(contrast)]), 1.0
    marginal = query.parameters.marginals[cause]
    if marginal.is_category and len(marginal.knots) > 2:
        levels = marginal.column.levels
        raise InputError(
            f"{marginal.column.name!r} is a category, which has no unit to rise by. Name two "
            f"levels ({quoted(levels)}), as in contrast={levels[:2]!r}."
        )
    if marginal.column.is_discrete and len(marginal.knots) <= 2:
        return marginal.knots[[0, -1]], 1.0
    for tail in (0.25, 0.05, 0.0):  # Wider, if most rows share one value.
        if np.ptp(ends := marginal.quantile(np.array([tail, 1 - tail]))) > 0:
            break
    numbers = marginal.numbers[ends.astype(np.intp)] if marginal.column.is_discrete else ends
    return ends, float(np.ptp(numbers)) or 1.0


def _route(dag: Bools, cause: int, outcome: int) -> tuple[Family, ...]:
    """The families on the directed paths from the cause to the outcome, parents first."""
    if not (reached := descendants(dag, cause))[outcome]:
        return ()
    nodes = np.flatnonzero(reached & descendants(dag.T, outcome))
    order = nodes[topological_order(dag[np.ix_(nodes, nodes)])].tolist() if len(nodes) else []
    return tuple(Family(at, tuple(np.flatnonzero(dag[:, at]).tolist())) for at in [*order, outcome])


def _mean(
    nodes: Sequence[Node], target: Marginal, rows: Floats, scores: Floats, cause: int, value: float
) -> float:
    values, count = {cause: np.array([value])}, rows.shape[1]
    for child, parents, model in nodes:
        law = model.law([values.get(parent, rows[parent]) for parent in parents])
        values[child] = law.quantile(scores[child, :count])
    if not isinstance(law, LevelLaw):
        return float(values[child].mean())
    numbers = target.numbers if len(target.knots) > 2 else target.knots
    return float(numbers @ np.exp(law.log_shares).mean(axis=1))


def _redrawn(query: Query, node: Node, draws: int) -> list[Node]:
    inputs = query.parameters.population[list(node.parents), :_INFORMATION_ROWS]
    models = node.model.redrawn(inputs, query.parameters.counts[node.child], draws, query.rng)
    return [node._replace(model=model) for model in models]
