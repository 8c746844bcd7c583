"""The form in which the phases of SBN-ES receive what their points gave."""

from typing import NamedTuple

import numpy as np

from algorithms.core.outcomes import Outcomes
from algorithms.methods.sbnes.base import parameters
from stochbn.support import Floats


class Evaluations(NamedTuple):
    """Some `points` (n, d) and what they gave.

    `values` (n,) are inf where a call failed, was infeasible or is too large for arithmetic, and
    NaN where an asynchronous run did not wait for it. `outcomes` holds the true values, the
    violations, the constraint values and the residuals, row for row.
    """

    points: Floats
    values: Floats
    outcomes: Outcomes

    @classmethod
    def of(cls, points: Floats, outcomes: Outcomes) -> "Evaluations":
        values, largest = outcomes.values, parameters.LARGEST_VALUE
        # Most batches are small and have no such value, which Python's own sums see soonest.
        if any(outcomes.violations.tolist()) or not sum(map(abs, values.tolist())) < largest:
            usable = (np.abs(values) < largest) & (outcomes.violations == 0)
            values = np.where(usable, values, np.inf)
        return cls(points, values, outcomes)
