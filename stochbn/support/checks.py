"""Checks of arguments and of optional packages."""

import importlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from types import ModuleType
from typing import Any, TypeVar

from stochbn.errors import InputError

T = TypeVar("T")


def check_choice(name: str, value: T, choices: Iterable[Any]) -> T:
    """Return `value` if it is one of `choices`."""
    allowed = list(choices)
    if not any(isinstance(value, type(choice)) and value == choice for choice in allowed):
        listed = ", ".join(repr(choice) for choice in allowed)
        raise InputError(f"{name} must be one of {listed}, not {value!r}")
    return value


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int if it is a whole number of at least `minimum`; 1e5 is one."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it lies from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        if high < math.inf:
            span = f" from {low:g} to {high:g}"
        else:
            span = f" of at least {low:g}" if low > -math.inf else ""
        raise InputError(f"{name} must be a number{span}, not {value!r}")
    return float(value)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, which stochbn's '{extra}' extra provides: "
            f'run pip install ".[{extra}]" in the stochbn folder ({error})'
        ) from error
