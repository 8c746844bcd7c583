"""From a user's rows to a general network's numbers, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.rows import decode_column, encode_rows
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
