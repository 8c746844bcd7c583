"""Constraints in our form or any of scipy's, sorted by how a run meets them."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.inputs.arguments import as_floats
from algorithms.core.inputs.variables import Variables
from stochbn import InputError
from stochbn.support import Floats, Ints, check_choice


class _Layout(NamedTuple):
    """Column j of a constraint is `signs[j] * (values[entries[j]] - ends[j])`."""

    entries: Ints
    signs: Floats
    ends: Floats
    inequalities: int  # the first columns; the others are equalities
    labels: list[str]


@dataclass(frozen=True, eq=False)
class Interval:
    """Asks that `low <= function(x, *args) <= high` for one point, entry by entry."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    low: Any
    high: Any
    position: int = 0  # among the user's constraints

    def at(self, point: Floats) -> tuple[Floats, list[str]]:
        """The values (i,) of the inequalities at a point (d,), and their names."""
        values = as_floats("constraint values", self.function(point.copy(), *self.args))
        inequalities, _, labels = self.split(values.reshape(1, -1))
        return inequalities[0], labels

    def split(self, values: Floats) -> tuple[Floats, Floats, list[str]]:
        """Inequalities (n, i), equalities (n, e) and their i + e names, from the values (n, k).

        There is an inequality for each finite end, which is at most zero where that end is kept.
        """
        size = values.shape[1]
        if size not in self._layouts:
            self._layouts[size] = self._layout(size)
        entries, signs, ends, count, labels = self._layouts[size]
        columns = (values.take(entries, axis=1) - ends) * signs
        return columns[:, :count], columns[:, count:], labels

    @functools.cached_property
    def _layouts(self) -> dict[int, _Layout]:
        return {}

    def _layout(self, size: int) -> _Layout:
        try:
            entries, low, high = np.broadcast_arrays(np.arange(size), self.low, self.high)
        except ValueError:
            raise InputError(
                f"a constraint gave {size} values, but has {np.size(self.low)} limits"
            ) from None
        equal = low == high
        below, above = (low > -np.inf) & ~equal, (high < np.inf) & ~equal
        chosen = np.concatenate((entries[below], entries[above], entries[equal]))
        ends = np.concatenate((low[below], high[above], low[equal]))
        signs = np.where(np.arange(len(chosen)) < below.sum(), -1.0, 1.0)
        labels = labels_of(self.position, chosen.tolist(), size)
        return _Layout(chosen, signs, ends, int(below.sum() + above.sum()), labels)


