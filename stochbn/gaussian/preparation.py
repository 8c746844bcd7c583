"""From a user's table to the statistics of the linear Gaussian model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from stochbn.data.numeric import numeric_table
from stochbn.data.ranks import RankTransform, normal_scores
from stochbn.gaussian.statistics import Statistics
from stochbn.support import Floats, check_choice


class LinearTable(NamedTuple):
    """The nodes, their rows and statistics (of normal scores, under `ranks`), and any warnings."""

    nodes: tuple[Hashable, ...]
    rows: Floats
    statistics: Statistics
    ranks: RankTransform | None
    notes: tuple[str, ...]


def prepare_linear(
    data: Any,
    *,
    missing: Any = "drop",
    transform: str | None = None,
    columns: Sequence[Hashable] | None = None,
) -> LinearTable:
    """Summarise the complete rows of the numeric columns, or of `columns` in that order."""
    check_choice("transform", transform, (None, "rank"))
    check_choice("missing", missing, ("drop", "raise"))
    nodes, rows, notes = numeric_table(data, missing=missing, columns=columns)
    if transform is None:
        return LinearTable(nodes, rows, Statistics.from_rows(rows), None, notes)
    statistics = Statistics.from_rows(normal_scores(rows))
    return LinearTable(nodes, rows, statistics, RankTransform.fit(rows), notes)
