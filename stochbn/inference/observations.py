"""What evidence may say of one node, in the model's numbers: values, or positions of levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.support import Floats

# What a sampler takes for the logarithm of 0, so that it can still compare impossible states.
LOG_ZERO = -1e3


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


class SoftEvidence(NamedTuple):
    """The model of an observed child that carries a range or likelihoods into inference.

    It serves as its own law, once :meth:`law` has given it the values of its parent.
    """

    observation: Range | Likelihoods
    scale: float  # The parent's standard deviation.
    values: Floats = np.empty(0)

    def law(self, inputs: Sequence[Floats] | Floats) -> SoftEvidence:
        """The same, at some values of the parent."""
        return self._replace(values=inputs[0])

    def log_probability(self, seen: Floats, blur: float = 0.0) -> Floats:
        """The log likelihood of the parent's values.

        With ``blur``, it falls with the distance from a range, which leads a sampler into it.
        """
        with np.errstate(divide="ignore"):
            logs = np.log(self.observation.likelihood(self.values))
        if not blur or isinstance(self.observation, Likelihoods):
            return logs
        nearest = self.values.clip(self.observation.low, self.observation.high)
        distance = np.abs(self.values - nearest) / self.scale
        return np.where(logs < 0, LOG_ZERO - distance / blur**2, 0.0)
