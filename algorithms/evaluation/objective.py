"""The user's function and constraints, and the checks of what they return."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.inputs import as_floats
from algorithms.core.inputs.constraints import Constraints, labels_of
from algorithms.core.outcomes import Outcomes
from algorithms.core.reading import Reader, read_constraint_values
from stochbn import InputError
from stochbn.support import Floats, check_choice


class Reply(NamedTuple):
    """What one call gave for its n points.

    `whole` is None if there are only `values`, which spares a quick objective the cost of arrays.
    `failure` says why the call gave nothing, if so.
    """

    values: list[float]
    whole: Outcomes | None = None
    failure: str | None = None

    @property
    def outcomes(self) -> Outcomes:
        """The outcomes of the n points."""
        return Outcomes.of(self.values) if self.whole is None else self.whole


class Objective:
    """`call` evaluates points (n, d): all at once if `batch`, and otherwise a single one.

    It may run on a worker; `read` then checks here what it returned. `parts` holds all that
    decides the values.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        args: Any,
        constraints: Constraints,
        batch: bool,
        on_error: str,
        reader: Reader,
    ) -> None:
        if not callable(function):
            raise InputError(f"the objective must be a function, not {function!r:.80}")
        args = args if isinstance(args, tuple) else (args,)  # as in scipy
        self.function, self.batch, self.reader = function, batch, reader
        self.tolerant = check_choice("on_error", on_error, ("raise", "worst")) == "worst"
        functions = list(constraints.functions.values())
        self.parts = [function, *functions, *constraints.stated, args]
        self._constraints = constraints
        self.constrained = bool(constraints.returned or functions or constraints.stated)
        self._only_values = not (self.constrained or reader.least_squares)
        intervals = [(interval.function, interval.args) for interval in constraints.intervals]
        self.call = _caller(function, args, functions, intervals, batch, self.tolerant)

    def failed(self, reason: str, count: int) -> Reply:
        """The reply that ranks `count` points worst."""
        values = [math.nan] * count
        whole = Outcomes.of(values, [math.inf] * count) if self.constrained else None
        return Reply(values, whole, reason)

    def read(self, returned: Any, count: int) -> Reply:
        """Check what `call` returned for `count` points."""
        if isinstance(returned, str):
            return self.failed(returned, count)
        value, limits = returned
        if isinstance(value, float) and count == 1 and self._only_values:
            return Reply([float(value)])
        if self._constraints.returned:
            if value is np.ma.masked or (value is None and self.tolerant):
                return self.failed(f"it returned {value!r}", count)
            if not isinstance(value, tuple) or len(value) not in (2, 3):
                raise InputError(
                    "with constraints='returned' the objective must return a pair (value, "
                    f"constraint values) or (value, inequalities, equalities), not {value!r:.80}"
                )
            value, *limits = value
            if len(limits) == 2 and limits[0] is None:
                limits[0] = ()
        if self.tolerant:
            if value is None or any(limit is None for limit in limits):
                return self.failed("it returned None", count)
            value, *limits = map(_none_as_nan, (value, *limits))
        elif any(limit is None for limit in limits):
            raise InputError("constraint values must be real numbers, not None")
        if limits and not self._constraints.returned:
            limits = self._sorted(limits, count)
        outcomes = self.reader.read("what the objective returns", count, value, *limits)
        return Reply(outcomes.values.tolist(), None if self._only_values else outcomes)

    def _sorted(self, returned: list[Any], count: int) -> tuple[Floats, Floats | None]:
        """The inequalities (count, i) and equalities (count, e) in the constraints' values."""
        functions, intervals = self._constraints.functions, self._constraints.intervals
        tables = [read_constraint_values(part, count) for part in returned[: len(functions)]]
        splits = [
            interval.split(as_floats("constraint values", part).reshape(count, -1))
            for interval, part in zip(intervals, returned[len(functions) :], strict=True)
        ]
        inequalities = _side_by_side(tables + [split[0] for split in splits])
        equalities = _side_by_side([split[1] for split in splits]) if splits else None
        width = inequalities.shape[1] + (0 if equalities is None else equalities.shape[1])
        if width > len(self.reader.labels):  # a failed call may give fewer
            sizes = zip(functions, (table.shape[1] for table in tables), strict=True)
            labels = [name for at, size in sizes for name in labels_of(at, range(size), size)]
            labels += [name for below, _, names in splits for name in names[: below.shape[1]]]
            labels += [name for below, _, names in splits for name in names[below.shape[1] :]]
            self.reader.labels = labels
        return inequalities, equalities


def _side_by_side(tables: list[Floats]) -> Floats:
    return tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1)


def _none_as_nan(value: Any) -> Any:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [_none_as_nan(item) for item in value]
    return math.nan if value is None else value


def _caller(
    function: Callable[..., Any],
    args: tuple[Any, ...],
    constraints: list[Callable[..., Any]],
    intervals: list[tuple[Callable[..., Any], tuple[Any, ...]]],
    batch: bool,
    tolerant: bool,
) -> Callable[[Floats], Any]:
    """All the calls for some points, as a closure that refers to nothing else in this package."""

    def call(points: Floats) -> Any:
        argument = points if batch else points[0]
        try:
            # Each function gets a copy of its own, so it may keep or change its argument.
            value = function(argument.copy(), *args)
            limits = [limit(argument.copy()) for limit in constraints]
            for limit, more in intervals:  # scipy's constraints take one point at a time
                limits.append([limit(point.copy(), *more) for point in points])
            return value, limits
        except Exception as error:
            if not tolerant:
                raise
            return f"{type(error).__name__}: {error}"

    return call
