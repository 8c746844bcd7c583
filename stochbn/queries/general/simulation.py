"""Drawing rows, with interventions and evidence."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import scipy

from stochbn.data.cells import quoted
from stochbn.data.rows import encode_value
from stochbn.errors import warn_about_data
from stochbn.fitting.parameters import thinned
from stochbn.graphs.walks import descendants
from stochbn.inference.posterior import Posterior, infer
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Network, Node, families
from stochbn.queries.arguments import settings
from stochbn.queries.general.frames import check_reach, labelled
from stochbn.queries.general.prediction import Query, typical_networks
from stochbn.queries.paths import draw_count
from stochbn.support import Bools, Floats

_CAUSAL_DAGS = 16
_LEAST_DRAWS, _BATCH = 1024, 1 << 16
_MOVES = 8  # More than predictions need, since these draws are shown and should all differ.
_BEYOND = 0.25  # Evidence is rare from this share of a column's range outside it.
# It is also rare if its parts are seen together this much less often than by chance, and so seldom
# that fewer rows than this would be expected in the data.
_RARE_RATIO, _RARE_ROWS = 0.02, 0.15


def encode(query: Query, node: int, value: Any, role: str) -> float:
    """The number for a value that an argument gives to a node."""
    marginal = query.parameters.marginals[node]
    number = encode_value(marginal.column, value, role)
    check_reach(marginal, np.array([number]))
    return number


def simulate(query: Query, n: int, do: Any, evidence: Any) -> pd.DataFrame:
    """``n`` rows, each from a structure of its own, after ``do`` and given ``evidence``."""
    held, seen = settings(query.labels, do, evidence, lambda *given: encode(query, *given))
    size, rng = len(query.labels), query.rng
    row, is_held = np.full((size, 1), np.nan), np.isin(np.arange(size), list(held))[:, None]
    row[[*held, *seen], 0] = [*held.values(), *seen.values()]
    weighted = _causal_networks(query, list(held)) if held else typical_networks(query)
    networks, logs = [network for network, _ in weighted], np.log([w for _, w in weighted])

    def posterior(network: Network, count: int) -> Posterior:
        count = max(count, _LEAST_DRAWS) if seen else count
        return infer(network, row, count, rng, is_held, even=False, moves=_MOVES)

    if seen:  # Evidence also shifts weight to the structures that expect it.
        pilots = [posterior(network, 0) for network in networks]
        logs += [pilot.log_known()[0] for pilot in pilots]
        failed = scipy.special.softmax(logs) @ [pilot.doubtful[0] for pilot in pilots] > 0.5
        if failed or _is_rare(query, seen, scipy.special.logsumexp(logs), bool(held)):
            names = quoted(query.labels.names[node] for node in seen)
            warn_about_data(
                f"The evidence on {names} is too rare under the network: the data hold nothing "
                "like it, so these rows are only a rough guess."
            )
    values, first = np.empty((size, n)), np.zeros(1, dtype=np.int64)
    counts = rng.multinomial(n, scipy.special.softmax(logs))
    for network, places in zip(
        networks, np.split(rng.permutation(n), counts.cumsum()), strict=False
    ):
        for start in range(0, len(places), _BATCH):
            drawn = posterior(network, len(part := places[start : start + _BATCH]))
            for node in range(size):
                values[node, part] = drawn.read(node, first)[0, : len(part)]
    return labelled(query.labels, query.parameters.marginals, values)


def _causal_networks(query: Query, held: list[int]) -> list[tuple[Network, float]]:
    """A few networks that keep the probability of each node's being downstream of the held ones."""
    size, groups = len(query.labels), dict[bytes, list[tuple[Any, float]]]()
    for dag, weight in query.structures.weighted(draw_count(size), query.rng, causal=True):
        reached = np.any([descendants(dag, node) for node in held], axis=0)
        key = np.concatenate([dag[held].ravel(), reached]).tobytes()
        groups.setdefault(key, []).append((dag.nonzero(), weight))
    totals = [(key, sum(weight for _, weight in groups[key])) for key in sorted(groups)]
    networks = []
    for key, total in thinned(totals, _CAUSAL_DAGS):
        members = thinned(groups[key], max(round(total * _CAUSAL_DAGS / 2), 1))
        for edges, weight in members:
            dag = np.zeros((size, size), dtype=np.bool_)
            dag[edges] = True
            share = total * weight / sum(weight for _, weight in members)
            networks.append((_network(query, dag, held), share))
    return networks


def _network(query: Query, dag: Bools, held: list[int]) -> Network:
    """A DAG's models. A held node's is never used, so none is fitted for it."""
    parameters = query.parameters
    nodes = (
        Node(family.child, (), parameters.fitted[parameters.reference[family.child]].model)
        if family.child in held
        else parameters.node(family)
        for family in families(dag)
    )
    return Network(parameters.marginals, nodes)


def _is_rare(query: Query, seen: dict[int, float], log_joint: float, intervened: bool) -> bool:
    marginals, log_ratio, log_rows = query.parameters.marginals, log_joint, log_joint
    for node, value in seen.items():
        if not intervened and marginals[node].is_beyond(value, _BEYOND):
            return True
        share, width = _neighbourhood(marginals[node], np.array(value))
        log_ratio, log_rows = log_ratio - np.log(share / width), log_rows + np.log(width)
    return log_ratio < np.log(_RARE_RATIO) and log_rows < np.log(
        _RARE_ROWS / query.parameters.count
    )


def _neighbourhood(marginal: Marginal, value: Floats) -> tuple[float, float]:
    """The share of the rows that is nearest to the same knot as a value, and their width."""
    at = int(marginal.bins(value))
    is_point = len(marginal.knots) < 2 or not marginal.low < value < marginal.high
    return marginal.shares[at], 1.0 if is_point else np.gradient(marginal.knots)[at]
