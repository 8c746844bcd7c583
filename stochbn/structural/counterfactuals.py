"""What some rows would have been, had some nodes been set."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.frames import as_frame
from stochbn.data.history import with_lag_columns
from stochbn.fitting.dags import causal_dags
from stochbn.graphs.walks import descendants, topological_order
from stochbn.inference.posterior import row_chunks
from stochbn.nodes.networks import Family
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import as_table
from stochbn.queries.paths import draw_count
from stochbn.structural.equations import Equation, Equations, equations_of
from stochbn.structural.noise import moved, moved_category
from stochbn.structural.settings import read_settings, rewritten
from stochbn.support import Bools, Floats

# The equations downstream of the nodes that are set, parents first.
Route = list[tuple[Family, Equation]]

_FITTED_DAGS, _CHEAP_DAGS = 16, 64  # As many as `simulate` fits; and more where they cost little.
_COMPLETIONS = 32  # Of a row with gaps.
# A sampler gives nearly every pair some small chance of a link. A node that is downstream with
# less than this probability is left as it is, rather than moved by a trace.
_LEAST_PATH_PROBABILITY = 0.05


def counterfactual(
    query: Answers[Any], data: Any, do: Any, metadata: Mapping[str, Any]
) -> pd.DataFrame:
    """The table after ``do``, with each node's probability of being downstream in its attrs."""
    labels, equations = query.labels, equations_of(query)
    frame = as_frame(as_table(labels, data), labels.names)
    full = with_lag_columns(frame, metadata)
    old, settings = equations.read(full), read_settings(query, full, do)
    fixed = np.full(old.shape, np.nan)
    for node, setting in settings.items():
        fixed[node] = equations.checked(node, setting.numbers)
    routes, reached = _routes(equations, list(settings))
    new = np.where(np.isnan(fixed), old, fixed)
    for rows in row_chunks(np.isnan(old), _COMPLETIONS):
        if len(rows):
            for node, values in _downstream(equations, routes, old[:, rows], fixed[:, rows]):
                new[node, rows] = np.where(np.isnan(new[node, rows]), np.nan, values)
    result = rewritten(query, frame, old, new, settings)
    result.attrs["path_probability"] = {
        labels.names[node]: round(float(reached[node]), 3) for node in np.flatnonzero(reached)
    }
    return result


def _routes(equations: Equations[Any], held: list[int]) -> tuple[list[tuple[Route, float]], Floats]:
    """A few weighted routes, and the (d,) probability that a node is downstream, if it counts."""
    query, reached = equations.query, np.zeros(len(equations.query.labels))
    if not held:
        return [([], 1.0)], reached

    def below(dag: Bools) -> Bools:
        return np.any([descendants(dag, node) for node in held], axis=0)

    def drawn() -> Iterator[tuple[Bools, float]]:
        for dag, weight in query.structures.weighted(draw_count(len(reached)), query.rng, True):
            reached[below(dag)] += weight
            yield dag, weight

    dags = causal_dags(drawn(), held, _CHEAP_DAGS if equations.are_cheap else _FITTED_DAGS)
    reached[reached < _LEAST_PATH_PROBABILITY] = 0.0
    routes: dict[frozenset[Family], tuple[Route, float]] = {}
    for dag, weight in dags:
        order = topological_order(dag)
        nodes = order[(below(dag) & (reached > 0))[order]].tolist()
        families = [Family(at, tuple(np.flatnonzero(dag[:, at]).tolist())) for at in nodes]
        if (key := frozenset(families)) not in routes:
            routes[key] = list(zip(families, map(equations.of(dag), families), strict=True)), 0.0
        routes[key] = routes[key][0], routes[key][1] + weight
    return list(routes.values()), reached


def _downstream(
    equations: Equations[Any], routes: list[tuple[Route, float]], old: Floats, fixed: Floats
) -> Iterator[tuple[int, Floats]]:
    """The (n,) new values of each node on a route, for (d, n) rows and their settings.

    A measurement gets its mean over the routes and over the completions of a row's gaps. Levels
    have no mean, so each row takes them from one route and one completion.
    """
    columns, rng = equations.query.columns, equations.query.rng
    families = {family for route, _ in routes for family, _ in route}
    nodes = sorted({family.child for family in families})
    used = sorted({at for child, parents in families for at in (child, *parents)})
    has_gaps = np.isnan(old[used]).any(axis=0)
    copies = np.where(has_gaps, _COMPLETIONS, 1)
    before, firsts = old.repeat(copies, axis=1), copies.cumsum() - copies
    if has_gaps.any():
        filled = equations.completed(old[:, has_gaps], _COMPLETIONS)
        before[:, has_gaps.repeat(copies)] = filled.reshape(len(old), -1)
    # Every route gets the same random numbers, so that routes differ only by their equations.
    noise: dict[int, Floats] = {
        at: rng.standard_exponential((len(columns[at].levels), before.shape[1]))
        if columns[at].kind == "category"
        else rng.random(before.shape[1:])
        for at in nodes
    }
    weights = np.array([weight for _, weight in routes])
    weights /= weights.sum()
    own_route = rng.choice(len(routes), len(firsts), p=weights)
    mean, picked = np.zeros((2, len(nodes), len(firsts)))
    least, greatest = np.full(mean.shape, np.inf), np.full(mean.shape, -np.inf)
    fixed = fixed.repeat(copies, axis=1)
    for number, (route, _) in enumerate(routes):
        after = _propagated(route, before, fixed, noise)[nodes]
        mean += weights[number] * np.add.reduceat(after, firsts, axis=1) / copies
        least = np.minimum(least, np.minimum.reduceat(after, firsts, axis=1))
        greatest = np.maximum(greatest, np.maximum.reduceat(after, firsts, axis=1))
        picked[:, own_route == number] = after[:, firsts[own_route == number]]
    uniform = rng.random(len(firsts))
    for at, node in enumerate(nodes):
        if columns[node].is_discrete:
            yield node, picked[at]
        else:  # The clip makes the result exact where all agree.
            yield node, equations.rounded(node, mean[at], uniform).clip(least[at], greatest[at])


def _propagated(route: Route, before: Floats, fixed: Floats, noise: Mapping[int, Floats]) -> Floats:
    """(d, m) rows after their settings. A cell whose parents stay as they were stays too."""
    after = np.where(np.isnan(fixed), before, fixed)
    for (child, parents), equation in route:
        differs = (after[list(parents)] != before[list(parents)]).any(axis=0)
        if len(rows := np.flatnonzero(differs & np.isnan(fixed[child]))):
            was, now = (equation([state[at, rows] for at in parents]) for state in (before, after))
            move = moved if noise[child].ndim == 1 else moved_category
            after[child, rows] = move(before[child, rows], was, now, noise[child][..., rows])
    return after
