"""The equations of any fitted network in one form, with values in the data's own units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from stochbn.data.numeric import numeric_table
from stochbn.fitting.dags import typical_dags
from stochbn.fitting.parameters import GeneralParameters
from stochbn.inference.posterior import infer
from stochbn.nodes.levels import LevelLaw
from stochbn.nodes.linear import Parameters
from stochbn.nodes.measurements import LEAST_NOISE, MeasurementLaw
from stochbn.nodes.networks import Family
from stochbn.queries.answers import Answers
from stochbn.queries.general.frames import check_reach, read_rows
from stochbn.queries.linear.averaging import Average
from stochbn.queries.linear.conditioning import JointNormal, batch_patterns
from stochbn.support import Bools, Floats

P = TypeVar("P")


class NormalLaw(NamedTuple):
    """A node of a linear network: normal in standard units, which may be normal scores."""

    average: Average
    node: int
    location: Floats
    deviation: float

    def quantile(self, scores: Floats) -> Floats:
        """The values at some normal scores."""
        return self.average.restore(self.node, self.location + self.deviation * scores)

    def score_range(self, values: Floats) -> tuple[Floats, Floats]:
        """The normal scores of some values, twice: no value has a probability of its own."""
        scores = (self.average.standardise(self.node, values) - self.location) / self.deviation
        return scores, scores


Law = LevelLaw | MeasurementLaw | NormalLaw
# From the values of a node's parents, which broadcast together, to its distribution.
Equation = Callable[[Sequence[Floats]], Law]


@dataclass(frozen=True)
class Equations(ABC, Generic[P]):
    """What counterfactuals and anomaly scores need of a network."""

    query: Answers[P]

    @property
    @abstractmethod
    def are_cheap(self) -> bool:
        """Whether a DAG's equations are had without fitting models."""

    @abstractmethod
    def read(self, frame: pd.DataFrame) -> Floats:
        """(d, n) the numbers of a table, with NaN in its gaps and absent columns."""

    @abstractmethod
    def checked(self, node: int, values: Floats) -> Floats:
        """A node's values, unless they are too large to compute with."""

    @abstractmethod
    def of(self, dag: Bools) -> Callable[[Family], Equation]:
        """What gives the equation of any family of a (d, d) DAG."""

    @abstractmethod
    def completed(self, values: Floats, copies: int) -> Floats:
        """(d, n, copies) plausible completions of (d, n) rows, given their known cells."""

    @abstractmethod
    def limits(self, node: int) -> tuple[float, float]:
        """The least and the greatest value that the network can give a node."""

    def rounded(self, node: int, values: Floats, uniform: Floats) -> Floats:
        """Values rounded up or down to the node's precision, at random so as to keep their mean."""
        return values


class _Linear(Equations[Parameters]):
    @property
    def are_cheap(self) -> bool:
        return True

    def read(self, frame: pd.DataFrame) -> Floats:
        return numeric_table(frame, missing="keep", columns=self.query.labels.names).rows.T.copy()

    def checked(self, node: int, values: Floats) -> Floats:
        self._average.standardise(node, values)
        return values

    def of(self, dag: Bools) -> Callable[[Family], Equation]:
        average, model = self._average, self.query.parameters.conditionals(dag)

        def equation(family: Family) -> Equation:
            child = family.child
            edges = slice(*model.starts[child : child + 2])
            slopes = dict(zip(model.parents[edges].tolist(), model.slopes[edges], strict=True))
            deviation = max(model.noise[child], LEAST_NOISE)

            def law(inputs: Sequence[Floats]) -> NormalLaw:
                pairs = zip(family.parents, inputs, strict=True)
                terms = (slopes[at] * average.standardise(at, values) for at, values in pairs)
                return NormalLaw(average, child, sum(terms, model.offsets[child]), deviation)

            return law

        return equation

    def completed(self, values: Floats, copies: int) -> Floats:
        """Every copy has the conditional means, which is all that linear equations pass on."""
        average, gaps = self._average, np.isnan(values)
        model = self.query.parameters.conditionals(_likeliest_dag(self.query))
        standard = np.column_stack([average.standardise(at, x) for at, x in enumerate(values)])
        means = JointNormal(model).condition(standard, batch_patterns(gaps.T))[0]
        filled = np.array([average.restore(at, column) for at, column in enumerate(means.T)])
        return np.where(gaps, filled, values)[:, :, None].repeat(copies, axis=2)

    def limits(self, node: int) -> tuple[float, float]:
        if self.query.parameters.statistics.scale[node] > 0:
            return -np.inf, np.inf
        constant = float(self._average.restore(node, np.zeros(1))[0])
        return constant, constant

    @property
    def _average(self) -> Average:
        query = self.query
        return Average(query.labels, query.structures, query.parameters, query.rng)


class _General(Equations[GeneralParameters]):
    @property
    def are_cheap(self) -> bool:
        return not self.query.parameters.count  # Stated tables need no fit.

    def read(self, frame: pd.DataFrame) -> Floats:
        return read_rows(self.query.parameters.marginals, frame)

    def checked(self, node: int, values: Floats) -> Floats:
        check_reach(self.query.parameters.marginals[node], values)
        return values

    def of(self, dag: Bools) -> Callable[[Family], Equation]:
        return lambda family: self.query.parameters.node(family).model.law

    def completed(self, values: Floats, copies: int) -> Floats:
        network = self.query.parameters.network(_likeliest_dag(self.query))
        # A row that stated tables rule out has no posterior, and gets the first levels.
        with np.errstate(invalid="ignore", divide="ignore"):
            posterior = infer(network, values, copies, self.query.rng, even=False)
            filled = values[:, :, None].repeat(copies, axis=2)
            for node in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
                rows = np.flatnonzero(np.isnan(values[node]))
                filled[node, rows] = posterior.read(node, rows)
        return filled

    def limits(self, node: int) -> tuple[float, float]:
        marginal = self.query.parameters.marginals[node]
        return marginal.low, marginal.high

    def rounded(self, node: int, values: Floats, uniform: Floats) -> Floats:
        marginal = self.query.parameters.marginals[node]
        return marginal.rounded(values + (uniform - 0.5) * marginal.step)


def equations_of(query: Answers[Any]) -> Equations[Any]:
    """The equations that suit a network's node models."""
    return _Linear(query) if isinstance(query.parameters, Parameters) else _General(query)


def _likeliest_dag(query: Answers[Any]) -> Bools:
    return typical_dags(query.structures, query.parameters.count)[0][0]
