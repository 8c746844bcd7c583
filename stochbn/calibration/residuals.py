"""What a rough DAG leaves unexplained: interactions, and signs that the model does not fit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stochbn.scores.encoded import EncodedTable
from stochbn.scores.features import RAW, Singles
from stochbn.scores.partials import whitener
from stochbn.support import Bools, Floats, Ints

_EXACT = 1e-3  # a residual variance below this is what an exact relation leaves
_ROWS_A_CELL = 8  # that the parents' combinations must have on average, for each to get a mean
_SCREEN_WORK = 4e9  # multiplications in the search for interactions
_WIDEST = 6  # features of a column that may take part in an interaction
_CHANCE_FINDS = 0.5  # expected of a table: among parents, and as many again among all other pairs
# The relative standard error of the upper quartile of χ², times the root of the number of pairs.
_QUANTILE_ERROR = 1.8


class Residuals:
    """Each column's whitened residuals given its parents in a (d, d) DAG.

    They are 0 in the rows where the column was set, and are scaled by the roots of the rows'
    weights, so that plain sums of their products are weighted ones.
    """

    def __init__(self, table: EncodedTable, dag: Bools) -> None:
        self._table, self._dag, self.rows = table, dag, table.sample_size
        self._roots = np.sqrt(table.all_weights)[:, None]
        self._blocks = [self._of(j, np.flatnonzero(dag[:, j])) for j in range(len(dag))]

    def inflation(self, allowed: Bools) -> float:
        """Return how much more dependent unlinked pairs are than chance allows; 1 if they are not.

        This is genomic control (Devlin and Roeder, 1999), at the upper quartile of the pairs with
        a common neighbour, between which misfit makes false links. Pairs with no `allowed` (d, d)
        edge are left out. The estimate is lowered by two standard errors.
        """
        from scipy.special import chdtri

        linked = (self._dag | self._dag.T).astype(np.float32)
        near = np.triu((linked @ linked > 0) & (linked == 0) & (allowed | allowed.T), 1)
        owners = np.concatenate([np.full(b.shape[1], j) for j, b in enumerate(self._blocks)])
        stacked = np.hstack(self._blocks)
        squares = np.square(stacked.T @ stacked)[near[np.ix_(owners, owners)]] / self.rows
        if not len(squares):
            return 1.0
        found = np.quantile(squares, 0.75) / chdtri(1, 0.25)
        found /= 1 + 2 * _QUANTILE_ERROR / math.sqrt(near.sum())
        return max(float(found), 1.0)

    def interactions(self) -> Ints:
        """Return (p, 3) a child and two columns whose product its residuals follow, best first.

        Each product gets a score test, and is kept if chance would find few that are as good.
        """
        from scipy.special import chdtrc

        features, dag, size = self._table.features, self._dag, len(self._dag)
        widths = features.widths
        usable = (widths > 0) & (widths <= _WIDEST)
        owners = np.repeat(np.arange(size), widths)
        values = np.ascontiguousarray(features.values[:, features.parts(range(size), RAW)])
        squares = np.square(values)
        spreads = squares - squares.mean(axis=0)
        spreads /= np.sqrt(np.square(spreads).sum(axis=0)) + 1e-6
        room = math.sqrt(_SCREEN_WORK / 2 / len(values) / max(widths[usable].sum(), 1))
        found = []
        for child in np.flatnonzero(usable):
            block = self._blocks[child] * self._roots.astype(np.float32)
            # A product makes the residuals' size depend on each of its factors.
            hints = np.bincount(owners, np.square(np.square(block).sum(axis=1) @ spreads), size)
            hints[dag[:, child] | dag[child]] = np.inf
            ranked = [j for j in np.argsort(-hints, kind="stable") if usable[j] and j != child]
            columns = np.array(ranked, np.int64)[widths[ranked].cumsum() <= max(room, 2 * _WIDEST)]
            kept = np.isin(owners, columns)
            member = (owners[kept, None] == columns).astype(np.float64)
            statistic = member.T @ _score_tests(block, values[:, kept], squares[:, kept]) @ member
            freedom = np.outer(widths[columns], widths[columns]) * max(block.shape[1], 1)
            parents = np.outer(dag[columns, child], dag[columns, child])
            tests = np.where(parents, size, size * len(columns) ** 2 / 2)
            expected = chdtrc(freedom, statistic) * tests
            for a, b in np.argwhere(np.triu(expected < _CHANCE_FINDS, 1)):
                found.append((expected[a, b], child, columns[a], columns[b]))
        best = sorted(found)[: 3 * size]
        return np.array([triple for _, *triple in best], np.int64).reshape(-1, 3)

    def _of(self, child: int, parents: Ints) -> Singles:
        """Return the (n, r) residuals of a child's line, from weighted least squares.

        Each combination of a discrete child's discrete parents has a mean of its own.
        """
        table, features = self._table, self._table.features
        natural = table.natural_rows(child)
        rows = np.arange(len(features.values)) if natural is None else natural
        target = features.values[np.ix_(rows, features.line(child))].astype(np.float64)
        if not target.size:
            return np.zeros((len(features.values), 0), np.float32)
        design = [features.values[np.ix_(rows, features.part(parent))] for parent in parents]
        for a, b, first, last in np.unique(table.products[:, 1:], axis=0):
            if a in parents and b in parents:
                design.append(features.values[rows, first:last])
        counted = parents[table.levels[parents] > 0] if table.levels[child] else parents[:0]
        cells = np.zeros(len(rows), np.int64)
        for parent in counted:
            finer = cells * table.levels[parent] + table.codes[parent, rows]
            distinct, finer = np.unique(finer, return_inverse=True)
            cells = finer if len(distinct) * _ROWS_A_CELL <= len(rows) else cells
        joint = np.hstack([target, *design])
        weights = table.all_weights[rows]
        sums = np.column_stack([np.bincount(cells, column * weights) for column in joint.T])
        joint -= (sums / np.bincount(cells, weights)[:, None])[cells]
        joint *= self._roots[rows]
        rest, given = np.hsplit(joint, [target.shape[1]])
        given = given @ whitener(given.T @ given / weights.sum())
        rest = rest - given @ (given.T @ rest / weights.sum())
        rest = rest @ whitener(rest.T @ rest / weights.sum(), _EXACT)
        block = np.zeros((len(features.values), rest.shape[1]), np.float32)
        block[rows] = rest
        return block


def with_products(table: EncodedTable, triples: Ints) -> EncodedTable:
    """Add the products of the pairs in (p, 3) triples of a child and two columns."""
    features, size = table.features, len(table.features.floors)
    blocks, bounds, products = [], {}, []
    for child, *pair in triples.tolist():
        a, b = sorted(pair)
        if (a, b) not in bounds:
            left, right = (features.values[:, features.line(j)] for j in (a, b))
            blocks.append((left[:, :, None] * right[:, None, :]).reshape(len(left), -1))
            bounds[a, b] = size, (size := size + blocks[-1].shape[1])
        products.append((child, a, b, *bounds[a, b]))
    if not blocks:
        return table
    added = size - len(features.floors)
    values, floors = np.hstack([features.values, *blocks]), np.pad(features.floors, (0, added))
    return replace(
        table,
        features=features._replace(values=values, floors=floors),
        gap_covariance=np.pad(table.gap_covariance, (0, added)),
        products=np.array(products, np.int64),
    )


def _score_tests(residuals: Singles, values: Singles, squares: Singles) -> Floats:
    """Return (k, k) z² of each product of (n, k) values, summed over (n, r) residuals.

    The variance is taken row by row, so heavy tails and uneven spread raise no false alarm.
    """
    total = np.zeros((values.shape[1], values.shape[1]))
    for residual in residuals.T[:, :, None]:
        sums = (values * residual).T @ values
        total += np.square(sums) / ((squares * residual**2).T @ squares + 1e-6)
    return total
