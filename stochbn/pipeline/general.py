"""The steps of `discover`: columns of any kind, gaps, curves and dependent rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from stochbn.calibration.outliers import without_outliers
from stochbn.data.dataset import Dataset
from stochbn.data.dependence import independent_rows
from stochbn.data.preparation import Preparation
from stochbn.diagnostics.checks import outlying_rows
from stochbn.fitting.networks import fit_nodes
from stochbn.graphs.constraints import Constraints, with_forbidden
from stochbn.graphs.labels import Labels, is_collection
from stochbn.graphs.structures import Structures
from stochbn.learners.discovery import learn_structures
from stochbn.learners.ensemble import Ensemble


class GeneralTask:
    """Any table, with the columns that nothing else in it causes."""

    linear = False

    def __init__(self, table: Preparation, exogenous: Iterable[Hashable] | None) -> None:
        self.dataset, self._lags = table.dataset, table.lags
        self._labels = Labels(self.dataset.names)
        self._exogenous = np.zeros(len(self._labels), bool)
        for name in _names(exogenous, self._labels):
            self._exogenous[self._labels.position(name, "exogenous")] = True
        independent, findings = independent_rows(table)
        if independent.frequencies is not None:
            independent = independent.sample(max(len(independent.values), 50_000))
        self._rows = without_outliers(independent)
        self.evidence: Dataset | None = self._rows
        self.findings = [*findings, *outlying_rows(independent, self._rows)]
        self.metadata: dict[str, Any] = {
            "warnings": list(table.notes),
            "rows": self.dataset.cases,
            "roles": {role: str(name) for role, name in table.roles.items()},
            "exogenous": [str(self.dataset.names[at]) for at in np.flatnonzero(self._exogenous)],
            "lags": {lag.name: {"base": str(lag.base), "lag": lag.steps} for lag in table.lags},
        }

    def constrain(self, constraints: Constraints) -> Constraints:
        """Nothing causes the past; only their own kind and its past cause exogenous columns."""
        labels, outside = self._labels, self._exogenous.copy()
        past = np.zeros(len(labels), bool)
        for lag in self._lags:
            place = labels.position(lag.name, "lags")
            past[place] = True
            outside[place] |= outside[labels.position(lag.base, "lags")]
        into_past = np.outer(np.ones_like(past), past)
        constraints = with_forbidden(constraints, into_past, "point into an earlier step")
        inward = np.outer(~outside, self._exogenous)
        return with_forbidden(constraints, inward, "point into an exogenous column")

    def search(
        self,
        ensemble: Ensemble,
        constraints: Constraints,
        rng: np.random.Generator,
        pool: Executor | None,
        progress: bool,
    ) -> Structures:
        """Search on the evidence."""
        return learn_structures(self._rows, ensemble, constraints, rng, pool, progress)

    def fit(self, structures: Structures, rng: np.random.Generator) -> Any:
        """Fit the node models to every row, as it was given."""
        return fit_nodes(self.dataset, structures, rng)


def _names(given: Any, labels: Labels) -> Iterable[Hashable]:
    """Several names, or one given bare."""
    if given is None:
        return ()
    return given if is_collection(given) and given not in labels else [given]
