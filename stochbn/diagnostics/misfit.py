"""Tests of the consensus against the rows: curves that it misses, independencies that fail.

One product of matrices screens all pairs by their residuals. The few suspects are then tested
properly, each on the rows that are complete in the columns concerned.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.graphs.walks import descendants
from stochbn.scores.features import LINE, RAW, expand
from stochbn.support import Bools, Floats

_FALSE_ALARMS = 0.002  # the chance that a model which fits is rejected, over all pairs together
_LEAST_SHARE = 0.05  # the share of the unexplained variance below which a misfit is harmless
_SUSPECTS = 12  # pairs that are tested properly
_SEPARATORS = 16  # sets of neighbours that are tried for each end of a pair
_SPARE_ROWS = 20  # degrees of freedom that the chi-squared law needs
_NOTHING_LEFT = 1e-6  # the share of variance at which a column counts as computed
_FEW_VALUES = 5  # a column with fewer has too few points to show a curve
# Degrees of the Legendre polynomials in the rank that each family does not have.
_BEYOND_LINES, _BEYOND_CURVES = range(1, 5), range(6, 13)


class Misfit(NamedTuple):
    """A column that explains a share of what the model leaves unexplained in another."""

    source: int
    target: int
    share: float


class Residuals:
    """A table seen through one DAG, in the linear family or else the general one."""

    def __init__(self, dataset: Dataset, dag: Bools, linear: bool) -> None:
        self._dataset, self._dag, self._linear = dataset, dag, linear
        size = len(dag)
        if linear:
            self._inputs = self._outputs = np.hsplit(_standardised(dataset.values), size)
        else:
            features = expand(dataset)
            values = features.values.astype(np.float64)
            self._inputs = [values[:, features.part(node)] for node in range(size)]
            self._outputs = [values[:, features.part(node, LINE, RAW)] for node in range(size)]
        if dataset.intervened is not None:  # A value that was set says nothing of its causes.
            masks = zip(dataset.intervened.T, self._outputs, strict=True)
            self._outputs = [np.where(mask[:, None], np.nan, block) for mask, block in masks]
        self._residuals = [self._residual(node) for node in range(size)]
        # The normal tail beyond z is less than exp(-z² / 2); Bonferroni shares out the risk.
        self._critical = math.sqrt(2 * math.log(size**2 / _FALSE_ALARMS))

    def missed_curves(self) -> list[Misfit]:
        """Pairs with a relation that is more curved than the family allows, clearest first."""
        curves = self._curves(_BEYOND_LINES if self._linear else _BEYOND_CURVES)
        linked = self._dag | self._dag.T
        # The general family fits a link with more detail than the features that found it.
        allowed = np.ones_like(linked) if self._linear else ~linked
        found = []
        for source, target in self._suspects(curves, allowed):
            given = {source, *self._parents(target)}
            share = self._rejected(curves, source, target, given)
            # With noise that is not normal, a line looks curved from its far end. A curve looks
            # curved from both, and the data may not have told which end is which.
            others = given - {source} | {target}
            if share >= _LEAST_SHARE and (
                not linked[source, target] or self._rejected(curves, target, source, others)
            ):
                found.append(Misfit(source, target, share))
        return sorted(found, key=lambda misfit: -misfit.share)

    def rejected_independencies(self, open_pairs: Bools) -> list[Misfit]:
        """Unlinked pairs, of the (d, d) open ones, that no set of their neighbours separates.

        The consensus says that a node is independent of its non-descendants given its parents.
        Other sets are tried too, so that a link which merely points the wrong way raises no alarm.
        """
        found: dict[frozenset[int], Misfit] = {}
        linked = self._dag | self._dag.T
        for source, target in self._suspects(self._outputs, open_pairs & ~linked):
            shares = []
            for given in self._separators(source, target):
                shares.append(self._rejected(self._inputs, source, target, given))
                if shares[-1] < _LEAST_SHARE:
                    break
            else:
                found.setdefault(frozenset((source, target)), Misfit(source, target, shares[0]))
        return list(found.values())

    def _parents(self, node: int) -> list[int]:
        return np.flatnonzero(self._dag[:, node]).tolist()

    def _separators(self, source: int, target: int) -> Iterator[Iterable[int]]:
        yield self._parents(target)
        linked = self._dag | self._dag.T
        yield np.flatnonzero(linked[source] | linked[target]).tolist()
        for end in (target, source):
            around = np.flatnonzero(linked[end]).tolist()
            yield around
            subsets = (s for size in range(len(around)) for s in combinations(around, size))
            yield from islice(subsets, _SEPARATORS)

    def _design(self, given: Iterable[int]) -> Floats:
        ones = np.ones((len(self._dataset.values), 1))
        return np.hstack([ones, *(self._inputs[node] for node in given)])

    def _residual(self, node: int) -> Floats:
        """What the parents leave of a node, with variance 1; 0 in rows that have a gap there."""
        design, output = self._design(self._parents(node)), self._outputs[node]
        rows = _complete(design, output)
        residual = np.zeros_like(output)
        if rows.sum() >= design.shape[1] + _SPARE_ROWS:
            left = _left_over(output[rows], design[rows])
            residual[rows] = left / np.sqrt(np.square(left).mean(axis=0) + _NOTHING_LEFT)
        return residual

    def _curves(self, degrees: range) -> list[Floats]:
        """For each measurement, polynomials in its rank, less their line."""
        ranks = pd.DataFrame(self._dataset.values).rank(pct=True).to_numpy()
        curves = []
        for column, rank, line in zip(self._dataset.columns, ranks.T, self._inputs, strict=True):
            if column.kind == "category" or len(pd.unique(rank)) < _FEW_VALUES:
                curves.append(np.empty((len(rank), 0)))
                continue
            powers = np.polynomial.legendre.legvander(2 * rank - 1, degrees[-1])[:, degrees]
            if self._linear:
                powers -= line * (line.T @ powers) / len(line)
            curves.append(_standardised(powers))
        return curves

    def _suspects(self, sources: list[Floats], allowed: Bools) -> Iterator[tuple[int, int]]:
        """The allowed pairs in which a non-descendant correlates most with a node's residual."""
        cross = np.nan_to_num(np.hstack(sources)).T @ np.hstack(self._residuals)
        cross /= len(self._dataset.values)
        shares = _block_sums(_block_sums(cross**2, sources).T, self._residuals).T
        shares /= np.maximum([block.shape[1] for block in self._residuals], 1)
        np.fill_diagonal(shares, 0.0)
        # A source that the parents largely explain has little left to correlate, hence the margin.
        cells = np.flatnonzero(allowed & (shares > _LEAST_SHARE / 10))
        below: dict[int, Bools] = {}
        count = 0
        for cell in cells[np.argsort(-shares.flat[cells], kind="stable")]:
            source, target = divmod(int(cell), len(shares))
            if target not in below:
                below[target] = descendants(self._dag, target)
            if not below[target][source]:
                yield source, target
                if (count := count + 1) == _SUSPECTS:
                    return

    def _rejected(
        self, features: list[Floats], node: int, target: int, given: Iterable[int]
    ) -> float:
        """The share of a node's residual that another's features explain; 0 if it may be chance.

        Rows times Pillai's trace, the sum of squared canonical correlations, is chi-squared.
        """
        design, source, output = self._design(given), features[node], self._outputs[target]
        rows = _complete(design, output, source)
        spare = int(rows.sum()) - design.shape[1]
        if spare < source.shape[1] + output.shape[1] + _SPARE_ROWS:
            return 0.0
        left = _left_over(np.hstack([source, output])[rows], design[rows])
        first, second = map(_basis, np.hsplit(left, [source.shape[1]]))
        freedom = first.shape[1] * second.shape[1]
        if not freedom:
            return 0.0
        trace = float(np.square(first.T @ second).sum())
        # The cube root of Wilson and Hilferty (1931) makes a chi-squared statistic normal.
        variance = 2 / (9 * freedom)
        pairs = self._dataset.link_weight
        weight = self._dataset.row_weight * (1.0 if pairs is None else pairs[node, target])
        root = (trace * spare * weight / freedom) ** (1 / 3)
        if (root - 1 + variance) / math.sqrt(variance) < self._critical:
            return 0.0
        return max(trace - freedom / spare, 0.0) / second.shape[1]


