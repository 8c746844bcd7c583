"""EMNA (Larrañaga, Lozano and Bengoetxea 2001) and RECEDA (Paul and Iba 2003)."""

from __future__ import annotations

from typing import Any

import numpy as np

from algorithms.methods.eda import BASELINE, EDA, Models, Settings
from algorithms.operators.moments import RunningMoments
from algorithms.operators.population import Population
from stochbn import InputError
from stochbn.gaussian import Mixture, Statistics
from stochbn.support import check_choice


class EMNA(EDA):
    """Samples one Gaussian with a full covariance matrix.

    Args:
        variant: "global" replaces a generation at a time. The others keep only the first selected
            individuals and sample one at a time. If it beats the worst of them it takes that one's
            place ("adaptive") or joins them ("incremental").
    """

    name = "emna"
    _enough = np.inf

    def __init__(self, bounds: Any, *, variant: str = "global", **common: Any) -> None:
        super().__init__(bounds, **common)
        self._variant = check_choice("variant", variant, ("global", "adaptive", "incremental"))
        if variant != "global" and common.get("replacement") is not None:
            raise InputError(
                f"the {variant} variant has its own replacement; leave that option out"
            )

    def _fit(self, selected: Population, offspring: int) -> Models:
        if self._variant == "global":
            return [(_full(Statistics.from_rows(selected.points)), offspring)]
        if not self._models:
            self._population, self._moments = selected, RunningMoments(selected.points)
        return [(_full(self._moments.statistics()), 1)]

    def _select(self) -> Population:
        return self._population if self._models and self._variant != "global" else super()._select()

    def _replace(self, offspring: Population) -> Population:
        if self._variant == "global":
            return super()._replace(offspring)
        members = self._population
        if offspring.values[0] >= members.values[-1]:
            return members
        size = self._selection.count(self._size)
        if self._variant == "incremental":
            self._moments.add(offspring.points[0])
            if self.preset == "paper":
                return members  # the moments hold the newcomer, and the worst stays the worst
            if len(members.values) < 2 * size:
                return members.join(offspring).best(2 * size)
        members = members.join(offspring).best(size)
        self._moments = RunningMoments(members.points)
        return members


class RECEDA(EDA):
    """EMNA in which parents compete with their offspring."""

    name = "receda"
    _enough = np.inf
    _paper = BASELINE._replace(replacement="plus")

    def _repaired(self) -> Settings:
        return super()._repaired()._replace(replacement="plus")

    def _fit(self, selected: Population, offspring: int) -> Models:
        return [(_full(Statistics.from_rows(selected.points)), offspring)]


def _full(statistics: Statistics) -> Mixture:
    return Mixture.single(statistics, np.tri(statistics.dimension, k=-1, dtype=bool).T)
