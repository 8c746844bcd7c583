"""The books of a run: how evaluations rank, the best one, and a line for each generation."""

from __future__ import annotations

import math
from array import array
from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.inputs import as_floats
from stochbn import InputError
from stochbn.support import Floats

_HUGE = 1e300
_COLUMNS = ("nfev", "best", "median", "violation")


def ranking_keys(values: Floats, violations: Floats | None) -> Floats:
    """Numbers (n,) that order evaluations: feasible by value, infeasible by violation, NaN last."""
    keys = np.fmin(values, np.inf)
    if violations is not None:
        keys[np.isfinite(keys) & (keys > _HUGE)] = _HUGE
        infeasible = violations > 0
        # No float has a logarithm below -745, so these keys lie above all feasible ones.
        keys[infeasible] = _HUGE * (750 + np.log(violations[infeasible]))
    return keys


def read_values(what: str, values: Any, count: int) -> Floats:
    """One number for each of `count` points, as (count,)."""
    numbers = as_floats(what, values)
    if numbers.shape == (count,):
        return numbers
    if numbers.shape == (count, 1) or numbers.size == count == 1:
        return numbers.reshape(count)
    raise InputError(
        f"{what} must be one number a point, of shape ({count},), not shape {numbers.shape}"
    )


def total_violations(constraints: Any, count: int) -> Floats:
    """The sum (count,) of each point's constraint values above zero; inf where one is NaN."""
    numbers = as_floats("constraint values", constraints)
    if np.asarray(constraints).dtype == bool:
        raise InputError("a constraint must give a number, at most zero if met, not True or False")
    if count != 1 and (numbers.ndim not in (1, 2) or len(numbers) != count):
        raise InputError(
            f"constraint values must have one row a point, of shape ({count},) or ({count}, m), "
            f"not shape {numbers.shape}"
        )
    with np.errstate(over="ignore"):
        return np.fmin(np.maximum(numbers.reshape(count, -1), 0).sum(axis=1), np.inf)


class Ledger:
    """Counts evaluations and keeps the best of them, with `key` as its rank."""

    def __init__(self) -> None:
        self.nfev = 0
        self.generations = 0
        self.x: Floats | None = None
        self.fun = math.nan
        self.violation = 0.0
        self.key = math.inf
        self.constrained = False
        self._lines = array("d")

    def consider(self, points: Floats, values: Floats, violations: Floats | None) -> Floats:
        """Keep the best of some evaluations if it is the best so far; return their keys."""
        keys = ranking_keys(values, violations)
        self.constrained |= violations is not None
        best = keys.argmin()
        if keys[best] < self.key or self.x is None:
            self.x, self.fun, self.key = points[best].copy(), float(values[best]), float(keys[best])
            self.violation = 0.0 if violations is None else float(violations[best])
        return keys

    def _line(self, values: Floats) -> tuple[float, ...]:
        ordered = values.copy()
        ordered.sort()
        return self.nfev, self.fun, ordered[(len(values) - 1) // 2], self.violation

    def close_generation(self, values: Floats) -> None:
        """Write the line of a generation whose evaluations have all been counted."""
        self._lines.extend(self._line(values))
        self.generations += 1

    def history(self, unfinished: Floats) -> pd.DataFrame:
        """A row for each generation, and one for the values of an `unfinished` one, if any."""
        lines = np.append(self._lines, self._line(unfinished) if unfinished.size else ())
        frame = pd.DataFrame(lines.reshape(-1, len(_COLUMNS)), columns=_COLUMNS)
        frame.insert(0, "generation", np.arange(1, len(frame) + 1))
        frame = frame.astype({"nfev": np.int64})
        return frame if self.constrained else frame.drop(columns="violation")
