"""The steps that a model of the outputs suggests, and the merit by which they are judged."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.descent.quadratic import DegenerateError
from algorithms.methods.sbnes.descent.subproblem import Step, Subproblem
from algorithms.methods.sbnes.descent.vector_model import VectorModel
from stochbn.support import Bools, Floats

_DEPENDENT = 1e-6  # slopes with a smaller singular value share a multiplier
_LEAST_PENALTY = 1e-100  # so that violations count even if the objective is constant
_FARTHEST = 1e100  # stands for an infinite bound


class Forecast(NamedTuple):
    """The objective and the length of the scaled violations, as predicted or as found."""

    value: float
    violation: float

    def merit(self, penalty: float) -> float:
        """An exact penalty function (Nocedal and Wright 2006, section 18.5). NaN counts as inf."""
        merit = self.value + penalty * self.violation
        return merit if math.isfinite(merit) else math.inf


class Limits(NamedTuple):
    """How far a step may go."""

    radius: float
    reach: float = 1.0  # the share of the way to each bound
    fixed: Floats | None = None  # (d,) moves that are given, and NaN; by default integers make none
    damping: float | None = None  # of an earlier step, to be kept


class Linearisation:
    """The `model` in its scales, with each constraint divided by the length of its gradient.

    The Hessian is that of the Lagrangian, with least-squares multipliers of the constraints that
    were active last (Nocedal and Wright, eq. 18.21). Only the `curved` outputs (k,) add their own
    Hessians; without any, a fit takes Gauss-Newton steps. Inequalities are aimed at from `margin`
    times their noise inside. `here` is what the model's own point amounts to.
    """

    def __init__(self, model: VectorModel, curved: Bools, margin: float = 1.0) -> None:
        layout, scales, size = model.layout, model.scales, len(model.point)
        self.model, self.curved, self._noise = model, curved, model.noise
        self.jacobian, norms = model.jacobian * scales, model.norms[layout.head :]
        if not np.isfinite(self.jacobian).all():
            raise DegenerateError
        self._units = 1 / np.where(norms > 0, norms, 1.0)
        self._slopes = self.jacobian[layout.head :] * self._units[:, None]
        self._offsets = np.where(layout.equal, 0, margin * self._noise[layout.head :])
        self._active = model.active | np.append(layout.equal, np.zeros(2 * size, dtype=bool))
        self.here = self.judge(model.outputs)

        own, weights = self.jacobian[: layout.head], layout.weights(model.outputs)
        multipliers = self._multipliers(weights @ own)
        # The penalty must exceed the multipliers. While those are still wrong, the objective's own
        # slope keeps a step from buying its gain with violations.
        slope = math.hypot(*weights @ own) if layout.least_squares else float(model.norms[0])
        exact = parameters.PENALTY_MARGIN * math.hypot(*multipliers)
        self.least_penalty = max(exact, slope, _LEAST_PENALTY)

        second = model.curvatures.combined(np.append(weights, multipliers * self._units) * curved)
        gauss_newton = 2 * own.T @ own if layout.least_squares else 0.0
        whole = Subproblem(
            gauss_newton + second * np.outer(scales, scales),
            self._slopes,
            layout.equal,
            self._active,
        )
        self._hessian, self._second = whole.hessian, whole.hessian - gauss_newton
        self._subproblems = {np.ones(size, dtype=bool).tobytes(): whole}

    def _multipliers(self, gradient: Floats) -> Floats:
        count, equal = len(self._slopes), self.model.layout.equal
        active, multipliers = self._active[:count], np.zeros(count)
        free = ~self._active[count:].reshape(2, -1).any(axis=0) & ~self.model.region.integer
        if active.any() and free.any() and np.isfinite(gradient).all():
            slopes = self._slopes[np.ix_(active, free)]
            multipliers[active] = np.linalg.lstsq(slopes.T, -gradient[free], rcond=_DEPENDENT)[0]
        return np.where(equal, multipliers, multipliers.clip(0))

    def judge(self, outputs: Floats) -> Forecast:
        """What some `outputs` (k,) amount to."""
        layout = self.model.layout
        violations = layout.violations(outputs[layout.head :] + self._offsets) * self._units
        return Forecast(layout.value(outputs), math.sqrt(violations @ violations))

    def forecast(self, move: Floats, outputs: Floats | None = None) -> Forecast:
        """What a `move` (d,) would give, if the model's point had these `outputs` (k,)."""
        outputs = self.model.outputs if outputs is None else outputs
        value, violation = self.judge(outputs + self.jacobian @ move)
        return Forecast(value + self.bend(move), violation)

    def bend(self, move: Floats) -> float:
        """The part of the forecast value that is due to the outputs' own curvature."""
        return float(move @ self._second @ move) / 2

    def error(self, penalty: float, active: Bools) -> float:
        """The noise of the merit function, where these constraints (m + 2 d,) are active."""
        layout, own = self.model.layout, self._noise[: self.model.layout.head]
        others = self._noise[layout.head :] * self._units * active[: len(self._units)]
        linear = blas.dnrm2(layout.weights(self.model.outputs) * own)  # whose square may overflow
        return float(linear + layout.least_squares * (own @ own) + penalty * np.linalg.norm(others))

    def step(self, limits: Limits, outputs: Floats | None = None, downhill: bool = True) -> Step:
        """The best move, if the model's point had these `outputs` (k,).

        If not `downhill`, it only restores the constraints.
        """
        model, layout, box = self.model, self.model.layout, self.model.region.box
        outputs = model.outputs if outputs is None else outputs
        fixed = np.where(model.region.integer, 0, np.nan) if limits.fixed is None else limits.fixed
        free = np.isnan(fixed)
        move, rows = np.where(free, 0, fixed), np.concatenate([layout.equal | True, free, free])
        if (key := free.tobytes()) not in self._subproblems:
            parts = self._hessian[np.ix_(free, free)], self._slopes[:, free]
            self._subproblems[key] = Subproblem(*parts, layout.equal, self._active[rows])
        gradient = layout.weights(outputs) @ self.jacobian[: layout.head] + self._hessian @ move
        levels = (outputs[layout.head :] + self._offsets) * self._units + self._slopes @ move
        bounds = np.array([box.lower - model.point, model.point - box.upper]) / model.scales
        levels = np.append(levels, np.maximum(limits.reach * bounds[:, free], -_FARTHEST))
        found = self._subproblems[key].solve(
            downhill * gradient[free], levels, limits.radius, limits.damping
        )
        active = np.zeros(len(rows), dtype=bool)
        move[free], active[rows] = found.move, found.active
        return Step(move, active, found.damped, found.damping)