class Constraints:
    """What a `constraints` argument holds.

    Attributes:
        returned: Whether the objective returns constraint values beside its own.
        functions: The user's functions that are at most zero where they are met, by position.
        intervals: scipy's constraints, as far as a call must be made to learn if they are met.
        kept: Those that no call of the objective may break. They are not among the intervals.
        equalities: Pairs of a matrix A (m, d) and a vector b (m,), for A x = b.
        stated: What tells scipy's constraints from others, for a checkpoint.

    If `tolerant`, a point at which a kept constraint raises an exception counts as infeasible.
    """

    def __init__(self, constraints: Any, tolerant: bool = False) -> None:
        self.tolerant = tolerant
        self.returned = isinstance(constraints, str) and constraints == "returned"
        if not isinstance(constraints, list | tuple):
            constraints = () if constraints is None or self.returned else (constraints,)
        self.functions: dict[int, Callable[..., Any]] = {}
        self.intervals: list[Interval] = []
        self.kept: list[Interval] = []
        self.equalities: list[tuple[Floats, Floats]] = []
        self.stated: list[tuple[Any, Any, Any, Any]] = []
        for position, constraint in enumerate(constraints):
            self._read(position, constraint)

    @property
    def all_known_beforehand(self) -> bool:
        """Whether there are none but kept constraints and linear equalities."""
        return not (self.returned or self.functions or self.intervals)

    def _read(self, position: int, constraint: Any) -> None:
        if callable(constraint):
            self.functions[position] = constraint
        elif isinstance(constraint, Mapping) and callable(constraint.get("fun")):
            kind = constraint.get("type")
            kind = kind.lower() if isinstance(kind, str) else kind  # as in scipy
            equal = check_choice("a constraint's type", kind, ("ineq", "eq")) == "eq"
            args = tuple(constraint.get("args", ()))
            self.stated.append((constraint["fun"], args, 0.0, 0.0 if equal else math.inf))
            self.intervals.append(Interval(*self.stated[-1], position=position))
        elif hasattr(constraint, "lb") and (hasattr(constraint, "fun") or hasattr(constraint, "A")):
            self._read_two_sided(position, constraint)
        else:
            raise InputError(
                "a constraint must be a function that is at most zero where it is met, "
                f"one of scipy's constraints or the word 'returned', not {constraint!r:.80}"
            )

    def _read_two_sided(self, position: int, constraint: Any) -> None:
        ends = (as_floats("a constraint's limits", end) for end in (constraint.lb, constraint.ub))
        low, high, keep = np.broadcast_arrays(*ends, getattr(constraint, "keep_feasible", False))
        if not (low <= high).all():
            raise InputError("a constraint's lower limit must not lie above its upper one")
        equal, is_linear = low == high, not hasattr(constraint, "fun")
        if np.isinf(low[equal]).any():
            raise InputError("an equality constraint's limit must be finite")
        function = constraint.A.dot if is_linear else constraint.fun
        eliminated = equal & is_linear
        kept = keep.astype(bool) & ~eliminated
        if (kept & equal).any():
            raise InputError(
                "keep_feasible cannot hold for a nonlinear equality, which only calls off it can "
                "find; write a linear one as LinearConstraint(A, b, b), which every call meets"
            )
        if eliminated.any():
            matrix = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
            self.equalities.append((as_floats("a constraint's matrix", matrix)[equal], low[equal]))

        def among(rows: Any) -> tuple[Any, Any, Any, Any]:
            return function, (), np.where(rows, low, -np.inf), np.where(rows, high, np.inf)

        if not eliminated.all():
            self.stated.append(among(~eliminated))
        if kept.any():
            self.kept.append(Interval(*among(kept), position=position))
        if not (kept | eliminated).all():
            self.intervals.append(Interval(*among(~kept & ~eliminated), position=position))


class KeptConstraints:
    """The constraints that no call of the objective may break, and that cost no budget."""

    def __init__(self, constraints: Constraints, variables: Variables) -> None:
        self.intervals, self._tolerant = constraints.kept, constraints.tolerant
        self._variables = variables
        self._count = 1  # of the values at the last point where no constraint raised an error

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def at(self, point: Floats) -> Floats:
        """The values (k,) at a point (d,), which are at most zero where they are kept."""
        try:
            parts = [interval.at(point)[0] for interval in self.intervals]
        except Exception as error:
            if not self._tolerant:
                raise
            kind = type(error).__name__
            message = f"a keep_feasible constraint raised {kind}, so it counts as broken"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return np.full(self._count, math.inf)
        self._count = sum(map(len, parts))
        return np.concatenate([np.empty(0), *parts])

    def at_scaled(self, scaled: Floats) -> Floats:
        """The values (n, k) at scaled points (n, f), the solved variables' bounds last."""
        variables, tables = self._variables, [np.empty((len(scaled), 0))]
        if self.intervals and len(scaled):
            rows = [self.at(point) for point in variables.locate(variables.clip(scaled))[0]]
            tables.append(np.array([np.resize(row, max(map(len, rows))) for row in rows]))
        if variables.equalities is not None and len(scaled):
            tables.append(variables.equalities.overshoots(variables.decode(variables.clip(scaled))))
        return np.hstack(tables)

    def labels(self, point: Floats) -> list[str]:
        """The name of each of the values at a feasible point (d,)."""
        return [name for interval in self.intervals for name in interval.at(point)[1]]


def labels_of(position: int, entries: Iterable[int], size: int) -> list[str]:
    """How a result names some of the `size` entries of the constraint at `position`."""
    return [f"constraints[{position}]" + f"[{entry}]" * (size > 1) for entry in entries]
