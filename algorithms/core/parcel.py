"""Sending a function to the workers of any executor."""

from __future__ import annotations

import multiprocessing
import pickle
import secrets
from collections.abc import Callable
from typing import Any


class Parcel:
    """Calls a function, and survives plain pickling even if that is a lambda or a closure.

    It is packed once, however many calls are sent. It arrives as code that needs only cloudpickle,
    so a worker does not spend its first half second importing this package and pandas.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._packed: bytes | None = None

    def __call__(self, argument: Any) -> Any:
        return self._function(argument)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._packed is None:
            self._packed = _pack(self._function)
        return pickle.loads, (self._packed,)


def _pack(function: Callable[[Any], Any]) -> bytes:
    import cloudpickle

    run, contents = secrets.token_hex(8), cloudpickle.dumps(function)

    def call(argument: Any) -> Any:
        # A worker unpacks once a run, so the function keeps its caches and its random state.
        shelf = vars(multiprocessing.current_process())
        unpacked = shelf.get("stochbn_parcel")
        if unpacked is None or unpacked[0] != run:
            unpacked = shelf["stochbn_parcel"] = run, pickle.loads(contents)
        return unpacked[1](argument)

    return bytes(cloudpickle.dumps(call))
