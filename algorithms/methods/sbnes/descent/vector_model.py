"""What is known of the outputs around one point: their slopes, curvatures, pattern and noise."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.parameters import EPSILON, TINY
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.base.vector_outputs import Layout
from algorithms.methods.sbnes.descent.jacobian import (
    Site,
    measure_along,
    measure_jacobian,
    measure_noise,
)
from algorithms.methods.sbnes.descent.vector_curvature import Curvatures, Secants
from algorithms.methods.sbnes.grouping.jacobian_pattern import Pattern
from stochbn.support import Bools, Floats


class Measured(NamedTuple):
    """Each output's last measured gradient, where it was measured, and its errors; all (k, d)."""

    points: Floats
    jacobian: Floats
    errors: Floats


class VectorModel:
    """A quadratic model of each of the k `outputs` around `point`.

    `scales` (d,) is a long step for each variable. Between measurements the `jacobian` (k, d)
    follows the point by secant updates. No array is changed in place, so a shallow copy of a model
    can go on without changing the original.
    """

    def __init__(self, start: Site, layout: Layout, pattern: Pattern | None) -> None:
        self.point, self.outputs, _, self.scales, self.region = self._start = start
        self.layout, self.pattern = layout, pattern
        count, size = len(self.outputs), len(self.point)
        self.jacobian = np.zeros((count, size))
        self.curvatures = Curvatures((count, size), has_value=not layout.least_squares)
        self.measured: Measured | None = None
        # The last point, outputs and Jacobian that were measured well enough for standard errors.
        self.accurate: tuple[Floats, Floats, Floats] | None = None
        self.active = np.zeros(len(layout.equal) + 2 * size, dtype=bool)  # as in the last `Step`
        # The recent length (k,) of each output's gradient, in scales. Residuals share theirs.
        self.norms = np.zeros(count)
        self.last_step = np.zeros(size)
        self.stride = parameters.FIRST_RADIUS  # the length of step that differences should suit
        self.central = False  # whether forward differences are too coarse
        self.noisy = False  # whether one point has given several outputs
        self.scatter = self._rounding = np.zeros(count)  # the noise as measured, and in the digits
        self.sizes = self.scales  # (d,) the scales before the curvature has stretched them
        self._stretch = np.ones(size)
        self._wide_curvature = False  # whether the wide outputs have been measured twice
        self._line: tuple[Floats, float] | None = None  # the last line for noise: start and length

    @property
    def noise(self) -> Floats:
        """The error (k,) of each output: noise, or the rounding of the output and of the point."""
        sizes = np.abs(self.outputs) + np.abs(self.jacobian) @ np.abs(self.point)
        rounding = np.maximum(parameters.ROUNDINGS * EPSILON * sizes, self._rounding)
        return np.maximum(rounding, self.scatter)

    @property
    def has_wide_outputs(self) -> bool:
        """Whether a cheap sweep measures some outputs, and the others need a costly one."""
        return self.pattern is not None and self.pattern.pays and bool(self.pattern.wide.any())

    @property
    def sweep_cost(self) -> int:
        """The calls that the cheapest measurement takes."""
        grouped = self.pattern is not None and self.pattern.pays
        return (self.pattern.cost if self.pattern and grouped else len(self.point)) << self.central

    @property
    def _site(self) -> Site:
        return Site(self.point, self.outputs, self.noise, self.scales, self.region)

    @property
    def _weights(self) -> Floats:
        """(k,) which make the objective and the active constraints alike, and drop the others."""
        head = self.layout.head
        matters = np.append(np.ones(head), self.active[: len(self.norms) - head])
        return np.asarray(matters / np.where(self.norms > 0, self.norms, np.inf))

    def length(self, step: Floats) -> float:
        """Of a step (d,), in scales."""
        return math.hypot(*step / self.scales)

    def _effects(self) -> tuple[Floats, float]:
        """How much a long step of each variable (d,) changes the outputs, and how noise does."""
        weights = self._weights
        effects = np.linalg.norm(weights[:, None] * self.jacobian, axis=0) * self.scales
        return effects, float(np.linalg.norm(weights * self.noise))

    def _balanced_lengths(self) -> Floats:
        """The steps (d,) that balance noise and truncation (Gill, Murray and Wright 1981, 8.6)."""
        (effects, noise), fit = self._effects(), self.layout.least_squares
        least = parameters.LEAST_FIT_EFFECT if fit else parameters.LEAST_EFFECT
        lengths = (noise / np.maximum(effects, least)) ** (1 / 3 if self.central else 1 / 2)
        return np.clip(lengths, parameters.SHORTEST_DIFFERENCE, parameters.LONGEST_DIFFERENCE)

    def difference_lengths(self) -> Floats:
        """The step (d,) for each variable's difference, in scales.

        It is a share of the last step, so that small ripples do not mislead a descent that is still
        taking long ones, and no shorter than the noise allows. Noise that repeats may be smooth
        close up, so there it shrinks with the line of `measure_noise` (Kelley 2011).
        """
        share = parameters.FIT_STEP_SHARE if self.layout.is_plain_fit else parameters.STEP_SHARE
        usual = min(share * self.stride, parameters.USUAL_DIFFERENCE)
        longest = math.inf if self._line is None or self.noisy else self._line[1]
        return np.asarray(np.minimum(np.fmax(self._balanced_lengths(), usual), longest))

    def _jittered(self, rng: np.random.Generator, lengths: Floats) -> Floats:
        jitter = 1 + parameters.STEP_JITTER * rng.uniform(-1, 1, len(self.point))
        return np.asarray(lengths * jitter * self.scales)

    def measure(self, rng: np.random.Generator, wide: bool, thorough: bool) -> Probes[None]:
        """Measure the gradient of every output or, if not `wide`, of those that are cheap.

        Unless it must be `thorough`, it measures wide outputs only in the directions that the
        active constraints leave open, if those are few.
        """
        site, lengths = self._site, self._jittered(rng, self.difference_lengths())
        size, old = len(lengths), self.measured
        reduced = wide and not (thorough or self.region.integer.any()) and self.has_wide_outputs
        reduced = reduced and len(self._held(self.jacobian)) >= parameters.LEAST_HELD * size
        plan = measure_jacobian(
            rng, site, lengths, self.pattern, self.central, wide and not reduced
        )
        rows, slopes, steps, rounding, pattern = yield from plan
        slopes = np.where(rows[:, None], slopes, self.jacobian)
        self._rounding = np.where(rows, rounding, self._rounding)
        if rows.all() and self._suffice(lengths / self.scales):
            self.accurate = self.point, self.outputs, slopes
        if reduced and not rows.all():
            length = self.length(lengths) / size**0.5
            along = yield from measure_along(site, self._held(slopes), length, slopes)
            slopes, rows = np.where(rows[:, None], slopes, along), np.ones_like(rows)
        if pattern is not self.pattern or old is None:
            self.pattern, self.curvatures = pattern, self.curvatures.for_pattern(pattern.depends)
        self.jacobian = slopes
        errors = 2 * self.noise[:, None] / np.abs(steps)
        new = Measured(np.broadcast_to(self.point, slopes.shape), self.jacobian, errors)
        if old is None:
            self.layout = self.layout.with_pairs(self.outputs, self.jacobian)
        else:
            if not rows.all():
                new = Measured(*np.where(rows[:, None], new, old))
            self._learn(old, new, self.length(steps * ~self.region.integer))
            self._wide_curvature |= bool(rows.all())
        self.measured = new
        self._rescale()
        head = self.layout.head
        norms = np.linalg.norm(self.jacobian * self.scales, axis=1)
        norms[:head] = np.linalg.norm(norms[:head])
        decays = parameters.OBJECTIVE_DECAY, parameters.CONSTRAINT_DECAY
        self.norms = np.maximum(norms, self.norms * np.repeat(decays, [head, len(norms) - head]))

    def _suffice(self, lengths: Floats) -> bool:
        """Whether differences of these `lengths` (d,) are too long for noise to spoil them."""
        least = self._balanced_lengths() / parameters.NOISE_FALL
        return bool((lengths > (least if self.central else parameters.SAFE_DIFFERENCE)).all())

    def _held(self, jacobian: Floats) -> Floats:
        """The gradients (n, d) of the narrow constraints and of the bounds that were active."""
        assert self.pattern is not None
        head, count = self.layout.head, len(self.layout.equal)
        active = (self.layout.equal | self.active[:count]) & ~self.pattern.wide[head:]
        bounded = self.active[count:].reshape(2, -1).any(axis=0)
        return np.vstack([jacobian[head:][active], np.eye(len(self.point))[bounded]])

    def _learn(self, old: Measured, new: Measured, blur: float) -> None:
        """Update the curvatures and the scales, by steps far longer than the differences' `blur`.

        For a diagonal Hessian, a scale in proportion to √(step / change of slope) makes every
        curvature alike. The scales move toward that.
        """
        steps, changes = new.points - old.points, new.jacobian - old.jacobian
        errors, lengths = new.errors + old.errors, np.linalg.norm(steps / self.scales, axis=1)
        if not (far := lengths > 3 * blur).any():
            return
        steps = steps * far[:, None]
        secants = Secants(steps, changes, errors)
        self.curvatures = self.curvatures.updated(secants, self.scales, self.has_wide_outputs)
        visible = self._weights[:, None] * (np.abs(changes) - errors).clip(0)
        bends, moves = np.linalg.norm(visible, axis=0) * self.scales, steps[0] / self.scales
        if 0 < bends @ bends < np.inf and far[0] and not self.has_wide_outputs:
            prior = parameters.SCALE_PRIOR / len(moves)
            ratios = (moves**2 / (moves @ moves) + prior) / (bends**2 / (bends @ bends) + prior)
            limit = parameters.SCALE_RANGE
            self._stretch = np.clip(self._stretch * ratios**0.25, 1 / limit, limit)

    def _rescale(self) -> None:
        """A variable's size is at least the way that it has come, and its scale fits the box."""
        sizes = np.maximum(self.sizes, np.abs(self.point - self._start.point))
        box = self.region.box
        self.scales = np.minimum(self._stretch * sizes, 3 * (box.upper - box.lower))

    def widen(self) -> bool:
        """Lengthen the scale of each variable whose effect is lost in the noise, if any is."""
        (effects, noise), box = self._effects(), self.region.box
        lost = effects * parameters.LONGEST_DIFFERENCE <= parameters.NOISE_FALL * noise
        lost &= (self.scales < box.upper - box.lower) & ~self.region.integer
        self.sizes = self.sizes * np.where(lost, parameters.WIDENING, 1)
        self._rescale()
        return bool(lost.any())

    def measure_noise(self, rng: np.random.Generator) -> Probes[None]:
        """Measure the noise along a line: a long one first, and shorter ones as the point settles.

        So ripples count as noise until the descent has found the trend's minimum (Kelley 2011).
        """
        length = parameters.NOISE_LINE
        if self._line is not None:
            moved, last = self.length(self.point - self._line[0]), self._line[1]
            length = max(min(moved, last), last / parameters.LINE_FALL)
        self._line = self.point, max(length, parameters.SHORTEST_DIFFERENCE)
        lengths = self._jittered(rng, length * rng.choice([-1, 1], len(self.point)))
        self.scatter, noisy = yield from measure_noise(self._site, lengths)
        self.noisy |= noisy

    def shows_ripples(self, point: Floats, outputs: Floats) -> bool:
        """Whether the residuals at a `point` close by are far from linear, for no known reason."""
        step, head = point - self.point, self.layout.head
        if not self.layout.least_squares or self._line is not None:
            return False
        misses = np.abs(outputs - self.outputs - self.jacobian @ step) - 3 * self.noise
        length, short = self.length(step), parameters.RIPPLE_LENGTH
        return (
            length < short
            and np.linalg.norm(misses[:head].clip(0)) > self.norms[0] * length**2 / short
        )

    def move(self, point: Floats, outputs: Floats, curved: Bools, exact: bool) -> None:
        """Go to a new point, and update the Jacobian by the outputs there.

        The gradients of the `curved` outputs (k,) follow their Hessians. What the model missed goes
        to the slopes along the step, within the pattern (Broyden 1965; Schubert 1970). If the
        slopes were `exact`, the miss is due to curvature, which changes them twice as much.
        """
        assert self.pattern is not None
        if self.has_wide_outputs and not self._wide_curvature:
            self._guess_curvature(point, outputs, self.pattern.wide & curved)
        step = point - self.point
        bends = self.curvatures.times(step) * curved[:, None]
        misses = outputs - self.outputs - (self.jacobian + bends / 2) @ step
        duals = (step / self.scales**2)[None] * (self.pattern.depends if self.pattern.pays else 1)
        products = duals @ step
        shares = (1 + exact) * misses / np.where(products > 0, products, np.inf)
        self.jacobian = self.jacobian + bends + shares[:, None] * duals
        self.point, self.outputs, self.last_step = point, outputs, step
        self.stride = self.length(step)

    def _guess_curvature(self, point: Floats, outputs: Floats, rows: Bools) -> None:
        """Give some `rows` (k,), measured only at the start, one curvature in every direction.

        It is the one that explains their `outputs` at a new `point`, and it saves a sweep if right.
        """
        assert self.pattern is not None
        assert self.measured is not None
        start, first = self._start, self.measured.jacobian
        way, shape = point - start.point, self.pattern.depends / self.scales**2
        rises = outputs - start.outputs - first @ way
        rises *= np.abs(rises) > parameters.STEP_SHARE * np.abs(first) @ np.abs(way)
        diagonals = (2 * rises / (shape @ way**2 + TINY))[:, None] * shape
        self.curvatures = self.curvatures.with_diagonals(rows, diagonals)
        slopes = first + diagonals * (self.point - start.point)
        self.jacobian = np.where(rows[:, None], slopes, self.jacobian)
