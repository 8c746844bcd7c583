"""Filling the gaps of a table from a network of its columns."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from stochbn.data.cells import MISSING_MARKS, quoted
from stochbn.data.dataset import Column
from stochbn.data.levels import distinct_cells, label_key
from stochbn.data.rows import LevelFinder
from stochbn.errors import warn_about_data
from stochbn.estimators.base import NetworkEstimator
from stochbn.support import Bools


class NetworkImputer(OneToOneFeatureMixin, TransformerMixin, NetworkEstimator):
    """Fill each gap of a table from the known cells of its row, by a network of all the columns.

    A measurement gets its mean, a count its mean rounded, and any other column its likeliest
    level. The parameters are those of :func:`stochbn.discover`; ``random_state`` is its ``seed``.

    Attributes:
        network_: The fitted network.

    >>> import pandas as pd
    >>> from stochbn.estimators import NetworkImputer
    >>> X = pd.DataFrame({"sky": ["rain", "sun"] * 40, "street": ["wet", "dry"] * 39 + [None] * 2})
    >>> NetworkImputer().fit_transform(X)["street"].tail(2).tolist()
    ['wet', 'dry']
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Discover the network of X; y is not used. Whole weights are counts, others a survey's."""
        frame = self._training_table(X)
        self._discover(frame, sample_weight, self.kinds)
        discrete = (column for column in self._columns().values() if column.is_discrete)
        self._cells = {column.name: _own_cells(column, frame[column.name]) for column in discrete}
        return self

    def transform(self, X: Any) -> Any:
        """X with its gaps filled: a frame for a frame, and otherwise an array.

        Known cells stay as they are, even if their label is new. So do the columns that are no
        nodes, such as dates and identifiers; a warning names any gap that is left in those.
        """
        frame, columns = self._new_table(X), self._columns()
        predicted = self.network_.predict(frame[list(columns)])
        filled, unfilled = frame.copy(), []
        for place, (name, cells) in enumerate(frame.items()):
            if name in columns:
                filled.isetitem(place, self._filled(columns[name], cells, predicted[name]))
            elif cells.hasnans:
                unfilled.append(name)
        if unfilled:
            warn_about_data(
                f"The gaps in {quoted(unfilled)} stay, since the network left those columns out."
            )
        if isinstance(X, pd.DataFrame):
            return filled.set_axis(X.columns, axis=1)
        return filled.to_numpy()

    def _filled(self, column: Column, cells: pd.Series, predicted: pd.Series) -> Any:
        """A column's cells with the predictions in its gaps, in its own type if that holds them."""
        gaps = _gaps(column, cells)
        if column.is_discrete:
            finder, own = LevelFinder(column), self._cells[column.name]
            codes, labels = distinct_cells(predicted[gaps])
            fills = pd.Series([own[finder.position(label)] for label in labels], dtype=object)
            return _with_cells(cells, gaps, fills.to_numpy()[codes])
        numbers = predicted.to_numpy(np.float64)
        if cells.dtype.kind == "m":
            return cells.mask(gaps, pd.to_timedelta(numbers, "s").to_numpy()).array
        if cells.dtype.kind not in "iuf":  # Numbers that were written as text, such as "$1,200".
            return numbers
        return _with_cells(cells, gaps, numbers[gaps])


def _own_cells(column: Column, cells: pd.Series) -> dict[int | None, Hashable]:
    """The commonest cell of each level, in the table's own type: an Interval, or "2" for 2."""
    codes, written = distinct_cells(cells)
    finder, own = LevelFinder(column), {}
    for at in np.argsort(np.bincount(codes + 1)[1:], kind="stable"):
        own[finder.position(written[at])] = written[at]
    return own


def _gaps(column: Column, cells: pd.Series) -> Bools:
    """(n,) the cells that are empty, or hold a mark for a missing value that is no level."""
    if cells.dtype.kind in "biufm":
        return cells.isna().to_numpy()
    codes, written = distinct_cells(cells)
    finder = LevelFinder(column)
    marks = [label_key(cell) in MISSING_MARKS and finder.position(cell) is None for cell in written]
    return np.array([*marks, True])[codes]


def _with_cells(cells: pd.Series, gaps: Bools, fills: np.ndarray) -> Any:
    """The cells with (m,) values in their m gaps. The type widens only if it must."""
    if not gaps.any():
        return cells.array
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.cat.add_categories(
            [x for x in pd.unique(fills) if x not in cells.dtype.categories]
        )
    values = cells.to_numpy(object, copy=True)
    values[gaps] = fills
    merged = pd.Series(values, dtype=object)
    if cells.dtype.kind in "biuf":
        merged = merged.infer_objects()
        if merged.dtype.kind not in ("iuf" if cells.dtype.kind == "f" else "biu"):
            whole = merged.dtype.kind == "f" and (merged % 1 == 0).all()
            return merged.astype(cells.dtype).array if whole else merged.array
    return merged.astype(cells.dtype).array
