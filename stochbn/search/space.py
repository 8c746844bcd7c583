"""The graphs that a learner may return, with the nodes in an order that the data decide."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.gaussian.statistics import canonical_order
from stochbn.graphs.constraints import Constraints
from stochbn.scores.families import Families, FamilyTables
from stochbn.scores.protocol import Score
from stochbn.scores.terms import Regression, Terms, empty_regression
from stochbn.support import Bools, Floats, Ints


class SearchSpace(NamedTuple):
    """Constraints for the kernels: a row a child, and position i stands for column `columns[i]`."""

    columns: Ints  # (d,)
    allowed: Bools  # (d, d); includes the required edges
    required: Bools  # (d, d)
    limit: int  # no parent is added to a node that has this many
    named: Bools  # (d, d) the pairs that the user's prior names
    log_odds: Floats  # (d, d) of their edges; 0 for the others
    tables: FamilyTables | None  # of the general score

    def workspaces(self) -> tuple[Regression | None, Families | None]:
        """Return the kernels' room for a Gaussian score and for a general one; one is None."""
        if self.tables is None:
            return empty_regression(len(self.columns)), None
        return None, self.tables.workspace(self.columns)

    def arrange(self, terms: Terms) -> Terms:
        """Return the terms of a score with their nodes in this order."""
        matrices = terms.matrices.take(self.columns, 1).take(self.columns, 2)
        return terms._replace(matrices=matrices, constants=terms.constants[self.columns])

    def restore(self, parents: Bools) -> Bools:
        """Return the adjacency, in column order, of one or many (..., d, d) parent tables."""
        places = np.argsort(self.columns)
        return parents.swapaxes(-1, -2).take(places, -2).take(places, -1)


def permitted(
    score: Score, constraints: Constraints | None, max_parents: int | None
) -> tuple[Bools, Bools, int]:
    """Return the allowed and the required edges (d, d), and the limit on parents.

    A constant column has no edges. A node has parents for at most half the degrees of freedom:
    nearer to a perfect fit, the likelihood grows without bound whatever the parents are.
    """
    size, varies = len(score.correlation), score.varies
    allowed = varies & varies[:, None]
    np.fill_diagonal(allowed, False)
    limits = [size - 1, (score.sample_size - 1) // 2, max_parents]
    required = np.zeros((size, size), bool)
    if constraints is not None:
        required = constraints.required
        allowed = (allowed & ~constraints.forbidden & ~required.T) | required
        limits.append(constraints.max_parents)
    return allowed, required, int(min(limit for limit in limits if limit is not None))


def search_space(
    score: Score,
    rng: np.random.Generator,
    constraints: Constraints | None = None,
    max_parents: int | None = None,
) -> SearchSpace:
    """Return the space to search, in a random order that ignores the order of the columns."""
    allowed, required, limit = permitted(score, constraints, max_parents)
    columns = canonical_order(score.correlation)[rng.permutation(len(allowed))]

    def arranged(edges: NDArray[Any]) -> NDArray[Any]:
        return edges.T.take(columns, 0).take(columns, 1)

    named, log_odds = np.zeros_like(allowed), np.zeros(allowed.shape)
    if score.prior is not None:
        named, log_odds = arranged(score.prior.named), arranged(score.prior.log_odds)
    return SearchSpace(
        columns, arranged(allowed), arranged(required), limit, named, log_odds, score.tables
    )
