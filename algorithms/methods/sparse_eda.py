"""How rsBOA and LA-rBOA turn sparse DAGs into fewer evaluations, in their default preset."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from algorithms.methods.eda import Models, population_for
from algorithms.methods.network_eda import NetworkEDA
from algorithms.operators.beliefs import BelievedLinks, read_prior
from algorithms.operators.carried_covariance import CarriedCovariance
from algorithms.operators.drawn_networks import DrawnNetworks
from algorithms.operators.population import Population
from algorithms.operators.structures import complete_components, complete_dense_parts, orient_like
from stochbn.learners import run_learner
from stochbn.support import Bools, Floats

# The population is not sized for fewer variables than this, because rugged objectives need it. The
# exception is the first run with a prior, which need not find its structure in so small a sample.
_LEAST_FAMILY = 10
# It never has fewer individuals a variable than this, which matching the noise needs.
_LEAST_A_VARIABLE = 2
# An edge that the learner has dropped is still fitted while this share of the drawn DAGs has it.
_SHARED = 0.7


class SparseEDA(NetworkEDA):
    """Learns a DAG, draws DAGs, and samples a model of each, with a population sized to them.

    A method supplies `_draw` and calls `_prepare`. The paper preset, a mixture, and a learner that
    reads the rows all need a generation's individuals themselves. Their models are those of
    `NetworkEDA`, and their population is sized to the dimension.

    Args:
        prior: The starting network: a `StochasticBayesianNetwork`, or a mapping from pairs of
            variables to the probabilities of their edges.
    """

    _believed: BelievedLinks | None = None

    def __init__(self, bounds: Any, *, prior: Any = None, **common: Any) -> None:
        super().__init__(bounds, **common)
        self._stated: Floats | None = None  # the prior's probabilities (f, f), and NaN for others
        if prior is not None:
            free = self._space.free
            self._stated = read_prior(prior, self._space.names)[np.ix_(free, free)]
            self._believed = BelievedLinks(self._stated)
        self._resizes = common.get("population_size") is None
        self._always_completes = common.get("complete_subproblems") is True

    def _prepare(self, components: int) -> None:
        """Choose the kind of model, once the learner is known."""
        needs_rows = components > 1 or getattr(self._learner, "needs_rows", False)
        self._sparse = self.preset != "paper" and not needs_rows
        if self._sparse:
            self._widens, self._adapts = self._adapts, False  # in place of AMaLGaM's adaptation
            self._resize(family=1)

    @abstractmethod
    def _draw(self, learned: Bools) -> Bools:
        """The DAGs (m, d, d) from which to sample offspring, given the learner's (d, d)."""

    def _begin_run(self, record: float) -> None:
        super()._begin_run(record)
        self._latest: _Generation | None = None
        self._has_stalled = False

    def _fit(self, selected: Population, offspring: int) -> Models:
        if self._sparse:
            return self._fit_sparse(selected)
        dags = self._draw(self._learn(selected.points))
        shares = np.bincount(np.arange(offspring) % len(dags), minlength=len(dags))
        return list(zip(self._mixtures(selected.points, list(dags)), shares, strict=True))

    def _fit_sparse(self, selected: Population) -> Models:
        covariance = self._carry(selected)
        learned = run_learner(self._learner, covariance.evidence(), self._rng)
        self._has_stalled |= covariance.is_unexplained
        if self._always_completes or (self._completes and self._has_stalled):
            learned = complete_components(learned, self._dimension)
        elif self._completes:
            learned = complete_dense_parts(learned)
        # Directions from different generations would mix into a DAG that fits none of them.
        drawn = self._draw(learned)
        if self._believed is not None:
            drawn = drawn | self._believed.after(learned)
        dags = orient_like(learned, drawn)
        self._resize(family=round(np.mean([_largest_family(dag) for dag in dags])))
        model = DrawnNetworks(covariance.statistics, dags, covariance.mean, covariance.widening)
        self._latest = _Generation(covariance, learned | (dags.mean(axis=0) >= _SHARED), model)
        return [(model, self._brood())]

    def _carry(self, selected: Population) -> CarriedCovariance:
        """The run's covariance, brought up to date with the selected individuals."""
        if self._latest is None:
            return CarriedCovariance(selected)
        covariance, fitted, model = self._latest
        freshness = self._size / population_for(_largest_family(fitted))
        covariance.update(selected, model.steps, fitted, freshness, self._widens)
        return covariance

    def _resize(self, family: int) -> None:
        """Size the population for a node and its parents, unless the user has chosen the size."""
        if self._resizes:
            trusted = self._believed is not None and not self._doublings
            least = population_for(
                max(family, 1 if trusted else min(self._dimension, _LEAST_FAMILY))
            )
            self._size = max(least, _LEAST_A_VARIABLE * self._dimension) * 2**self._doublings


class _Generation(NamedTuple):
    """What one generation leaves to the next."""

    covariance: CarriedCovariance
    fitted: Bools  # the edges whose equations the next selection fits anew
    model: DrawnNetworks


def _largest_family(dag: Bools) -> int:
    return int(dag.sum(axis=0).max()) + 1
