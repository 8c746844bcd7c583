"""The objective in a form that any executor can run, and that a worker need be sent only once."""

from __future__ import annotations

import functools
import multiprocessing
import pickle
import secrets
import threading
from collections.abc import Callable
from typing import Any

from algorithms.evaluation.jobs import Call, pickled
from stochbn.support import Floats

# The first item of what a task returns. The second is what the call returned, if it is DONE.
DONE, TIMED_OUT, NOT_SUPPLIED, RECALLED = "done", "timed out", "not supplied", "recalled"

_SMALL_BYTES = 1 << 16  # an objective that costs less to send with each call than to ask for
_OBJECTIVES_KEPT = 2  # by a worker, which may serve a few runs at once


class PortableCall:
    """Makes the tasks that run a call, in this process or after pickling in another.

    A pickled task is a closure that needs only cloudpickle, so a worker does not spend its first
    half second importing this package. Workers keep the objective on a shelf, under `key`.
    """

    def __init__(self, call: Call, timeout: float | None) -> None:
        self.key = secrets.token_hex(8)
        self.run = _limited(call, timeout)
        self._packed: dict[bool, bytes] = {}

    @functools.cached_property
    def contents(self) -> bytes:
        """The pickled objective."""
        return pickled(self.run)

    @property
    def is_large(self) -> bool:
        """Whether the objective is worth keeping out of most tasks."""
        return len(self.contents) > _SMALL_BYTES

    def packed(self, supplies: bool) -> bytes:
        """A pickled task, which holds the objective if it `supplies` it or that is small."""
        if supplies not in self._packed:
            contents = self.contents if supplies or not self.is_large else None
            self._packed[supplies] = pickled(_remote(self.key, contents))
        return self._packed[supplies]


class ObjectiveTask:
    """What is submitted to an executor. Threads call it as it is."""

    def __init__(self, portable: PortableCall, supplies: bool) -> None:
        self._portable, self._supplies = portable, supplies

    def __call__(self, points: Floats) -> Any:
        return self._portable.run(points)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._portable.packed(self._supplies),)


def shelf_finder() -> Callable[[], dict[str, Any]]:
    """A closure that gives the shelf of the process that calls it."""

    def shelf() -> dict[str, Any]:
        fresh = {"lock": threading.Lock(), "objectives": {}, "recalled": None}
        found: dict[str, Any] = vars(multiprocessing.current_process()).setdefault("stochbn", fresh)
        return found

    return shelf


def _remote(key: str, contents: bytes | None) -> Call:
    find_shelf = shelf_finder()

    def task(points: Floats) -> Any:
        shelf = find_shelf()
        if shelf["recalled"] == key:
            return RECALLED, None
        with shelf["lock"]:
            objectives = shelf["objectives"]
            run = objectives.get(key, contents)
            if run is None:
                return NOT_SUPPLIED, None
            if isinstance(run, bytes):  # once a run, so it keeps its caches and its random state
                run = objectives[key] = pickle.loads(run)
                for old in [other for other in objectives if other != key][: 1 - _OBJECTIVES_KEPT]:
                    del objectives[old]
        return run(points)

    return task


def _limited(call: Call, timeout: float | None) -> Call:
    """A call that is given up after `timeout` seconds. A thread cannot be ended: it runs on."""

    def run(points: Floats) -> Any:
        if timeout is None:
            return DONE, call(points)
        results: list[Any] = []

        def attempt() -> None:
            try:
                results.append(call(points))
            except BaseException as error:
                results.append(error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(timeout)
        if not results:
            return TIMED_OUT, None
        if isinstance(results[0], BaseException):
            raise results[0]
        return DONE, results[0]

    return run
