"""The graphs that a learner may return, with the nodes in an order that the data decide."""

from typing import NamedTuple

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.gaussian.statistics import canonical_order
from stochbn.graphs.constraints import Constraints
from stochbn.scores.gaussian import Family, Score, workspace
from stochbn.scores.general import Families, GeneralScore
from stochbn.scores.statistics import GeneralStatistics
from stochbn.support import Bools, Ints


class SearchSpace(NamedTuple):
    """Constraints for the kernels: a row a child, and position i stands for column `columns[i]`."""

    columns: Ints  # (d,)
    allowed: Bools  # (d, d); includes the required edges
    required: Bools  # (d, d)
    limit: int  # no parent is added to a node that has this many
    general: GeneralScore | None = None  # what replaces the Gaussian residual variance, if anything

    def workspaces(self) -> tuple[Family | None, Families | None]:
        """Return the kernels' room for a Gaussian score and for a general one; one is None."""
        if self.general is None:
            return workspace(len(self.columns)), None
        return None, self.general.families(self.columns)

    def arrange(self, score: Score) -> Score:
        """Return a score with its nodes in this order."""
        matrices = score.matrices.take(self.columns, 1).take(self.columns, 2)
        return score._replace(matrices=matrices, constants=score.constants[self.columns])

    def restore(self, parents: Bools) -> Bools:
        """Return the adjacency, in column order, of one or many (..., d, d) parent tables."""
        places = np.argsort(self.columns)
        return parents.swapaxes(-1, -2).take(places, -2).take(places, -1)


def permitted(
    statistics: Statistics, constraints: Constraints | None, max_parents: int | None
) -> tuple[Bools, Bools, int]:
    """Return the allowed and the required edges (d, d), and the limit on parents.

    A constant column has no edges. A node has parents for at most half the degrees of freedom:
    nearer to a perfect fit, the likelihood grows without bound whatever the parents are.
    """
    size = statistics.dimension
    varies = statistics.scale > 0
    allowed = varies & varies[:, None]
    np.fill_diagonal(allowed, False)
    limits = [size - 1, (statistics.count - 1) // 2, max_parents]
    required = np.zeros((size, size), bool)
    if constraints is not None:
        required = constraints.required
        allowed = (allowed & ~constraints.forbidden & ~required.T) | required
        limits.append(constraints.max_parents)
    return allowed, required, int(min(limit for limit in limits if limit is not None))


def search_space(
    statistics: Statistics,
    rng: np.random.Generator,
    constraints: Constraints | None = None,
    max_parents: int | None = None,
) -> SearchSpace:
    """Return the space to search, in a random order that ignores the order of the columns."""
    allowed, required, limit = permitted(statistics, constraints, max_parents)
    columns = canonical_order(statistics.correlation)[rng.permutation(statistics.dimension)]
    allowed, required = (table.T.take(columns, 0).take(columns, 1) for table in (allowed, required))
    general = statistics.score if isinstance(statistics, GeneralStatistics) else None
    return SearchSpace(columns, allowed, required, limit, general)
