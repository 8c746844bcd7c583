"""The step to the minimum of a regression model, within its ellipsoid and any constraints."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.vector_outputs import Layout
from algorithms.methods.sbnes.descent.quadratic import convex_factor, minimum_in_box
from algorithms.methods.sbnes.regression.ellipsoid import Ellipsoid
from algorithms.methods.sbnes.regression.taylor import Taylor
from stochbn.support import Bools, Floats


class Step(NamedTuple):
    """A step, and what the model says about it. Under constraints, that is of the Lagrangian."""

    z: Floats  # (d,) in the coordinates of the ellipsoid
    level: float  # the predicted value at its end
    gain: float  # the size of the predicted change
    gap: float  # the expected height of its end above the true minimum
    curvatures: Floats  # (d,) positive, for reshaping the ellipsoid
    axes: Floats  # (d, d) their directions, as columns
    noise: float  # the standard deviation of a call at the centre
    added_noise: float  # what is added to that at the surface
    remainder: float  # the standard deviation of the terms beyond the second, at the surface


def step_on(models: dict[int, Taylor], region: Ellipsoid, layout: Layout | None) -> Step:
    """The step on the `models` of the objective, number 0, and of some constraints.

    No curvature counts as less than the error of the gradient g, so that noise alone causes only
    short steps. That error moves the minimum by H⁻¹ δg, so the expected gap is ½ tr(H⁻¹ Cov g).
    """
    objective, *constraints = everything = list(models.values())
    error = abs(objective.covariance[1:, 1:].trace()) ** 0.5
    floor = error + parameters.CLEAR_GAIN * objective.rise + parameters.TINY
    weights, (curvatures, axes) = np.ones(1), np.linalg.eigh(objective.hessian)
    z = _free_step(region, objective.gradient, np.maximum(curvatures, floor), axes)
    if layout is not None and constraints:
        damped = objective._replace(hessian=objective.hessian + floor * np.eye(len(z)))
        equal = layout.equal[np.array(list(models)[1:]) - 1]
        z, weights = _constrained_step(region, damped, constraints, equal, z / 2)
        curvatures, axes = np.linalg.eigh(np.tensordot(weights, [m.hessian for m in everything], 1))
    covariance = sum(w * w * m.covariance[1:, 1:] for w, m in zip(weights, everything, strict=True))
    gap = ((axes.T @ covariance @ axes).diagonal() / np.maximum(curvatures, floor)).sum() / 2
    gap += parameters.MARGIN_ERRORS * np.abs(weights[1:]) @ [c.error for c in constraints]
    parts = [(v.noise, v.remainder + v.own_remainder) for v in (m.variances for m in everything)]
    noise, remainder = np.sqrt(weights**2 @ parts)
    # The region stays round as long as the slope matters more than the curvature.
    least = floor + parameters.ROUNDNESS * np.linalg.norm(objective.gradient)
    level, added = objective.at(z), objective.variances.relative**0.5 * objective.rise
    gain = abs(objective.value - level)
    return Step(z, level, gain, gap, np.abs(curvatures) + least, axes, noise, added, remainder)


def _free_step(region: Ellipsoid, gradient: Floats, curvatures: Floats, axes: Floats) -> Floats:
    """The step z (d,) to the minimum of a convex quadratic, within the ellipsoid and the box.

    The `curvatures` along the `axes` are raised until it is short enough (Moré and Sorensen 1983).
    """
    along, box = gradient @ axes, region.box
    shifts = np.linalg.norm(gradient) * np.append(0, np.geomspace(1e-4, 1, 60))
    lengths = np.linalg.norm(along / (curvatures + shifts[:, None]), axis=1)
    curvatures = curvatures + shifts[(lengths <= 1).argmax()]
    z = -axes @ (along / curvatures)
    if (box.clip(point := region.centre + region.factor @ z) != point).any():
        inverse = np.linalg.inv(region.factor)
        root, room = axes.T @ inverse, (box.lower - region.centre, box.upper - region.centre)
        model = convex_factor((root.T * curvatures) @ root)
        z = inverse @ minimum_in_box(gradient @ inverse, *model, *room)
    return np.asarray(z / max(1.0, math.hypot(*z)))


def _constrained_step(
    region: Ellipsoid, objective: Taylor, constraints: list[Taylor], equal: Bools, start: Floats
) -> tuple[Floats, Floats]:
    """The step z (d,) under m constraints, and the weights (1 + m,) of the Lagrangian.

    An inequality is tightened by `MARGIN_ERRORS` of its standard errors, so that it holds for the
    true mean. Each has a slack variable at the price `PENALTY`, so that there is always a step.
    """
    size, count, box = len(region.centre), len(constraints), region.box
    unit, *scales = (
        np.linalg.norm(m.gradient) + m.rise + 1e-150 for m in (objective, *constraints)
    )
    margins = parameters.MARGIN_ERRORS * np.array([c.error for c in constraints]) * ~equal
    sides = np.vstack([np.eye(count), -np.eye(count)[equal]])  # an equality has two
    faces = np.vstack([region.factor, -region.factor]) / np.tile(region.spreads, 2)[:, None]
    room = np.append(region.centre - box.lower, box.upper - region.centre)
    room = np.minimum(room / np.tile(region.spreads, 2), 2 * size)

    def levels(z: Floats) -> Floats:
        return np.asarray((np.array([c.at(z) for c in constraints]) + margins) / scales)

    def normals(z: Floats) -> Floats:
        return np.array(
            [c.slope_at(z) / scale for c, scale in zip(constraints, scales, strict=True)]
        )

    def limits(v: Floats) -> Floats:
        z, slacks = v[:size], np.abs(sides) @ v[size:]
        return np.hstack([slacks - sides @ levels(z), 1 - z @ z, room + faces @ z])

    def limit_slopes(v: Floats) -> Floats:
        by_z = np.vstack([-sides @ normals(v[:size]), -2 * v[:size], faces])
        return np.hstack([by_z, np.vstack([np.abs(sides), np.zeros((1 + 2 * size, count))])])

    def merit(v: Floats) -> tuple[float, Floats]:
        z, prices = v[:size], np.full(count, parameters.PENALTY)
        value = (objective.at(z) - objective.value) / unit + prices @ v[size:]
        return float(value), np.append(objective.slope_at(z) / unit, prices)

    found = scipy.optimize.minimize(
        merit,
        np.append(start, np.abs(levels(start))),
        jac=True,
        method="SLSQP",
        bounds=[(None, None)] * size + [(0, None)] * count,
        constraints={"type": "ineq", "fun": limits, "jac": limit_slopes},
        options={"ftol": 1e-10},
    )
    z = np.nan_to_num(found.x[:size])
    z /= max(1, np.linalg.norm(z))
    active = equal | (levels(z) > -1e-6)
    multipliers = np.linalg.lstsq(normals(z).T * active, -objective.slope_at(z))[0] / scales
    return z, np.append(1, multipliers)