def _standardised(values: Floats) -> Floats:
    """Columns with mean 0 and variance 1, apart from their gaps; a constant becomes 0."""
    seen = ~np.isnan(values)
    cells, count = np.where(seen, values, 0.0), np.maximum(seen.sum(axis=0), 1)
    cells /= np.maximum(np.abs(cells).max(axis=0), np.finfo(float).tiny)  # rules out overflow
    cells = (cells - cells.sum(axis=0) / count) * seen
    scale = np.sqrt(np.square(cells).sum(axis=0) / count)
    return np.where(seen, cells / np.where(scale > 0, scale, 1.0), np.nan)


def _complete(*blocks: Floats) -> Bools:
    return np.isnan(np.hstack(blocks)).sum(axis=1) == 0


def _left_over(output: Floats, design: Floats) -> Floats:
    return output - design @ np.linalg.lstsq(design, output, rcond=None)[0]


def _basis(residuals: Floats) -> Floats:
    """Orthonormal columns that span what is left of some standardised features."""
    vectors, sizes, _ = np.linalg.svd(residuals, full_matrices=False)
    return vectors[:, sizes**2 > _NOTHING_LEFT * len(residuals)]


def _block_sums(table: Floats, blocks: list[Floats]) -> Floats:
    """Add up a table's rows, as many at a time as each block has columns."""
    ends = np.cumsum([0, *(block.shape[1] for block in blocks)])
    return np.diff(np.vstack([np.zeros(table.shape[1]), table.cumsum(axis=0)])[ends], axis=0)
