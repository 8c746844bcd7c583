"""The steps of `learn`: numeric columns, complete rows and linear Gaussian equations."""

from __future__ import annotations

from collections.abc import Hashable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column, Dataset
from stochbn.data.dependence import notice_dependence
from stochbn.data.frames import as_frame
from stochbn.data.kinds import read_column
from stochbn.data.ranks import suggest_transform
from stochbn.data.units import identifier_findings, repeated_identifiers
from stochbn.errors import InputError, warn_about_data
from stochbn.gaussian.preparation import prepare_linear
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.structures import Structures
from stochbn.learners.ensemble import Ensemble
from stochbn.nodes.linear import Parameters


class LinearTask:
    """A numeric table. Dependent rows are reported, and not allowed for."""

    linear = True

    def __init__(self, data: Any, missing: str, transform: str | None) -> None:
        frame = as_frame(data)
        self._table = prepare_linear(frame, missing=missing, transform=transform)
        nodes, rows, notes = self._table.nodes, self._table.statistics.rows, [*self._table.notes]
        assert rows is not None
        if transform is None and (advice := suggest_transform(nodes, rows)):
            warn_about_data(advice)
            notes.append(advice)
        seen = Dataset(tuple(map(Column, nodes)), rows)
        self.dataset = replace(seen, values=self._table.rows)
        self.metadata: dict[str, Any] = {"warnings": notes}
        left_out = _identifiers(frame, set(nodes))
        units = repeated_identifiers(frame, left_out)
        dependence = notice_dependence(self.dataset)
        self.evidence = None if units or dependence else seen
        remedy = "Use discover with group={name} (--group)."
        self.findings = [*identifier_findings(left_out, units, remedy), *dependence]

    def constrain(self, constraints: Constraints) -> Constraints:
        """A numeric table has no design that rules out an edge."""
        return constraints

    def search(
        self,
        ensemble: Ensemble,
        constraints: Constraints,
        rng: np.random.Generator,
        pool: Executor | None,
        progress: bool,
    ) -> Structures:
        """Average the learner's DAGs."""
        nodes, statistics = self._table.nodes, self._table.statistics
        averaged = ensemble._average(nodes, statistics, rng, constraints, pool, progress)
        return averaged._state.structures

    def fit(self, structures: Structures, rng: np.random.Generator) -> Parameters:
        """The statistics give every DAG its equations."""
        return Parameters(replace(self._table.statistics, rows=None), self._table.ranks)


def _identifiers(frame: pd.DataFrame, nodes: set[Hashable]) -> list[Hashable]:
    """The columns that are no nodes, and that `discover` would leave out as identifiers too."""
    found = []
    for place, name in enumerate(frame.columns):
        with suppress(InputError):  # A column that is left out need not be readable.
            if name not in nodes and read_column(frame, place) == "identifier":
                found.append(name)
    return found
