"""One step of a descent: what the model predicts of it, and the calls that try it."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.parameters import EPSILON, TINY
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.descent.constrained_step import Forecast, Limits, Linearisation
from algorithms.methods.sbnes.descent.vector_model import VectorModel
from stochbn.support import Bools, Floats

_LEAST_GAIN = 1e-13  # as a share of the value; a smaller one is not worth a call


class Trial(NamedTuple):
    """A point that was tried, its outputs, and what they amount to."""

    point: Floats
    outputs: Floats
    found: Forecast


class Proposal:
    """The `step` within some `limits`, and the decrease of the merit that is `predicted` of it.

    Its `penalty` is high enough for that to be positive. An earlier penalty that was higher than
    needed loses half of its excess (Powell 1978).
    """

    def __init__(self, local: Linearisation, limits: Limits, earlier_penalty: float) -> None:
        self.local, self.limits, self.step = local, limits, local.step(limits)
        self.length = math.hypot(*self.step.move)
        here, there, needed = local.here, local.forecast(self.step.move), local.least_penalty
        if (closer := here.violation - there.violation) > 0:
            rise = there.value - here.value
            needed = max(needed, rise / (1 - parameters.FEASIBILITY_SHARE) / closer)
        self.penalty = max(needed, (earlier_penalty + needed) / 2)
        self.merit = here.merit(self.penalty)
        self.predicted = self.merit - there.merit(self.penalty)
        self.error = local.error(self.penalty, self.step.active)
        # Whether it would all but meet the constraints, and whether that is its main gain.
        self.meets = there.violation <= parameters.RESTORING * here.violation
        self.restores = self.meets and 2 * self.penalty * closer > self.predicted
        self.restores &= not local.model.layout.is_feasible(local.model.outputs)

    @property
    def settled(self) -> bool:
        """Whether the step is too small to be told from noise."""
        share = parameters.FAINTEST_STEP if self.local.model.scatter.any() else 1.0
        least = share * self.error + _LEAST_GAIN * abs(self.local.here.value)
        return not (self.predicted > least and self.length > EPSILON)

    def fall(self, trial: Trial) -> float:
        """The actual decrease of the merit."""
        return self.merit - trial.found.merit(self.penalty)

    def ratio(self, trial: Trial) -> float:
        """The actual over the predicted decrease, with room for noise (Sun and Nocedal 2023).

        A step that leaves the constraints far behind is not good, whatever it gains.
        """
        ratio = (self.fall(trial) + self.error) / (self.predicted + self.error + TINY)
        growth = (trial.found.violation - self.local.here.violation) / self.length
        middling, unacceptable = parameters.VIOLATION_GROWTHS
        highest = 0.0 if growth > unacceptable else parameters.GOOD_RATIO
        return min(ratio, highest) if growth > middling else ratio

    def attempt(self) -> Probes[Trial]:
        """The best of the step and its second-order corrections (Nocedal and Wright, section 18.5).

        Each solves the subproblem again, with the outputs shifted by what their linearisation
        missed, and with the same damping, so that only the shift changes the step. The first shift
        comes from the Hessians, and costs no call.
        """
        local, model, move = self.local, self.local.model, self.step.move
        limits = self.limits._replace(damping=self.step.damping)
        longest = parameters.CORRECTION_LENGTH * self.length
        stride = move * model.scales
        shift = local.curved * (model.curvatures.times(stride) @ stride) / 2
        if shift[0 if model.layout.least_squares else 1 :].any():
            corrected = local.step(limits, model.outputs + shift).move
            move = corrected if math.dist(corrected, move) < longest else move
        best = yield from call(local, move)
        for _ in range(parameters.CORRECTIONS):
            if self.ratio(best) > parameters.GOOD_RATIO or not math.isfinite(self.fall(best)):
                break
            move = (best.point - model.point) / model.scales
            shifted = best.outputs - local.jacobian @ move
            corrected = local.step(limits, shifted).move
            hoped = local.forecast(corrected, shifted).merit(self.penalty) - local.bend(move)
            gain = self.merit - hoped - max(self.fall(best), 0)
            if not gain > parameters.CORRECTION_GAIN * self.predicted:
                break
            if not math.dist(corrected, move) < longest:
                break
            trial = yield from call(local, corrected)
            if not self.fall(trial) > self.fall(best):
                break
            best = trial
        return best


def call(local: Linearisation, move: Floats) -> Probes[Trial]:
    """Evaluate the point that a `move` (d,) leads to, or the nearest one that is allowed."""
    model = local.model
    point = model.point + move * model.scales
    if (allowed := model.region.project(point, model.scales)) is not None:
        outputs = (yield allowed[None])[0]
        if np.isfinite(outputs).all():
            return Trial(allowed, outputs, local.judge(outputs))
    return Trial(point, model.outputs, Forecast(math.inf, 0.0))


def restore(model: VectorModel, curved: Bools) -> Probes[None]:
    """Move the model onto the feasible side if that is near, aiming ever further inside."""
    for attempt in range(parameters.RESTORATIONS):
        if model.layout.is_feasible(model.outputs):
            break
        local = Linearisation(model, curved, margin=4.0**attempt)
        move = local.step(Limits(parameters.FIRST_RADIUS), downhill=False).move
        if not local.forecast(move).violation < local.here.violation / 2:
            break
        point, outputs, found = yield from call(local, move)
        if found.value < math.inf and found.violation < local.here.violation:
            model.point, model.outputs = point, outputs
