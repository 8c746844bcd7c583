"""The linear Gaussian family's side of the seam."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.data.numeric import numeric_table
from stochbn.data.rows import encode_value
from stochbn.errors import InputError, warn_about_data
from stochbn.nodes.linear import Parameters
from stochbn.queries.answers import Answers
from stochbn.queries.arguments import contrast_ends
from stochbn.queries.linear import effects, equations, marginals, prediction, simulation
from stochbn.queries.linear.averaging import Average
from stochbn.queries.marginals import Marginals
from stochbn.queries.results import Effect, LinkShape
from stochbn.support import Bools, Floats, Ints

_DRAWN_SCORES = np.linspace(-2.0, 2.0, 9)


class LinearAnswers(Answers[Parameters]):
    """Queries averaged over the linear Gaussian equations of many DAGs."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(map(Column, self.labels.names))

    @property
    def transform(self) -> str | None:
        return None if self.parameters.transform is None else "rank"

    def simulate(self, n: int, do: Any, evidence: Any) -> pd.DataFrame:
        return simulation.simulate(self._average, n, do, evidence)

    def marginals(self, nodes: Sequence[int], do: Any, evidence: Any) -> Marginals:
        return marginals.marginals(self._average, nodes, do, evidence)

    def predict(self, data: Any) -> pd.DataFrame:
        return prediction.predict(self._average, data)

    def predict_proba(self, data: Any, node: int) -> pd.DataFrame:
        raise InputError(
            f"{self.labels.names[node]!r} has no levels, since every node of a linear network is a "
            "measurement. Use predict or predict_interval, or learn the network with discover."
        )

    def predict_interval(self, data: Any, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        return prediction.predict_interval(self._average, data, level)

    def log_likelihood(self, data: Any) -> float:
        rows = numeric_table(data, columns=self.labels.names, fitting=False).rows
        return self._average.log_likelihood(rows)

    def effect(self, cause: int, outcome: int, level: float, contrast: Any) -> Effect:
        if contrast is not None:
            column, ends = self.columns[cause], contrast_ends(contrast)
            contrast = np.array([encode_value(column, end, "contrast") for end in ends])
        return effects.total_effect(self._average, cause, outcome, level, contrast)

    def equations(self, dag: Bools) -> pd.DataFrame:
        return equations.equations(self.labels, self.parameters, dag)

    def coefficients(self, dag: Bools, sources: Ints, targets: Ints) -> Floats:
        return equations.link_coefficients(self.parameters, dag, sources, targets)

    def shapes(self, dag: Bools, pairs: Sequence[tuple[int, int]]) -> list[LinkShape]:
        sources, targets = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        slopes, restore = self.coefficients(dag, sources, targets), self._average.restore
        scale, shapes = self.parameters.statistics.scale, []
        for (source, target), slope in zip(pairs, slopes.tolist(), strict=True):
            means = restore(target, _DRAWN_SCORES * slope * scale[source] / (scale[target] or 1.0))
            inputs = tuple(restore(source, _DRAWN_SCORES).tolist())
            shapes.append(LinkShape("line", slope, inputs, (), means[:, None], int(np.sign(slope))))
        return shapes

    def linear_equations(self, dag: Bools) -> pd.DataFrame:
        if self.transform:
            warn_about_data(
                "pgmpy has no transform: this model describes the columns' normal scores."
            )
        return self.equations(dag)

    @property
    def _average(self) -> Average:
        return Average(self.labels, self.structures, self.parameters, self.rng)
