"""The node model for measurements and counts: a location, a spread and a shape of noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from stochbn.nodes.additive import Additive, Inputs
from stochbn.nodes.levels import Logistic
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.noise import Noise, normal_grid
from stochbn.nodes.recalibration import LEAST_SLOPE, Recalibration
from stochbn.nodes.trees import Trees
from stochbn.support import Floats

# An exact relation has no density, so it is scored as if it had this much noise, in standard units.
LEAST_NOISE = 1e-7
_FORMULA_NOISE = 1e-3  # What rounding to about four figures leaves.
_UNDAMPED = (
    0.25  # In logarithms: a location of up to 1.3 times the greatest value is little changed.
)
# The chance that a cell has nothing to do with its model. Without it, one new row that breaks a
# relation which only looked exact would outweigh any number of others in a log likelihood.
_STRAY = 1e-12


class Axis(NamedTuple):
    """The standard units that a model works in: of the values, or of log(value - origin).

    Past the ``greatest`` value seen the logarithm goes on as a square root with the same slope.
    The data say nothing of that tail, and an exponential one would throw out absurd values.
    """

    centre: float
    scale: float
    origin: float | None = None
    greatest: float = np.inf

    def forward(self, values: Floats) -> Floats:
        """Values in standard units."""
        if self.origin is not None:
            reach = self.greatest - self.origin
            shares = np.maximum((values - self.origin) / reach, 1e-300)
            values = np.log(reach) + np.where(shares > 1, 2 * np.sqrt(shares) - 2, np.log(shares))
        return (values - self.centre) / self.scale

    def log_slope(self, standard: Floats) -> Floats | float:
        """The log derivative of :meth:`forward`, given its result."""
        if self.origin is None:
            return float(-np.log(self.scale))
        reach = self.greatest - self.origin
        below, above = self._around_greatest(standard, reach)
        return -np.log(self.scale * reach) - below - np.log1p(above / 2)

    def back(self, standard: Floats) -> Floats:
        """Values in the data's units."""
        if self.origin is None:
            return self.centre + self.scale * standard
        reach = self.greatest - self.origin
        below, above = self._around_greatest(standard, reach)
        return self.origin + reach * np.exp(below) * (1 + above / 2) ** 2

    def damped(self, standard: Floats) -> Floats:
        """A location, whose excess over the greatest value grows only as a logarithm.

        Parents that are each in their range can still come in a combination that no row had. On
        the plain axis that does little harm, and the location is left alone.
        """
        if self.origin is None:
            return standard
        above = self._around_greatest(standard, self.greatest - self.origin)[1]
        return standard - (above - _UNDAMPED * np.log1p(above / _UNDAMPED)) / self.scale

    def _around_greatest(self, standard: Floats, reach: float) -> tuple[Floats, Floats]:
        """How far below and how far above the greatest value, in logarithms; one of them is 0."""
        excess = self.centre + self.scale * standard - np.log(reach)
        return np.minimum(excess, 0.0), np.maximum(excess, 0.0)


