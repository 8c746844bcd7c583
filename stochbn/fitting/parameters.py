"""What gives any DAG its node models, for columns of any kind, without keeping a row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stochbn.data.dataset import Column
from stochbn.fitting.training import Training
from stochbn.gaussian.statistics import Statistics
from stochbn.inference.forecasts import Predictor
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Family, Network, Node, families
from stochbn.nodes.noise import spread_scores
from stochbn.support import Bools, Floats
from stochbn.support.text import counted

_SIMULATED_CELLS, _LEAST_SIMULATED, _MOST_SIMULATED = 1 << 20, 1 << 12, 1 << 15
_SIMULATED_FOR_A_ROW = 8  # Rows for a new family, which then has an eighth more error variance.


@dataclass(frozen=True, eq=False)
class GeneralParameters:
    """Node models for the likely families, and a way to make the others.

    A family that was not fitted to the data is fitted, on first use, to rows simulated from the
    ``reference``: a DAG with enough weak parents added to stand for the data's distribution.

    Attributes:
        count: The number of rows: the sum of any counts, or the effective number under weights.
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
        network = Network(self.marginals, map(self.fitted.__getitem__, self.reference))
        rows = network.sample(scores)
        if (broken := network.impossible(rows)).any() and not broken.all():
            rows[:, broken] = rows[:, np.resize(np.flatnonzero(~broken)[::-1], broken.sum())]
        return rows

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
