"""The phases that follow a regression model downhill, and narrow it as evidence accumulates.

This is a trust-region method on response surfaces, like STRONG (Chang, Hong and Wan 2013). Each
iteration calls the objective at the centre of an ellipsoid and around it, fits a Taylor expansion
to all the calls nearby, steps to its minimum, and reshapes the ellipsoid toward a level set. The
ellipsoid is as wide as the model allows, since wide differences see the trend through the noise.
"""

import math
from abc import abstractmethod
from contextlib import suppress

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, State
from algorithms.methods.sbnes.descent.quadratic import DegenerateError
from algorithms.methods.sbnes.regression.calls import Calls, Means
from algorithms.methods.sbnes.regression.ellipsoid import Ellipsoid
from algorithms.methods.sbnes.regression.links import mixed_curvatures
from algorithms.methods.sbnes.regression.steps import Step, step_on
from algorithms.methods.sbnes.regression.taylor import Design, Taylor, Variances, fit
from stochbn.support import Floats


class _TrustRegion(Phase):
    """Sets out from `start`; `factor` (d, d) turns standard normal steps into the first ones.

    Attributes:
        region: Where the next calls are made.
        level: The value that the model predicts at its centre.
        gap: How far that is expected to lie above the minimum nearby.
    """

    measuring = learns_from_any_point = True

    def __init__(self, state: State, start: Floats, factor: Floats) -> None:
        self._state, self.level, self.gap = state, math.inf, math.inf
        self.region = Ellipsoid(start, factor * len(start) ** 0.5, state.box).limited()
        self._most_points = max(parameters.MOST_POINTS, 4 * len(start))
        self._calls = Calls(2 * self._most_points)
        self._fitted = self.region  # around which the last model was fitted
        self._models: dict[int, Taylor] = {}  # by output; the objective is number 0
        self._variances: dict[int, Variances] = {}  # for the present region
        self._has_failed = False  # whether a call at a centre has
        self._may_grow = True  # False if half of the last batch failed
        for batch in state.recent:
            self.observe(batch)

    @abstractmethod
    def _batch_size(self) -> tuple[int, int]:
        """The distinct points of the next batch, and the calls at each."""

    @abstractmethod
    def _growth(self, step: Step) -> float:
        """The factor by which the region widens after a step."""

    def propose(self) -> Floats:
        state, region, (count, repeats) = self._state, self.region, self._batch_size()
        around = np.empty((0, len(region.centre))) if self._models else region.axis_points()
        around = np.vstack([around, region.sample(state.rng, max(0, count - 1 - len(around)))])
        # Under noise the centre is called twice, which tells the noise from the model's misfit.
        points = np.vstack([*[region.centre] * (2 if state.noisy else 1), self._allowed(around)])
        points = np.tile(state.whole(points), (repeats, 1))
        points = points[: int(max(1, min(len(points), state.remaining - state.reserve)))]
        self.quorum = max(1 + len(points) // 2, len(points) - state.workers + 1)
        return points

    def spare(self) -> Floats:
        points = self._allowed(self.region.sample(self._state.rng, 1))
        return np.asarray(self._state.whole(points)[0])

    def observe(self, batch: Evaluations) -> None:
        self._calls.add(self._state.whole(batch.points), self._state.outputs(batch))

    def update(self, batch: Evaluations) -> None:
        try:
            with np.errstate(all="ignore"):  # values may be of any size; the results are checked
                self._check_centre(batch)
                self._avoid_failures(batch)
                self._fit()
                self._move(step_on(self._models, self.region, self._state.vectors.layout))
        except (np.linalg.LinAlgError, DegenerateError):
            self.done = True

    def _allowed(self, points: Floats) -> Floats:
        """Points (n, d), each mirrored and shortened until it meets the kept constraints."""
        kept, centre = self._state.vectors.kept, self.region.centre
        for _ in range(parameters.MOST_LINE_TRIES):
            if kept is None or not (broken := (kept(points) > 0).any(axis=1)).any():
                break
            offsets = parameters.RETREAT * (points[broken] - centre)
            points[broken] = self._state.box.clip(centre - offsets)
        return points

    def _check_centre(self, batch: Evaluations) -> None:
        """Take the last step back, and narrow the region, if it failed or led clearly uphill."""
        here = (batch.points == batch.points[0]).all(axis=1) & ~np.isnan(batch.values)
        if not here.any():
            return
        value = np.fmin(batch.outcomes.values[here], np.inf).min()
        self._has_failed |= value == math.inf
        if not self._models:
            if value == math.inf and (best := self._state.run_best).value < math.inf:
                self.region = self.region._replace(centre=best.point)
            return
        model = self._models[0]
        noise = bool(self._state.noisy) * model.variances.noise**0.5
        allowed = parameters.OUTLIER_ERRORS * noise + parameters.SETBACK * model.rise
        if value > max(model.value, self.level) + allowed:
            factor = parameters.RETREAT * self.region.factor
            self.region = self._fitted._replace(factor=factor).limited()
            self._variances = {k: v.widened(parameters.RETREAT) for k, v in self._variances.items()}

    def _avoid_failures(self, batch: Evaluations) -> None:
        """Flatten the region toward calls that failed, so that it can slide along their border."""
        failed = batch.outcomes.failed & ~np.isnan(batch.values)
        for point in np.unique(batch.points[failed], axis=0):
            self.region = self.region.flattened(point)
        self._may_grow = 2 * failed.sum() < len(failed)

    def _fit(self) -> None:
        """Model the objective, and each constraint that may bind nearby."""
        if len(self._calls) < 2:
            raise DegenerateError
        points, region, layout = self._calls.points, self.region, self._state.vectors.layout
        z = region.whiten(points)
        rows = np.flatnonzero((z**2).sum(axis=1) <= parameters.WINDOW**2)[-self._most_points :]
        if len(rows) < 2:
            raise DegenerateError
        links = np.argwhere(np.triu(self._state.structure.links))[: self._most_points]
        design, outputs = Design(z[rows], region.factor, links), self._calls.means(rows)
        before = self._fitted.whiten(points[rows])
        expected = {k: model.at_all(before) for k, model in self._models.items()}
        self._models = {
            k: fit(design, means, self._variances.get(k), expected.get(k))
            for k, means in enumerate(outputs)
            if not k or (layout and layout.equal[k - 1]) or _may_bind(means)
        }
        self._fitted, self._points, self._means = region, points[rows], outputs[0]

    def _move(self, step: Step) -> None:
        growth = self._growth(step) if self._may_grow else parameters.RETREAT
        moved = self.region.moved(step.z, step.curvatures, step.axes, growth)
        if not (np.isfinite(moved.factor).all() and np.isfinite(moved.centre).all()):
            raise DegenerateError
        is_first = self.level == math.inf
        self.region, self.level, self.gap = moved, step.level, step.gap
        self._variances = {k: model.variances.widened(growth) for k, model in self._models.items()}
        sizes = np.maximum(np.abs(moved.centre), parameters.SMALLEST_COORDINATE)
        enough = max(self._state.settings.tol, parameters.VALUE_RESOLUTION * abs(step.level))
        narrow = (moved.spreads < parameters.SHORTEST_DIFFERENCE * sizes).all()
        self.done = bool(narrow or step.gain + step.gap < enough) and not is_first


def _may_bind(means: Means) -> bool:
    """Whether an inequality is nearer to its limit than its values are to each other."""
    return bool(means.values.max() + np.ptp(means.values) > 0)


class WideSearch(_TrustRegion):
    """For a small budget and no noise: the model treats ripples as errors, and sees the trend."""

    def _batch_size(self) -> tuple[int, int]:
        state = self._state
        least = 2 + int(parameters.WIDE_POINTS * len(self.region.centre))
        return max(least, state.workers, state.settings.batch), 1

    def _growth(self, step: Step) -> float:
        """It narrows until what the model cannot explain is small beside the predicted gain."""
        misfit = math.hypot(step.remainder, step.added_noise, parameters.RIPPLE_WEIGHT * step.noise)
        ratio = parameters.GAIN_SLACK * step.gain / (misfit + parameters.TINY)
        return float(np.clip(ratio**parameters.NARROWING_POWER, *parameters.NARROWING_LIMITS))


class Regression(_TrustRegion):
    """For noise. Its batches grow while its steps are no larger than their errors.

    It has settled when the expected gap to the minimum is a small share of the noise.
    """

    def __init__(self, state: State, start: Floats, factor: Floats) -> None:
        super().__init__(state, start, factor)
        self._began, self._until = state.evaluations, 0.0
        self._effort = 0.0  # the calls of a batch
        self._feasible: Floats | None = None  # the last centre that met the constraints

    @property
    def centre(self) -> Floats:
        """The best point (d,). Near failed calls or constraints it is one that has been tried."""
        wary = self._has_failed or len(self._models) > 1
        return self._feasible if wary and self._feasible is not None else self.region.centre

    @property
    def noise(self) -> float:
        """The standard deviation of a call at the centre."""
        return math.sqrt(self._models[0].variances.noise) if self._models else math.inf

    @property
    def pure_error(self) -> float:
        """The standard deviation of calls at one point, from those nearby that were repeated."""
        if not self._models or not (repeats := (self._means.counts - 1).sum()):
            return 0.0
        return math.sqrt((self._means.squares / repeats).clip(max=parameters.LARGEST_VALUE).sum())

    def prolong(self, calls: float) -> None:
        """Go on for so many calls, although it has settled."""
        self.done, self._until = False, self._state.evaluations + calls

    def report_links(self) -> None:
        """Give the structure what the calls of the last model show of each pair."""
        if not self._models or len(self.region.centre) == 1:
            return
        model, region = self._models[0], self._fitted
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            inverse = np.linalg.inv(region.factor)
            squares = (region.whiten(self._points) ** 2).sum(axis=1)
            # Each variable's own curvature, and at least that which the rise of the surface implies
            own = np.abs(((model.hessian @ inverse) * inverse).sum(axis=0))
            own = np.maximum(own, model.rise * (inverse**2).sum(axis=0))
            errors = np.sqrt(model.errors**2 + model.variances.remainder * squares**3)
            found = mixed_curvatures(self._points - region.centre, self._means.values, errors, own)
            self._state.structure.note_regression(found)

    def _batch_size(self) -> tuple[int, int]:
        """A batch holds only a share of the model's points; beyond that, it repeats them."""
        state = self._state
        least = 2 + parameters.NOISY_POINTS * len(self.region.centre)
        calls = round(max(least, self._effort, 2 * state.workers, state.settings.batch))
        repeats = math.ceil(calls * parameters.MODEL_BATCHES[0] / self._most_points)
        return math.ceil(calls / repeats), repeats

    def _growth(self, step: Step) -> float:
        """It narrows if the remainder exceeds the error of a mean, or if the noise grows outward.

        Both may also be a share of the predicted gain, so a region on its way downhill stays wide.
        So does one whose surface rises by less than that error, as it shows nothing yet.
        """
        slack = parameters.GAIN_SLACK * step.gain
        error = step.noise / self._means.counts.mean() ** 0.5
        ratio = min(
            (error + slack) / (step.remainder + parameters.TINY),
            (step.noise + slack) / (step.added_noise + parameters.TINY),
        )
        ratio = max(ratio, error / (self._models[0].rise + parameters.TINY))
        return float(np.clip(ratio**parameters.GROWTH_POWER, *parameters.GROWTH_LIMITS))

    def _move(self, step: Step) -> None:
        state, (count, repeats) = self._state, self._batch_size()
        layout, limits = state.vectors.layout, list(self._models.values())[1:]
        if not (layout and layout.equal.any()) and all(c.value + c.error <= 0 for c in limits):
            self._feasible = self.region.centre
        super()._move(step)
        change = parameters.EFFORT_GROWTH ** (1 if step.gain < step.gap else -1)
        most = parameters.BATCH_SHARE * (state.evaluations - self._began)
        effort = min(count * repeats * change, most)
        self._effort = max(effort, len(self._points) / parameters.MODEL_BATCHES[1])
        noise = min(step.noise, self.pure_error or math.inf)  # the model's may include its misfit
        settled = step.gain + step.gap < parameters.SETTLED_GAP * noise
        settled &= 2 * len(self._points) >= self._most_points  # so the noise is well known
        if state.best.value == math.inf:  # a first run goes on unless there is room for a second
            settled &= state.remaining > parameters.RESTART_ROOM * state.evaluations
        self.done |= state.evaluations >= self._until if self._until else settled
