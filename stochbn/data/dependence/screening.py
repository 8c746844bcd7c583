"""The checks that a table's rows pass before any search, for `discover` and for `learn`."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress

import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.data.dependence.allowances import allow_for_dependence, notice_dependence
from stochbn.data.kinds import read_column
from stochbn.data.numeric import NumericPreparation
from stochbn.data.preparation import Preparation
from stochbn.data.units import identifier_findings, repeated_identifiers
from stochbn.errors import InputError
from stochbn.findings import Finding


def independent_rows(table: Preparation) -> tuple[Dataset, list[Finding]]:
    """The rows that `discover` searches, with their dependence allowed for, and what was found."""
    left_out = [name for name, reason in table.left_out.items() if reason == "identifier"]
    others = table.frame.drop(columns=list(table.roles.values()), errors="ignore")
    counts = table.dataset.counts
    units = {} if "group" in table.roles else repeated_identifiers(others, left_out, counts)
    unmodelled = {name: numbers for name, numbers in units.items() if name in left_out}
    rows, allowances = allow_for_dependence(table.dataset, unmodelled, table.lags)
    remedy = "To compare rows within their group, pass group={name} (--group)."
    return rows, [*identifier_findings(left_out, units, remedy, counts), *allowances]


def check_independence(table: NumericPreparation) -> tuple[bool, list[Finding]]:
    """Whether the rows of `learn` seem independent, as its model assumes, and what was found."""
    left_out = _identifiers(table.frame, set(table.dataset.names))
    counts = table.dataset.counts
    units = repeated_identifiers(table.frame, left_out, counts)
    dependence = notice_dependence(table.dataset)
    remedy = "Use discover with group={name} (--group)."
    findings = [*identifier_findings(left_out, units, remedy, counts), *dependence]
    return not (units or dependence), findings


def _identifiers(frame: pd.DataFrame, nodes: set[Hashable]) -> list[Hashable]:
    """The columns that are no nodes, and that `discover` would leave out as identifiers too."""
    found = []
    for place, name in enumerate(frame.columns):
        with suppress(InputError):  # A column that is left out need not be readable.
            if name not in nodes and read_column(frame, place) == "identifier":
                found.append(name)
    return found
