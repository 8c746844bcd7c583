"""Where the objective may be called: in the box, on whole numbers, inside the kept constraints."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.parameters import EPSILON
from algorithms.methods.sbnes.descent.subproblem import least_distance
from stochbn.support import Bools, Floats

_OFFSETS = 1.0, -1.0, 2.0, -2.0
_NEWTON_STEPS = 30  # of a projection; each aims twice as far inside as the one before
_STEP = 1e-7  # of a difference of the kept constraints, in scales; their slopes err by as much


class Region(NamedTuple):
    """The `box`, and the functions `kept` and `whole` of `Vectors`, which cost no evaluation."""

    box: Box
    kept: Callable[[Floats], Floats] | None
    whole: Callable[[Floats, Floats], Floats]

    @property
    def integer(self) -> Bools:
        return self.box.spacing > 0

    def nearest_whole(self, point: Floats) -> Floats:
        """The point (d,) with its integers rounded."""
        return self.whole(point, np.zeros(len(point)))

    def sides(self, point: Floats, lengths: Floats) -> tuple[Floats, Floats]:
        """A step (d,) along each variable, and the opposite one, or twice it beside a bound.

        An integer moves to the next whole number. Its second step is 0 if it has only two values.
        """
        box = self.box
        first = box.inward(point, np.clip(lengths, *np.outer([-1, 1], box.upper - box.lower) / 4))
        second = np.where(box.clip(point - first) == point - first, -first, 2 * first)
        if self.integer.any():
            up, down, up_2, down_2 = (self.whole(point, np.full(len(point), k)) for k in _OFFSETS)
            other = np.where(up == point, down_2, np.where(down == point, up_2, down))
            near = np.where(up == point, down, up)
            first = np.where(self.integer, near - point, first)
            second = np.where(self.integer, (other - point) * (other != near), second)
        return (point + first) - point, (point + second) - point

    def project(self, point: Floats, scales: Floats, room: Floats | None = None) -> Floats | None:
        """A point (d,) of the region near `point`, or None if Newton's method finds none.

        Distances are in `scales` (d,), and integers are only rounded. To first order, moves of
        up to `room` (d,) from the result meet the kept constraints too.
        """
        if not np.isfinite(point).all():
            return None
        box, point = self.box, self.nearest_whole(self.box.clip(point))
        if self.kept is None:
            return point
        axes = np.diag(scales)[~self.integer]
        for attempt in range(_NEWTON_STEPS):
            levels = self.kept(point[None])[0]
            if room is None and (levels <= 0).all():
                return point
            signs = np.sign(box.inward(point, _STEP * scales))[~self.integer]
            slopes = (self.kept(point + _STEP * signs[:, None] * axes) - levels).T * signs / _STEP
            errors = EPSILON * np.abs(slopes) @ np.abs(point / scales)[~self.integer]
            levels = levels + 2.0**attempt * (errors + _STEP * levels.clip(0) + EPSILON**2)
            if room is not None:
                levels, room = levels + np.abs(slopes) @ (room / scales)[~self.integer], None
            rows = np.vstack([slopes, -axes.T, axes.T])
            limits = np.concatenate([-levels, point - box.lower, box.upper - point])
            if (found := least_distance(rows[limits != np.inf], limits[limits != np.inf])) is None:
                return None
            point = box.clip(point + found[0] @ axes)
        return None
