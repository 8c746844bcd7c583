"""The state of a walk over orders and DAGs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.support import Bools, Floats, Ints


class Walk(NamedTuple):
    """Everything that the compiled moves read and change. Tables have a row a child."""

    # `Terms` of one component.
    matrix: Floats
    weights: Floats
    offsets: Floats
    volume: float
    # The prior.
    odds: Floats  # (d, d) log odds of each edge, given an order that admits it; -inf if forbidden
    required: Bools  # (d, d)
    limit: int
    # Where the walk stands.
    order: Ints  # (d,)
    parents: Bools  # (d, d)
    losses: Floats  # (d, d) the factor on the child's residual variance if an edge were dropped
    state: NDArray[np.uint64]  # (2,) the random generator, and a count of the arithmetic done
    # Scratch space.
    trial: Bools  # (d + 1, d) the families met on a slide, and last the sliding node's chosen one
    turned: Bools  # (d,) which rows of `trial` are in use
    local: Ints  # (d + 1,) the two ends of an edge, then their other parents
    precisions: Floats  # (3, d, d) of those nodes
    row: Floats  # (d,)
