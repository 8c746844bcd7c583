"""Whatever a user passes as a table, as a DataFrame whose shape has been checked."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import MAX_COLUMNS, quoted
from stochbn.errors import InputError


def as_frame(data: Any, columns: Sequence[Hashable] | None = None) -> pd.DataFrame:
    """Wrap a DataFrame, a mapping of columns or a 2-D array, whose columns `columns` may name."""
    if isinstance(data, str | bytes | PathLike):
        raise InputError("Expected a table, not a path: read the file with read_table first.")
    frame = data if isinstance(data, pd.DataFrame) else _build_frame(data, columns)
    if frame.shape[1] > MAX_COLUMNS:
        raise InputError(
            f"The table has {frame.shape[1]:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Variables go in columns and observations in rows."
        )
    if len(frame) == 0:
        raise InputError("The table has no rows.")
    repeated = [n for n in frame.columns[frame.columns.duplicated()] if not columns or n in columns]
    if repeated:
        raise InputError(f"Duplicate column name {quoted(repeated)}: give each column its own.")
    return with_native_dtypes(frame)


def with_native_dtypes(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert the columns that pandas holds but cannot compute with. The frame is not changed.

    These are numbers in the other byte order, as FITS files give, and Arrow's view types.
    """
    if _is_foreign(frame.index.dtype):
        frame = frame.set_axis(pd.Index(_native(frame.index), name=frame.index.name))
    dtypes = frame.dtypes.tolist()
    if foreign := set(filter(_is_foreign, set(dtypes))):
        frame = frame.copy(deep=False)
        for place, dtype in enumerate(dtypes):
            if dtype in foreign:
                frame.isetitem(place, _native(frame.iloc[:, place]))
    return frame


def _is_foreign(dtype: Any) -> bool:
    if isinstance(dtype, pd.ArrowDtype):
        return "_view" in str(dtype.pyarrow_dtype)
    return isinstance(dtype, np.dtype) and not dtype.isnative


def _native(cells: pd.Series | pd.Index) -> Any:
    if isinstance(cells.dtype, np.dtype):
        return np.asarray(cells).astype(cells.dtype.newbyteorder("="))
    import pyarrow

    return pd.Series(pyarrow.array(cells.array).to_pylist(), dtype=object).infer_objects().array


def _build_frame(data: Any, columns: Sequence[Hashable] | None) -> pd.DataFrame:
    """Wrap anything else. Columns without labels are matched to `columns` by position."""
    try:
        if hasattr(data, "to_pandas"):
            return pd.DataFrame(data.to_pandas())
        frame = pd.DataFrame(data, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"Expected a DataFrame or a 2-D array of numbers: {error}") from error
    if isinstance(data, Mapping | pd.Series) or not isinstance(frame.columns, pd.RangeIndex):
        return frame
    if len(frame) and np.ndim(data[:1] if isinstance(data, Sequence) else data) != 2:
        raise InputError("Expected a 2-D table, with a row for each observation.")
    if columns is not None and len(frame):
        if frame.shape[1] != len(columns):
            raise InputError(f"Expected an array of {len(columns)} columns, not {frame.shape[1]}.")
        frame.columns = pd.Index(list(columns), tupleize_cols=False)
    return frame


def check_column(frame: pd.DataFrame, name: Any, role: str) -> None:
    """Raise an error unless the argument `role` names one column of the frame."""
    if not isinstance(name, Hashable):
        raise InputError(f"{role} must be the name of one column, not a {type(name).__name__}.")
    if name not in set(frame.columns):
        hint = " It is the index: call reset_index() first." if name in frame.index.names else ""
        raise InputError(
            f"{role} names {quoted([name])}, which is not a column. The columns are "
            f"{quoted(frame.columns, 20)}.{hint}"
        )


def column_places(frame: pd.DataFrame, nodes: Sequence[Hashable]) -> dict[Hashable, int]:
    """Find each node's column. A file's header is text, so the column "0" serves the node 0."""
    places = {name: place for place, name in enumerate(frame.columns)}
    spelled = {node: node if node in places or str(node) in nodes else str(node) for node in nodes}
    return {node: places[name] for node, name in spelled.items() if name in places}


def row_name(index: pd.Index, position: int) -> str:
    """Name a row in a message, by its label in the index."""
    kind = index.name if isinstance(index.name, str) and "row" in index.name else "row"
    return f"{kind} {index[position]}"
