"""The evolution strategy on constraints and residuals.

If every infeasible point ranks last, the strategy meets an edge as a cliff, and its steps shrink
long before it has followed a curved edge to the minimum. An augmented Lagrangian has no cliff, and
its own minimum is the constrained one once its multipliers are right (Atamna, Auger and Hansen
2016). It is also the only way for samples to meet an equality.
"""

import math

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.parameters import LARGEST_VALUE, TINY
from algorithms.methods.sbnes.base.phase import Probing, State
from algorithms.methods.sbnes.strategy.evolution import Evolution
from stochbn.support import Bools, Floats


class AugmentedLagrangian:
    """f + Σ (γ g + ω g² / 2), where the term of an inequality is level below g = -γ / ω.

    The multipliers γ (m,) and the penalties ω (m,) adapt in each generation, as in Dufossé and
    Hansen 2021. The mean over a generation stands for the value at its centre, and costs no call.
    """

    def __init__(self, equal: Bools, dimension: int) -> None:
        self._equal, self._dimension = equal, dimension
        self.multipliers, self.penalties = np.zeros(len(equal)), np.zeros(len(equal))
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, values: Floats, levels: Floats) -> Floats:
        """The function (n,) at points with these `values` (n,) and constraint `levels` (n, m)."""
        levels = self._floored(levels)
        return np.asarray(values + levels @ self.multipliers + levels**2 @ self.penalties / 2)

    def _floored(self, levels: Floats) -> Floats:
        floors = -self.multipliers / np.maximum(self.penalties, TINY)
        return np.where(self._equal, levels, np.maximum(levels, floors))

    def adapt(self, values: Floats, levels: Floats) -> None:
        """Learn from the finite `values` (n,) and `levels` (n, m) of a generation."""
        value, level = values.mean(keepdims=True), levels.mean(axis=0, keepdims=True)
        if (unset := (self.penalties == 0) & (self._floored(levels) != 0).any(axis=0)).any():
            spreads = np.where(levels.std(axis=0) > 0, levels.std(axis=0), np.abs(level[0]))
            first = parameters.FIRST_PENALTY * (values.std() or 1.0) / spreads**2 / self._dimension
            self.penalties = np.where(unset, first, self.penalties)
        if self._last is not None:
            change = abs(self(value, level) - self(*self._last))[0] / self._dimension
            weak = self.penalties * level[0] ** 2 < parameters.PENALTY_BALANCE * change
            slow = parameters.PENALTY_PACE * np.abs(level - self._last[1])[0] < np.abs(level[0])
            factor = 2 ** (1 / math.sqrt(self._dimension))
            factors = np.where(weak | slow, factor**0.25, 1 / factor)
            binding = self._floored(level)[0] == level[0]
            self.penalties = np.minimum(self.penalties * factors**binding, 1e100)
        multipliers = self.multipliers + self.penalties * level[0] / parameters.MULTIPLIER_DAMPING
        self.multipliers = np.where(self._equal, multipliers, multipliers.clip(0))
        self._last = value, level


class VectorEvolution(Evolution):
    """A run of the strategy that ranks by an augmented Lagrangian.

    If the objective is `smooth`, the run ends once it has chosen a basin, for a descent to finish.
    Points that break a kept constraint have no value, and still rank last.
    """

    smooth = False

    def __init__(self, state: State, start: Floats, sigma: float | Floats, population: int) -> None:
        super().__init__(state, start, sigma, population)
        self.first_spreads, self.began = self.strategy.spreads, state.evaluations
        self._lagrangian: AugmentedLagrangian | None = None

    def _ranking_keys(self, batch: Evaluations) -> Floats:
        keys, outcomes, layout = (
            super()._ranking_keys(batch),
            batch.outcomes,
            self._state.vectors.layout,
        )
        if (levels := outcomes.constraints) is None or layout is None:
            return keys
        usable = (np.abs(outcomes.values) < LARGEST_VALUE) & (levels < math.inf).all(axis=1)
        if self._lagrangian is None:
            self._lagrangian = AugmentedLagrangian(
                layout.equal[: levels.shape[1]], len(batch.points.T)
            )
        if usable.any():
            with np.errstate(all="ignore"):
                found = outcomes.values[usable], levels[usable].clip(-1e100, 1e100)
                self._lagrangian.adapt(*found)
                keys[usable] = np.fmin(self._lagrangian(*found), LARGEST_VALUE)
        return keys

    def _measure(self, measurement: Probing, batch: Evaluations) -> None:
        """A survey is of the objective alone, so it may use infeasible points."""
        outcomes = batch.outcomes._replace(violations=np.zeros(len(batch.points)))
        super()._measure(measurement, Evaluations.of(batch.points, outcomes))

    def _close_generation(self, batch: Evaluations) -> None:
        super()._close_generation(batch)
        narrow = self.strategy.spreads < parameters.BASIN_SPREAD * self.first_spreads
        self.done |= self.smooth and bool((narrow | (self._state.box.spacing > 0)).all())

    def _due_measurement(self) -> Probing | None:
        due = self._state.evaluations >= self._state.structure.due
        return super()._due_measurement() if due else None
