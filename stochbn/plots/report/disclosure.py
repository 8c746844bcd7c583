"""What the report withholds, so that nothing in it rests on fewer than five rows of the data.

Five is the usual threshold of statistical disclosure control. A level that fewer rows have is left
out, and a measurement is cut off where fewer lie beyond (top and bottom coding).
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.dataset import Column
from stochbn.graphs.consensus import ROUNDING
from stochbn.io.links import Links
from stochbn.queries.results import LinkShape
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import Bools, Floats

FEWEST_PEOPLE = 5
_SMOOTHING = 0.5  # rows by which a share, which is smoothed, may understate a count


class _Tally(NamedTuple):
    """A column's knots (k,), with the share and the number of the rows nearest to each."""

    knots: Floats
    shares: Floats
    rows: Floats


@dataclass(frozen=True)
class Shown:
    """What may be shown of one node.

    Attributes:
        values: (n,) its simulated values, or their positions in the column's levels. None is a
            withheld level or lies beyond a cut-off.
        common: (k,) which of the levels may be named; empty for a measurement.
        varies: False if all but a few rows have one value, so that any slope describes those few.
    """

    column: Column
    values: Floats
    common: Bools
    varies: bool

    @property
    def withheld(self) -> list[Hashable]:
        """The labels that must not appear."""
        levels = zip(self.column.levels, self.common, strict=True)
        return [*(level for level, common in levels if not common), *self.column.pooled]


class Disclosure:
    """The parts of a network that rest on enough rows. `count` rows are simulated for them.

    Attributes:
        nodes: What may be shown of each node; empty if the network is not fitted.
        people: The rows of the data, if single ones can leave a trace in the model; else None.
    """

    def __init__(self, net: Any, count: int) -> None:
        self.nodes: list[Shown] = []
        self.people: float | None = None
        if not net.is_fitted:
            return
        rows, parameters = net.simulate(count, seed=0), net._state.parameters
        tallies = _tallies(parameters)
        if tallies or net.transform:
            self.people = parameters.count
        rng = np.random.default_rng(0)
        for node, column in enumerate(marginal_columns(net._state)):
            cells, tally = rows.iloc[:, node], tallies.get(node)
            if column.is_discrete:
                self.nodes.append(_shown_levels(column, cells, tally, rng))
            else:
                self.nodes.append(_shown_range(column, cells.to_numpy(float), tally, self.people))

    def varies(self, node: int) -> bool:
        """Whether enough rows differ in a node for a slope, curve or table to be shown."""
        return not self.nodes or self.nodes[node].varies

    def links(self, links: Links) -> Links:
        """The links, without the coefficients that describe a few rows."""
        varies = np.array([self.varies(node) for node in range(len(links.labels))])
        shown = varies[links.edges].all(axis=1)
        return replace(links, coefficient=np.where(shown, links.coefficient, np.nan))

    def shape(self, shape: LinkShape, source: int, target: int) -> LinkShape | None:
        """The part of a curve or table that may be shown, if any."""
        cause, effect = self.nodes[source], self.nodes[target]
        rows = cause.common
        if shape.form == "curve":
            inputs = np.array(shape.inputs, dtype=float)
            rows = (cause.values.min() <= inputs) & (inputs <= cause.values.max())
        columns = effect.common if shape.outputs else np.ones(1, bool)
        if not (cause.varies and effect.varies and rows.sum() > 1):
            return None
        values = shape.values[np.ix_(rows, columns)]
        if shape.outputs:  # Otherwise the remainder would be the withheld level's probability.
            values = values / np.maximum(values.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        return shape._replace(
            inputs=tuple(shape.inputs[at] for at in np.flatnonzero(rows)),
            outputs=tuple(shape.outputs[at] for at in np.flatnonzero(effect.common))
            if shape.outputs
            else (),
            values=values,
        )

    def shows_equation(self, node: int, parents: list[int]) -> bool:
        """False if a node's equation has a term for a few rows, or would name a rare level."""
        lists_rare_levels = not parents and not self.nodes[node].common.all()
        return all(map(self.varies, [node, *parents])) and not lists_rare_levels

    def text(self, sentence: str) -> str:
        """A note on the data, without the withheld labels that it quotes."""
        names = {repr(node.column.name) for node in self.nodes}
        for node in self.nodes:
            for label in node.withheld:
                if isinstance(label, str) and repr(label) not in names:
                    sentence = sentence.replace(repr(label), "…")
        return sentence


def _tallies(parameters: Any) -> dict[int, _Tally]:
    """The tally of each node, if the node models were fitted to the values of a table."""
    marginals = getattr(parameters, "marginals", ()) if parameters.count else ()
    tallies = {}
    for node, marginal in enumerate(marginals):
        rows = marginal.rows  # kept only under survey weights, where shares do not tell them
        if rows is None:
            rows = (
                marginal.shares * parameters.counts[node] + _SMOOTHING * marginal.column.is_discrete
            )
        tallies[node] = _Tally(marginal.knots, marginal.shares, rows)
    return tallies


def _shown_levels(
    column: Column, cells: pd.Series, tally: _Tally | None, rng: np.random.Generator
) -> Shown:
    """A cell with a withheld level gets another at random, so that its row cannot be picked out."""
    places = dict.fromkeys(column.pooled, len(column.levels) - 1)
    places |= {level: place for place, level in enumerate(column.levels)}
    codes = np.array([places[cell] for cell in cells.tolist()])
    common = np.ones(len(column.levels), bool) if tally is None else tally.rows >= FEWEST_PEOPLE
    rare = ~common[codes]
    codes[rare] = 0 if rare.all() else rng.choice(codes[~rare], rare.sum())
    return Shown(column, codes.astype(float), common, bool(tally is None or common.sum() > 1))


def _shown_range(
    column: Column, values: Floats, tally: _Tally | None, people: float | None
) -> Shown:
    """Values are cut off at both ends, unless the model has no trace of single rows."""
    if people is None:
        return Shown(column, values, np.zeros(0, bool), True)
    mirrored = None if tally is None else _Tally(-tally.knots[::-1], *(x[::-1] for x in tally[1:]))
    low, high = _floor(values, tally, people), -_floor(-values, mirrored, people)
    if column.whole:
        low, high = np.ceil(low), np.floor(high)
    varies = bool(low < high)
    kept = values.clip(low, high) if varies else np.full(len(values), np.median(values))
    return Shown(column, kept, np.zeros(0, bool), varies)


def _floor(values: Floats, tally: _Tally | None, people: float) -> float:
    """The least of some simulated values at or below which enough rows of the data lie."""
    if tally is None:
        return float(np.quantile(values, min(FEWEST_PEOPLE / people, 0.5)))
    rows, shares = (np.append(0, part.cumsum()) for part in (tally.rows, tally.shares))
    tail = min(np.interp(FEWEST_PEOPLE, rows, shares), 0.5)
    reached = rows[1:-1].searchsorted(FEWEST_PEOPLE - ROUNDING)
    # A knot is one row's value unless many share it. All its rows lie below the next midpoint.
    knot, midpoint = tally.knots[reached], tally.knots[reached : reached + 2].mean()
    is_shared = (values == knot).mean() >= tail
    return float(max(np.quantile(values, tail, method="nearest"), knot if is_shared else midpoint))
