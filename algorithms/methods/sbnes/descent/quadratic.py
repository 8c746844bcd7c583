"""A convex quadratic model of the objective: its minimum within the box, and its secant update."""

import numpy as np
from scipy.linalg import lapack

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Floats


class DegenerateError(Exception):
    """The model's curvature is no longer finite, so it cannot guide a step."""


def convex_factor(hessian: Floats) -> tuple[Floats, Floats]:
    """A positive definite matrix near `hessian` (d, d), and its lower Cholesky factor.

    Negative diagonal entries change sign. If that is not enough, a growing share of the diagonal
    is added (after Nocedal and Wright 2006, algorithm 3.3).
    """
    factor, failed = lapack.dpotrf(hessian, lower=True)
    if not failed:
        return hessian, factor
    matrix, own = hessian.copy(), np.abs(hessian.diagonal())
    own = np.maximum(own, parameters.EPSILON * own.max())
    for damping in parameters.CONVEXITY_DAMPINGS:
        np.fill_diagonal(matrix, own * (1 + damping))
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            return matrix, factor
    raise DegenerateError


def minimum_in_box(
    gradient: Floats, hessian: Floats, factor: Floats, lower: Floats, upper: Floats
) -> Floats:
    """The step (d,) between `lower` and `upper` that lowers the model most.

    This is an active set method (Nocedal and Wright, section 16.5) whose projected steps can take
    up many bounds at once (Moré and Toraldo 1991). `factor` is the Cholesky factor of `hessian`.
    """
    step = lapack.dpotrs(factor, -gradient, lower=True)[0]
    if ((step >= lower) & (step <= upper)).all():
        return np.asarray(step)
    held = np.where(gradient > 0, lower >= 0, upper <= 0)
    step, slope = np.zeros(len(step)), gradient
    for _ in range(parameters.ACTIVE_SET_ROUNDS):
        free, move = np.flatnonzero(~held), np.zeros(len(step))
        if len(free):
            move[free] = lapack.dposv(hessian.take(free, 0).take(free, 1), -slope[free])[1]
        ends = np.where(move > 0, upper, lower)
        reach = np.divide(ends - step, move, out=np.full(len(step), np.inf), where=move != 0)
        lengths = np.maximum(parameters.PROJECTED_LENGTHS, min(1.0, reach.min()))[:, None]
        tries = np.where(reach <= lengths, ends, step + lengths * move)
        slopes = gradient + tries @ hessian
        best = (tries * (gradient + slopes)).sum(axis=1).argmin()
        step, slope = tries[best], slopes[best]
        if (stopped := reach <= lengths[best]).any():
            held |= stopped
        elif (pulling := held & np.where(step <= lower, slope < 0, slope > 0)).any():
            held &= ~pulling
        else:
            break
    return np.asarray(step)


def secant_update(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update for a `change` of the gradient over a `step` (Nocedal and Wright, eq. 6.19).

    A model that proves too steep is first flattened as a whole, which BFGS alone is slow to do.
    This is restricted self-scaling (Al-Baali 1998).
    """
    expected = hessian @ step
    modelled, seen = float(step @ expected), float(step @ change)
    if seen <= 0 < modelled:  # Powell's damping keeps the model convex
        damped = parameters.CONCAVE_FLATTENING * modelled
        change, seen = change + (damped - seen) / modelled * expected, damped
    if not (seen > 0 and modelled > 0):
        raise DegenerateError
    gained, lost = change / seen**0.5, expected / modelled**0.5
    kept = hessian - lost[:, None] * lost
    return np.asarray(min(1.0, seen / modelled) * kept + gained[:, None] * gained)
