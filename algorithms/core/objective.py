"""The user's function and constraints, and the checks of what they return."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.inputs import as_floats
from algorithms.core.ledger import read_values, total_violations
from stochbn import InputError
from stochbn.support import Floats, check_choice


class Outcome(NamedTuple):
    """Values of some points, their violations if there are constraints, and why a call failed."""

    values: list[float]
    violations: list[float]
    failure: str | None = None


class Objective:
    """Evaluates points (n, d): all at once if `batch`, and otherwise a single one."""

    def __init__(
        self, function: Callable[..., Any], constraints: Any, batch: bool, on_error: str
    ) -> None:
        if not callable(function):
            raise InputError(f"the objective must be a function, not {function!r:.80}")
        self.function = function
        self.batch = batch
        self._returns_pair = isinstance(constraints, str) and constraints == "returned"
        if not isinstance(constraints, list | tuple):
            constraints = () if constraints is None or self._returns_pair else (constraints,)
        self.constraints = [_as_function(constraint, batch) for constraint in constraints]
        self.constrained = self._returns_pair or bool(self.constraints)
        tolerant = check_choice("on_error", on_error, ("raise", "worst")) == "worst"
        self.call = _caller(function, self.constraints, batch, tolerant)

    def __call__(self, points: Floats) -> Outcome:
        return self.read(self.call(points), len(points))

    def read(self, returned: Any, count: int) -> Outcome:
        """Check what `call` returned, here or on a worker, for `count` points."""
        if isinstance(returned, str):
            violations = [math.inf] * count if self.constrained else []
            return Outcome([math.nan] * count, violations, returned)
        value, limits = returned
        if self._returns_pair:
            if not isinstance(value, tuple) or len(value) != 2:
                raise InputError(
                    "with constraints='returned' the objective must return a pair "
                    f"(value, constraint values), not {value!r:.80}"
                )
            value, *limits = value
        if isinstance(value, float) and count == 1:
            values = [float(value)]
        else:
            values = read_values("what the objective returns", value, count).tolist()
        if not limits:
            return Outcome(values, [])
        parts = np.array([total_violations(limit, count) for limit in limits]).T
        return Outcome(values, total_violations(parts, count).tolist())


def _caller(
    function: Callable[..., Any], constraints: list[Callable[..., Any]], batch: bool, tolerant: bool
) -> Callable[[Floats], Any]:
    """All the calls for some points, as a closure that refers to nothing else in this package."""

    def call(points: Floats) -> Any:
        argument = points if batch else points[0]
        try:
            # Each function gets a copy of its own, so it may keep or change its argument.
            return function(argument.copy()), [limit(argument.copy()) for limit in constraints]
        except Exception as error:
            if not tolerant:
                raise
            return f"{type(error).__name__}: {error}"

    return call


def _as_function(constraint: Any, batch: bool) -> Callable[[Floats], Any]:
    """A function that is at most zero where a constraint, ours or any of scipy's, is met."""
    if callable(constraint):
        return constraint
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        kind = check_choice("a constraint's type", constraint.get("type"), ("ineq", "eq"))
        extra = tuple(constraint.get("args", ()))
        low, high = 0.0, math.inf if kind == "ineq" else 0.0
        excess = functools.partial(_excess, constraint["fun"], extra, low, high)
    elif hasattr(constraint, "lb") and (hasattr(constraint, "fun") or hasattr(constraint, "A")):
        function = constraint.fun if hasattr(constraint, "fun") else constraint.A.dot
        low, high = constraint.lb, constraint.ub
        excess = functools.partial(_excess, function, (), low, high)
    else:
        raise InputError(
            "a constraint must be a function that is at most zero where it is met, "
            f"one of scipy's constraints or the word 'returned', not {constraint!r:.80}"
        )
    if np.any(np.equal(low, high)):
        raise InputError(
            "sampling cannot meet an equality constraint: "
            "eliminate a variable, or allow a band such as abs(h(x)) - 1e-4 <= 0"
        )
    return functools.partial(np.apply_along_axis, excess, 1) if batch else excess


def _excess(
    function: Callable[..., Any], extra: tuple[Any, ...], low: Any, high: Any, point: Floats
) -> Floats:
    """How far each of a function's values at `point` lies outside [low, high]."""
    values = as_floats("constraint values", function(point, *extra)).ravel()
    inside = np.clip(values, low, high)
    return np.abs(np.subtract(values, inside, out=np.zeros(inside.shape), where=values != inside))
