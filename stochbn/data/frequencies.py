"""The column that says how many rows each row stands for: counts, or a survey's weights."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.data.frames import as_frame, check_column, row_name
from stochbn.data.levels import finite_numbers
from stochbn.errors import InputError
from stochbn.support import Bools, Floats

_LARGEST_TOTAL = 2**53  # Beyond this, a float64 cannot hold every whole number.
_ROUNDING = 1e-9  # A count that was computed, as a share times a total, is off by less than this.


class Frequencies(NamedTuple):
    """The (n,) positive counts or weights of a table's rows, or None if it has neither."""

    values: Floats | None = None
    are_weights: bool = False

    @property
    def counts(self) -> Floats | None:
        """The values, if they are counts. A weighted row is still one case."""
        return None if self.are_weights else self.values

    def take(self, rows: Bools) -> Frequencies:
        """The frequencies of some of the rows."""
        return self if self.values is None else self._replace(values=self.values[rows])

    def attach(self, dataset: Dataset) -> Dataset:
        """The dataset with these frequencies.

        Weights w are scaled to sum to the effective sample size (Σw)² / Σw² (Kish, 1965).
        """
        values = self.values
        if values is not None and self.are_weights:
            values = values / values.max()
            values *= values.sum() / (values @ values)
            if values.sum() < 2:
                raise InputError(
                    "The weights rest almost wholly on one row: the effective sample size is "
                    f"{values.sum():.2f}, and at least 2 is needed. Trim the largest weights."
                )
        if values is None or (values == 1).all():
            return dataset
        return replace(dataset, frequencies=values, weighted=self.are_weights)


def split_frequencies(data: Any, counts: Hashable, weights: Hashable) -> tuple[Any, Frequencies]:
    """Take the named column out of a table, together with the rows in which it is 0.

    If neither column is named, the data come back as they are.
    """
    if counts is None and weights is None:
        return data, Frequencies()
    if counts is not None and weights is not None:
        raise InputError(
            "Give counts or weights, not both. Counts say how many rows each row stands for, and "
            "weights make a sample resemble its population."
        )
    role, name = ("weights", weights) if counts is None else ("counts", counts)
    frame = as_frame(data)
    check_column(frame, name, role)
    place = list(frame.columns).index(name)
    values = _checked_values(frame.iloc[:, place], role)
    kept = values > 0
    frame = frame.iloc[:, np.arange(frame.shape[1]) != place]
    return frame if kept.all() else frame[kept], Frequencies(values[kept], role == "weights")


def check_not_nodes(nodes: Sequence[Hashable], counts: Hashable, weights: Hashable) -> None:
    """Raise an error if a node of the network is named as the counts or the weights."""
    for role, name in (("counts", counts), ("weights", weights)):
        if name is not None and isinstance(name, Hashable) and name in set(nodes):
            raise InputError(f"{quoted([name])} is a node of the network, so it cannot be {role}.")


def _checked_values(cells: pd.Series, role: str) -> Floats:
    column = f"The {role} column {quoted([cells.name])}"
    values = finite_numbers(cells.name, cells)
    faults = {
        "Every row needs one: fill it in, or give 0 to leave the row out.": np.isnan(values),
        f"{role.capitalize()} cannot be negative.": values < 0,
    }
    if role == "counts":
        fractional = np.abs(values - values.round()) > _ROUNDING * values
        faults["Counts are whole numbers; pass a survey's weights as weights (--weights)."] = (
            fractional
        )
    for remedy, wrong in faults.items():
        if wrong.any():
            first = int(wrong.argmax())
            found = "has no value" if np.isnan(values[first]) else f"holds {values[first]:.12g}"
            raise InputError(f"{column} {found} in {row_name(cells.index, first)}. {remedy}")
    if not values.any():
        raise InputError(f"{column} is 0 in every row.")
    if role == "weights":
        return values
    if values.max() > _LARGEST_TOTAL or values.sum() > _LARGEST_TOTAL:
        raise InputError(f"{column} adds up to more than {_LARGEST_TOTAL:,} rows.")
    return values.round()
