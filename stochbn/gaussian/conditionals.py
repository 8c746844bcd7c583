"""The linear Gaussian equations of one DAG."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stochbn.errors import InputError
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs import topological_order
from stochbn.support import Floats, Ints

# An exact relation has no density, so it is scored as if it had this much noise, in standard units.
_LEAST_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Conditionals:
    """One normal distribution a node, whose mean is linear in the node's parents.

    The equations are held sparsely and in standard units, z = (x - mean) / scale:
    ``z[j] = offsets[j] + slopes[s] @ z[parents[s]] + noise[j] * N(0, 1)``, where ``s`` is
    ``starts[j]:starts[j + 1]``. ``coefficients``, ``intercepts`` and ``deviations`` give them in
    the data's units. ``order`` lists the nodes, parents first.
    """

    order: Ints
    starts: Ints
    parents: Ints
    slopes: Floats
    offsets: Floats
    noise: Floats
    mean: Floats
    scale: Floats

    @classmethod
    def fit(
        cls, statistics: Statistics, adjacency: ArrayLike, *, unbiased: bool = False
    ) -> Conditionals:
        """Least-squares equations for a (d, d) DAG.

        A parent that is a combination of other parents gets the coefficient 0, and a node that its
        parents determine gets the deviation 0. ``unbiased`` divides the residual sum of squares by
        rows - parents - 1, as pgmpy does, instead of by rows.
        """
        fitted = cls._regress(statistics, adjacency, np.empty(0))
        if not unbiased:
            return fitted
        inflation = max(statistics.count, 1) / fitted._freedom(statistics.count)
        return replace(fitted, noise=fitted.noise * np.sqrt(inflation))

    @classmethod
    def draw(
        cls, statistics: Statistics, adjacency: ArrayLike, rng: np.random.Generator
    ) -> Conditionals:
        """Equations from their posterior, with flat priors on coefficients and log variance."""
        shocks = rng.standard_normal(np.count_nonzero(adjacency))
        fitted = cls._regress(statistics, adjacency, shocks)
        error = fitted.noise / np.sqrt(rng.chisquare(fitted._freedom(statistics.count)))
        return replace(
            fitted,
            slopes=fitted.slopes + shocks * error[fitted.children],
            offsets=error * rng.standard_normal(len(error)),
            noise=error * np.sqrt(statistics.count),
        )

    @classmethod
    def _regress(cls, statistics: Statistics, adjacency: ArrayLike, shocks: Floats) -> Conditionals:
        from stochbn.gaussian.conditional_kernels import regress

        dag = np.array(adjacency, dtype=np.bool_, order="C")
        correlation = np.require(statistics.correlation, np.float64, ["C", "W"])
        if dag.shape != correlation.shape:
            raise InputError(
                f"Expected an adjacency of shape {correlation.shape}, got {dag.shape}."
            )
        order = topological_order(dag)
        starts = np.zeros(len(dag) + 1, dtype=np.int64)
        dag.sum(axis=0).cumsum(out=starts[1:])
        parents, slopes, noise = regress(correlation, dag, order, starts, shocks)
        offsets = np.zeros(len(dag))
        return cls(
            order, starts, parents, slopes, offsets, noise, statistics.mean, statistics.scale
        )

    def _freedom(self, count: int) -> Ints:
        return np.maximum(count - 1 - np.diff(self.starts), 1)

    @property
    def children(self) -> Ints:
        """(e,) the child of each edge, beside ``parents``."""
        return np.repeat(np.arange(len(self.order)), np.diff(self.starts))

    @property
    def coefficients(self) -> Floats:
        """(d, d) regression coefficients, indexed [parent, child]."""
        matrix = np.zeros((len(self.order), len(self.order)))
        children = self.children
        matrix[self.parents, children] = (
            self.slopes * self.scale[children] / self._unit[self.parents]
        )
        return matrix

    @property
    def intercepts(self) -> Floats:
        """(d,) each node's mean when its parents are zero."""
        return self.mean + self.scale * self.offsets - self.mean @ self.coefficients

    @property
    def deviations(self) -> Floats:
        """(d,) residual standard deviations."""
        return self.scale * self.noise

    @property
    def _unit(self) -> Floats:
        return np.where(self.scale > 0, self.scale, 1.0)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """(n, d) rows drawn from the network."""
        return np.ascontiguousarray(self.standard_sample(n, rng).T) * self.scale + self.mean

    def standard_sample(self, n: int, rng: np.random.Generator) -> Floats:
        """(d, n) draws from the network, in standard units."""
        shocks = rng.standard_normal((len(self.order), n))
        return self.propagate(self.offsets[:, None] + self.noise[:, None] * shocks)

    def log_density(self, rows: ArrayLike) -> Floats:
        """(n,) log densities of (n, d) rows. Constant columns have none and are left out."""
        varying = self.scale > 0
        noise = np.maximum(self.noise, _LEAST_NOISE)
        constant = (np.log(noise[varying] * np.sqrt(2 * np.pi)) + np.log(self.scale[varying])).sum()
        with np.errstate(over="ignore", invalid="ignore"):
            white = self._residuals(rows) * (varying / noise)[:, None]
            distance = np.einsum("jn,jn->n", white, white)
        return -0.5 * np.fmin(distance, np.inf) - constant  # Overflow can leave NaN.

    def whiten(self, rows: ArrayLike) -> Floats:
        """(n, d) residuals of (n, d) rows in deviations; 0 where a node has no deviation."""
        return self._residuals(rows).T / np.where(self.deviations > 0, self.noise, np.inf)

    def propagate(self, inputs: Floats) -> Floats:
        """(d, n) node values, in standard units, when (d, n) inputs flow down the edges."""
        from stochbn.gaussian.conditional_kernels import add_parents

        values = np.array(inputs, dtype=np.float64, order="C")
        add_parents(self.order, self.starts, self.parents, self.slopes, values, values)
        return values

    def intervene(self, values: Mapping[int, float]) -> Conditionals:
        """The equations with some nodes cut from their parents and held, in standard units."""
        held = list(values)
        offsets, noise = self.offsets.copy(), self.noise.copy()
        offsets[held], noise[held] = list(values.values()), 0.0
        free = np.ones(len(noise))
        free[held] = 0.0
        return replace(self, slopes=self.slopes * free[self.children], offsets=offsets, noise=noise)

    def _residuals(self, rows: ArrayLike) -> Floats:
        """(d, n) what the equations leave unexplained of (n, d) rows, in standard units."""
        from stochbn.gaussian.conditional_kernels import add_parents

        table = np.atleast_2d(np.asarray(rows, dtype=np.float64))
        values = np.ascontiguousarray(((table - self.mean) / self._unit).T)
        residuals = values - self.offsets[:, None]
        add_parents(self.order, self.starts, self.parents, -self.slopes, values, residuals)
        return residuals
