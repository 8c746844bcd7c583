"""The loop that every estimation-of-distribution method shares: select, fit, sample, replace."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from algorithms.core.optimizer import Optimizer
from algorithms.operators.adaptation import VarianceAdaptation
from algorithms.operators.population import REPLACEMENTS, Population
from algorithms.operators.restarts import StallDetector
from algorithms.operators.selection import Selection
from stochbn.support import Bools, Floats, check_choice, check_count

T = TypeVar("T")

_MOST_DOUBLINGS = 6
# A run's first generations say little about structure, so their weight rises over this many.
_WARM_UP = 20
_AGREEMENT = 1e-8  # between values that have converged, about the root of the rounding error


class Model(Protocol):
    """A distribution of offspring."""

    def sample(self, n: int, rng: np.random.Generator, spread: float) -> Floats:
        """(n, d) points, with every standard deviation multiplied by `spread`."""

    def whiten(self, rows: Floats) -> Floats:
        """The (n, d) points of one call of `sample`, in standard deviations from their means."""


# Each model of a generation, with the number of offspring that it is to have.
Models = list[tuple[Model, int]]


class Settings(NamedTuple):
    """What a preset says about the shared loop."""

    population_size: int
    truncation: float
    replacement: str


# The settings that Miquélez, Bengoetxea and Larrañaga (2006) give their baselines.
BASELINE = Settings(population_size=400, truncation=0.5, replacement="elitist")


def population_for(variables: int) -> int:
    """A population that can fit a full Gaussian: about four are selected for each variable."""
    return 30 + 12 * variables


class EDA(Optimizer):
    """A method supplies `_fit`. An option that is left as None takes the preset's value.

    Args:
        preset: "paper" for the published algorithm; "default" or None for the repaired one.
        population_size: The size of the first population.
        selection: "truncation" or "tournament".
        truncation: The share of the population that is selected.
        tournament_size: The number of entrants of a tournament.
        replacement: "generational", "elitist", "keep-fifth", "worse-half" or "plus".
        adapt_variance: Widen and shift the fitted distribution while it yields improvements.
        restarts: When a run stalls, start again with twice the population.
    """

    _paper: ClassVar[Settings] = BASELINE
    # Where the default population stops growing with the dimension; richer models need more.
    _enough: ClassVar[float] = 300
    _learns_from_any_point = _remembers_points = True

    def __init__(
        self,
        bounds: Any,
        *,
        preset: str | None = None,
        population_size: int | None = None,
        selection: str = "truncation",
        truncation: float | None = None,
        tournament_size: int = 4,
        replacement: str | None = None,
        adapt_variance: bool | None = None,
        restarts: bool | None = None,
        **common: Any,
    ) -> None:
        super().__init__(bounds, **common)
        if preset is not None:
            self.preset = check_choice("preset", preset, ("default", "paper"))
        settings = self._paper if self.preset == "paper" else self._repaired()
        size = settings.population_size if population_size is None else population_size
        self._size = check_count("population_size", size, 4)
        share = settings.truncation if truncation is None else truncation
        self._selection = Selection(selection, share, tournament_size)
        scheme = settings.replacement if replacement is None else replacement
        self._replacement = REPLACEMENTS[check_choice("replacement", scheme, REPLACEMENTS)]
        self._adapts = self._repair("adapt_variance", adapt_variance)
        self._restarts = self._repair("restarts", restarts)
        self._doublings = 0
        self._edges, self._edge_weight = np.zeros((self._dimension, self._dimension)), 0
        self._begin_run(record=math.inf)

    @abstractmethod
    def _fit(self, selected: Population, offspring: int) -> Models:
        """The models of the selected individuals, which share `offspring` between them."""

    def _repaired(self) -> Settings:
        """The default settings."""
        return Settings(int(min(population_for(self._dimension), self._enough)), 0.35, "elitist")

    def _pick(self, given: T | None, *, default: T, paper: T) -> T:
        """An option's value: the one given, or else the preset's."""
        if given is not None:
            return given
        return paper if self.preset == "paper" else default

    def _repair(self, name: str, given: bool | None) -> bool:
        """A switch that is on by default and off in the papers."""
        return check_choice(name, self._pick(given, default=True, paper=False), (True, False))

    def _begin_run(self, record: float) -> None:
        """Forget the population. `record` is the best value of the runs before."""
        self._population = Population(np.empty((0, self._dimension)), np.empty(0))
        self._models: Models = []
        self._adaptation = VarianceAdaptation(self._dimension)
        self._stall = StallDetector(self._dimension, record)
        self._generations = self._unreviewed = 0

    def _propose(self) -> Floats:
        if not self._models:
            return self._initial_points(self._size)
        spread = math.sqrt(self._adaptation.multiplier)
        points = np.concatenate([model.sample(n, self._rng, spread) for model, n in self._models])
        if self._adapts:
            self._adaptation.shift(points, self._rng)
        return points

    def _update(self, points: Floats, values: Floats) -> None:
        offspring = Population(points, values)
        if self._models and self._adapts:
            self._note_improvers(offspring)
        self._population = self._replace(offspring) if self._models else offspring
        selected = self._select()
        if self._review(selected, len(values)):
            self._restart()
            return
        self._generations += 1
        self._models = [part for part in self._fit(selected, self._brood()) if part[1]]

    def _brood(self) -> int:
        """The number of offspring a generation."""
        return self._replacement.offspring(self._size)

    def _replace(self, offspring: Population) -> Population:
        return self._replacement.apply(self._population, offspring, self._size)

    def _select(self) -> Population:
        """The individuals to learn from, best first."""
        return self._population.take(self._selection.choose(self._population.values, self._rng))

    def _note_improvers(self, offspring: Population) -> None:
        improved, start = offspring.values < self._population.values.min(), 0
        for model, count in self._models:
            rows = slice(start, start + count)
            if improved[rows].any():
                self._adaptation.note(model.whiten(offspring.points[rows])[improved[rows]])
            start += count

    def _review(self, selected: Population, evaluations: int) -> bool:
        """Adapt the variance and say whether to restart, once a generation's worth is in."""
        self._unreviewed += evaluations
        if self._unreviewed < self._size // 2:
            return False
        self._unreviewed = 0
        if self._adapts:
            self._adaptation.step(selected.points.mean(axis=0))
        return self._restarts and self._stall.stalled(selected)

    def _restart(self) -> None:
        if self._doublings < _MOST_DOUBLINGS:
            self._size, self._doublings = 2 * self._size, self._doublings + 1
        self._begin_run(min(self._stall.best, self._stall.record))

    def _observe_edges(self, adjacency: Bools | Floats) -> None:
        """Average this generation's (d, d) structure into the network that is reported."""
        weight = min(self._generations, _WARM_UP)
        self._edge_weight += weight
        self._edges = self._edges + (adjacency - self._edges) * (weight / self._edge_weight)

    def _has_converged(self) -> bool:
        """The better half of the population agrees, or an earlier one stalled and was better."""
        if not len(values := self._population.values):
            return self._stall.record < math.inf
        best, middle = float(values.min()), float(np.sort(values)[len(values) // 2])
        return self._stall.record <= best < math.inf or middle - best <= _AGREEMENT * (
            1 + abs(best)
        )

    def _edge_probabilities(self) -> Floats:
        return self._edges
