"""The network's links as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stochbn.dispatch import answers_for
from stochbn.graphs.consensus import ROUNDING, directions
from stochbn.graphs.structures import Structures
from stochbn.state import NetworkState
from stochbn.support import Bools, Floats, Ints


def ranked_links(
    structures: Structures, threshold: float | None, dag: Bools | None = None
) -> tuple[Ints, Ints, Floats, Floats]:
    """Source, target, strength and direction of each linked pair, strongest first.

    A link is given the likelier way round; a tie follows the DAG, or else the order of the nodes.
    """
    strength, direction = structures.strengths, directions(structures.probabilities)
    first = ~np.tri(len(strength), dtype=np.bool_)
    if dag is not None:
        first = dag | (first & ~dag.T)
    tied = np.abs(direction - 0.5) < ROUNDING
    direction[tied] = 0.5
    listed = structures.links(threshold) & np.where(tied, first, direction > 0.5)
    ranking = np.argsort(-strength[listed].round(12), kind="stable")
    sources, targets = (nodes[ranking] for nodes in listed.nonzero())
    return sources, targets, strength[sources, targets], direction[sources, targets]


def edge_table(state: NetworkState, threshold: float | None) -> pd.DataFrame:
    """One row a linked pair: source, target, strength, direction and coefficient."""
    structures = state.structures
    dag = structures.consensus(None)
    sources, targets, strength, direction = ranked_links(structures, threshold, dag)
    coefficient = np.full(len(sources), np.nan)
    if state.parameters is not None:
        coefficient = answers_for(state).coefficients(dag, sources, targets)
    names = state.labels.index
    return pd.DataFrame(
        {
            "source": names[sources],
            "target": names[targets],
            "strength": strength,
            "direction": direction,
            "coefficient": coefficient,
        }
    )
