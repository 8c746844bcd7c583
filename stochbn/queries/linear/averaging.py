"""The finite mixture of Gaussian networks that stands for a fitted stochastic network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stochbn.errors import InputError
from stochbn.gaussian.conditionals import Conditionals
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import Structures
from stochbn.nodes.linear import Parameters
from stochbn.queries.paths import TABLE_DRAWS
from stochbn.support import Bools, Floats

Models = list[tuple[Conditionals, float]]

_FARTHEST = 1e100


@dataclass(frozen=True)
class Average:
    """A fitted network's parts, and the generator that one query draws from."""

    labels: Labels
    structures: Structures
    parameters: Parameters
    rng: np.random.Generator

    def models(self, draws: int, causal: bool = False) -> Models:
        """Weighted equations, the best estimate for each structure."""
        dags = self.structures.weighted(draws, self.rng, causal)
        return [(self.parameters.conditionals(dag), weight) for dag, weight in dags]

    def plausible(self, dag: Bools, weight: float, draws: int) -> Models:
        """A DAG's share of ``draws`` equations from the posterior; one set if they were stated."""
        if self.parameters.stated is not None:
            return [(self.parameters.conditionals(dag), weight)]
        count, statistics = max(round(weight * draws), 1), self.parameters.statistics
        return [
            (Conditionals.draw(statistics, dag, self.rng), weight / count) for _ in range(count)
        ]

    def standardise(self, node: int, values: Floats) -> Floats:
        """One node's values in the standard units of the equations. NaN stays NaN."""
        statistics, transform = self.parameters.statistics, self.parameters.transform
        with np.errstate(over="ignore", invalid="ignore"):
            scores = values if transform is None else transform.forward(node, values)[0]
            standard = (scores - statistics.mean[node]) / (statistics.scale[node] or np.inf)
        beyond = ~(np.abs(standard) < _FARTHEST) & ~np.isnan(values)
        if beyond.any():
            raise InputError(
                f"The value {values[beyond][0]:g} of {self.labels.names[node]!r} is too far from "
                "the data to compute with."
            )
        return standard

    def restore(self, node: int, standard: Floats, spread: Floats | None = None) -> Floats:
        """One node's values in the user's units; with a spread, the mean of such normal values."""
        statistics, transform = self.parameters.statistics, self.parameters.transform
        scores = statistics.mean[node] + statistics.scale[node] * standard
        if transform is None:
            return scores
        if spread is None:
            return transform.inverse(node, scores)
        return transform.expectation(node, scores, statistics.scale[node] * spread)

    def log_likelihood(self, rows: Floats) -> float:
        """The total log density of complete (n, d) rows under the mixture, in the user's units."""
        transform, jacobian = self.parameters.transform, 0.0
        if transform is not None:
            rows = rows.copy()
            for node in range(rows.shape[1]):
                rows[:, node], log_slope = transform.forward(node, rows[:, node])
                jacobian += log_slope.sum()
        models = self.models(TABLE_DRAWS)
        density = np.full(len(rows), -np.inf)
        step = max(2**17 // rows.shape[1], 1)
        for start in range(0, len(rows), step):
            chunk = slice(start, start + step)
            for model, weight in models:
                part = np.log(weight) + model.log_density(rows[chunk])
                density[chunk] = np.logaddexp(density[chunk], part)
        return float(density.sum() + jacobian)
