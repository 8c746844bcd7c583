"""What gives any DAG its node models, for columns of any kind, without keeping a row."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from stochbn.data.dataset import Column
from stochbn.fitting.training import Training
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.structures import Structures
from stochbn.inference.forecasts import Predictor
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Family, Network, Node, families
from stochbn.nodes.noise import spread_scores
from stochbn.support import Bools, Floats
from stochbn.support.text import counted

T = TypeVar("T")

_MOST_DAGS = 16
# The families that the typical DAGs may have between them: two a node, and spare ones, of which a
# small table gets more because its structure is less sure and its models are cheaper.
_FAMILIES_A_NODE, _SPARE_FAMILIES, _SPARE_FAMILY_ROWS = 2, (16, 64), 16_000
_SIMULATED_CELLS, _LEAST_SIMULATED, _MOST_SIMULATED = 1 << 20, 1 << 12, 1 << 15
_SIMULATED_FOR_A_ROW = 8  # Rows for a new family, which then has an eighth more error variance.


@dataclass(frozen=True, eq=False)
class GeneralParameters:
    """Node models for the likely families, and a way to make the others.

    A family that was not fitted to the data is fitted, on first use, to rows simulated from the
    ``reference``: a DAG with enough weak parents added to stand for the data's distribution.

    Attributes:
        count: The number of rows.
        counts: (d,) the independent rows in which each node was observed and not set.
        fitted: The models that were fitted to the data.
        predictors: For some nodes, a direct model given the other columns.
        statistics: The means and correlations of the columns, if all of them are numbers.
    """

    marginals: tuple[Marginal, ...]
    count: int
    counts: Floats
    fitted: Mapping[Family, Node]
    reference: tuple[Family, ...]
    predictors: Mapping[int, Predictor]
    statistics: Statistics | None

    @property
    def columns(self) -> tuple[Column, ...]:
        """The kinds and levels of the nodes."""
        return tuple(marginal.column for marginal in self.marginals)

    @property
    def origin(self) -> str:
        """Where the parameters came from, in words."""
        return f"fitted to {counted(self.count, 'row')}"

    @cached_property
    def population(self) -> Floats:
        """(d, m) rows from the reference, always the same ones."""
        size = len(self.marginals)
        count = int(np.clip(_SIMULATED_CELLS // size, _LEAST_SIMULATED, _MOST_SIMULATED))
        scores = spread_scores(size, count, np.random.default_rng(0))
        return Network(self.marginals, map(self.fitted.__getitem__, self.reference)).sample(scores)

    @cached_property
    def _derived(self) -> dict[Family, Node]:
        return {}

    def node(self, family: Family) -> Node:
        """The model of any family. It does not depend on what was asked before."""
        if found := self.fitted.get(family) or self._derived.get(family):
            return found
        rows = self.population[:, : max(_SIMULATED_FOR_A_ROW * self.count, _LEAST_SIMULATED)]
        rng = np.random.default_rng([family.child, *family.parents])
        self._derived[family] = Training.simulated(self.marginals, rows).fit(family, rng)[0]
        return self._derived[family]

    def network(self, dag: Bools) -> Network:
        """The models of a (d, d) DAG."""
        return Network(self.marginals, map(self.node, families(dag)))

    def without_predictors(self) -> GeneralParameters:
        """The same node models, which then answer every question alone."""
        return replace(self, predictors={}) if self.predictors else self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


def typical_dags(structures: Structures, count: int) -> list[tuple[Bools, float]]:
    """A few weighted DAGs that stand for all in questions that are not causal, heaviest first.

    They depend only on the structures and the number of rows, so those that are fitted are those
    that are asked for later.
    """
    size = len(structures.probabilities)
    drawn = structures.weighted(_MOST_DAGS, np.random.default_rng(0), causal=False)
    packed = [(np.packbits(dag), weight) for dag, weight in drawn]
    packed.sort(key=lambda pair: -pair[1])
    most, spare = _MOST_DAGS, np.clip(_SPARE_FAMILY_ROWS // count, *_SPARE_FAMILIES)
    while True:
        dags = [
            (np.unpackbits(bits, count=size**2).view(np.bool_).reshape(size, size), weight)
            for bits, weight in thinned(packed, most)
        ]
        needed = {family for dag, _ in dags for family in families(dag)}
        if len(needed) <= _FAMILIES_A_NODE * size + spare:
            return sorted(dags, key=lambda pair: -pair[1])
        most = 3 * most // 4


def thinned(weighted: Iterable[tuple[T, float]], most: int) -> list[tuple[T, float]]:
    """At most so many weighted items, by systematic sampling, with the same total weight."""
    items, weights = zip(*weighted, strict=True)
    if len(items) <= most:
        return list(zip(items, weights, strict=True))
    running = np.cumsum(weights)
    picks = running.searchsorted((np.arange(most) + 0.5) / most * running[-1])
    places, counts = np.unique(picks, return_counts=True)
    return [
        (items[at], float(n / most * running[-1])) for at, n in zip(places, counts, strict=True)
    ]
