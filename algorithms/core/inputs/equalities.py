"""Linear equalities, met by solving them for some of the variables."""

from __future__ import annotations

import numpy as np

from stochbn import InputError
from stochbn.support import Bools, Floats

_RANK_TOLERANCE = 1e-12  # a pivot this small, against the largest, marks a repeated equality
_MET = 1e-9  # the residual that a given point may have, against the size of the terms
_ROUNDING = 1e-13  # the same for a point made here
_CORRECTIONS = 4


class Equalities:
    """A x = b on the variables (d,) from `low` to `high`, whose typical ranges are `widths`.

    Each independent equality gives one `solved` variable as a function of the others, so a method
    searches fewer variables and every point meets the equalities. Where a solved variable would
    leave its bounds, the nearest point that keeps them is taken instead.
    """

    def __init__(
        self, matrix: Floats, sums: Floats, low: Floats, high: Floats, widths: Floats
    ) -> None:
        from scipy import linalg

        if not (np.isfinite(matrix).all() and np.isfinite(sums).all()):
            raise InputError("a linear equality must hold finite numbers only")
        self.matrix, self.sums = matrix, sums
        fixed = low == high
        self.involved = np.flatnonzero(matrix.any(axis=0) & ~fixed)
        self._low, self._high = low[self.involved], high[self.involved]
        self._widths = widths[self.involved]
        norms = np.linalg.norm(matrix[:, self.involved] * self._widths, axis=1)
        norms[norms == 0] = 1
        self._rows = matrix[:, self.involved] / norms[:, None]
        self._sums = (sums - matrix[:, fixed] @ low[fixed]) / norms
        self._anchor = self._any_solution()

        # Column pivoting picks the variables that solve the system most stably (Golub and Van
        # Loan, Matrix Computations, section 5.4).
        _, triangle, order = linalg.qr(self._rows * self._widths, pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > _RANK_TOLERANCE).sum())
        self._solved, self._searched = order[:rank], order[rank:]
        self.solved = self.involved[self._solved]
        scales = self._widths[self._solved]
        self._inverse = scales[:, None] * np.linalg.pinv(self._rows[:, self._solved] * scales)
        self._directions = linalg.null_space(self._rows * self._widths, _RANK_TOLERANCE)

    def _any_solution(self) -> Floats:
        from scipy.optimize import linprog

        if self.involved.size:
            bounds = np.column_stack((self._low, self._high)) / self._widths[:, None]
            scaled = self._rows * self._widths
            found = linprog(np.zeros(len(bounds)), A_eq=scaled, b_eq=self._sums, bounds=bounds)
            if found.success and (point := self._corrected(found.x * self._widths)) is not None:
                return point
        raise InputError(
            "no point within the bounds meets the linear equalities"
            if self.involved.size
            else "the linear equalities involve no variable that is free to change"
        )

    def hold_at(self, points: Floats) -> Bools:
        """Which of `points` (n, d) meet the equalities."""
        size = np.abs(points) @ np.abs(self.matrix.T) + np.abs(self.sums)
        return np.asarray((np.abs(points @ self.matrix.T - self.sums) <= _MET * size).all(axis=1))

    def complete(self, points: Floats) -> Floats:
        """Fill in the solved variables of `points` (n, d), in place.

        Returns the squared distance (n,), in widths, by which each then had to be moved to keep
        the bounds.
        """
        moved = np.zeros(len(points))
        for row, point in enumerate(points):  # singly, so that rounding is the same in any batch
            part = self._solve(point)
            inside = self._within_bounds(part)
            moved[row] = (((inside - part) / self._widths) ** 2).sum()
            point[self.involved] = inside
        return moved

    def overshoots(self, points: Floats) -> Floats:
        """How far (n, k), in widths, the solved variables would pass their finite bounds."""
        solved = np.array([self._solve(point)[self._solved] for point in points])
        low, high, widths = (ends[self._solved] for ends in (self._low, self._high, self._widths))
        beyond = np.hstack(((low - solved) / widths, (solved - high) / widths))
        return np.asarray(beyond[:, np.isfinite(np.append(low, high))])

    def follow(self, changes: Floats) -> None:
        """Fill in, in place, how the solved variables follow `changes` (d, k) of the others."""
        searched = changes[self.involved[self._searched]]
        changes[self.solved] = -self._inverse @ self._rows[:, self._searched] @ searched

    def _solve(self, point: Floats) -> Floats:
        """The involved variables of a point (d,), with the solved ones free of their bounds."""
        part = point[self.involved]
        rest = self._sums - self._rows[:, self._searched] @ part[self._searched]
        part[self._solved] = self._inverse @ rest
        return np.asarray(part)

    def nearest(self, point: Floats) -> Floats:
        """The point (d,) within the bounds that meets the equalities and is nearest to `point`."""
        nearest, part = point.copy(), point[self.involved]
        if not self._meets(part):
            part = self._within_bounds(part + self._step(part, np.ones(len(part), dtype=bool)))
        nearest[self.involved] = part
        return nearest

    def _within_bounds(self, part: Floats) -> Floats:
        """Move a solution into the bounds by the shortest step along the equalities.

        The least-distance problem, min |w| with G w >= h, is solved through non-negative least
        squares (Lawson and Hanson, Solving Least Squares Problems, chapter 23).
        """
        from scipy.optimize import nnls

        shortfalls = np.concatenate((self._low - part, part - self._high)) / np.tile(
            self._widths, 2
        )
        if (worst := shortfalls.max()) <= 0:
            return part
        bounded = np.isfinite(shortfalls)
        normals = np.vstack((self._directions, -self._directions))[bounded]
        system = np.vstack((normals.T, shortfalls[bounded] / worst))
        goal = np.append(np.zeros(normals.shape[1]), 1.0)
        try:
            residual = system @ nnls(system, goal, maxiter=10 * system.shape[1])[0] - goal
        except (RuntimeError, np.linalg.LinAlgError):
            return self._anchor
        if residual[-1] < 0:  # otherwise only rounding keeps the point out
            part = part - worst * self._widths * (self._directions @ residual[:-1]) / residual[-1]
        corrected = self._corrected(part)
        return self._anchor if corrected is None else corrected

    def _corrected(self, part: Floats) -> Floats | None:
        """A near solution with the bounds kept exactly and the equalities to rounding."""
        for _ in range(_CORRECTIONS):
            part = np.clip(part, self._low, self._high)
            if self._meets(part):
                return part
            part = part + self._step(part, (self._low < part) & (part < self._high))
        return None

    def _meets(self, part: Floats) -> bool:
        size = np.abs(self._rows) @ np.abs(part) + np.abs(self._sums)
        return bool((np.abs(self._rows @ part - self._sums) <= _ROUNDING * size).all())

    def _step(self, part: Floats, movable: Bools) -> Floats:
        """The shortest step of the `movable` variables that brings `part` onto the equalities."""
        widths, residual = self._widths * movable, self._sums - self._rows @ part
        return np.asarray(widths * np.linalg.lstsq(self._rows * widths, residual)[0])
