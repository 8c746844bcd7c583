"""From what a user's calls return to checked `Outcomes`."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from algorithms.core.inputs import as_floats
from algorithms.core.outcomes import Outcomes
from stochbn import InputError
from stochbn.support import Bools, Floats

CONSTRAINT_TOL = 1e-6  # the default; SLSQP's and COBYQA's are of this size too
# The kinds of vector that a call may give, as a message names them.
RESIDUALS, INEQUALITIES, EQUALITIES = "residuals", "constraint values", "equality values"


class Reader:
    """Reads the values, residuals and constraint values of one run.

    Attributes:
        least_squares: Whether a call gives residuals in the place of a value.
        tolerance: How far from zero an equality may be at a feasible point.
        lengths: The length of each kind of vector, as the first call that succeeded gave it.
        labels: The names of the constraints' columns, if more is known than their positions.
    """

    def __init__(self, least_squares: bool = False, tolerance: float = CONSTRAINT_TOL) -> None:
        self.least_squares, self.tolerance = least_squares, tolerance
        self.lengths: dict[str, int] = {}
        self.labels: list[str] = []

    def read(
        self, what: str, count: int, values: Any, inequalities: Any = None, equalities: Any = None
    ) -> Outcomes:
        """The outcomes of `count` points. `what` names the `values` in a message."""
        residuals = None
        if self.least_squares and count:
            residuals = _read_residuals(what, values, count)
            with np.errstate(over="ignore"):
                values = np.square(residuals).sum(axis=1)
        else:
            values = _read_values(what, values, count)
        if not count or (residuals is None and inequalities is None and equalities is None):
            return Outcomes.of(values)
        if residuals is not None and self.lengths.get(RESIDUALS) != residuals.shape[1]:
            residuals = self._of_known_length(RESIDUALS, residuals, bool(np.isfinite(values).any()))
        if inequalities is None and equalities is None:
            return Outcomes(values, np.zeros(count), residuals=residuals)
        below, equal = (read_constraint_values(part, count) for part in (inequalities, equalities))
        violations, lengths = self.violations(below, equal), (below.shape[1], equal.shape[1])
        if (self.lengths.get(INEQUALITIES), self.lengths.get(EQUALITIES)) != lengths:
            succeeded = bool((np.isfinite(values) & np.isfinite(violations)).any())
            kinds = (INEQUALITIES, below), (EQUALITIES, equal)
            fitting = [self._of_known_length(kind, table, succeeded) for kind, table in kinds]
            lengths = (0, 0) if any(table is None for table in fitting) else lengths
        if not sum(lengths):
            return Outcomes(values, violations, residuals=residuals)
        table = np.concatenate((below, equal), axis=1) if lengths[1] else below
        return Outcomes(values, violations, table, _are_equalities(*lengths), residuals)

    def violations(self, inequalities: Floats, equalities: Floats) -> Floats:
        """The total (n,) by which inequalities (n, i) pass 0, and equalities the tolerance.

        Two inequalities that are each other's negative state an equality, and get its tolerance.
        """
        slight = (inequalities > 0) & (inequalities <= self.tolerance)
        if np.count_nonzero(slight):
            paired = np.array([np.isin(-row, row) for row in inequalities])
            inequalities = np.where(slight & paired, 0, inequalities)
        if equalities.size:
            inequalities = np.hstack((inequalities, np.abs(equalities) - self.tolerance))
        return total_violations(inequalities)

    def _of_known_length(self, kind: str, table: Floats, succeeded: bool) -> Floats | None:
        """A table (n, k) whose k is the run's. Failed calls may give any length, and lose it."""
        length = table.shape[1]
        if succeeded and self.lengths.setdefault(kind, length) != length:
            raise InputError(
                f"the number of {kind} changed from {self.lengths[kind]} to {length}; "
                "every call must give the same number, with NaN if it fails"
            )
        return table if self.lengths.get(kind) == length else None


@functools.lru_cache(maxsize=8)
def _are_equalities(inequalities: int, equalities: int) -> Bools:
    mask = np.arange(inequalities + equalities) >= inequalities
    mask.flags.writeable = False
    return mask


def _read_values(what: str, values: Any, count: int) -> Floats:
    """One number for each of `count` points, as (count,)."""
    numbers = as_floats(what, values)
    if numbers.shape == (count,):
        return numbers
    if numbers.shape == (count, 1) or numbers.size == count == 1:
        return numbers.reshape(count)
    hint = "; for a vector of residuals, set residuals=True" * (numbers.size > count)
    raise InputError(
        f"{what} must be one number a point, of shape ({count},), not shape {numbers.shape}{hint}"
    )


def _read_residuals(what: str, residuals: Any, count: int) -> Floats:
    numbers = _read_rows(RESIDUALS, as_floats(what, _regular(RESIDUALS, residuals, count)), count)
    if not numbers.size:
        raise InputError(f"{what} must hold at least one residual a point")
    return numbers


def read_constraint_values(constraints: Any, count: int) -> Floats:
    """The constraint values (count, m) of `count` points; m is 0 for None."""
    if constraints is None:
        return np.empty((count, 0))
    what = INEQUALITIES
    numbers = as_floats(what, _regular(what, constraints, count), truth_values=False)
    return _read_rows(what, numbers, count) if numbers.size else np.empty((count, 0))


def _read_rows(what: str, numbers: Floats, count: int) -> Floats:
    if count != 1 and (not numbers.ndim or len(numbers) != count):
        raise InputError(
            f"{what} must have one row a point, of shape ({count},) or ({count}, m), "
            f"not shape {numbers.shape}"
        )
    return numbers.reshape(count, numbers.size // count)


def _regular(what: str, rows: Any, count: int) -> Any:
    """A list with a vector for each point, in which a lone NaN or inf stands for a whole vector."""
    if count == 1 or not isinstance(rows, list | tuple) or len(rows) != count:
        return rows
    if not any(np.iterable(row) for row in rows):
        return rows
    vectors = [as_floats(what, row, truth_values=what == RESIDUALS).ravel() for row in rows]
    lengths = {len(vector) for vector in vectors if np.isfinite(vector).any()} or {1}
    if len(lengths) > 1:
        raise InputError(
            f"the number of {what} changed from {min(lengths)} to {max(lengths)}; "
            "every call must give the same number, with NaN if it fails"
        )
    (length,) = lengths
    return [vector if len(vector) == length else np.full(length, np.nan) for vector in vectors]


def total_violations(constraint_values: Floats) -> Floats:
    """The sum (n,) of each point's constraint values (n, m) above zero; inf where one is NaN."""
    with np.errstate(over="ignore"):
        return np.fmin(np.maximum(constraint_values, 0).sum(axis=1), np.inf)
