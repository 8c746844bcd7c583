"""The variables of a problem, and the map between their units and the methods' coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from algorithms.core.inputs.arguments import as_floats, describe, read_bounds, read_selection
from algorithms.core.inputs.equalities import Equalities
from stochbn import InputError
from stochbn.support import Bools, Floats

_FARTHEST = 1e100  # in box widths; squares of coordinates stay finite
_LARGEST_LOG = 700.0
_LARGEST_START = 1e150


class Variables:
    """Named variables with their bounds, and the scaled coordinates that methods search.

    A scaled coordinate is a free variable (or its logarithm) divided by the width of the seeding
    box. It is not shifted, so that values near zero keep their precision. An integer variable
    owns half a unit beyond each bound, which gives its end values a fair share.

    `low`, `high`, `integer` and `logarithmic` (d,) describe all variables in the user's units.
    `lower`, `upper`, `hard_lower`, `hard_upper` and `steps` (f,) describe the `free` ones, scaled,
    and `unit` is the scaled length of one of the user's units. A variable that the `equalities`
    are solved for is not free.
    """

    def __init__(
        self,
        bounds: Any,
        x0: Any,
        enforce_bounds: bool,
        integers: Any,
        log_scale: Any,
        equalities: Sequence[tuple[Floats, Floats]] = (),
    ) -> None:
        self.names, low, high = read_bounds(bounds, x0)
        self.integer = read_selection("integers", integers, self.names)
        self.logarithmic = read_selection("log_scale", log_scale, self.names)
        self.low = np.where(self.integer, np.ceil(low), low)
        self.high = np.where(self.integer, np.floor(high), high)
        self.enforced = bool(enforce_bounds)
        if not self.enforced and np.any(getattr(bounds, "keep_feasible", False)):
            raise InputError("bounds with keep_feasible=True contradict enforce_bounds=False")
        self._refuse(self.low > self.high, "is an integer, but its bounds hold no whole number")
        self._refuse(
            self.logarithmic & (self.low <= 0), "is log-scaled: its bounds must be above 0"
        )
        self.x0 = None if x0 is None else self._read_start(x0)
        self.equalities = self._read_equalities(equalities) if equalities else None

        fixed = self.low == self.high
        if self.equalities is not None:
            fixed[self.equalities.solved] = True
            self.x0 = None if self.x0 is None else self.equalities.nearest(self.x0)
        self.is_point = bool(fixed.all())
        # Methods need one coordinate to work on, even when nothing is left to choose.
        self.free = np.array([0]) if self.is_point else np.flatnonzero(~fixed)
        held = (fixed | self.enforced)[self.free]
        self._logs = np.flatnonzero(self.logarithmic[self.free])
        self.wholes = np.flatnonzero(self.integer[self.free])
        self._least = np.where(held, self.low[self.free], -np.inf)
        self._most = np.where(held, self.high[self.free], np.inf)
        self._scale(held)

    def _refuse(self, wrong: Bools, fault: str) -> None:
        for index in np.flatnonzero(wrong)[:1]:
            raise InputError(f"{describe(int(index), self.names[index])} {fault}")

    def _read_start(self, x0: Any) -> Floats:
        point = self.read_points("x0", x0)
        if len(point) != 1:
            raise InputError(f"x0 must be one point, not {len(point)}")
        self._refuse(self._outside(point)[0], "of x0 lies outside its bounds")
        self._refuse(np.abs(point[0]) > _LARGEST_START, "of x0 is too large to search around")
        return np.where(self.integer, np.clip(np.rint(point[0]), self.low, self.high), point[0])

    def _read_equalities(self, equalities: Sequence[tuple[Floats, Floats]]) -> Equalities:
        size = len(self.names)
        if any(matrix.shape[1] != size for matrix, _ in equalities):
            raise InputError(f"a linear equality must have {size} columns, one for each variable")
        matrix, sums = (np.concatenate(parts) for parts in zip(*equalities, strict=True))
        movable = self.low < self.high
        self._refuse(
            self.integer & movable & matrix.any(axis=0),
            "is an integer, which a linear equality cannot involve: solve the equality for one "
            "variable inside the objective",
        )
        held = self.enforced | ~movable
        low, high = np.where(held, self.low, -np.inf), np.where(held, self.high, np.inf)
        size_of_start = 1.0 if self.x0 is None else np.maximum(np.abs(self.x0), 1.0)
        widths = self.high / 2 - self.low / 2
        widths = 2 * np.where(widths < _LARGEST_START, widths, size_of_start)
        return Equalities(matrix, sums, low, high, widths)

    @property
    def caveat(self) -> str | None:
        """What the equalities mean for the links that a method finds."""
        if self.equalities is None:
            return None
        solved = ", ".join(str(self.names[index]) for index in sorted(self.equalities.solved))
        return f"the equalities were solved for {solved:.200}, whose links appear among the others"

    def _scale(self, held: Bools) -> None:
        """Set the seeding box, the widths and the hard limits."""
        margin = 0.5 * self.integer[self.free]
        low = self._take_logs(self.low[self.free] - margin)
        high = self._take_logs(self.high[self.free] + margin)
        lower, upper = self._seeding_box(low, high)
        self._width = np.where(upper > lower, upper - lower, 1.0)
        self.unit = 1 / self._width
        if self.is_point:
            upper = high = lower + self._width

        def scaled(ends: Floats, outward: float) -> Floats:
            # A hair outside, so that rounding cannot keep a point from lying on its bound.
            ends = ends / self._width
            size = np.abs(ends) + self.logarithmic[self.free] / self._width
            return np.asarray(ends + outward * 4 * np.finfo(float).eps * size)

        self.lower, self.upper = scaled(lower, -1), scaled(upper, 1)
        self.hard_lower = np.where(held, scaled(low, -1), -np.inf)
        self.hard_upper = np.where(held, scaled(high, 1), np.inf)
        reach = np.minimum(_FARTHEST, np.finfo(float).max / np.maximum(self._width, 1) / 2)
        reach[self._logs] = _LARGEST_LOG / self._width[self._logs]
        self._floor = np.minimum(np.maximum(self.hard_lower, -reach), self.lower)
        self._ceiling = np.maximum(np.minimum(self.hard_upper, reach), self.upper)
        self.steps = self.integer[self.free] / self._width
        self.steps[self._logs] *= np.exp(-upper[self._logs].clip(0))  # the narrowest spacing

    def _seeding_box(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The bounds, or where they are infinite a box around x0 that is as wide as x0 is large."""
        endless = high / 2 - low / 2 > np.finfo(float).max / 4
        if self.x0 is None:
            wrong = np.isin(np.arange(len(self.names)), self.free[endless])
            self._refuse(wrong, "has an infinite range: give finite bounds, or a start point x0")
            return low, high
        centre = self._take_logs(self.x0[self.free])
        reach = np.maximum(np.abs(centre), 1.0)
        return (
            np.where(endless, np.maximum(low, centre - reach), low),
            np.where(endless, np.minimum(high, centre + reach), high),
        )

    def _take_logs(self, values: Floats) -> Floats:
        """Replace the log-scaled columns of `values` (..., f) by their logarithms, in place."""
        values[..., self._logs] = np.log(np.maximum(values[..., self._logs], np.finfo(float).tiny))
        return values

    def read_points(self, what: str, points: Any) -> Floats:
        """Finite points (n, d) from one point or rows, which may be labelled with the names."""
        labels = points.keys() if hasattr(points, "keys") else ()
        if isinstance(points, Mapping) or (len(labels) and set(self.names) <= set(labels)):
            self._refuse(np.array([n not in labels for n in self.names]), f"is missing from {what}")
            points = as_floats(what, [points[name] for name in self.names]).T
        rows = as_floats(what, points)
        size = len(self.names)
        rows = rows.reshape(-1, 1) if size == 1 and rows.ndim < 2 else np.atleast_2d(rows)
        if rows.ndim != 2 or rows.shape[1] != size:
            raise InputError(
                f"{what} must have {size} numbers a point, not shape {np.shape(points)}"
            )
        if np.count_nonzero(finite := np.isfinite(rows)) < rows.size:
            self._refuse(np.asarray(~finite.all(axis=0)), f"of {what} is not finite")
        return rows

    def _outside(self, points: Floats) -> Bools:
        """Which coordinates of `points` (n, d) break a bound that is enforced."""
        held = self.enforced | (self.low == self.high)
        return np.asarray(held & ((points < self.low) | (points > self.high)))

    def admits(self, points: Floats) -> Bools:
        """Which of `points` (n, d) keep the enforced bounds and are whole where they must be."""
        fractional = self.integer & (points != np.rint(points))
        allowed = np.asarray(~(self._outside(points) | fractional).any(axis=1))
        return allowed if self.equalities is None else allowed & self.equalities.hold_at(points)

    def clip(self, scaled: Floats) -> Floats:
        """A copy of scaled points (n, f), moved inside the hard limits."""
        inside = np.maximum(scaled, self._floor, order="C")
        return np.minimum(inside, self._ceiling, out=inside)

    def encode(self, points: Floats) -> Floats:
        """Scaled points (n, f) inside the hard limits, from points (n, d) in the user's units."""
        with np.errstate(over="ignore"):
            return self.clip(self._take_logs(points[:, self.free]) / self._width)

    def locate(self, scaled: Floats) -> tuple[Floats, Floats | None]:
        """Points (n, d) for the objective and, with equalities, the squared repair (n,) of each."""
        points = self.decode(scaled)
        return points, None if self.equalities is None else self.equalities.complete(points)

    def derivatives(self, point: Floats) -> Floats:
        """The derivative (d, f) of each variable by each scaled coordinate, at a point (d,)."""
        rates = self._width * np.where(self.logarithmic, point, 1.0)[self.free]
        matrix = np.zeros((len(self.names), len(self.free)))
        matrix[self.free, np.arange(len(self.free))] = rates
        if self.equalities is not None:
            self.equalities.follow(matrix)
        return matrix

    def decode(self, scaled: Floats) -> Floats:
        """Points (n, d), but for the solved variables, from scaled ones inside the hard limits."""
        values = scaled * self._width
        if self._logs.size:
            values[:, self._logs] = np.exp(values[:, self._logs])
        if self.wholes.size:
            values[:, self.wholes] = np.rint(values[:, self.wholes]) + 0.0  # never -0.0
        np.maximum(values, self._least, out=values)
        np.minimum(values, self._most, out=values)
        if len(self.free) == len(self.names):
            return values
        points = np.tile(self.low, (len(values), 1))
        points[:, self.free] = values
        return points
