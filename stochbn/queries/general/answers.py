"""The general family's side of the seam."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.errors import InputError, warn_about_data
from stochbn.fitting.parameters import GeneralParameters
from stochbn.nodes.levels import LevelLaw, combinations
from stochbn.nodes.linear import Parameters
from stochbn.nodes.networks import Family, Network, families
from stochbn.queries.answers import Answers, LevelTable
from stochbn.queries.general import conditioning, effects, marginals, prediction, shapes, simulation
from stochbn.queries.linear.equations import equations
from stochbn.queries.marginals import Marginals
from stochbn.queries.results import Effect, LinkShape
from stochbn.support import Bools, Floats, Ints

MOST_EXPORTED_CELLS = 1 << 22


class GeneralAnswers(Answers[GeneralParameters]):
    """Queries averaged over a few DAGs whose node models suit the kinds of their columns."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.parameters.columns

    def for_other_structures(self) -> GeneralParameters:
        return self.parameters.without_predictors()

    def simulate(self, n: int, do: Any, evidence: Any) -> pd.DataFrame:
        return simulation.simulate(self, self.networks, n, do, evidence)

    def marginals(self, nodes: Sequence[int], do: Any, evidence: Any) -> Marginals:
        return marginals.marginals(self, self.networks, nodes, do, evidence)

    def networks(self, held: Sequence[int]) -> list[tuple[Network, float]]:
        """The weighted networks that answer a question in which the ``held`` nodes are set."""
        return conditioning.weighted_networks(self, held)

    def predict(self, data: Any) -> pd.DataFrame:
        return prediction.predict(self, data)

    def predict_proba(self, data: Any, node: int) -> pd.DataFrame:
        return prediction.predict_proba(self, data, node)

    def predict_interval(self, data: Any, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        return prediction.predict_interval(self, data, level)

    def log_likelihood(self, data: Any) -> float:
        return prediction.log_likelihood(self, data)

    def effect(self, cause: int, outcome: int, level: float, contrast: Any) -> Effect:
        return effects.total_effect(self, cause, outcome, level, contrast)

    def equations(self, dag: Bools) -> pd.DataFrame:
        return shapes.equations(self.labels, self.parameters, dag)

    def coefficients(self, dag: Bools, sources: Ints, targets: Ints) -> Floats:
        return shapes.link_coefficients(self.parameters, dag, sources, targets)

    def shapes(self, dag: Bools, pairs: Sequence[tuple[int, int]]) -> list[LinkShape]:
        found = []
        for source, target in pairs:
            parents = tuple(sorted({source, *np.flatnonzero(dag[:, target]).tolist()}))
            node = shapes.fitted_node(self.parameters, dag, source, target)
            node = node or self.parameters.node(Family(target, parents))
            found.append(shapes.link_shape(self.parameters, node, source))
        return found

    def linear_equations(self, dag: Bools) -> pd.DataFrame:
        if (statistics := self.parameters.statistics) is None:
            labelled = [c.name for c in self.columns if c.is_discrete]
            if len(labelled) == len(self.columns):
                raise InputError("pgmpy's JSON holds linear networks only; export this one as BIF.")
            raise InputError(
                "pgmpy's networks are all linear or all discrete, but this one has both "
                f"measurements and labels ({quoted(labelled)}). consensus() gives the graph alone, "
                "and save keeps the whole model."
            )
        warn_about_data(
            "pgmpy's model is the linear Gaussian fit of the same graph. It loses curves, "
            "interactions, the shape of the noise, and the limits, levels and whole numbers that "
            "keep values possible."
        )
        return equations(self.labels, Parameters(statistics), dag)

    def level_tables(self, dag: Bools) -> list[LevelTable] | None:
        marginals, columns, tables = self.parameters.marginals, self.columns, []
        if not all(column.is_discrete for column in columns):
            return None
        for child, parents in families(dag):
            cells = prod(len(columns[at].levels) for at in (child, *parents))
            if cells > MOST_EXPORTED_CELLS:
                raise InputError(
                    f"The table of {columns[child].name!r} would have {cells:,} cells, past the "
                    f"limit of {MOST_EXPORTED_CELLS:,}. Raise the threshold, or set max_parents."
                )
            grid = combinations(tuple(marginals[at] for at in parents))
            law = self.parameters.node(Family(child, parents)).model.law(grid)
            assert isinstance(law, LevelLaw)
            shares = np.exp(law.log_shares).reshape(len(law.log_shares), -1)
            tables.append(LevelTable(columns[child], tuple(columns[at] for at in parents), shares))
        return tables
