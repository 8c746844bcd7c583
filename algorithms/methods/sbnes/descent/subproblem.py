"""The step of a descent with constraints: a quadratic programme within a trust region.

It is a composite step (Omojokun 1989; Nocedal and Wright 2006, section 18.5). The normal step
comes as close to the linearised constraints as most of the radius allows. The tangential step then
lowers the objective's model, and gives up none of that progress. Without constraints this is the
step of Levenberg and Marquardt.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.parameters import EPSILON, TINY
from algorithms.methods.sbnes.descent.quadratic import DegenerateError, convex_factor
from stochbn.support import Bools, Floats

_RANK_TOLERANCE = 1e-9  # rows of length 1 with a smaller singular value are dependent
_MET = 1e-7  # the share of its terms by which a solution may miss a constraint


class Step(NamedTuple):
    """A solution of the subproblem."""

    move: Floats  # (d,)
    active: Bools  # (m + 2 d,) the constraints, lower bounds and upper bounds that hold it back
    damped: bool  # whether the radius held it back
    damping: float | None = None  # the multiple of the identity that was added to the Hessian


class Subproblem:
    """Quadratic programmes that share their curvature and the slopes of their constraints.

    Args:
        hessian: (d, d). Where it is not convex along the equalities, `hessian` is made so.
        slopes: (m, d) of the constraints, whose rows should be about 1 long.
        equal: (m,) which of them are equalities.
        active: (m + 2 d,) a guess at `Step.active`.
    """

    def __init__(self, hessian: Floats, slopes: Floats, equal: Bools, active: Bools) -> None:
        size = len(hessian)
        if not (np.isfinite(hessian).all() and np.isfinite(slopes).all()):
            raise DegenerateError
        self.rows = np.vstack([slopes, -np.eye(size), np.eye(size)])
        self._equal = np.append(equal, np.zeros(2 * size, dtype=bool))
        self._inverse, _, self._tangents = _decompose(slopes[equal])
        self._walls, reduced = self.rows[~self._equal], hessian  # both along the equalities
        if equal.any():
            self._walls = self._walls @ self._tangents
            reduced = self._tangents.T @ hessian @ self._tangents
        self._reduced = _convex(reduced, self._walls[active[~self._equal]])
        if self._reduced is not reduced:
            hessian = hessian + self._tangents @ (self._reduced - reduced) @ self._tangents.T
        self.hessian = hessian

    def solve(
        self, gradient: Floats, levels: Floats, radius: float, damping: float | None = None
    ) -> Step:
        """The step for a `gradient` (d,) and the constraints' `levels` (m + 2 d,) at the origin.

        The last 2 d levels are `lower` and `-upper`, for a step between those bounds. Given a
        `damping`, the tangential step has whatever length results from that.
        """
        equal, tangents = self._equal, self._tangents
        normal, shortened = self._normal_step(levels, parameters.NORMAL_SHARE * radius)
        along = tangents.T @ normal
        base = normal - tangents @ along
        room = np.maximum(-(levels + self.rows @ base)[~equal], self._walls @ along)
        left = math.sqrt(max(radius**2 - float(base @ base), TINY))
        slope = tangents.T @ (gradient + self.hessian @ base)
        found = _minimum_in_ball(slope, self._reduced, self._walls, room, left, damping)
        active = equal.copy()
        if found is None:
            active |= levels > 0
            return Step(normal, active, shortened)
        active[~equal] = found.active
        return Step(base + tangents @ found.move, active, shortened or found.damped, found.damping)

    def _normal_step(self, levels: Floats, radius: float) -> tuple[Floats, bool]:
        """The shortest step (d,) to the constraints, cut to the `radius`, and whether it was cut.

        If they are far off or contradict each other, it minimises the squares of those that are
        broken instead.
        """
        equal, rows = self._equal, self.rows
        base, reach = -self._inverse @ levels[equal], parameters.NEWTON_REACH * radius
        if base @ base <= reach**2:
            room = -(levels + rows @ base)[~equal]
            lengths = np.linalg.norm(self._walls, axis=1)
            # A row that only repeats an equality is met once that is, but for rounding.
            room += _RANK_TOLERANCE * math.hypot(*base) * (lengths < _RANK_TOLERANCE)
            near = room < reach * lengths
            if (found := least_distance(self._walls[near], room[near])) is not None:
                step = base + self._tangents @ found[0]
                if (length := math.hypot(*step)) <= reach:
                    return step * radius / max(length, radius), length > radius
        broken = equal | (levels > 0)
        slopes = rows[broken]
        squares = slopes.T @ levels[broken], slopes.T @ slopes
        nearest = _minimum_in_ball(*squares, rows[~broken], -levels[~broken], radius)
        return (np.zeros(len(base)), True) if nearest is None else (nearest.move, nearest.damped)


def least_distance(rows: Floats, room: Floats) -> tuple[Floats, Bools] | None:
    """The shortest z (n,) with `rows` z <= `room`, and the rows (k,) that hold it; None if none.

    Its dual is a non-negative least-squares problem (Lawson and Hanson 1974, chapter 23).
    """
    size = rows.shape[1]
    if (room >= 0).all():
        return np.zeros(size), np.zeros(len(room), dtype=bool)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    if (
        not (np.isfinite(room).all() and np.isfinite(lengths).all())
        or (room[lengths == 0] < 0).any()
    ):
        return None
    lengths[lengths == 0] = 1
    rows, room = rows / lengths[:, None], room / lengths
    unit = -room.min()
    matrix, target = -np.vstack([rows.T, room / unit]), np.zeros(size + 1)
    target[-1] = 1
    try:
        weights, misfit = nnls(matrix, target, maxiter=10 * len(room) + 30)
    except RuntimeError:
        return None
    if misfit < _MET:
        return None
    return unit * (matrix[:-1] @ weights) / misfit**2, weights > 0


def _decompose(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """The pseudo-inverse (d, k) of `rows` (k, d), and bases of their span and of its complement."""
    size = rows.shape[1]
    if not rows.size:
        return rows.T, np.zeros((size, 0)), np.eye(size)
    left, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < size)
    rank = int((singular > _RANK_TOLERANCE * singular[0]).sum())
    span = right[:rank].T
    return (span / singular[:rank]) @ left[:, :rank].T, span, right[rank:].T


def _convex(hessian: Floats, active: Floats) -> Floats:
    """The `hessian` (n, n) if it is convex, or else with its negative curvatures reversed.

    Only the curvature along the `active` rows (k, n) need be positive at a solution. So it is
    treated apart from that across them, which would otherwise distort it.
    """
    own = np.abs(hessian.diagonal())
    if not own.size or not lapack.dpotrf(hessian + np.diag(1e3 * EPSILON * own + TINY))[1]:
        return hessian
    convex = np.zeros_like(hessian)
    for basis in _decompose(active)[1:]:
        curvatures, axes = np.linalg.eigh(basis.T @ hessian @ basis)
        axes = basis @ axes
        convex += (axes * np.abs(curvatures)) @ axes.T
    return convex


def _minimum_in_ball(
    gradient: Floats,
    hessian: Floats,
    rows: Floats,
    room: Floats,
    radius: float,
    given: float | None = None,
) -> Step | None:
    """The minimum of a convex quadratic with `rows` p <= `room` and a length of about `radius`.

    A multiple of the identity is added to the `hessian`. The reciprocal of the length is nearly
    linear in that damping (Moré and Sorensen 1983), which secants therefore find quickly.
    """
    if not gradient.size:
        return None
    reach = np.linalg.norm(rows, axis=1)
    near = (room < 2 * radius * reach) & (reach > _RANK_TOLERANCE)
    rows, room = rows[near], room[near]
    enough = max(math.hypot(*gradient) / radius, EPSILON * hessian.trace(), TINY)
    least = parameters.LEAST_DAMPING * enough
    damping = least if given is None else given
    best, long, short = None, (0.0, 0.0), (math.inf, math.inf)  # each a damping and radius / length
    for attempt in range(parameters.DAMPING_ROUNDS):
        found = _damped_minimum(gradient, hessian, rows, room, damping)
        share = 0.0 if found is None else radius / (math.hypot(*found[0]) + TINY)
        if found is not None and share * (parameters.RADIUS_SLACK if given is None else 2) >= 1:
            active = near.copy()
            active[near] = found[1]
            best, short = Step(found[0], active, damping > least, damping), (damping, share)
            if not attempt or share <= parameters.RADIUS_SLACK:
                break
        else:
            long = damping, share
        if short[0] == math.inf:
            damping = max(enough, 10 * damping)
        else:
            secant = long[0] + (short[0] - long[0]) * (1 - long[1]) / (short[1] - long[1])
            middle = math.sqrt(long[0] * short[0])  # which keeps a slow secant from creeping
            damping = math.sqrt(secant * middle) if attempt > 2 else secant
    return best


def _damped_minimum(
    gradient: Floats, hessian: Floats, rows: Floats, room: Floats, damping: float
) -> tuple[Floats, Bools] | None:
    """The quadratic programme, as a least-distance problem in the metric of its Cholesky factor."""
    factor = convex_factor(hessian + damping * np.eye(len(gradient)))[1]
    free = lapack.dpotrs(factor, -gradient, lower=True)[0]
    left = room - rows @ free
    if (left >= 0).all():
        return free, left < 0
    found = least_distance(lapack.dtrtrs(factor, rows.T, lower=True)[0].T, left)
    if found is None:
        return None
    move, active = free + lapack.dtrtrs(factor, found[0], lower=True, trans=1)[0], found[1]
    missed = rows[active] @ move - room[active]
    if math.inf > np.abs(missed).max(initial=0) > 1e-12 * np.abs(move).max():  # by cancellation
        move -= np.linalg.lstsq(rows[active], missed, rcond=_RANK_TOLERANCE)[0]
    return move, active
