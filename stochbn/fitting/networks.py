"""From a table and a distribution over DAGs to the node models that answer queries."""

from __future__ import annotations

from collections import Counter
from numbers import Real

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.fitting.dags import systematic_sample, typical_dags
from stochbn.fitting.parameters import GeneralParameters
from stochbn.fitting.predictors import fit_predictors
from stochbn.fitting.screening import Screen
from stochbn.fitting.training import Training
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.structures import Structures
from stochbn.graphs.walks import topological_order
from stochbn.nodes.networks import Family, Network, families
from stochbn.support import Bools

_WEAK_PARENTS = 4  # The most that a node of the reference gains.
_CAUSAL_DAGS, _CAUSAL_FAMILIES = 32, 16  # The commonest other families are fitted to the data too.


def fit_nodes(
    dataset: Dataset, structures: Structures, rng: np.random.Generator
) -> GeneralParameters:
    """Fit the families of the likely DAGs to every row, and keep what the others will need."""
    count = round(dataset.sample_size)
    dags = [dag for dag, _ in typical_dags(structures, count)]
    central = min(dags, key=lambda dag: np.abs((dag | dag.T) - structures.strengths).sum())
    training = Training.of(dataset, rng)
    counts = dataset.row_weight * np.maximum((training.seen & ~training.held) @ training.weights, 1)
    training = training.filled(families(central), rng)
    screen = Screen(training)
    reference = _with_weak_parents(central, screen)
    likely = [family for dag in (*dags, structures.consensus(None)) for family in families(dag)]
    likely += reference
    likely += _common_families(structures, set(likely), rng)
    pairs = {family: training.fit(family, rng) for family in dict.fromkeys(likely)}
    trial = Network(training.marginals, (pairs[family][1] for family in families(central)))
    return GeneralParameters(
        training.marginals,
        count,
        counts,
        {family: node for family, (node, _) in pairs.items()},
        reference,
        fit_predictors(training, trial, screen, rng),
        _linear_statistics(training, count),
    )


def _with_weak_parents(dag: Bools, screen: Screen) -> tuple[Family, ...]:
    """A DAG's families, with the earlier nodes that still say something of each child."""
    place = topological_order(dag).argsort()
    found = []
    for child, parents in families(dag):
        more = screen.additions(child, parents, place < place[child], _WEAK_PARENTS)
        found.append(Family(child, tuple(sorted([*parents, *more]))))
    return tuple(found)


def _common_families(
    structures: Structures, known: set[Family], rng: np.random.Generator
) -> list[Family]:
    drawn = structures.weighted(_CAUSAL_DAGS, rng, causal=True)
    tally: Counter[Family] = Counter()
    sparse = ((dag.nonzero(), weight) for dag, weight in drawn)
    for edges, weight in systematic_sample(sparse, _CAUSAL_DAGS):
        dag = np.zeros(structures.probabilities.shape, dtype=np.bool_)
        dag[edges] = True
        tally.update(dict.fromkeys(sorted(set(families(dag)) - known), round(1000 * weight)))
    return [family for family, _ in tally.most_common(_CAUSAL_FAMILIES)]


def _linear_statistics(training: Training, count: int) -> Statistics | None:
    """The moments of a table whose columns are all numbers, and not all levels."""
    columns = [marginal.column for marginal in training.marginals]
    if all(column.is_discrete for column in columns) or not all(
        column.kind != "category" and all(isinstance(level, Real) for level in column.levels)
        for column in columns
    ):
        return None
    complete = ~np.isnan(training.values).any(axis=0)
    rows = training.values[:, complete]
    for values, column in zip(rows, columns, strict=True):
        if column.is_discrete:
            values[:] = np.array(column.levels, dtype=np.float64)[values.astype(np.intp)]
    found = Statistics.from_rows(rows.T, training.weights[complete])
    return Statistics(count, found.mean, found.scale, found.correlation)
