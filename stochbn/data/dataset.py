"""A table as the learners and node models see it: numbers, with each column's kind and levels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from stochbn.support import Bools, Floats, Ints

Kind = Literal["continuous", "ordinal", "binary", "category"]
KINDS: tuple[Kind, ...] = ("continuous", "ordinal", "binary", "category")
MAX_LEVELS = 100  # The search has a feature for each level, and its cost is quadratic in them.


@dataclass(frozen=True)
class Column:
    """What a column's numbers mean. It holds no rows, so it is saved with a model.

    Attributes:
        kind: A "continuous" column holds its own values. The others hold positions in `levels`.
        levels: The labels in the data's own types, lowest first if they have an order.
        pooled: Rare labels that share the last level, which then bears a name of its own.
        whole: Whether a continuous column holds only whole numbers, as a count does.
        pooled_shares: Each pooled label's share of the last level; empty if they are unknown.
    """

    name: Hashable
    kind: Kind = "continuous"
    levels: tuple[Hashable, ...] = ()
    pooled: tuple[Hashable, ...] = ()
    whole: bool = False
    pooled_shares: tuple[float, ...] = field(default=(), compare=False)

    @property
    def is_discrete(self) -> bool:
        """Whether the column's numbers are positions in `levels`."""
        return self.kind != "continuous"


@dataclass(frozen=True, eq=False)
class Dataset:
    """The rows of a table, with what is known of how they came about.

    Attributes:
        columns: The d columns.
        values: (n, d) values and level positions, with NaN in the empty cells.
        intervened: (n, d) the cells that an experimenter set, or None if there are none.
        groups: (n,) the person, firm or site of each row, counted from 0, or None.
        row_weight: The effective sample size for each row; below 1 if rows depend on each other.
        link_weight: (d, d) a further factor, at most 1, on what a row says about the link between
            two columns, or None. Two slow series have few effective rows, though others have many.
        frequencies: (n,) how many rows each row stands for, or None if each stands for one.
            Counts are as given; survey weights are scaled to sum to Kish's effective sample size.
        weighted: Whether the frequencies are survey weights, so that each row is one case.
    """

    columns: tuple[Column, ...]
    values: Floats
    intervened: Bools | None = None
    groups: Ints | None = None
    row_weight: float = 1.0
    link_weight: Floats | None = None
    frequencies: Floats | None = None
    weighted: bool = False

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self.columns)

    @property
    def observed(self) -> Bools:
        """(n, d) the cells that are not empty."""
        return ~np.isnan(self.values)

    @property
    def counts(self) -> Floats | None:
        """(n,) how many cases each row stands for, or None if each is one, weighted or not."""
        return None if self.weighted else self.frequencies

    @property
    def cases(self) -> int:
        """How many cases were observed: the sum of the counts, or else the number of rows."""
        return len(self.values) if self.counts is None else round(self.counts.sum())

    @property
    def sample_size(self) -> float:
        """The sum of the frequencies: the cases, or the effective sample size under weights."""
        return float(len(self.values) if self.frequencies is None else self.frequencies.sum())

    def sample(self, most: int) -> Dataset:
        """At most so many rows without frequencies, in their order, drawn with a fixed seed.

        A table of counts that fits comes out expanded exactly. Weighted rows are drawn in
        proportion to their weights, and `row_weight` then allows for those that come repeatedly.
        """
        count, rng = len(self.values), np.random.default_rng(0)
        if self.frequencies is None:
            return self if count <= most else self.take(np.sort(rng.choice(count, most, False)))
        total = round(self.sample_size)
        size, ends = min(total, most), self.frequencies.cumsum()
        # Stratified resampling (Kitagawa, 1996): one draw from each of `size` equal parts.
        points = (np.arange(size) + rng.random(size)) * (ends[-1] / size)
        rows = np.minimum(ends.searchsorted(points, "right"), count - 1)
        share = size / np.square(np.bincount(rows)).sum() if self.weighted else 1.0
        drawn = self.take(rows)
        return replace(drawn, frequencies=None, weighted=False, row_weight=self.row_weight * share)

    def unweighted(self) -> Dataset:
        """The cases as they were observed: with any counts, but without survey weights."""
        return replace(self, frequencies=self.counts, weighted=False)

    def take(self, rows: Ints) -> Dataset:
        """The rows at the given positions."""
        return replace(
            self,
            values=self.values[rows],
            intervened=None if self.intervened is None else self.intervened[rows],
            groups=None if self.groups is None else self.groups[rows],
            frequencies=None if self.frequencies is None else self.frequencies[rows],
        )
