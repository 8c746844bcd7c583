"""What evidence may say of one node, in the model's numbers: values, or positions of levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stochbn.support import Floats


@dataclass(frozen=True)
class Value:
    """The node has this value."""

    number: float

    def likelihood(self, values: Floats) -> Floats:
        """1 where the values equal it, and 0 elsewhere and in gaps."""
        return (values == self.number).astype(np.float64)


@dataclass(frozen=True)
class Range:
    """A measurement lies from ``low`` to ``high``, both included. Either may be infinite."""

    low: float
    high: float

    def likelihood(self, values: Floats) -> Floats:
        """1 where the values lie in the range, and 0 elsewhere and in gaps."""
        return ((self.low <= values) & (values <= self.high)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Likelihoods:
    """The (k,) probability of what was seen under each level, scaled so that the largest is 1.

    This is Pearl's virtual evidence. A set of levels has the weights 0 and 1.
    """

    weights: Floats

    def likelihood(self, values: Floats) -> Floats:
        """The weights of some levels' positions, and 0 in gaps."""
        positions = np.nan_to_num(values, nan=len(self.weights)).astype(np.intp)
        return np.append(self.weights, 0.0)[positions]


Observation = Value | Range | Likelihoods
