"""The steps of `learn`: numeric columns, complete rows and linear Gaussian equations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from stochbn.data.dependence import check_independence
from stochbn.data.ranks import suggest_transform
from stochbn.errors import warn_about_data
from stochbn.gaussian.preparation import LinearTable
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import Structures
from stochbn.nodes.linear import Parameters
from stochbn.pipeline.run import Search
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.prior import EdgePrior


class LinearTask:
    """A numeric table. Dependent rows are reported, and not allowed for."""

    linear = True

    def __init__(self, table: LinearTable) -> None:
        self._table, self.dataset, notes = table, table.prepared.dataset, list(table.notes)
        rows, frequencies = table.statistics.rows, self.dataset.frequencies
        assert rows is not None
        if table.ranks is None and (advice := suggest_transform(table.nodes, rows, frequencies)):
            warn_about_data(advice)
            notes.append(advice)
        self.metadata: dict[str, Any] = {"warnings": notes}
        if roles := {role: str(name) for role, name in table.prepared.roles.items()}:
            self.metadata |= {"rows": self.dataset.cases, "roles": roles}
        independent, self.findings = check_independence(table.prepared)
        self.evidence = replace(self.dataset, values=rows) if independent else None

    def constrain(self, constraints: Constraints) -> Constraints:
        """A numeric table has no design that rules out an edge."""
        return constraints

    def search(
        self, search: Search, constraints: Constraints, prior: EdgePrior | None
    ) -> Structures:
        """Draw DAGs, and keep their equivalence classes."""
        draws = search.draw(GaussianScore(self._table.statistics, prior), constraints)
        return draws.equivalence_classes(Labels(self._table.nodes), constraints, prior, search.rng)

    def fit(self, structures: Structures, rng: np.random.Generator) -> Parameters:
        """The statistics give every DAG its equations."""
        return Parameters(
            replace(self._table.statistics, rows=None, frequencies=None), self._table.ranks
        )
