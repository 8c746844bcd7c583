"""A node model with its parents, and a DAG's worth of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from stochbn.graphs.walks import descendants, topological_order
from stochbn.nodes.formulas import breaks_formula
from stochbn.nodes.levels import (
    Logistic,
    Table,
    fit_logistic,
    fit_table,
    fits_table,
)
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurement_fitting import fit_measurement
from stochbn.nodes.measurements import Measurement
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats

Model = Table | Logistic | Measurement


class Family(NamedTuple):
    """A node and its parents, in ascending order."""

    child: int
    parents: tuple[int, ...]


class Node(NamedTuple):
    """The model of ``child`` given ``parents``."""

    child: int
    parents: tuple[int, ...]
    model: Model

    def draw(self, values: Floats, scores: Floats) -> Floats:
        """(n,) the node's values in (d, n) rows, at (n,) normal scores of its noise."""
        return self.model.law([values[parent] for parent in self.parents]).quantile(scores)


class Network:
    """One model a node, on a DAG."""

    def __init__(self, marginals: Sequence[Marginal], nodes: Iterable[Node]) -> None:
        self.marginals, self.nodes = marginals, list(nodes)
        self.dag = np.zeros((len(marginals), len(marginals)), dtype=np.bool_)
        for child, parents, _ in self.nodes:
            self.dag[list(parents), child] = True
        self.order: list[int] = topological_order(self.dag).tolist()

    def sample(self, scores: Floats) -> Floats:
        """(d, n) rows from the (d, n) normal scores of their noise."""
        values = np.empty(scores.shape)
        for node in self.order:
            values[node] = self.nodes[node].draw(values, scores[node])
        return values

    def impossible(self, values: Floats, held: Sequence[int] = ()) -> Bools:
        """(n,) the (d, n) drawn rows that break an exact relation.

        If a total is a parent of one of its parts, the other part can be drawn larger than the
        total. Relations that the ``held`` nodes bear on are not checked.
        """
        broken = np.zeros(values.shape[1], dtype=np.bool_)
        for child, parents, model in self.nodes:
            if not (isinstance(model, Logistic | Measurement) and model.exact) or child in held:
                continue
            if not descendants(self.dag.T, child)[list(held)].any():
                inputs = values[list(parents)]
                broken |= breaks_formula(self.marginals[child], model, inputs, values[child])
        return broken


def families(dag: Bools) -> list[Family]:
    """The family of each node of a (d, d) DAG."""
    return [Family(at, tuple(np.flatnonzero(edges).tolist())) for at, edges in enumerate(dag.T)]


def fit_model(marginal: Marginal, sample: Sample, rng: np.random.Generator) -> tuple[Model, Model]:
    """The model that suits a column's kind, and a copy whose trees did not see the checked rows."""
    if fits_table(marginal, sample.marginals):
        return (table := fit_table(marginal, sample)), table
    fit = fit_logistic if marginal.column.is_discrete else fit_measurement
    return fit(marginal, sample, rng)[:2]
