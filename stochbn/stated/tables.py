"""Stated tables as the parameters of a network, and the tables that they give to other DAGs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from stochbn.data.dataset import Column, Kind
from stochbn.data.levels import label_key
from stochbn.data.vocabulary import scale_ranks
from stochbn.errors import InputError, warn_about_data
from stochbn.fitting.parameters import GeneralParameters
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import EdgeDraws, Structures
from stochbn.graphs.walks import descendants, is_acyclic, topological_order
from stochbn.inference.exact import exact_shares
from stochbn.nodes.levels import Table, combinations
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.networks import Family, Network, Node, families
from stochbn.queries.answers import LevelTable
from stochbn.support import Bools, Floats

_SUM_TOLERANCE = 0.01  # As pgmpy's: files round their probabilities, some to two decimals.
_MOST_DERIVED_CELLS = 1 << 26
_MANY_ROWS = 1e12  # Shares count as so many rows, against which a summary's prior is nothing.


class StatedTable(Table):
    """A table that has no sampling error, and may hold zeros."""

    @cached_property
    def _logs(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.shares)

    def redrawn(self, inputs: Floats, count: float, draws: int, rng: np.random.Generator) -> list:
        """The table itself, so many times."""
        return [self] * draws


@dataclass(frozen=True, eq=False)
class StatedTables(GeneralParameters):
    """One table a node on the DAG of the full model. The count of rows is 0.

    Attributes:
        given: The tables to the last digit, with the parents in their stated order. The node
            models hold them scaled to sum to 1.
    """

    given: tuple[LevelTable, ...] = ()

    @classmethod
    def of(cls, tables: Sequence[LevelTable]) -> StatedTables:
        """Check one table for each node, in the order of the nodes."""
        labels = Labels(table.column.name for table in tables)
        sources = [_checked_parents(labels, table) for table in tables]
        dag = np.zeros((len(tables), len(tables)), dtype=np.bool_)
        for child, parents in enumerate(sources):
            dag[parents, child] = True
        marginals, nodes = dict[int, Marginal](), dict[int, Node]()
        for child in topological_order(dag).tolist():
            column, parents, shares = tables[child]
            ascending = tuple(sorted(sources[child]))
            shares = shares.reshape(-1, *(len(parent.levels) for parent in parents))
            shares = shares.transpose(0, *np.argsort(sources[child]) + 1)
            shares = (shares / shares.sum(axis=0)).reshape(len(shares), -1)
            inputs = tuple(marginals[parent] for parent in ascending)
            nodes[child] = Node(child, ascending, StatedTable(inputs, shares))
            marginals[child] = _summary(column, shares, inputs)
        reference = tuple(families(dag))
        return cls(
            marginals=tuple(marginals[node] for node in range(len(dag))),
            count=0,
            counts=np.zeros(len(dag)),
            fitted={family: nodes[family.child] for family in reference},
            reference=reference,
            predictors={},
            statistics=None,
            given=tuple(tables),
        )

    @property
    def origin(self) -> str:
        return "with stated tables"

    @cached_property
    def full(self) -> Network:
        """The full model: every table as it was stated."""
        return Network(self.marginals, map(self.fitted.__getitem__, self.reference))

    def node(self, family: Family) -> Node:
        """The table of any family, from the full model.

        A parent that the family lacks is averaged out, and one that it gains has no effect. If a
        parent is the child's descendant in the full model, the table is found by Bayes' rule.
        """
        if found := self.fitted.get(family) or self._derived.get(family):
            return found
        child, parents = family
        if descendants(self.full.dag, child)[list(parents)].any():
            shares = self._conditional(family)
        else:
            stated = self.reference[child].parents
            table = self._mixed(child, {parent: float(parent in parents) for parent in stated})
            kept = table[:, *(slice(None) if parent in parents else 0 for parent in stated)]
            shape = self._checked_shape(family)
            axes = [size if p in stated else 1 for p, size in zip(parents, shape[1:], strict=True)]
            shares = np.broadcast_to(kept.reshape(-1, *axes), shape)
        self._derived[family] = self._table_node(family, shares)
        return self._derived[family]

    def level_table(self, family: Family) -> LevelTable:
        """A family's table for export: the stated one itself, if the family is the stated one."""
        if family == self.reference[family.child]:
            return self.given[family.child]
        model = self.node(family).model
        assert isinstance(model, Table)
        return self._labelled(family, model.shares)

    def averaged(self, structures: Structures) -> Network | None:
        """One network that is exactly the average over all DAGs, or None if there is none.

        Where edges are drawn independently and can form no cycle, the nodes' tables are independent
        of each other, so the average of their product is the product of their averages.
        """
        if structures not in self._averages:
            self._averages.clear()
            self._averages[structures] = self._average(structures)
        return self._averages[structures]

    def restated(self, structures: Structures) -> StatedTables:
        """The tables for other edges. Both ends of a reversed edge get theirs by Bayes' rule."""
        possible, stated = structures.probabilities > 0, self.full.dag
        if not (self._turns_back(possible) and is_acyclic(possible)):
            return self
        lost_parent = set((stated & possible.T).nonzero()[1].tolist())
        return self.of(
            [
                self._labelled(family, self._conditional(family))
                if family.child in lost_parent
                else self.level_table(family)
                for family in families(possible)
            ]
        )

    @cached_property
    def _averages(self) -> dict[Structures, Network | None]:
        return {}

    def _average(self, structures: Structures) -> Network | None:
        chances, rules = structures.probabilities, structures.constraints
        if not isinstance(structures, EdgeDraws) or (rules and rules.max_parents is not None):
            return None
        if np.array_equal(chances, self.full.dag):
            return self.full
        if self._turns_back(chances > 0) or not is_acyclic(chances > 0):
            return None
        nodes = []
        for family in self.reference:
            own = {parent: chances[parent, family.child] for parent in family.parents}
            nodes.append(self._table_node(family, self._mixed(family.child, own)))
        return Network(self.marginals, nodes)

    def _turns_back(self, graph: Bools) -> bool:
        """Whether an edge of a graph points at one of its source's ancestors in the full model."""
        added = np.argwhere(graph & ~self.full.dag)
        return any(descendants(self.full.dag, child)[parent] for parent, child in added)

    def _mixed(self, child: int, chances: Mapping[int, float]) -> Floats:
        """(k, k1, k2, ...) a stated table, averaged over the presence of each parent's edge."""
        family, model = self.reference[child], self.full.nodes[child].model
        assert isinstance(model, Table)
        table = model.shares.reshape(-1, *(len(marginal.knots) for marginal in model.marginals))
        for axis, parent in enumerate(family.parents, 1):
            if (chance := chances[parent]) < 1:
                without = np.tensordot(table, self._marginal(parent), (axis, 0))
                table = chance * table + (1 - chance) * np.expand_dims(without, axis)
        return table

    def _marginal(self, node: int) -> Floats:
        """(k,) a node's distribution in the full model."""
        if node not in self._known_marginals:
            exact = exact_shares(self.full, np.full((len(self.given), 1), np.nan), [node])
            found = self._counted(Family(node, ())) if exact is None else exact.shares[node]
            self._known_marginals[node] = found[:, 0] / found.sum()
        return self._known_marginals[node]

    @cached_property
    def _known_marginals(self) -> dict[int, Floats]:
        return {}

    def _conditional(self, family: Family) -> Floats:
        """(k, c) a child given any nodes in the full model; its marginal where they cannot be."""
        child, parents = family
        shape = self._checked_shape(family)
        values = np.full((len(self.given), prod(shape[1:])), np.nan)
        values[list(parents)] = combinations(tuple(self.marginals[at] for at in parents))
        if exact := exact_shares(self.full, values, [child]):
            shares = exact.shares[child] * (exact.log_known > -np.inf)
        else:
            shares = self._counted(family)
        shares[:, shares.sum(axis=0) == 0] = self._marginal(child)[:, None]
        return shares / shares.sum(axis=0)

    def _counted(self, family: Family) -> Floats:
        """(k, c) how often each cell of a family's table occurs in rows from the full model."""
        rows, shape = self.population[[family.child, *family.parents]], self._checked_shape(family)
        warn_about_data(
            f"Exact inference on {self.given[family.child].column.name!r} would not fit in memory, "
            f"so what a changed table needs of it is sampled, from {rows.shape[1]:,} rows."
        )
        cells = np.ravel_multi_index(tuple(rows.astype(np.intp)), shape)
        return np.bincount(cells, minlength=prod(shape)).reshape(shape[0], -1).astype(np.float64)

    def _checked_shape(self, family: Family) -> list[int]:
        shape = [len(self.marginals[at].knots) for at in (family.child, *family.parents)]
        if prod(shape) > _MOST_DERIVED_CELLS:
            raise InputError(
                f"The table of {self.given[family.child].column.name!r} would have "
                f"{prod(shape):,} cells, past the limit of {_MOST_DERIVED_CELLS:,}."
            )
        return shape

    def _table_node(self, family: Family, shares: Floats) -> Node:
        inputs = tuple(self.marginals[parent] for parent in family.parents)
        return Node(*family, StatedTable(inputs, shares.reshape(len(shares), -1)))

    def _labelled(self, family: Family, shares: Floats) -> LevelTable:
        parents = tuple(self.given[parent].column for parent in family.parents)
        return LevelTable(self.given[family.child].column, parents, shares)


