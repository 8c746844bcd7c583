"""The checks that a table's rows pass before any search, for `discover` and for `learn`."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress

import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.data.dependence.allowances import allow_for_dependence, notice_dependence
from stochbn.data.dependence.dates import other_times
from stochbn.data.dependence.tabulation import counts_as_weights, unnamed_counts
from stochbn.data.kinds import read_column
from stochbn.data.numeric import NumericPreparation
from stochbn.data.preparation import Preparation
from stochbn.data.units import identifier_findings, repeated_identifiers
from stochbn.errors import InputError
from stochbn.findings import Finding


def independent_rows(table: Preparation) -> tuple[Dataset, list[Finding]]:
    """The rows that `discover` searches, with their dependence allowed for, and what was found."""
    roles, counts = table.roles, table.dataset.counts
    identifiers, dates = (_left_out_as(why, table.left_out) for why in ("identifier", "date"))
    others = table.frame.drop(columns=list(roles.values()), errors="ignore")
    units = {} if "group" in roles else repeated_identifiers(others, identifiers, counts)
    unmodelled = {name: numbers for name, numbers in units.items() if name in identifiers}
    times = {} if roles.keys() & {"time", "counts"} else other_times(others, dates)
    rows, allowances = allow_for_dependence(table.dataset, unmodelled, table.lags, times)
    remedy = "To compare rows within their group, pass group={name} (--group)."
    findings = [*identifier_findings(identifiers, units, remedy, counts), *allowances]
    return rows, findings if table.lags else [*_tabulated(table.frame, roles), *findings]


def check_independence(table: NumericPreparation) -> tuple[bool, list[Finding]]:
    """Whether the rows of `learn` seem independent, as its model assumes, and what was found."""
    frame, counts = table.frame, table.dataset.counts
    left_out = _reasons(frame, set(table.dataset.names))
    identifiers, dates = (_left_out_as(why, left_out) for why in ("identifier", "date"))
    units = repeated_identifiers(frame, identifiers, counts)
    times = {} if "counts" in table.roles else other_times(frame, dates)
    dependence = notice_dependence(table.dataset, times)
    remedy = "Use discover with group={name} (--group)."
    findings = [*identifier_findings(identifiers, units, remedy, counts), *dependence]
    return not (units or dependence), [*_tabulated(frame, table.roles), *findings]


def _tabulated(frame: pd.DataFrame, roles: dict[str, Hashable]) -> list[Finding]:
    # A panel lists each group and time once too, but it has been declared as one.
    if roles.keys() & {"counts", "group", "time"}:
        return []
    return (
        counts_as_weights(frame, roles["weights"]) if "weights" in roles else unnamed_counts(frame)
    )


def _left_out_as(reason: str, left_out: dict[Hashable, str]) -> list[Hashable]:
    return [name for name in left_out if left_out[name] == reason]


def _reasons(frame: pd.DataFrame, nodes: set[Hashable]) -> dict[Hashable, str]:
    """Why `discover` too would leave out some of the columns that are no nodes."""
    reasons: dict[Hashable, str] = {}
    for place, name in enumerate(frame.columns):
        with suppress(InputError):  # A column that is left out need not be readable.
            if name not in nodes and isinstance(reason := read_column(frame, place), str):
                reasons[name] = reason
    return reasons
