"""From a user's rows to a general network's numbers, and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.data.rows import LevelFinder, decode_column, encode_rows
from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.nodes.marginals import Marginal
from stochbn.support import Floats

_FARTHEST = 1e50  # In deviations.
_LARGEST_WHOLE = 2.0**53


def read_rows(marginals: Sequence[Marginal], data: Any, allow_absent: bool = True) -> Floats:
    """(d, n) the numbers of a table, with NaN in its gaps."""
    values = encode_rows(data, [marginal.column for marginal in marginals], allow_absent).T.copy()
    for marginal, cells in zip(marginals, values, strict=True):
        check_reach(marginal, cells)
    return values


def check_reach(marginal: Marginal, values: Floats) -> None:
    """Refuse values so large that the arithmetic would overflow."""
    beyond = np.abs(values / _FARTHEST - marginal.centre / _FARTHEST) > marginal.scale
    if beyond.any():
        raise InputError(
            f"The value {values[beyond][0]:g} of {marginal.column.name!r} is too far from the "
            "data to compute with."
        )


def labelled(labels: Labels, marginals: Sequence[Marginal], values: Floats) -> pd.DataFrame:
    """(d, n) numbers as a table of labels, measurements and whole numbers."""
    columns = {}
    for at, (marginal, cells) in enumerate(zip(marginals, values, strict=True)):
        whole = marginal.column.whole and ((cells % 1 == 0) & (abs(cells) < _LARGEST_WHOLE)).all()
        columns[at] = decode_column(marginal.column, cells.astype(np.int64) if whole else cells)
    return pd.DataFrame(columns).set_axis(labels.index, axis=1)


def simulated_table(
    labels: Labels,
    marginals: Sequence[Marginal],
    values: Floats,
    rng: np.random.Generator,
    *given: Mapping[Any, Any] | None,
) -> pd.DataFrame:
    """(d, n) drawn numbers as a table, with real labels in place of each pooled level.

    Where ``do`` or ``evidence`` name some of the pooled labels, only those are drawn.
    """
    frame = labelled(labels, marginals, values)
    named = {
        labels.position(name, "The query"): value
        for mapping in given
        if mapping is not None
        for name, value in mapping.items()
    }
    for at, column in enumerate(marginal.column for marginal in marginals):
        if column.pooled:
            cells = frame.iloc[:, at].to_numpy(object)
            cells = real_labels(column, cells, values[at], rng, named.get(at))
            frame.isetitem(at, pd.Series(cells, dtype=object).infer_objects().array)
    return frame


def real_labels(
    column: Column, cells: np.ndarray, values: Floats, rng: np.random.Generator, named: Any = None
) -> np.ndarray:
    """(n,) a column's cells, with the labels of its pooled level drawn in their shares.

    ``named`` is a label, several, or a mapping to likelihoods, and reweights the pooled labels.
    """
    if not column.pooled:
        return cells
    shares = np.array(column.pooled_shares or np.ones(len(column.pooled)))
    if not isinstance(named, Mapping | pd.Series):
        several = pd.api.types.is_list_like(named)
        named = dict.fromkeys(named if several else [] if named is None else [named], 1.0)
    finder = LevelFinder(Column(column.name, "category", (*column.pooled, *column.levels)))
    likelihoods = np.zeros(len(shares))
    for label, likelihood in named.items():
        if (at := finder.position(label)) is not None and at < len(shares):
            likelihoods[at] = likelihood
    shares = shares * likelihoods if likelihoods.any() else shares
    cells, rare = cells.copy(), values == len(column.levels) - 1
    picks = rng.choice(len(shares), rare.sum(), p=shares / shares.sum())
    cells[rare] = pd.Series(list(column.pooled), dtype=object).to_numpy()[picks]
    return cells
