"""What a built-in learner may ask of a table, whichever family of models it is learned in."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.scores.families import FamilyTables
from stochbn.scores.prior import EdgePrior
from stochbn.scores.terms import Terms
from stochbn.support import Bools, Floats

# From a (d, d) DAG to its nodes' scores (d,), and the gain from adding or removing an edge (d, d).
Toggles = Callable[[Bools], tuple[Floats, Floats]]


class Score(Protocol):
    """A decomposable score of DAGs on the d columns of a table."""

    @property
    def sample_size(self) -> float:
        """The effective number of independent rows."""

    @property
    def correlation(self) -> Floats:
        """(d, d) the correlations, or the sizes of those with the same mutual information."""

    @property
    def varies(self) -> Bools:
        """(d,) whether a column takes more than one value."""

    @property
    def prior(self) -> EdgePrior | None:
        """The user's probabilities of edges, if there are any."""

    @property
    def tables(self) -> FamilyTables | None:
        """What the compiled loops read a family's fit from; None for a residual variance."""

    @property
    def statistics(self) -> Statistics:
        """The table as numbers, in rows that each count once, for a learner that needs rows."""

    def terms(self, rng: np.random.Generator, penalty: float, components: int, name: str) -> Terms:
        """Return the terms that a learner's `penalty`, `components` and `score` ask for."""

    def toggles(self, terms: Terms) -> Toggles:
        """Return a function that scores a DAG and each change of one edge, without the prior."""

    def resample(self, share: float | None, rng: np.random.Generator) -> Score:
        """Return the score of a random share of the rows, or with None of a bootstrap sample."""
