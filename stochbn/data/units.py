"""Identifiers, and those among them that repeat: signs of several rows for one person or firm."""

from __future__ import annotations

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.design import group_numbers
from stochbn.data.identifiers import names_a_code, names_a_unit
from stochbn.findings import Finding
from stochbn.support import Floats, Ints

MANY_UNITS = 10  # So many values of an identifier are people or firms rather than a few sites.
_ROWS_A_UNIT = 1.5  # Below this, repeats are too few to matter.


def repeated_identifiers(
    frame: pd.DataFrame, left_out: Collection[Hashable], counts: Floats | None = None
) -> dict[Hashable, Ints]:
    """Number the rows by each column that repeats, and was left out as or is named like an id."""
    units, rows = {}, len(frame) if counts is None else counts.sum()
    for name in frame.columns:
        if name in left_out or (names_a_unit(name) and not names_a_code(name)):
            numbers = group_numbers(frame[name])
            if MANY_UNITS <= len(np.unique(numbers)) <= rows / _ROWS_A_UNIT:
                units[name] = numbers
    return units


def identifier_findings(
    left_out: Collection[Hashable],
    units: dict[Hashable, Ints],
    remedy: str,
    counts: Floats | None = None,
) -> list[Finding]:
    """A finding for each repeated identifier, whose `remedy` may hold {name}; one for the rest."""
    findings = [
        Finding(
            "identifiers",
            [name],
            f"The identifier {quoted([name])} repeats: "
            f"{np.bincount(numbers, counts).sum():,.0f} rows belong to "
            f"{len(np.unique(numbers)):,} groups, within which they may depend on each other.",
            remedy.format(name=quoted([name])),
        )
        for name, numbers in units.items()
    ]
    if single := [name for name in left_out if name not in units]:
        finding = f"Left out {quoted(single)}, which seem{'s' * (len(single) == 1)} to name rows."
        advice = "If such a column measures something, give it a kind in discover."
        findings.append(Finding("identifiers", single, finding, advice))
    return findings
