"""What gives any DAG its equations: fitted statistics, or equations that were stated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.data.ranks import RankTransform
from stochbn.errors import InputError
from stochbn.gaussian.conditionals import Conditionals
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.walks import topological_order
from stochbn.support import Bools, Floats


class StatedEquations(NamedTuple):
    """A (d, d) DAG with given (d, d) coefficients, (d,) intercepts and (d,) deviations."""

    dag: Bools
    coefficients: Floats
    intercepts: Floats
    deviations: Floats


@dataclass(frozen=True, eq=False)
class Parameters:
    """Statistics of the data, or of their normal scores if there is a transform.

    Equations that were stated rather than fitted are kept as they are. Their statistics are those
    of the joint distribution that they imply, with a count of 0, and carry no uncertainty.
    """

    statistics: Statistics
    transform: RankTransform | None = None
    stated: StatedEquations | None = None

    @classmethod
    def from_equations(cls, stated: StatedEquations) -> Parameters:
        """Adopt given equations, and derive the statistics that would parameterise other DAGs."""
        dimension = len(stated.dag)
        if (stated.deviations < 0).any():
            raise InputError("A standard deviation is negative.")
        with np.errstate(all="ignore"):
            raw = _in_units(stated, np.zeros(dimension), np.ones(dimension))
            mean = raw.propagate(stated.intercepts[:, None])[:, 0]
            loadings = raw.propagate(np.diag(stated.deviations))
            scale = np.hypot.reduce(loadings, axis=1)
            scale[scale == 0] = 1.0  # A constant may still be intervened on, so it needs a unit.
            slopes = _in_units(stated, mean, scale).slopes
        if not all(np.isfinite(part).all() for part in (mean, scale, slopes)):
            raise InputError("The equations do not give every node a finite mean and variance.")
        loadings /= scale[:, None]
        correlation = loadings @ loadings.T
        np.fill_diagonal(correlation, 1.0)
        return cls(Statistics(0, mean, scale, correlation), stated=stated)

    @property
    def count(self) -> int:
        """The number of rows."""
        return self.statistics.count

    @property
    def origin(self) -> str:
        """Where the parameters came from, in words."""
        if self.stated is not None:
            return "with stated equations"
        ranks = "" if self.transform is None else "the ranks of "
        return f"fitted to {ranks}{self.count:,} row{'s' * (self.count != 1)}"

    def conditionals(self, dag: Bools) -> Conditionals:
        """The best estimate of a (d, d) DAG's equations."""
        if self.stated is not None and np.array_equal(dag, self.stated.dag):
            return _in_units(self.stated, self.statistics.mean, self.statistics.scale)
        return Conditionals.fit(self.statistics, dag, unbiased=True)


def _in_units(stated: StatedEquations, mean: Floats, scale: Floats) -> Conditionals:
    """The stated slopes and noise for nodes of the given mean and scale, with no offsets."""
    children, parents = np.divmod(np.flatnonzero(stated.dag.T), len(mean))
    return Conditionals(
        order=topological_order(stated.dag),
        starts=children.searchsorted(np.arange(len(mean) + 1)),
        parents=parents,
        slopes=stated.coefficients[parents, children] * (scale[parents] / scale[children]),
        offsets=np.zeros(len(mean)),
        noise=stated.deviations / scale,
        mean=mean,
        scale=scale,
    )
