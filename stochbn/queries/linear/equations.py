"""The equations of one DAG, and the slopes of links."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stochbn.graphs.labels import Labels
from stochbn.nodes.linear import Parameters
from stochbn.queries.results import equation_table, equation_text
from stochbn.support import Bools, Floats, Ints


def link_coefficients(parameters: Parameters, dag: Bools, sources: Ints, targets: Ints) -> Floats:
    """Each source's coefficient in its target's equation, joining the DAG's parents if it must."""
    values = parameters.conditionals(dag).coefficients[sources, targets]
    correlation, scale = parameters.statistics.correlation, parameters.statistics.scale
    outside = ~dag[sources, targets] & (scale[sources] > 0)
    for target in np.unique(targets[outside]):
        links = np.flatnonzero(outside & (targets == target))
        parents, others = np.flatnonzero(dag[:, target]), sources[links]
        cross = correlation[np.ix_(parents, others)]
        fitted = np.linalg.lstsq(correlation[np.ix_(parents, parents)], cross, rcond=1e-12)[0]
        shared = correlation[target, others] - correlation[target, parents] @ fitted
        left = 1 - (cross * fitted).sum(axis=0)
        slopes = shared / np.where(left > 1e-12, left, np.inf)
        values[links] = slopes * scale[target] / scale[others]
    return values


def equations(labels: Labels, parameters: Parameters, dag: Bools) -> pd.DataFrame:
    """One row a node: intercept, parents (name to coefficient), deviation and the equation."""
    model = parameters.conditionals(dag)
    coefficients = model.coefficients
    parents = [
        {labels.names[i]: float(coefficients[i, child]) for i in np.flatnonzero(dag[:, child])}
        for child in range(len(labels))
    ]
    return equation_table(
        labels,
        model.intercepts,
        parents,
        model.deviations,
        list(map(equation_text, labels.names, model.intercepts, parents, model.deviations)),
    )
