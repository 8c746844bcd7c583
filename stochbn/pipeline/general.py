"""The steps of `discover`: columns of any kind, gaps, curves and dependent rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from stochbn.calibration.arrows import cautious_dags
from stochbn.calibration.outliers import without_outliers
from stochbn.calibration.pairs import surviving_shares, thinned
from stochbn.calibration.pilot import calibrated_score
from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.data.dependence import independent_rows
from stochbn.data.preparation import Preparation
from stochbn.diagnostics.checks import outlying_rows
from stochbn.errors import InputError
from stochbn.findings import Finding
from stochbn.fitting.networks import fit_nodes
from stochbn.graphs.constraints import Constraints, with_forbidden
from stochbn.graphs.labels import Labels, is_collection
from stochbn.graphs.structures import Structures
from stochbn.learners.base import Learner, takes_score
from stochbn.learners.registry import ANY_SCORE
from stochbn.pipeline.run import Search
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.prior import EdgePrior
from stochbn.scores.resampling import MOST_PLAIN_ROWS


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
        self._rows, outliers = _rows_to_search(independent)
        self.evidence: Dataset | None = self._rows
        self.findings = [*findings, *outliers]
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
        self, search: Search, constraints: Constraints, prior: EdgePrior | None
    ) -> Structures:
        """Calibrate the score, draw DAGs, thin their links, and decide the arrows."""
        _check_learner(search.learner, self._rows)
        score = calibrated_score(self._rows, constraints, prior, search.rng)
        given = score if takes_score(search.learner) else GaussianScore(score.statistics)
        dags, error = search.draw(given, constraints)
        if self._rows.link_weight is not None:
            shares = surviving_shares(score, dags, self._rows.link_weight)
            shares[constraints.required] = 1.0
            dags, error = thinned(dags, shares), None if error is None else error * shares
        structures = cautious_dags(score, dags, constraints)
        structures.chain_error = error
        return structures

    def fit(self, structures: Structures, rng: np.random.Generator) -> Any:
        """Fit the node models to every row, as it was given."""
        return fit_nodes(self.dataset, structures, rng)


def _rows_to_search(dataset: Dataset) -> tuple[Dataset, list[Finding]]:
    """Return the rows without outliers, and a finding if there are any.

    Counts are written out to a bounded number of rows, since the score has no use for more.
    """
    most = max(len(dataset.values), MOST_PLAIN_ROWS)
    rows = dataset if dataset.counts is None else dataset.sample(most)
    kept = without_outliers(rows)
    if len(kept.values) == len(rows.values):
        return kept, []
    cases = np.full(len(kept.values), dataset.cases / len(rows.values))
    return kept, outlying_rows(dataset, replace(kept, frequencies=cases, weighted=False))


def _check_learner(learner: Learner, dataset: Dataset) -> None:
    """Refuse a Gaussian score's options, and a table that is more than a learner can take."""
    name = type(learner).__name__
    if takes_score(learner):
        for option, plain in (("score", "bic"), ("components", 1)):
            if (value := getattr(learner, option, plain)) != plain:
                raise InputError(
                    f"{name}({option}={value!r}) asks for a score of linear Gaussian tables, and "
                    f"discover has a score of its own. Leave out {option}, or use learn."
                )
        return
    complete = dataset.observed.all(axis=0)
    reasons = {
        "unordered categories": [
            c.name for c in dataset.columns if c.kind == "category" and len(c.levels) > 2
        ],
        "empty cells": [dataset.names[place] for place in np.flatnonzero(~complete)],
    }
    faults = [f"{what} (in {quoted(names)})" for what, names in reasons.items() if names]
    if dataset.intervened is not None and dataset.intervened.any():
        faults.append("rows in which a variable was set")
    if dataset.row_weight < 1:
        faults.append("rows that depend on each other")
    if faults:
        raise InputError(
            f"{name} takes complete, independent rows of numbers, and this table has "
            f"{' and '.join(faults)}. Use a learner that allows for that: {ANY_SCORE}."
        )


def _names(given: Any, labels: Labels) -> Iterable[Hashable]:
    """Several names, or one given bare."""
    if given is None:
        return ()
    return given if is_collection(given) and given not in labels else [given]