@dataclass(frozen=True, eq=False)
class Measurement:
    """On its axis, value = location + spread * noise; then recalibrated, rounded and limited.

    Attributes:
        log_spread: None if the spread is 1; its values are kept within ``spread_range``.
        pile: The odds against the least value, if many rows have it, as days have no rain. The
            rest of the model then describes the other rows.
        recalibration: What gives the values the column's heaps, holes and ends, if it has any.
        exact: Whether the location is linear in the inputs, and is the value in every row.
    """

    marginal: Marginal
    axis: Axis
    additive: Additive
    noise: Noise
    trees: Trees | None = None
    log_spread: Additive | None = None
    spread_range: tuple[float, float] = (0.0, 0.0)
    pile: Logistic | None = None
    recalibration: Recalibration | None = None
    exact: bool = False

    def law(self, inputs: Inputs, shift: Floats | float = 0.0) -> MeasurementLaw:
        """The distribution given the inputs, with ``shift`` added to the location."""
        odds = None if self.pile is None else self.pile.law(inputs).log_shares
        if self.axis.origin is not None:  # Else each link of a chain would multiply an excess.
            inputs = list(map(Marginal.damped, self.additive.marginals, inputs))
        location = self.additive(inputs, held=not self._is_formula) + shift
        if self.trees is not None:
            location = location + self.trees(inputs)
        spread = np.ones(())
        if self.log_spread is not None:
            spread = np.exp(self.log_spread(inputs)[0].clip(*self.spread_range))
        if self.recalibration is not None:
            spread = spread * self.recalibration.noise_scale
        return MeasurementLaw(self, self.axis.damped(location[0]), spread, odds)

    def redrawn(self, inputs: Floats, count: float, draws: int, rng: np.random.Generator) -> list:
        """Models as uncertain as a fit to ``count`` rows like the (p, n) inputs would be."""
        law, additive = replace(self, recalibration=None).law(inputs), self.additive
        weights = np.full(inputs.shape[1], count / inputs.shape[1])
        if law.log_odds is not None:
            weights *= np.exp(law.log_odds[1])
        variances = law.spread**2 * self.noise.value(normal_grid(512)).var()
        features, prior = additive.design(inputs), np.diag(additive.penalties)
        # The sandwich estimate, since the spread may vary but least squares ignores that.
        middle = (features * (weights * variances)) @ features.T + prior * variances.mean()
        sizes, shapes = np.linalg.eigh(middle)
        shocks = shapes @ (np.sqrt(sizes.clip(0))[:, None] * rng.normal(size=(len(sizes), draws)))
        shocks = np.linalg.solve((features * weights) @ features.T + prior, shocks)
        piles = self.pile.redrawn(inputs, count, draws, rng) if self.pile else [None] * draws
        return [
            replace(self, additive=replace(additive, coefficients=coefficients), pile=pile)
            for coefficients, pile in zip(
                additive.coefficients + shocks.T[:, None], piles, strict=True
            )
        ]

    def refitted(self, inputs: Floats, target: Floats, weights: Floats) -> Measurement:
        """The same terms, trees and noise, with the coefficients that suit more rows."""
        pile = self.pile
        if pile is not None:
            above = target > self.marginal.knots[0]
            pile = pile.refitted(inputs, above * 1.0, weights)
            inputs, target, weights = inputs[:, above], target[above], weights[above]
        left = self.axis.forward(target) - (0.0 if self.trees is None else self.trees(inputs)[0])
        features = self.additive.design(inputs)
        additive, weighted = self.additive.solvable(weights.sum()), features * weights
        system = weighted @ features.T + np.diag(additive.penalties)
        slopes = np.asarray(np.linalg.solve(system, weighted @ left), np.float64)
        additive = replace(additive, coefficients=slopes[None])
        return replace(self, additive=additive, pile=pile)

    @cached_property
    def _is_formula(self) -> bool:
        """Whether only rounding is left, so that products may be trusted beyond the data."""
        widest = self.noise.width * np.exp(self.spread_range[1])
        return self.axis.origin is None and widest < _FORMULA_NOISE

    @property
    def is_linear_gaussian(self) -> bool:
        """Whether the data asked for nothing but lines and normal noise."""
        extras = self.trees, self.log_spread, self.pile, self.axis.origin, self.recalibration
        lines = all(term.form == "line" for term in self.additive.terms)
        return lines and len(self.noise.scores) == 2 and all(extra is None for extra in extras)

    @property
    def low(self) -> float:
        """The least value outside the pile."""
        if self.pile is None:
            return self.marginal.low
        least, step = self.marginal.knots[0], self.marginal.step
        return float(self.marginal.rounded(least + step))

    def standard_range(self, values: Floats, half: float) -> tuple[Floats, Floats]:
        """The least and greatest standard units that give values within ``half`` of those given."""
        lower, upper = values - half, values + half
        if (found := self.recalibration) is not None:
            lower, upper = found.inverse(lower, "left"), found.inverse(upper, "right")
        return self.axis.forward(lower), self.axis.forward(upper)


