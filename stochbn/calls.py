"""The options with which a network was learned, kept so that a report can repeat the call."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from stochbn.errors import InputError
from stochbn.io.names import read_name, write_name

P = ParamSpec("P")
N = TypeVar("N")

# The table, what has no effect on the result, and what the network's constraints hold already.
_UNRECORDED = {"data", "workers", "executor", "progress"}
_UNRECORDED |= {"required", "forbidden", "max_parents", "expert_knowledge"}
_LISTS = {"exogenous", "tiers"}  # in these a tuple may be a list of names, and not one name


class Call(NamedTuple):
    """A call of `discover` or `learn`.

    Attributes:
        options: The arguments that differ from their defaults.
        objects: The names of further arguments that were objects, which plain data cannot hold.
    """

    function: str
    options: dict[str, Any]
    objects: list[str]


def recording(function: Callable[P, N]) -> Callable[P, N]:
    """Make a function note its options in ``metadata["call"]`` of the network that it returns."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def recorded(*args: P.args, **kwargs: P.kwargs) -> N:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError:
            return function(*args, **kwargs)  # which raises Python's own message
        given = bound.arguments
        given.update({name: _repeatable(given[name]) for name in _LISTS & given.keys()})
        network: Any = function(*bound.args, **bound.kwargs)
        options, objects = {}, []
        for name in (name for name in given if name not in _UNRECORDED):
            try:
                value = _encoded(given[name], _listing(name, given[name], network.nodes))
            except InputError:
                objects.append(name)
                continue
            if value not in (None, {"list": []}, signature.parameters[name].default):
                options[name] = value
        record = {"function": function.__name__, "options": options, "objects": objects}
        network.metadata["call"] = record
        return network

    return recorded


def recorded_call(metadata: Mapping[str, Any]) -> Call | None:
    """The call in a network's metadata. Users may keep anything there; that gives None."""
    try:
        record = metadata["call"]
        options = {name: _decoded(value) for name, value in record["options"].items()}
        call = Call(record["function"], options, list(record["objects"]))
        words = all(name.isidentifier() for name in [*options, *call.objects])
    except (AttributeError, InputError, KeyError, TypeError, ValueError):
        return None
    return call if words and call.function in ("discover", "learn") else None


def _repeatable(value: Any) -> Any:
    """The value with lists in place of iterators, which could be read only once."""
    if isinstance(value, Iterator | list):
        return [_repeatable(item) for item in value]
    return tuple(map(_repeatable, value)) if type(value) is tuple else value


def _listing(name: str, value: Any, nodes: list[Any]) -> int:
    """How many levels of an argument are lists of names."""
    if name == "exogenous" and value is not None:
        return int(not (isinstance(value, str | int | tuple) and value in nodes))
    return 2 if name == "tiers" and value is not None else 0


def _encoded(value: Any, depth: int = 0) -> Any:
    if depth or isinstance(value, list):
        if not np.iterable(value):
            return _encoded(value)
        return {"list": [_encoded(item, max(depth - 1, 0)) for item in value]}
    if isinstance(value, Mapping):
        return {"pairs": [[_encoded(key), _encoded(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return list(map(_encoded, value))
    if isinstance(value, float) and not np.isfinite(value):
        raise InputError("JSON holds only finite numbers")
    return write_name(value.item() if isinstance(value, np.generic) else value)


def _decoded(value: Any) -> Any:
    if isinstance(value, dict) and "list" in value:
        return list(map(_decoded, value["list"]))
    if isinstance(value, dict) and "pairs" in value:
        return {_decoded(key): _decoded(item) for key, item in value["pairs"]}
    return read_name(value)