def stated_column(name: Hashable, levels: Sequence[Hashable], kind: Kind | None = None) -> Column:
    """A node with these levels in this order. It is ordinal if they climb a known scale."""
    try:
        levels = Labels(levels).names
    except InputError:
        raise InputError(
            f"{name!r} needs 1 to 10,000 levels that differ, and none of them None; it has "
            f"{list(levels)[:20]!r}."
        ) from None
    if kind is None and len(levels) > 2:
        words = all(isinstance(level, str) and not level.isdigit() for level in levels)
        ranks = scale_ranks([label_key(level) for level in levels]) if words else None
        kind = "ordinal" if ranks and (np.diff(ranks) > 0).all() else "category"
    return Column(name, kind or ("binary" if len(levels) == 2 else "category"), tuple(levels))


def _checked_parents(labels: Labels, table: LevelTable) -> list[int]:
    """The positions of a table's parents, once its shape and its numbers are known to be right."""
    column, parents, shares = table
    role, shape = f"The table of {column.name!r}", [len(parent.levels) for parent in parents]
    sources = [labels.position(parent.name, role) for parent in parents]
    if len(set(sources)) < len(sources):
        raise InputError(f"{role} names a parent twice.")
    if shares.shape != (len(column.levels), prod(shape)):
        raise InputError(f"{role} does not have a probability for each level and case.")
    if not ((shares >= 0) & (shares < np.inf)).all():
        raise InputError(f"{role} holds a number that is negative or not finite.")
    if (error := np.abs(shares.sum(axis=0) - 1)).max() > _SUM_TOLERANCE + 1e-9:
        case = zip(parents, np.unravel_index(error.argmax(), shape), strict=True)
        where = ", ".join(f"{parent.name!r} is {parent.levels[at]!r}" for parent, at in case)
        total = shares[:, error.argmax()].sum()
        raise InputError(f"{role} sums to {total:.4g}, not 1{' where ' * bool(where)}{where}.")
    return sources


def _summary(column: Column, table: Floats, inputs: Sequence[Marginal]) -> Marginal:
    """A node's rough shares, as if its parents were independent. They only weight figures."""
    for parent in reversed(inputs):
        table = table.reshape(len(table), -1, len(parent.knots)) @ parent.shares
    return Marginal.fit(column, np.arange(float(len(table))), _MANY_ROWS * table[:, 0])
