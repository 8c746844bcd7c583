"""The seam between a network and the family of its node models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import Structures
from stochbn.queries.marginals import Marginals
from stochbn.queries.results import Effect, LinkShape
from stochbn.support import Bools, Floats, Ints

P = TypeVar("P")


class LevelTable(NamedTuple):
    """(k, c) probabilities of a column's levels for each combination of its parents' levels."""

    column: Column
    parents: tuple[Column, ...]
    shares: Floats


@dataclass(frozen=True)
class Answers(ABC, Generic[P]):
    """All that a fitted network can be asked. Nodes come by position, and values as labels."""

    labels: Labels
    structures: Structures
    parameters: P
    rng: np.random.Generator

    @property
    @abstractmethod
    def columns(self) -> tuple[Column, ...]:
        """The kind and the levels of each node."""

    @property
    def transform(self) -> str | None:
        """The transform that the user chose."""
        return None

    def for_other_structures(self) -> P:
        """The parameters for structures that have changed, without what was tuned to the old."""
        return self.parameters

    @abstractmethod
    def simulate(self, n: int, do: Any, evidence: Any) -> pd.DataFrame:
        """Rows after ``do`` and given ``evidence``."""

    @abstractmethod
    def marginals(self, nodes: Sequence[int], do: Any, evidence: Any) -> Marginals:
        """The distributions of some nodes after ``do`` and given ``evidence``."""

    @abstractmethod
    def predict(self, data: Any) -> pd.DataFrame:
        """The table with its gaps filled."""

    @abstractmethod
    def predict_proba(self, data: Any, node: int) -> pd.DataFrame:
        """The probabilities of a node's levels given the rest of each row."""

    @abstractmethod
    def predict_interval(self, data: Any, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table twice, with its gaps filled by the two ends of central intervals."""

    @abstractmethod
    def log_likelihood(self, data: Any) -> float:
        """The total log density of some rows."""

    @abstractmethod
    def effect(self, cause: int, outcome: int, level: float, contrast: Any) -> Effect:
        """The total effect of an intervention."""

    @abstractmethod
    def equations(self, dag: Bools) -> pd.DataFrame:
        """A DAG's equations, a row a node."""

    @abstractmethod
    def coefficients(self, dag: Bools, sources: Ints, targets: Ints) -> Floats:
        """Each source's slope beside its target's parents in a DAG; NaN if it has no one slope."""

    @abstractmethod
    def shapes(self, dag: Bools, pairs: Sequence[tuple[int, int]]) -> list[LinkShape]:
        """The shape of each (source, target) link, beside the target's parents in a DAG."""

    @abstractmethod
    def linear_equations(self, dag: Bools) -> pd.DataFrame:
        """A DAG's linear Gaussian equations, for another program."""

    def level_tables(self, dag: Bools) -> list[LevelTable] | None:
        """A DAG's tables of probabilities, or None unless every node has levels."""
        return None
