"""Evidence as users write it: a value, some levels, a range, or likelihoods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.data.levels import as_numbers
from stochbn.data.rows import encode_value
from stochbn.errors import InputError, warn_about_data
from stochbn.graphs.labels import Labels, is_collection
from stochbn.inference.observations import Likelihoods, Observation, Range, Value

# From a column, one value and the name of the argument to the model's number for that value.
Encoder = Callable[[Column, Any, str], float]


def read_evidence(
    labels: Labels,
    columns: Sequence[Column],
    evidence: Any,
    role: str = "evidence",
    encode: Encoder = encode_value,
) -> dict[int, Observation]:
    """What a mapping from nodes to evidence says of each node, by position. None says nothing.

    Evidence that leaves one level or one number is a `Value`. Otherwise a node with levels gets
    `Likelihoods`, and a measurement a `Range`. ``role`` names the argument in errors.
    """
    return {
        node: Value(encode(columns[node], given, role))
        if _is_one_value(columns[node], given)
        else _several(columns[node], given, role)
        for node, given in _by_position(labels, evidence, role)
    }


def read_settings(
    labels: Labels,
    columns: Sequence[Column],
    do: Any,
    evidence: Any = None,
    encode: Encoder = encode_value,
) -> tuple[dict[int, float], dict[int, Observation]]:
    """The numbers of the nodes that are set, and what is seen of others, by position."""
    held = {}
    for node, given in _by_position(labels, do, "do"):
        if not _is_one_value(columns[node], given):
            raise InputError(
                f"do sets {labels.names[node]!r} to one value, not to {given!r}. Sets of levels, "
                "ranges and likelihoods are for evidence."
            )
        held[node] = encode(columns[node], given, "do")
    seen = read_evidence(labels, columns, evidence, encode=encode)
    if both := [labels.names[node] for node in held if node in seen]:
        raise InputError(f"{quoted(both)} cannot be in both do and evidence; keep one.")
    return held, seen


def impossible(labels: Labels, nodes: Iterable[int]) -> InputError:
    """The error for evidence on some nodes whose probability is 0."""
    names = quoted((labels.names[node] for node in nodes), 10)
    return InputError(f"The evidence on {names} is impossible: the network gives it probability 0.")


def _by_position(labels: Labels, given: Any, role: str) -> Iterator[tuple[int, Any]]:
    if given is None:
        return
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{role} must map nodes to values, as in {{'a': 1.5}}; got {given!r}.")
    for name, value in given.items():
        yield labels.position(name, role), value


def _is_one_value(column: Column, given: Any) -> bool:
    """Whether it is no collection or range, or else a tuple or an interval that names a level."""
    if isinstance(given, np.ndarray):
        return not given.ndim
    if isinstance(given, tuple):
        return given in column.levels
    if isinstance(given, pd.Interval):
        return str(given) in map(str, column.levels)
    return not (is_collection(given) or isinstance(given, slice))


def _several(column: Column, given: Any, role: str) -> Observation:
    if not column.is_discrete:
        return _measured(column, given, role)
    weights = np.zeros(len(column.levels))
    if isinstance(given, pd.Interval | slice):
        weights[_levels_within(column, given, role)] = 1.0
    elif isinstance(given, Mapping | pd.Series):
        for level, weight in _checked_likelihoods(column, given, role):
            weights[int(encode_value(column, level, role))] = weight
    else:
        weights[[int(encode_value(column, level, role)) for level in given]] = 1.0
    if not len(possible := np.flatnonzero(weights)):
        raise InputError(
            f"{role} on {column.name!r} is impossible: {given!r} allows none of its levels, "
            f"{quoted(column.levels, 20)}."
        )
    return Value(float(possible[0])) if len(possible) == 1 else Likelihoods(weights / weights.max())


def _measured(column: Column, given: Any, role: str) -> Value | Range:
    if not isinstance(given, pd.Interval | slice):
        raise InputError(
            f"{role} gives {column.name!r} {given!r}, but it is a measurement and has no levels. "
            "Give a finite number, or a range such as slice(1, 5) or pandas.Interval(1, 5)."
        )
    low, high = _number_range(column, given, role)
    if column.whole:
        low, high = float(np.ceil(low)), float(np.floor(high))
    if low > high or low == np.inf or high == -np.inf:
        raise InputError(f"{role} on {column.name!r} is impossible: no value lies in {given!r}.")
    return Value(low) if low == high else Range(low, high)


def _ends(given: pd.Interval | slice, role: str) -> tuple[Any, Any]:
    if isinstance(given, pd.Interval):
        return given.left, given.right
    if given.step is not None:
        raise InputError(f"A range in {role} has two ends and no step; got {given!r}.")
    return given.start, given.stop


def _are_numbers(ends: tuple[Any, Any]) -> bool:
    return all(end is None or (isinstance(end, Real) and not np.isnan(float(end))) for end in ends)


def _number_range(column: Column, given: pd.Interval | slice, role: str) -> tuple[float, float]:
    """The least and the greatest number of a range. A slice holds both its ends, as in ``loc``."""
    start, stop = _ends(given, role)
    if not _are_numbers((start, stop)):
        raise InputError(f"{role} must give {column.name!r} a range of numbers, not {given!r}.")
    low, high = -np.inf if start is None else float(start), np.inf if stop is None else float(stop)
    if isinstance(given, pd.Interval):
        low = np.nextafter(low, np.inf) if given.open_left and np.isfinite(low) else low
        high = np.nextafter(high, -np.inf) if given.open_right and np.isfinite(high) else high
    return float(low), float(high)


def _levels_within(column: Column, given: pd.Interval | slice, role: str) -> np.ndarray | slice:
    """The levels in a range: by value if they are numbers, and otherwise in their own order."""
    numbers, (start, stop) = as_numbers(column.levels), _ends(given, role)
    if not np.isnan(numbers).any() and _are_numbers((start, stop)):
        low, high = _number_range(column, given, role)
        return np.flatnonzero((low <= numbers) & (numbers <= high))
    if column.kind == "category":
        raise InputError(
            f"{role} gives {column.name!r} a range, but its levels have no order. List some of "
            f"them: {quoted(column.levels, 20)}."
        )
    first = 0 if start is None else int(encode_value(column, start, role))
    return slice(first, None if stop is None else int(encode_value(column, stop, role)) + 1)


def _checked_likelihoods(column: Column, given: Any, role: str) -> list[tuple[Any, float]]:
    pairs = list(given.items())
    for level, weight in pairs:
        if not (isinstance(weight, Real | np.bool_) and 0 <= float(weight) < np.inf):
            raise InputError(
                f"{role} gives the level {level!r} of {column.name!r} the likelihood {weight!r}; "
                "it must be a finite number, 0 or more."
            )
    if len(pairs) == 1 and 0 < pairs[0][1] < 1:
        warn_about_data(
            f"{role} gives a likelihood to only one level of {column.name!r}. The others count as "
            "0, so that level is taken as certain. Give each possible level a likelihood."
        )
    return pairs
