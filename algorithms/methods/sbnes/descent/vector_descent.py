"""A trust-region descent for objectives with constraints, residuals or both.

Each iteration solves a quadratic programme on a model of the outputs, and tries its step. Without
residuals this is sequential quadratic programming, and without constraints it is the method of
Levenberg and Marquardt. Calls are spent on the cheapest thing that still pays:

    a step on secant updates → measuring the narrow outputs → measuring all → measuring the noise

Each is taken when the one before it fails, or predicts much less for a call than the last
measurement and its steps have gained.
"""

import math
from copy import copy
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.parameters import EPSILON, TINY
from algorithms.methods.sbnes.base.probes import Probes, UnusableError
from algorithms.methods.sbnes.descent.constrained_step import Limits, Linearisation
from algorithms.methods.sbnes.descent.quadratic import DegenerateError
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from algorithms.methods.sbnes.descent.vector_integers import with_whole_moves
from algorithms.methods.sbnes.descent.vector_model import VectorModel
from algorithms.methods.sbnes.descent.vector_trials import Proposal, Trial, restore
from stochbn.support import Bools, Floats


class Rows(IntEnum):
    """Some of the outputs. The narrow ones are all, unless the pattern sets wide ones apart."""

    NONE = 0
    NARROW = 1
    ALL = 2


class Progress(NamedTuple):
    """The calls that a descent has made, and what it has gained."""

    calls: int = 0
    gain: float = 0.0


def advance(
    rng: np.random.Generator, descent: "VectorDescent", tol: float
) -> Probes["VectorDescent"]:
    """A copy of `descent` after one more measurement or step. It ends at gains below `tol`."""
    descent = copy(descent)
    descent.model = copy(descent.model)
    plan = descent.iterate(rng, tol)
    try:
        points = next(plan)
        while np.isfinite(points).all():
            descent.calls += len(points)
            points = plan.send((yield points))
        descent.ending = Ending.ROUGH  # its arithmetic has overflowed
    except StopIteration:
        pass
    except UnusableError:
        descent.ending = Ending.BLOCKED
    except (DegenerateError, ArithmeticError, np.linalg.LinAlgError):
        descent.ending = Ending.ROUGH
    return descent


