"""Sums of lines, curves and products of some inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stochbn.nodes.marginals import Marginal
from stochbn.support import Floats

# One array an input. They need only broadcast together, so a known input costs one value a row.
Inputs = Sequence[Floats] | Floats

FLAT = 1e-10  # A penalty, for each row, that only keeps collinear inputs solvable.


class Term(NamedTuple):
    """A "line" or "curve" of one input, or the "product" of one linear feature of each of two."""

    form: str
    first: int
    first_feature: int = 0
    second: int = 0
    second_feature: int = 0

    def width(self, marginals: Sequence[Marginal]) -> int:
        """The number of features."""
        marginal = marginals[self.first]
        if self.form == "product":
            return 1
        return len(marginal.lines if self.form == "line" else marginal.curves)

    def features(self, marginals: Sequence[Marginal], inputs: Inputs, held: bool = True) -> Floats:
        """(width, ...) the features. A product's factors are `held` within their range."""
        marginal, values = marginals[self.first], inputs[self.first]
        if self.form == "line":
            return marginal.line_features(values)
        if self.form == "curve":
            return marginal.interpolate(marginal.curves, values)
        other = marginals[self.second].factor(self.second_feature, inputs[self.second], held)
        return (marginal.factor(self.first_feature, values, held) * other)[None]


def design(marginals: Sequence[Marginal], terms: Sequence[Term], inputs: Floats) -> Floats:
    """(f, n) a constant and the terms' features, for (p, n) inputs."""
    blocks = [term.features(marginals, inputs) for term in terms]
    return np.vstack([np.ones((1, inputs.shape[1])), *blocks])


@dataclass(frozen=True, eq=False)
class Additive:
    """q sums of the same terms.

    Attributes:
        coefficients: (q, f), the constant first.
        penalties: (f,) each coefficient's prior precision, over that of the noise.
    """

    marginals: tuple[Marginal, ...]
    terms: tuple[Term, ...]
    coefficients: Floats
    penalties: Floats

    def design(self, inputs: Floats) -> Floats:
        """(f, n) the features of (p, n) inputs."""
        return design(self.marginals, self.terms, inputs)

    def solvable(self, count: float) -> Additive:
        """The same, with penalties that rounding does not swamp in a fit to ``count`` rows."""
        return replace(self, penalties=np.maximum(self.penalties, FLAT * count))

    @cached_property
    def blocks(self) -> dict[Term, Floats]:
        """Each term's (q, width) coefficients."""
        ends = np.cumsum([1, *(term.width(self.marginals) for term in self.terms)])
        return dict(zip(self.terms, np.split(self.coefficients, ends, axis=1)[1:-1], strict=True))

    @cached_property
    def _compiled(self) -> tuple[dict[int, Floats], dict[Term, Floats]]:
        """What can be looked up at an input's knots, and the terms that cannot."""
        tables: dict[int, Floats] = {}
        direct = {}
        for term, block in self.blocks.items():
            marginal = self.marginals[term.first]
            if term.form == "curve" or (term.form == "line" and marginal.column.is_discrete):
                basis = marginal.curves if term.form == "curve" else marginal.lines
                tables[term.first] = tables.get(term.first, 0.0) + block @ basis
            else:
                direct[term] = block[:, 0]
        return tables, direct

    def __call__(self, inputs: Inputs, held: bool = True) -> Floats:
        """(q, ...) the sums; (q,) if there is no input."""
        tables, direct = self._compiled
        shape = (-1,) + (1,) * (inputs[0].ndim if len(inputs) else 0)
        parts = [self.marginals[at].interpolate(table, inputs[at]) for at, table in tables.items()]
        parts += [
            slopes.reshape(shape) * term.features(self.marginals, inputs, held)
            for term, slopes in direct.items()
        ]
        return sum(sorted(parts, key=np.size), self.coefficients[:, 0].reshape(shape))
