"""The Jacobian of the residuals at one point, by finite differences."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.core.inputs.variables import Variables
from stochbn.support import Floats

# A step is this share of a variable's size. A central difference then errs by about 1e-8 on a
# smooth function, and by 0.3% if the residuals are rounded to six digits.
_STEP = 2e-4
_SMALLEST_SIZE = 1e-3  # in box widths, for a variable that is near zero
_NEAR = 1e-3  # of each variable's size; a Jacobian changes by about as much over this distance
# The multiples of a step to try for each variable, until a pair keeps the bounds and constraints.
_OFFSETS = ((1, -1), (-1, -2), (1, 2))


class Jacobian(NamedTuple):
    """The derivatives (r, f) of the residuals by the scaled coordinates, at a scaled point (f,).

    A column that could not be measured is NaN.
    """

    point: Floats
    matrix: Floats


def _sizes(variables: Variables, scaled: Floats) -> Floats:
    """The scaled length (f,) over which each variable changes by about its own size."""
    linear = np.clip(np.abs(scaled), _SMALLEST_SIZE, np.maximum(1, _SMALLEST_SIZE * np.abs(scaled)))
    return np.where(variables.logarithmic[variables.free], np.minimum(variables.unit, 1), linear)


def is_near(variables: Variables, point: Floats, best: Floats) -> bool:
    """Whether a Jacobian at a scaled `point` (f,) may stand for that at the `best`."""
    return bool((np.abs(point - best) <= _NEAR * _sizes(variables, best)).all())


class Differences:
    """Two steps, or one if not `central`, along each continuous variable from a point (d,)."""

    def __init__(
        self, variables: Variables, point: Floats, residuals: Floats | None, central: bool
    ) -> None:
        self._variables, self._residuals, self._central = variables, residuals, central
        self._centre = variables.encode(point[None])[0]
        self._columns: list[int] = []  # the coordinate that each point moves
        self._steps: list[float] = []

    def plan(self, kept_values: Callable[[Floats], Floats]) -> Floats:
        """The points (n, d) to evaluate, at which no `kept_values` are above zero."""
        variables, centre = self._variables, self._centre
        lengths, chosen = _STEP * _sizes(variables, centre), [np.empty((0, len(centre)))]
        for column in np.setdiff1d(np.arange(len(centre)), variables.wholes).tolist():
            for offsets in _OFFSETS:
                steps = lengths[column] * np.array(offsets[: 1 + self._central])
                moved = np.tile(centre, (len(steps), 1))
                moved[:, column] += steps
                if (variables.clip(moved) == moved).all() and (kept_values(moved) <= 0).all():
                    chosen.append(moved)
                    self._columns += [column] * len(steps)
                    self._steps += steps.tolist()
                    break
        return variables.locate(np.vstack(chosen))[0]

    def jacobian(self, residuals: Floats | None) -> Jacobian | None:
        """The Jacobian from the `residuals` (n, r) at the planned points."""
        if residuals is None or self._residuals is None:
            return None
        matrix = np.full((residuals.shape[1], len(self._centre)), np.nan)
        columns, steps = np.array(self._columns), np.array(self._steps)
        usable = np.isfinite(residuals).all(axis=1)
        for column in np.unique(columns[usable]):
            rows = usable & (columns == column)
            slopes = (residuals[rows] - self._residuals) / steps[rows, None]
            # Two slopes are extrapolated to a step of zero, which removes the curvature's share.
            first, last = steps[rows][[0, -1]]
            weight = 0 if first == last else first / (first - last)
            matrix[:, column] = slopes[0] + weight * (slopes[-1] - slopes[0])
        return Jacobian(self._centre, matrix)