class VectorDescent:
    """Moves a `model` downhill. Its integers move too, unless they are `held`."""

    def __init__(self, model: VectorModel, held: bool = False) -> None:
        self.model, self._held = model, held
        self.ending: Ending | None = None
        self.limits, self.penalty = Limits(parameters.FIRST_RADIUS), 0.0
        self.calls, self._gained = 0, 0.0
        self._wide_radius = 0.0  # after the last step for which every slope was fresh
        self._due, self._fresh = Rows.ALL, Rows.NONE  # to be measured; measured at this point
        self._marks = (
            Progress(),
            Progress(),
        )  # before the last measurement, and the last of all rows
        self._large_residuals = False  # whether their own curvature matters
        self._rejected: tuple[float, float] | None = None  # a step's length, and the model's error
        self._recoveries, self._blockings = 0, 0.0
        self._path: tuple[Floats, ...] = ()  # where the latest Jacobians were measured
        self._violations: tuple[float, ...] = ()  # at those in a row from which none could be met

    @property
    def curved(self) -> Bools:
        """The outputs (k,) whose Hessians are used."""
        layout, rows = self.model.layout, np.arange(len(self.model.outputs))
        return (rows >= layout.head) | (self._large_residuals or not layout.least_squares)

    def iterate(self, rng: np.random.Generator, tol: float) -> Probes[None]:
        """Measure what is due, or try a step."""
        if self._due:
            yield from self._measure(rng)
            return
        local, limits = Linearisation(self.model, self.curved), self.limits
        if not self._held:
            limits = with_whole_moves(local, limits, max(self.penalty, local.least_penalty))
        proposal = Proposal(local, limits, self.penalty)
        self.penalty = proposal.penalty
        if self._fresh < Rows.ALL:
            if not self._pays(proposal):
                self._due = Rows(self._fresh + 1)
                return
        elif (proposal.predicted < tol and not proposal.step.damped) or self._is_stuck(proposal):
            yield from self._end(Ending.CONVERGED)
            return
        elif proposal.settled:
            yield from self._recover(rng, settled=True)
            return
        trial = yield from proposal.attempt()
        yield from self._judge(rng, proposal, trial)

    def _measure(self, rng: np.random.Generator) -> Probes[None]:
        model, before = self.model, Progress(self.calls, self._gained)
        wide, stride = (
            self._due is Rows.ALL or not model.has_wide_outputs,
            model.length(model.last_step),
        )
        yield from model.measure(rng, wide, thorough=self._recoveries > 0)
        if stride:  # the radius keeps its proportion to the last step, in the new scales
            self._set_radius(self.limits.radius * model.length(model.last_step) / stride)
        if wide and model.has_wide_outputs and not self._recoveries:
            # Steps that failed on stale slopes say nothing against the radius.
            self._set_radius(max(self.limits.radius, self._wide_radius))
        cheapest = Progress(self.calls - model.sweep_cost, self._gained)
        self._marks = cheapest, before if wide else self._marks[1]
        self._due, self._fresh, self._rejected = Rows.NONE, Rows.ALL if wide else Rows.NARROW, None
        if wide:
            self._path = (*self._path[1 - parameters.STALL_JACOBIANS :], model.point)
            covered = math.hypot(*(model.point - self._path[0]) / model.sizes)
            if (
                len(self._path) == parameters.STALL_JACOBIANS
                and covered < parameters.STALL_DISTANCE
            ):
                yield from self._end(Ending.ROUGH)

    def _pays(self, proposal: Proposal) -> bool:
        """Whether a step on slopes that are not all fresh is better than measuring them."""
        calls, gain = self._marks[self._fresh]
        spent, cost = self.calls - calls, self.model.sweep_cost + 1
        if self._fresh is Rows.NONE:
            cost, most = 1, parameters.SECANT_CALLS * cost
        else:
            most = parameters.SECANT_CALLS * len(self.model.point)
        usual = parameters.SECANT_GAIN * cost * (self._gained - gain) / spent
        gains = proposal.restores or self._gain(proposal.predicted) > usual
        return gains and spent <= most and not proposal.settled

    def _gain(self, fall: float) -> float:
        """A `fall` of the merit, in a measure that is steady: for a fit, that of its logarithm."""
        layout = self.model.layout
        if layout.is_plain_fit:
            return -math.log(max(1 - fall / (layout.value(self.model.outputs) + TINY), EPSILON))
        return fall

    def _is_stuck(self, proposal: Proposal) -> bool:
        """Note the violation. True if it has long been out of reach, and has hardly fallen."""
        violation = self.model.layout.rank(self.model.outputs)[0]
        if proposal.meets or not violation:
            self._violations = ()
        elif self._rejected is None:
            self._violations = (*self._violations[-parameters.INFEASIBLE_JACOBIANS :], violation)
        if len(self._violations) <= parameters.INFEASIBLE_JACOBIANS:
            return False
        return min(self._violations) > parameters.INFEASIBLE_FALL * self._violations[0]

    def _judge(self, rng: np.random.Generator, proposal: Proposal, trial: Trial) -> Probes[None]:
        """Accept a trial or reject it, and settle what comes next."""
        model, fall, ratio = self.model, proposal.fall(trial), proposal.ratio(trial)
        faint, weak = (proposal.predicted < k * proposal.error for k in parameters.SETTLED_NOISES)
        fresh, good = self._fresh is Rows.ALL, ratio > parameters.GOOD_RATIO
        if fresh and faint and fall <= 0:
            yield from self._recover(rng, settled=True)
        elif fresh and not (weak or good) and model.shows_ripples(trial.point, trial.outputs):
            if fall > 0:
                self._accept(proposal, trial, ratio)
            yield from self._recover(rng, settled=False)
        elif ratio > parameters.LEAST_RATIO and (fall > 0 or proposal.restores):
            self._accept(proposal, trial, ratio)
            if fall > proposal.error if model.scatter.any() else not weak:
                self._recoveries = 0 if ratio > parameters.POOR_RATIO else self._recoveries
        elif self._fresh is Rows.NONE:
            self._due = Rows.NARROW
        elif not self._shows_wrong_slopes(proposal, proposal.predicted - fall):
            self._shorten(proposal, ratio)
        elif self._fresh is Rows.NARROW:
            self._due = Rows.ALL
        else:
            yield from self._recover(rng, settled=weak)

    def _set_radius(self, radius: float) -> None:
        self.limits = Limits(radius)

    def _accept(self, proposal: Proposal, trial: Trial, ratio: float) -> None:
        model, length, radius = self.model, proposal.length, self.limits.radius
        if model.layout.least_squares:
            self._large_residuals = self._needs_curvature(trial)
        if ratio > parameters.GOOD_RATIO and (self._fresh or proposal.step.damped):
            radius = max(radius, parameters.RADIUS_GROWTH * length)
            radius = min(radius, parameters.LONGEST_RADIUS * length)
        elif ratio < parameters.POOR_RATIO and self._fresh:
            radius = parameters.RADIUS_CUTS[1] * length
        self._set_radius(radius)
        if self._fresh is Rows.ALL:
            self._wide_radius = radius
        self._gained += self._gain(proposal.fall(trial))
        model.move(trial.point, trial.outputs, self.curved, exact=bool(self._fresh))
        model.active, self._fresh = proposal.step.active, Rows.NONE
        self._blockings = max(0, self._blockings - 0.5)
        if ratio < parameters.SECANT_RATIO:
            self._due = Rows.NARROW

    def _needs_curvature(self, trial: Trial) -> bool:
        """Whether a fit gains slowly, and the residuals' Hessians would have improved the forecast.

        Dennis, Gay and Welsch 1981 choose between the two models likewise.
        """
        model, head = self.model, self.model.layout.head
        if trial.found.value <= parameters.SLOW_FALL * model.layout.value(model.outputs):
            return False
        step, residuals = trial.point - model.point, trial.outputs[:head]
        missed = residuals @ (trial.outputs - model.outputs - model.jacobian @ step)[:head]
        explained = residuals @ model.curvatures.times(step)[:head] @ step / 2
        return bool(abs(missed - explained) < abs(missed))

    def _shows_wrong_slopes(self, proposal: Proposal, miss: float) -> bool:
        """Note a rejection. True if the model's error has fallen too slowly since the last one."""
        length, earlier = proposal.length, self._rejected
        self.model.active, self._rejected = proposal.step.active, (length, miss)
        if miss == math.inf:
            self._blockings += 1
            if self._blockings >= parameters.MOST_BLOCKINGS:
                raise UnusableError
            return False
        if earlier is None or (length > parameters.SMOOTH_LENGTH and self._fresh is Rows.ALL):
            return False
        return bool(miss > earlier[1] * (length / earlier[0]) ** parameters.SMOOTH_ORDER)

    def _shorten(self, proposal: Proposal, ratio: float) -> None:
        """To the minimum of the parabola along the step. A bound may be a pole, so keep off it."""
        cut = float(np.clip(0.5 / (1 - min(ratio, 0)), *parameters.RADIUS_CUTS))
        radius = cut * min(proposal.length, self.limits.radius)
        self.limits = Limits(radius, self.limits.reach / 2)

    def _recover(self, rng: np.random.Generator, settled: bool) -> Probes[None]:
        """After steps that failed, or one too `settled` to try: measure better, or end."""
        model, radius = self.model, self.limits.radius
        self._recoveries += 1
        if widened := settled and model.widen():
            radius = max(radius, parameters.FIRST_RADIUS)
        suspect = widened or not settled or bool(model.scatter.any())
        if self._recoveries > (parameters.RECOVERIES if suspect else 1):
            yield from self._end(Ending.CONVERGED if settled else Ending.ROUGH)
            return
        if suspect and (model.central or not model.scatter.any()):
            before = np.linalg.norm(model.noise)
            yield from model.measure_noise(rng)
            if np.linalg.norm(model.noise) < before / parameters.NOISE_FALL:
                self._recoveries = 0
        model.central |= settled or self._recoveries > 1
        model.stride = 0.0 if settled else radius
        self._set_radius(max(radius, model.difference_lengths().max() * parameters.LEAST_RADIUS))
        self._due = Rows.ALL

    def _end(self, ending: Ending) -> Probes[None]:
        yield from restore(self.model, self.curved)
        self.ending = Ending.NOISY if self.model.noisy else ending
