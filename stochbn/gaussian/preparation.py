"""From a user's table to the statistics of the linear Gaussian model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from stochbn.data.numeric import NumericPreparation, prepare_numeric
from stochbn.data.ranks import RankTransform, normal_scores
from stochbn.gaussian.statistics import Statistics
from stochbn.support import check_choice


class LinearTable(NamedTuple):
    """The complete rows, and their statistics: of normal scores, if there are `ranks`."""

    prepared: NumericPreparation
    statistics: Statistics
    ranks: RankTransform | None

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The names of the columns that are used."""
        return self.prepared.dataset.names

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that were emitted."""
        return self.prepared.notes


def prepare_linear(
    data: Any,
    *,
    missing: Any = "drop",
    transform: str | None = None,
    columns: Sequence[Hashable] | None = None,
    counts: Hashable = None,
    weights: Hashable = None,
) -> LinearTable:
    """Summarise the complete rows of the numeric columns, or of `columns` in that order."""
    check_choice("transform", transform, (None, "rank"))
    table = prepare_numeric(data, missing=missing, columns=columns, counts=counts, weights=weights)
    rows, frequencies = table.dataset.values, table.dataset.frequencies
    if transform is None:
        return LinearTable(table, Statistics.from_rows(rows, frequencies), None)
    statistics = Statistics.from_rows(normal_scores(rows, frequencies), frequencies)
    return LinearTable(table, statistics, RankTransform.fit(rows, frequencies))
