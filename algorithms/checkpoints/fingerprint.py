"""Descriptions, in JSON's types, that tell one run's problem and settings from another's."""

from __future__ import annotations

import base64
import functools
import hashlib
import inspect
import itertools
import math
import numbers
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.inputs.variables import Variables
from stochbn import StochasticBayesianNetwork
from stochbn.support import Floats

_DEEPEST = 4
_MOST_DATA = 200_000  # items, which take a third of a second


def digest(*parts: bytes) -> str:
    """Sixteen hexadecimal digits that stand for some bytes."""
    return hashlib.blake2b(b"".join(parts), digest_size=8).hexdigest()


def numbers_as_json(values: list[float]) -> list[float | str]:
    """JSON has no NaN or infinity, so those become the strings "nan", "inf" and "-inf"."""
    return [value if math.isfinite(value) else str(value) for value in values]


def table_as_json(table: Floats) -> str:
    """A table's rows as little-endian doubles in Base64, which is exact, short and quick."""
    return base64.b64encode(table.astype("<f8").tobytes()).decode()


def table_from_json(text: str, rows: int) -> Floats:
    """The table (rows, k) that `table_as_json` wrote."""
    return (
        np.frombuffer(base64.b64decode(text, validate=True), "<f8").reshape(rows, -1).astype(float)
    )


def describe_variables(space: Variables) -> dict[str, Any]:
    """The variables, under the names of the options that set them."""

    def listed(values: Floats | None) -> Any:
        return None if values is None else numbers_as_json(values.tolist())

    return {
        "names": [str(name) for name in space.names],
        "bounds": [listed(pair) for pair in np.column_stack((space.low, space.high))],
        "enforce_bounds": space.enforced,
        "integers": np.flatnonzero(space.integer).tolist(),
        "log_scale": np.flatnonzero(space.logarithmic).tolist(),
        "x0": listed(space.x0),
        "equalities": None
        if space.equalities is None
        else describe_option([space.equalities.matrix, space.equalities.sums]),
    }


def describe_option(value: Any) -> Any:
    """Numbers and text as they are, arrays by digest, objects by class and public settings."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return numbers_as_json([float(value)])[0]
    if isinstance(value, Mapping):
        return {str(key): describe_option(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe_option(item) for item in value]
    if isinstance(value, StochasticBayesianNetwork):
        edges = value.edge_probabilities.to_numpy()
        return {"class": type(value).__name__, "edges": describe_option(edges)}
    if inspect.isclass(value):
        return {"class": value.__name__}
    if hasattr(value, "__array__") and np.asarray(value).dtype != object:
        return digest(np.asarray(value).tobytes())
    settings = value.get_params(deep=False) if hasattr(value, "get_params") else {}
    return {"class": type(value).__name__, **describe_option(settings)}


def agree(given: Any, saved: Any) -> bool:
    """Whether two descriptions match, apart from settings that a release added to some class."""
    if not (isinstance(given, dict) and isinstance(saved, dict)):
        return bool(given == saved)
    comparable = given.keys() == saved.keys() or ("class" in given and "class" in saved)
    return comparable and all(agree(given[key], saved[key]) for key in given.keys() & saved.keys())


def signature(parts: list[Any]) -> str:
    """A digest of the code, floats and arrays within reach of an objective's parts.

    Calling an objective seldom changes these, as it may change a counter or a list.
    """
    return digest(*(found for part in parts for found in _ingredients(part, _DEEPEST)))


def state_digest(parts: list[Any]) -> str:
    """A digest of the other data within reach: whole numbers, text, lists and dictionaries."""
    found = (found for part in parts for found in _data(part, _DEEPEST + 2, set()))
    return digest(*itertools.islice(found, _MOST_DATA))


def _ingredients(item: Any, depth: int) -> Iterator[bytes]:
    if isinstance(item, pd.DataFrame | pd.Series):
        item = pd.DataFrame(item).select_dtypes("floating").to_numpy(float, na_value=np.nan)
    if isinstance(item, float | np.ndarray):
        if np.asarray(item).dtype.kind == "f":
            yield digest(np.asarray(item).tobytes()).encode()
    elif isinstance(item, CodeType):
        constants = [value for value in item.co_consts if isinstance(value, int | float | str)]
        yield item.co_code + ascii((item.co_names, constants)).encode()
        for inner in filter(inspect.iscode, item.co_consts):
            yield from _ingredients(inner, depth)
    elif depth and not inspect.ismodule(item) and not inspect.isclass(item):
        if callable(item):
            yield ascii(getattr(item, "__name__", type(item).__name__)).encode()
        for part in _parts(item):
            yield from _ingredients(part, depth - 1)


def _data(item: Any, depth: int, seen: set[int]) -> Iterator[bytes]:
    if isinstance(item, pd.DataFrame | pd.Series):
        item = pd.DataFrame(item).select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan)
    if isinstance(item, np.ndarray | np.generic):
        yield b"" if item.dtype.hasobject else digest(item.tobytes()).encode()
    elif isinstance(item, bytes):
        yield digest(item).encode()
    elif isinstance(item, int | float | str | PurePath):
        yield f"{hex(item) if isinstance(item, int) else item!a},".encode()
    elif isinstance(item, CodeType):
        yield from _data(item.co_consts, depth, seen)
    elif depth and id(item) not in seen and not (inspect.ismodule(item) or inspect.isclass(item)):
        if isinstance(item, dict):
            parts = [*item, *item.values()]
        elif isinstance(item, list | tuple):
            parts = list(item)
        else:
            seen.add(id(item))
            parts = [*_parts(item), getattr(item, "__kwdefaults__", None)]
        yield b"%d" % len(parts)
        for part in parts:
            yield from _data(part, depth - 1, seen)


def _parts(item: Any) -> list[Any]:
    if inspect.isfunction(item):
        code = item.__code__
        enclosed = [cell.cell_contents for cell in item.__closure__ or () if _is_filled(cell)]
        used = [item.__globals__.get(name) for name in code.co_names]
        return [code, item.__defaults__, *enclosed, *used]
    if inspect.ismethod(item):
        return [item.__func__, item.__self__]
    if isinstance(item, functools.partial):
        return [item.func, *item.args, *item.keywords.values()]
    if isinstance(item, tuple):
        return list(item)
    call = [type(item).__call__] if callable(item) and hasattr(item, "__dict__") else []
    return [*call, *getattr(item, "__dict__", {}).values()]


def _is_filled(cell: Any) -> bool:
    return bool(cell != type(cell)())
