"""What a check found, and how findings are kept in a network's metadata."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd


class Finding(NamedTuple):
    """One thing that is wrong with a table, or with the network that was learned from it.

    Attributes:
        check: A few lowercase words for the kind of fault, such as "twins".
        columns: The columns concerned.
        finding: A sentence that says what was found, and names the columns.
        remedy: A sentence that says what to do about it.
    """

    check: str
    columns: Sequence[Hashable]
    finding: str
    remedy: str


def as_records(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """Findings as JSON, for ``metadata["diagnostics"]``."""
    return [found._asdict() | {"columns": list(map(str, found.columns))} for found in findings]


def recorded(metadata: Mapping[str, Any]) -> list[Finding]:
    """The findings in a network's metadata. Users may keep anything there; the rest is skipped."""
    records = metadata.get("diagnostics")
    return [
        Finding(str(r["check"]), list(r["columns"]), str(r["finding"]), str(r["remedy"]))
        for r in (records if isinstance(records, list) else ())
        if isinstance(r, dict) and r.keys() >= {*Finding._fields} and isinstance(r["columns"], list)
    ]


def findings_table(metadata: Mapping[str, Any], names: Iterable[Hashable]) -> pd.DataFrame:
    """A row a finding, in which the columns that are nodes have their own names again."""
    nodes = {str(name): name for name in names}
    rows = [
        found._replace(columns=[nodes.get(str(column), column) for column in found.columns])
        for found in recorded(metadata)
    ]
    return pd.DataFrame(rows, columns=list(Finding._fields))
