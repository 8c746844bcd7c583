"""Checks of the numbers, bounds and option names that users hand to an optimizer."""

from __future__ import annotations

import ast
import difflib
import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from stochbn import InputError
from stochbn.support import Bools, Floats


def as_floats(what: str, value: Any, truth_values: bool = True) -> Floats:
    """A new float64 array of `value`, which must hold real numbers only. Masked ones become NaN."""
    try:
        array = np.asarray(_unmasked(value))
    except (TypeError, ValueError, OverflowError):
        array = np.array("")
    if array.dtype == bool and not truth_values:
        raise InputError(f"{what} must be numbers, at most zero if met, not True or False")
    try:
        if array.dtype.kind == "O":
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
        if array.dtype.kind in "fiub":
            return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be real numbers in a regular array, not {value!r:.80}")


def _unmasked(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [item if type(item) is float else _unmasked(item) for item in value]
    if hasattr(value, "filled") and np.ma.is_masked(value):
        return value.astype(float).filled(np.nan)
    return value


def read_switch(name: str, value: Any) -> bool:
    """An argument that is True or False."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r:.80}")
    return bool(value)


def read_bounds(bounds: Any, x0: Any = None) -> tuple[list[Hashable], Floats, Floats]:
    """Names, lower ends (d,) and upper ends (d,) from pairs, a mapping or scipy's `Bounds`.

    As in scipy, `x0` gives the number of variables for None and for `Bounds` of two scalars.
    """
    size = 1 if x0 is None or isinstance(x0, Mapping) else as_floats("x0", x0).size
    if bounds is None and x0 is not None:
        bounds = (
            dict.fromkeys(x0, (None, None)) if isinstance(x0, Mapping) else [(None, None)] * size
        )
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        bounds = bounds.repeat(size, axis=0) if len(bounds) == 1 else bounds
    if isinstance(bounds, str) or not isinstance(bounds, Iterable):
        raise InputError(f"bounds must be a (low, high) pair for each variable, not {bounds!r:.80}")
    if not isinstance(bounds, Mapping):
        bounds = {f"x{index}": pair for index, pair in enumerate(bounds)}
    if not bounds:
        raise InputError("bounds is empty: give a (low, high) pair for each variable")
    ends = [_read_pair(describe(*variable), bounds[variable[1]]) for variable in enumerate(bounds)]
    lower, upper = np.array(ends).T.copy()
    return list(bounds), lower, upper


def _read_pair(variable: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = [pair] if isinstance(pair, str) else pair
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the bounds of {variable} must be a (low, high) pair of numbers, not {pair!r:.80}"
        ) from None
    if np.isnan(low) or np.isnan(high):
        raise InputError(f"the bounds of {variable} hold NaN: ({low}, {high})")
    if low > high:
        raise InputError(f"the bounds of {variable} are reversed: {low} is above {high}")
    if low == np.inf or high == -np.inf:
        raise InputError(f"the bounds of {variable} hold no finite number: ({low}, {high})")
    return low, high


def describe(index: int, name: Hashable) -> str:
    """How a message refers to one variable."""
    return f"coordinate {index} ({name!r})"


def read_selection(option: str, chosen: Any, names: list[Hashable]) -> Bools:
    """The mask (d,) of the variables chosen by name, by position or by one flag each."""
    if chosen is None:
        chosen = ()
    items = [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else list(chosen)
    if _are_flags(items, len(names)):
        if len(items) != len(names):
            raise InputError(f"{option} has {len(items)} flags for {len(names)} variables")
        return np.array(items, dtype=bool)
    places = dict(enumerate(range(len(names)))) | {name: i for i, name in enumerate(names)}
    mask = np.zeros(len(names), dtype=bool)
    for item in items:
        if not isinstance(item, Hashable) or item not in places:
            raise InputError(
                f"{option} holds {item!r}, which is neither a variable's name "
                f"nor a position from 0 to {len(names) - 1}"
            )
        mask[places[item]] = True
    return mask


def _are_flags(items: list[Any], count: int) -> bool:
    """Whether items are truth values, or zeros and ones that make no sense as positions."""
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return True
    binary = all(isinstance(item, Real) and item in (0, 1) for item in items)
    return binary and len(items) == count and sorted(items) != list(range(count))


def parse_options(texts: list[str]) -> dict[str, Any]:
    """Options from items "NAME=VALUE"; a value is a Python literal if it can be, or else text."""
    options = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"an option is written NAME=VALUE, not {text!r}")
        literal = value.capitalize() if value.lower() in ("true", "false", "none") else value
        try:
            options[name.replace("-", "_")] = ast.literal_eval(literal)
        except (ValueError, SyntaxError, TypeError):
            options[name.replace("-", "_")] = value
    return options


def option_names(*functions: Callable[..., Any]) -> list[str]:
    """The keyword options of some functions, in order and without repeats."""
    names = (
        parameter.name
        for function in functions
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY or parameter.default is not parameter.empty
    )
    return list(dict.fromkeys(names))


def reject_unknown(owner: str, given: Iterable[str], known: list[str]) -> None:
    """Raise for the first of `given` that is not `known`, suggesting what was meant."""
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(
                f"{owner} has no option {name!r}.{hint} Its options are {', '.join(known)}."
            )
