"""The score of `discover`, for tables with categories, gaps, curves or interventions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.gaussian.statistics import canonical_order
from stochbn.scores.encoded import MOST_ROWS, EncodedTable
from stochbn.scores.families import NODE, Families, FamilyTables
from stochbn.scores.features import BEND, LINE, RAW, WIGGLE, Features, log_jacobian
from stochbn.scores.partials import whitener
from stochbn.scores.prior import EdgePrior
from stochbn.scores.protocol import Toggles
from stochbn.scores.resampling import evenly_spaced, plain_rows, resampled_rows
from stochbn.scores.terms import Terms, bic
from stochbn.support import Bools, Floats, Ints

_KEY_BITS = 53  # that a float holds
_WEIGHT_UNITS = 1 << 30  # that the counted rows share, since they are tallied in 32 bits


@dataclass(frozen=True, eq=False)
class GeneralScore:
    """A `Score` of regressions on features, and of tables of counts.

    Attributes:
        inflation: The factor by which misfit inflates the evidence, and so divides the rows.
        curve_cost: The log odds against a parent's curve, beside its line.
        link_odds: (d, d) further log odds for each link.
    """

    table: EncodedTable
    prior: EdgePrior | None = None
    inflation: float = 1.0
    curve_cost: float = 1.0
    link_odds: Floats | float = 0.0

    @property
    def sample_size(self) -> int:
        return round(self._rows)

    @property
    def _rows(self) -> float:
        return min(max(self.table.effective_rows / self.inflation, 2.0), MOST_ROWS)

    @property
    def gram(self) -> Floats:
        """(f, f) the covariance of the features."""
        return self.table.whole_gram

    @cached_property
    def correlation(self) -> Floats:
        return _association(self.gram, self.table.features, self._rows)

    @cached_property
    def varies(self) -> Bools:
        lines = map(self.table.features.line, range(len(self.table.levels)))
        return np.array([self.gram.diagonal()[line].sum() > 1e-9 for line in lines])

    @property
    def statistics(self) -> Statistics:
        """The statistics of one feature for each column, which is 0 throughout for a constant."""
        features = self.table.features
        lines = (features.values[:, features.line(j)].sum(axis=1) for j in range(len(self.varies)))
        return Statistics.from_rows(np.column_stack(list(lines)), self.table.weights)

    @cached_property
    def tables(self) -> FamilyTables:
        table, size = self.table, len(self.varies)
        order = canonical_order(self.correlation.round(4))
        nodes, grams, row_weights = np.zeros(size, NODE), [self.gram], [table.all_weights]
        nodes["bounds"], nodes["entropy"] = table.features.bounds, table.entropies
        nodes["levels"], nodes["ordered"] = table.levels, table.ordered
        nodes["rank"] = np.argsort(order)
        keys = np.random.default_rng(0).integers(1, 1 << _KEY_BITS, size=(size, 2))
        nodes["parent_key"], nodes["child_key"] = keys.T
        for j, node in enumerate(nodes):
            if (natural := table.natural_rows(j)) is not None:
                node["regime"] = len(grams)
                grams.append(table.gram(natural))
                row_weights.append(row_weights[0] * np.isin(np.arange(table.row_count), natural))
            node["rows"] = self._rows * (row_weights[node["regime"]].sum() / table.sample_size)
            node["raw_offset"] = node["rows"] * _raw_offset(table, j, natural)
        products, partners = np.zeros((size, size, 2), np.int64), np.full((size, size), -1)
        for *triple, first, last in table.products[::-1]:
            child, a, b = nodes["rank"][triple]
            products[a, b] = products[b, a] = first, last
            partners[child, a], partners[child, b] = b, a
        # A pair that is seen in 1/k as many rows as is typical has k times too much gain. So its
        # costs are multiplied by k, and it breaks even where it would with its own rows. Costs
        # are never lowered: a pair with more rows would then be linked at no cost, by chance.
        pairs, counted = np.ix_(order, order), evenly_spaced(table.row_count, MOST_ROWS)
        factors = np.maximum(table.typical_information / table.information, 1.0)
        tallied = np.array([weights[counted] for weights in row_weights])
        fixed = Families(
            nodes,
            float(self._rows),
            float(self.curve_cost),
            np.array(grams),
            products,
            partners,
            factors[pairs],
            (np.zeros((size, size)) - self.link_odds)[pairs],
            table.codes[order].take(counted, 1),
            (tallied * (_WEIGHT_UNITS // tallied[0].sum())).astype(np.int32),
        )
        return FamilyTables(fixed)

    def terms(self, rng: np.random.Generator, penalty: float, components: int, name: str) -> Terms:
        assert (components, name) == (1, "bic")  # `discover` refuses the others
        return bic(self.correlation[None], np.array([self.sample_size]), penalty)

    def toggles(self, terms: Terms) -> Toggles:
        from stochbn.scores.general_kernels import score_node

        size = len(self.varies)
        families = self.tables.workspace(np.arange(size))

        def toggles(adjacency: Bools) -> tuple[Floats, Floats]:
            parents, gains = np.array(adjacency.T, bool, order="C"), np.empty((size, size))
            values = [score_node(terms, j, parents[j], families, gains[j]) for j in range(size)]
            return np.array(values), gains.T

        return toggles

    def resample(self, share: float | None, rng: np.random.Generator) -> GeneralScore:
        rows = resampled_rows(self.table.row_count, share, rng)
        return replace(self, table=self.table.take(rows))


def _association(gram: Floats, features: Features, rows: float) -> Floats:
    """Return (d, d) sizes of dependence from 0 to 1, which for two straight lines are |r|.

    The squared size is the sum of the squared canonical correlations of two columns' features,
    less the 1/n that chance gives each further one. It takes both columns' lines, and the gentle
    curve of whichever of them tells more about the other's line.
    """
    size = len(features.bounds)
    # `turn` whitens each column's line, and then what its curve adds to that line.
    turn, (lines, curves) = np.zeros_like(gram), np.zeros((2, len(gram), size))
    for j in range(size):
        line, block = features.line(j), features.part(j, LINE, WIGGLE)
        rest = block[len(line) :]
        basis = whitener(gram[np.ix_(line, line)])
        turn[np.ix_(line, line[: basis.shape[1]])] = basis
        lines[line[: basis.shape[1]], j] = 1
        slopes = basis @ basis.T @ gram[np.ix_(line, rest)]
        basis = whitener(gram[np.ix_(rest, rest)] - gram[np.ix_(rest, line)] @ slopes)
        turn[np.ix_(block, rest[: basis.shape[1]])] = np.vstack([-slopes @ basis, basis])
        curves[rest[: basis.shape[1]], j] = 1
    shared = np.square(turn.T @ gram @ turn) - 1 / rows
    straight = lines.T @ shared @ lines + 1 / rows
    bent = np.maximum(curves.T @ (shared - 1 / rows) @ lines, 0)
    squares = np.maximum(straight + np.maximum(bent, bent.T), 0)
    # Several canonical pairs can sum to over 1, so the sum is drawn in below that.
    several = np.minimum.outer(lines.sum(axis=0), lines.sum(axis=0)) > 1
    squares = np.where(several, -np.expm1(-squares * (1 + squares / 2)), np.minimum(squares, 1))
    np.fill_diagonal(squares, 1.0)
    return np.sqrt(squares)


def _raw_offset(table: EncodedTable, column: int, rows: Ints | None) -> float:
    """The log-likelihood a row of a measurement's values, less that of its normal scores."""
    first, raw, bend = table.features.bounds[column, [LINE, RAW, BEND]]
    rows = np.arange(table.row_count) if rows is None else rows
    if bend == raw or len(rows) < 2:
        return 0.0
    if table.weights is not None:
        rows = rows[plain_rows(table.weights[rows])]
    scores, values = (np.sort(table.features.values[rows, j]).astype(float) for j in (first, raw))
    if scores[0] == scores[-1] or values[0] == values[-1]:
        return 0.0
    return -log_jacobian(scores / scores.std(), values / values.std()) / len(scores)