class MeasurementLaw(NamedTuple):
    """A model with its location, its spread and the (2, ...) log odds of its pile worked out."""

    model: Measurement
    location: Floats
    spread: Floats
    log_odds: Floats | None

    def quantile(self, scores: Floats) -> Floats:
        """The values at some normal scores."""
        model, marginal = self.model, self.model.marginal
        if self.log_odds is not None:
            above = scipy.special.ndtr(-scores) / np.exp(self.log_odds[1]).clip(1e-300)
            scores = -scipy.special.ndtri(above.clip(1e-300, 1 - 1e-12))
        values = model.axis.back(self.location + self.spread * model.noise.value(scores))
        if model.recalibration is not None:
            values = model.recalibration(values)
        values = marginal.rounded(values).clip(model.low, marginal.high)
        return values if self.log_odds is None else np.where(above < 1, values, marginal.knots[0])

    def score_range(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest normal score at which :meth:`quantile` gives some values.

        The two are equal unless the value has a probability of its own. A value past a limit gets
        the scores that it would have without the limit.
        """
        model, marginal = self.model, self.model.marginal
        lower, upper = self._noise_scores(values, marginal.step / 2, self.spread)
        lower = np.where(values == model.low, -np.inf, lower)
        upper = np.where(values == marginal.high, np.inf, upper)
        if self.log_odds is None:
            return lower, upper
        # The pile takes the lowest scores, and the other rows share the rest.
        piled = values <= marginal.knots[0]
        lower, upper = (
            -scipy.special.ndtri_exp(self.log_odds[1] + scipy.special.log_ndtr(-scores))
            for scores in (lower, np.where(piled, -np.inf, upper))
        )
        return np.where(piled, -np.inf, lower), upper

    def log_probability(self, values: Floats, blur: float | None = None) -> Floats:
        """The log density; for a count, a heap or a limit, the log probability.

        Inference gives a ``blur``, in standard units, to which narrower noise is widened. Without
        one the result scores a row, and is never below that of a stray value.
        """
        marginal = self.model.marginal
        logs = self._log_outside_pile(values, LEAST_NOISE if blur is None else blur)
        if self.log_odds is not None:
            logs, piled = logs + self.log_odds[1], self.log_odds[0]
            at_pile = piled if marginal.step else np.logaddexp(piled, logs)
            logs = np.where(values <= marginal.knots[0], at_pile, logs)
        if blur is not None:
            return logs
        # A stray value has a Cauchy distribution with the column's centre and scale.
        standard = marginal.line_features(values)[0]
        return np.maximum(
            logs, np.log(_STRAY / np.pi) - np.log(marginal.scale) - np.log1p(standard**2)
        )

    def _log_outside_pile(self, values: Floats, blur: float) -> Floats:
        model, marginal, found = self.model, self.model.marginal, self.model.recalibration
        spread = np.maximum(self.spread, blur / model.noise.width)
        lowest, highest = values <= model.low, values >= marginal.high
        # Decimals alone change a smooth density too little to be worth integrating over.
        half = marginal.step / 2 if marginal.column.whole or found is not None else 0.0
        has_mass = lowest | highest | (half > 0)
        drawn, logs = values, np.zeros(())
        if found is not None:
            drawn = found.inverse(values, "left")
            logs = found.log_slope(values)
            is_hole = logs < np.log(2 * LEAST_SLOPE)
            has_mass = lowest | highest | np.where(half > 0, ~is_hole, found.is_heap(values))
        if not has_mass.all():
            standard = model.axis.forward(drawn)
            logs = logs + model.axis.log_slope(standard) - np.log(spread)
            logs = logs + model.noise.log_density((standard - self.location) / spread)
        if not has_mass.any():
            return logs
        lower, upper = self._noise_scores(values.clip(model.low, marginal.high), half, spread)
        mass = _log_between(np.where(lowest, -np.inf, lower), np.where(highest, np.inf, upper))
        if half and not marginal.column.whole:
            mass = mass - np.where(lowest | highest, 0.0, np.log(2 * half))
        return np.where(has_mass, mass, logs)

    def _noise_scores(self, values: Floats, half: float, spread: Floats) -> tuple[Floats, Floats]:
        lower, upper = (
            self.model.noise.score((standard - self.location) / spread)
            for standard in self.model.standard_range(values, half)
        )
        return lower, upper


def _log_between(lower: Floats, upper: Floats) -> Floats:
    """log(Phi(upper) - Phi(lower)), worked out in the tail that keeps its digits."""
    flip = lower > 0
    near, far = np.where(flip, -lower, upper), np.where(flip, -upper, lower)
    mass = scipy.special.ndtr(near) - scipy.special.ndtr(far)
    return np.where(mass > 1e-300, np.log(mass.clip(1e-300)), -691 - np.minimum(near, 0) ** 2 / 2)
