"""What evaluations gave, and how they rank."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stochbn.support import Bools, Floats, Ints

# An evaluation's place in the ranking: its violation, then its value if it is feasible.
Rank = tuple[float, float]
WORST: Rank = (math.inf, math.inf)

_HUGE = 1e300  # `Optimizer._update` is promised infeasible points above this
_BELOW_ANY_LOGARITHM = 750  # no float has a logarithm below -745


class Outcomes(NamedTuple):
    """What n evaluations gave.

    A failed call has the value NaN. Feasible points rank by value, lowest first; infeasible ones
    follow by violation; points that are feasible but have no value come last.

    Attributes:
        values: (n,), also where a point is infeasible. With residuals, the sums of their squares.
        violations: (n,) the total by which each point breaks the constraints; 0 if it is feasible.
        constraints: (n, m) the inequalities, which are met at or below zero, and then the signed
            equalities. None if there are none, and NaN in the row of a call that gave none.
        equalities: (m,) which of those columns are equalities.
        residuals: (n, r), None or NaN in the same way.
    """

    values: Floats
    violations: Floats
    constraints: Floats | None = None
    equalities: Bools | None = None
    residuals: Floats | None = None

    @classmethod
    def of(cls, values: Any, violations: Any = None) -> Outcomes:
        """From sequences of numbers; without violations, every point is feasible."""
        values = np.asarray(values, dtype=float)
        given = violations is not None and len(violations)
        return cls(values, np.asarray(violations, dtype=float) if given else np.zeros(len(values)))

    @classmethod
    def join(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """The rows of several outcomes, one after another."""
        if len({part._widths for part in parts}) == 1:
            values, violations, constraints, equalities, residuals = zip(*parts, strict=True)
            return cls(
                np.concatenate(values),
                np.concatenate(violations),
                None if constraints[0] is None else np.concatenate(constraints),
                equalities[0],
                None if residuals[0] is None else np.concatenate(residuals),
            )
        whole, start = cls.of(np.empty(sum(len(part.values) for part in parts))), 0
        for part in parts:
            whole = whole.put(slice(start, start + len(part.values)), part)
            start += len(part.values)
        return whole

    @property
    def failed(self) -> Bools:
        """Which points have no value to compare."""
        return np.asarray(~(self.values < np.inf))

    @property
    def ordinary(self) -> Bools:
        """Which points are feasible and have a value fit for arithmetic."""
        return np.asarray(np.isfinite(self.values) & (self.violations == 0))

    @property
    def has_vectors(self) -> bool:
        """Whether there are constraint values or residuals."""
        return self.constraints is not None or self.residuals is not None

    @property
    def _widths(self) -> tuple[int | None, int | None]:
        constraints, residuals = self.constraints, self.residuals
        return (
            None if constraints is None else constraints.shape[1],
            None if residuals is None else residuals.shape[1],
        )

    def take(self, rows: Ints | Bools | list[int] | slice) -> Outcomes:
        """Those of some rows."""
        return Outcomes(
            self.values[rows],
            self.violations[rows],
            None if self.constraints is None else self.constraints[rows],
            self.equalities,
            None if self.residuals is None else self.residuals[rows],
        )

    def like(self, pattern: Outcomes) -> Outcomes:
        """These outcomes with the vectors that `pattern` has; NaN where they lack them."""
        if not pattern.has_vectors:
            return self
        count = len(self.values)
        return Outcomes(
            self.values,
            self.violations,
            _shaped(self.constraints, pattern.constraints, count),
            self.equalities if pattern.constraints is None else pattern.equalities,
            _shaped(self.residuals, pattern.residuals, count),
        )

    def put(self, rows: Ints | list[int] | slice, others: Outcomes) -> Outcomes:
        """Write `others` into some rows, in place, and return the whole with any new vectors."""
        whole = self.like(others)
        whole.values[rows], whole.violations[rows] = others.values, others.violations
        if whole.constraints is not None:
            whole.constraints[rows] = np.nan if others.constraints is None else others.constraints
        if whole.residuals is not None:
            whole.residuals[rows] = np.nan if others.residuals is None else others.residuals
        return whole

    def rank(self, row: int) -> Rank:
        """The place of one row."""
        if violation := float(self.violations[row]):
            return violation, math.inf
        value = float(self.values[row])
        return (0.0, value) if value < math.inf else WORST

    def best(self) -> int:
        """The first of the rows that rank highest."""
        values = np.fmin(self.values, np.inf)
        if not np.count_nonzero(infeasible := self.violations):
            return int(values.argmin())
        values[infeasible > 0] = np.inf
        if values.min() < np.inf:
            return int(values.argmin())
        return int(np.where(infeasible > 0, infeasible, np.inf).argmin())

    def comparable(self) -> Floats:
        """One number a point (n,) in the order of the ranking, as `Optimizer._update` takes."""
        keys = np.maximum(np.fmin(self.values, np.inf), -_HUGE)
        if np.count_nonzero(self.violations):
            keys[np.isfinite(keys) & (keys > _HUGE)] = _HUGE
            infeasible = self.violations > 0
            keys[infeasible] = _HUGE * (_BELOW_ANY_LOGARITHM + np.log(self.violations[infeasible]))
        return keys


class Estimate(NamedTuple):
    """A method's estimate of the optimum of a noisy objective.

    `point` (f,) is in the method's coordinates. `value` is an unbiased estimate of the mean value
    there, with lower better, and `error` its standard error. `violation` and `constraints` (m,)
    are those of the constraints' mean values.
    """

    point: Floats
    value: float
    error: float
    violation: float = 0.0
    constraints: Floats | None = None


def _shaped(table: Floats | None, pattern: Floats | None, count: int) -> Floats | None:
    if pattern is None or (table is not None and table.shape[1] == pattern.shape[1]):
        return table
    return np.full((count, pattern.shape[1]), np.nan)
