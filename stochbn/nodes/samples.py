"""The weighted rows that one node model is fitted to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stochbn.nodes.additive import Term
from stochbn.nodes.marginals import Marginal
from stochbn.support import Bools, Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """A node's values beside those of its inputs.

    Attributes:
        inputs: (p, n) complete values, and ``target`` the (n,) values of the node.
        strong: (p,) the inputs that are known to matter. The others share one prior.
        checked: (n,) the validation rows, which judge the boosted trees rather than grow them.
        weights: (n,) each row's factor in the log likelihood: its count or survey weight, reduced
            if rows were copied or the node's gaps were filled in.
        copies: How often each row of the table is here, with its gaps filled differently.
    """

    marginals: tuple[Marginal, ...]
    inputs: Floats
    target: Floats
    strong: Bools
    checked: Bools
    weights: Floats
    copies: int = 1

    @cached_property
    def count(self) -> float:
        """The effective sample size: the sum of the weights."""
        return float(self.weights.sum())

    @property
    def lines(self) -> list[Term]:
        """A linear term for each input."""
        return [Term("line", at) for at in range(len(self.marginals))]

    def mean(self, values: Floats | Bools) -> Floats:
        """The weighted means of (..., n) values."""
        return values @ self.weights / self.count

    def take(self, rows: Bools | slice) -> Sample:
        """Some of the rows."""
        return replace(
            self,
            inputs=self.inputs[:, rows],
            target=self.target[rows],
            checked=self.checked[rows],
            weights=self.weights[rows],
        )

    def head(self, most: int) -> Sample:
        """At most so many rows, whose weights add up to no more than their number.

        Chance decides which rows these are, and large counts would make that chance look like
        strong evidence.
        """
        part = self if len(self.target) <= most else self.take(slice(most))
        excess = part.count / len(part.target)
        return part if excess <= 1 else replace(part, weights=part.weights / excess)


def quantiles(values: Floats, weights: Floats, shares: ArrayLike) -> Floats:
    """Quantiles of (n,) values, each of which stands at the middle of its weight."""
    order = values.argsort()
    below = weights[order].cumsum()
    return np.interp(np.multiply(shares, below[-1]), below - weights[order] / 2, values[order])
