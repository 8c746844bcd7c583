"""The rows that node models are fitted to, with their gaps filled by the models themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.errors import InputError
from stochbn.inference.posterior import infer, row_chunks
from stochbn.nodes.formulas import fit_formula
from stochbn.nodes.levels import Table, fits_table
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.measurements import Measurement
from stochbn.nodes.networks import Family, Network, Node, fit_model
from stochbn.nodes.noise import STRATA
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats, Ints

_CHECKED_SHARE = 0.25
_LEAST_GROUPS = 20  # With fewer, single rows are checked rather than whole groups.
# Terms, trees and noise are chosen on a sample of about this many cells, within these row counts.
_SEARCHED_CELLS, _LEAST_SEARCHED, _MOST_SEARCHED = 300_000, 3000, 20_000
_FILLED_CELLS = 60_000  # The most gaps that are filled, in all rounds together.
# A small table is copied, with its gaps filled anew in each copy, up to so many rows and cells.
_MOST_ROUNDS, _MOST_COPIES, _COPIED_ROWS, _COPIED_CELLS = 4, 4, 3000, 50_000
_ROWS_A_PARENT = 10  # With fewer complete rows, a family also uses rows that lack a parent.


@dataclass(frozen=True, eq=False)
class Training:
    """A table's rows in random order, so that the first ones are a fair sample.

    Attributes:
        values: (d, n), with NaN in the gaps that are not filled.
        seen: (d, n) the cells that were not gaps.
        held: (d, n) the cells that an experimenter set.
        checked: (n,) the validation rows, which judge what was fitted to the others.
        weights: (n,) how many rows of the table each one stands for.
        copies: How often each row is here, with its gaps filled differently.
    """

    marginals: tuple[Marginal, ...]
    values: Floats
    seen: Bools
    held: Bools
    checked: Bools
    weights: Floats
    copies: int = 1

    @classmethod
    def of(cls, dataset: Dataset, rng: np.random.Generator) -> Training:
        """Shuffle a table and summarise its columns."""
        sources, weights = _pieces(dataset)
        count = len(sources)
        shuffled = rng.permutation(count)
        order = sources[shuffled]
        values = np.ascontiguousarray(dataset.values[order].T)
        seen, checked = ~np.isnan(values), np.arange(count) % round(1 / _CHECKED_SHARE) == 0
        if empty := [
            name for name, cells in zip(dataset.names, seen, strict=True) if not cells.any()
        ]:
            raise InputError(f"Column {quoted(empty)} has no value to fit.")
        if dataset.groups is not None and dataset.groups.max() >= _LEAST_GROUPS:
            checked = (rng.random(dataset.groups.max() + 1) < _CHECKED_SHARE)[dataset.groups[order]]
        held = np.zeros_like(seen) if dataset.intervened is None else dataset.intervened[order].T
        weights = weights[shuffled]
        marginals = tuple(
            Marginal.fit(column, cells[known], weights[known], dataset.weighted)
            for column, cells, known in zip(dataset.columns, values, seen, strict=True)
        )
        return cls(marginals, values, seen, held, checked, weights)

    @classmethod
    def simulated(cls, marginals: tuple[Marginal, ...], values: Floats) -> Training:
        """Complete (d, n) rows that are already in random order."""
        seen, checked = np.ones(values.shape, dtype=np.bool_), np.arange(values.shape[1]) % 4 == 0
        return cls(marginals, values, seen, ~seen, checked, np.ones(values.shape[1]))

    def searched(self, outputs: int = 1) -> int:
        """How many rows the costly parts of a fit look at, for a model of so many outputs."""
        return _searched_rows(max(len(self.values), outputs))

    def sample(self, family: Family, rows: Ints, strong: Bools, rng: np.random.Generator) -> Sample:
        """A family's values in some rows; any gap that is left is filled from its column alone."""
        child, parents = family
        inputs = self.values[np.array(parents, dtype=np.int64)[:, None], rows]
        for parent, values in zip(parents, inputs, strict=True):
            if (gaps := np.isnan(values)).any():
                values[gaps] = self.marginals[parent].quantile(rng.random(gaps.sum()))
        weights = self.weights[rows]  # The child's filled gaps remove bias, but add no evidence.
        weights *= (
            max(weights @ self.seen[child, rows], weights.min()) / weights.sum() / self.copies
        )
        marginals, target = tuple(self.marginals[at] for at in parents), self.values[child, rows]
        return Sample(marginals, inputs, target, strong, self.checked[rows], weights, self.copies)

    def fit(
        self, family: Family, rng: np.random.Generator, quick: bool = False
    ) -> tuple[Node, Node]:
        """A family's model, and a copy whose trees did not see the checked rows.

        A ``quick`` fit stops at the searched rows, and otherwise every row sets the coefficients.
        """
        child, parents = family
        marginal, rows = self.marginals[child], self._rows(family)
        most, strong = self.searched(len(marginal.lines)), np.ones(len(parents), dtype=np.bool_)
        first = sample = self.sample(family, rows[:most] if quick else rows, strong, rng)
        observed = np.asarray(self.seen[[child, *parents]].all(axis=0))[rows[: len(sample.target)]]
        if formula := fit_formula(marginal, sample if observed.all() else sample.take(observed)):
            return Node(*family, formula), Node(*family, formula)
        if not fits_table(marginal, sample.marginals):
            first = sample.head(most)
        model, trial = fit_model(marginal, first, rng)
        if first is not sample and not isinstance(model, Table):
            model = model.refitted(sample.inputs, sample.target, sample.weights)
        return Node(*family, model), Node(*family, trial)

    def filled(self, families: Sequence[Family], rng: np.random.Generator) -> Training:
        """The rows with their gaps drawn from a DAG that is fitted in turn: stochastic EM.

        In a table with very many gaps only the first rows are filled. Each later one still serves
        the families that it has complete.
        """
        gaps, count = ~self.seen, self.values.shape[1]
        if not (total := int(gaps.sum())):
            return self
        share = gaps.mean(axis=1).max()
        rounds = int(np.clip(min(_FILLED_CELLS // total, 1 + 10 * share), 1, _MOST_ROUNDS))
        reach = int(gaps.sum(axis=0).cumsum().searchsorted(_FILLED_CELLS, "right"))
        room = min(_COPIED_ROWS // count, _COPIED_CELLS // gaps.size)
        copies = int(np.clip(min(room, 1 + 20 * share), 1, _MOST_COPIES))
        copies = copies if reach == count else 1
        seen, held, checked = (x.repeat(copies, -1) for x in (self.seen, self.held, self.checked))
        current, weights = self, self.weights.repeat(copies)
        for _ in range(rounds):
            network = Network(self.marginals, (current.fit(f, rng, True)[0] for f in families))
            values = self.values[:, :, None].repeat(copies, axis=2)
            for chunk in row_chunks(gaps[:, :reach], 2 * STRATA):
                given, cut = self.values[:, chunk], self.held[:, chunk]
                posterior = infer(network, given, 2 * STRATA, rng, cut, even=False, moves=2)
                for node in np.flatnonzero(gaps[:, chunk].any(axis=1)).tolist():
                    rows = np.flatnonzero(gaps[node, chunk])
                    draws = posterior.read(node, rows)[:, :copies]
                    values[node, chunk[rows]] = _cautious(network.nodes[node], draws)
            flat = values.reshape(len(values), -1)
            current = Training(self.marginals, flat, seen, held, checked, weights, copies)
        return current

    def _rows(self, family: Family) -> Ints:
        """The rows in which a family is complete and its child not set, or else the next best."""
        present = ~np.isnan(self.values[family.child])
        if (natural := present & ~self.held[family.child]).any():
            present = natural
        complete = present.copy()
        for parent in family.parents:
            complete &= ~np.isnan(self.values[parent])
        enough = complete.sum() >= _ROWS_A_PARENT * len(family.parents)
        return np.flatnonzero(complete if enough else present)


def _cautious(node: Node, draws: Floats) -> Floats:
    """A node's draws for its gaps. In logarithms, each round would build on the last's excess."""
    if not isinstance(model := node.model, Measurement) or model.axis.origin is None:
        return draws
    return np.minimum(draws, model.marginal.rounded(model.marginal.damped(draws)))


def _searched_rows(width: int) -> int:
    return int(np.clip(_SEARCHED_CELLS // width, _LEAST_SEARCHED, _MOST_SEARCHED))


def _pieces(dataset: Dataset) -> tuple[Ints, Floats]:
    """The source row and the weight of each training row.

    A row with a count is cut into equal pieces, so that it can fall on both sides of a validation
    split and have its gaps filled in several ways, as its expanded rows would. However large the
    counts, this adds no more rows than a fit searches.
    """
    rows = np.arange(len(dataset.values))
    if (counts := dataset.counts) is None:
        return rows, np.ones(len(rows)) if dataset.frequencies is None else dataset.frequencies
    share = min(_searched_rows(len(dataset.columns)) / counts.sum(), 1.0)
    pieces = np.ceil(counts * share).astype(np.int64)
    return rows.repeat(pieces), (counts / pieces).repeat(pieces)
