"""The general score: how well a set of parents explains a column of any kind.

It stands in for the logarithm of the residual variance in the Gaussian scores, so the learners'
penalties and priors apply to it unchanged. For a table worth n rows it is

    −2/n · (evidence for the parents, in nats + `line_cost` for each of them)

since a learner charges each edge for one coefficient itself. `score_kernels` and `count_kernels`
compute the evidence, and a memo keeps it, because a search meets the same families many times.
"""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.scores.features import END, LINE, RAW
from stochbn.support import Bools, Floats, Ints

# The columns of `nodes`, after the five bounds of a block of features.
LEVELS, ORDERED, REGIME, RANK, PARENT_KEY, CHILD_KEY = range(END + 1, END + 7)
# The columns of `terms`.
ROWS, RAW_OFFSET, ENTROPY = range(3)

# A level's chance lies between 0 and 1, so lines that gain g a row bend, and a curve or a product
# then seems to gain up to about g². For a discrete child it must gain this many times that.
BENDING = 1.2
MOST_CELLS = 1 << 14  # of a table of counts
# Before the data, a block of q coefficients is thought to explain _EFFECT · q^_GROWTH of the child.
_EFFECT, _GROWTH = 0.1, 0.3
_MOST_FEATURES = 256  # of a family's parents, unless two blocks alone have more
_SLOTS_A_PAIR, _FEWEST_SLOTS, _MOST_SLOTS = 256, 1 << 14, 1 << 21


def coefficients_cost(count: int, rows: float) -> float:
    """Return the gain in log-likelihood at which `count` coefficients break even.

    Under Zellner's g prior with s = 1 + g, a gain G has the log Bayes factor
    (1 − 1/s)·G − count/2 · ln s.
    """
    g = max(rows, 1.0) * _EFFECT * max(count, 1) ** (_GROWTH - 1)
    return count / 2 * math.log1p(g) * (1 + 1 / g)


class Families(NamedTuple):
    """A `GeneralScore` as the kernels see it, with its memo and room to work.

    `nodes` and `terms` have a row for each node of a search. Other tables go by a node's RANK.
    """

    memo: Floats  # (slots, 2) a family's key, and its score
    nodes: Ints
    terms: Floats
    rows: float
    curve_cost: float
    grams: Floats
    products: Ints
    partners: Ints
    doubts: Floats
    codes: NDArray[np.uint8]
    interest: Floats  # (d, d) by node: the chance that a sweep considers an edge
    sets: Bools  # (2, d) parents under trial
    members: Ints  # (3, d) lists of nodes
    factors: Floats  # (2, m, m) Cholesky factors of the parents' features, alone and with the child
    pivots: Ints  # (2, m) the features in those factors
    cells: NDArray[np.int32]  # (n + MOST_CELLS,)
    counts: Floats  # (4, MOST_CELLS)


@dataclass(eq=False)
class GeneralScore:
    """All that the score needs to know of a table with d columns and f features.

    A regime is a set of rows: the first has them all, and each other one those in which some
    column was not set by an experimenter. A column is explained only within its own regime.

    Attributes:
        nodes: (d, 11) for each column the bounds of its features; its LEVELS, or 0 unless it can
            be counted; whether these are ORDERED; its REGIME; its RANK in an order that the data
            decide; and random keys, whose exclusive or names a family.
        terms: (d, 3) the ROWS that its regime is worth; the RAW_OFFSET, which is the log-likelihood
            of its values under a normal law less that under their own; and its ENTROPY, which is
            infinite for a measurement.
        rows: What the whole table is worth, in independent rows.
        curve_cost: The log odds against a parent's curve, beside its line.
        grams: (regimes, f, f) covariances of the features.
        products: (d, d, 2) the bounds of the features that are products of two columns.
        partners: (d, d) for a child and a parent, the column with which that one interacts, or −1.
        doubts: (2, d, d) for each pair, a factor on the cost of its coefficients and a further
            cost of its link.
        codes: (d + regimes, n) the levels of the columns, and then whether a row is in a regime.
    """

    nodes: Ints
    terms: Floats
    rows: float
    curve_cost: float
    grams: Floats
    products: Ints
    partners: Ints
    doubts: Floats
    codes: NDArray[np.uint8]
    _local: threading.local = field(default_factory=threading.local, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, item.name) for item in fields(self) if item.init)

    @property
    def is_straight(self) -> bool:
        """Whether there are no curves to try and no rows to count, so that scoring is quick."""
        return bool(self.curve_cost == np.inf and np.count_nonzero(self.nodes[:, LEVELS]) < 2)

    def families(self, columns: Ints) -> Families:
        """Return a workspace in which node i is column `columns[i]`.

        Workspaces of one thread share a memo. It changes no result, only the time that they take.
        """
        size = len(columns)
        if not hasattr(self._local, "memo"):
            slots = min(max(_SLOTS_A_PAIR * size**2, _FEWEST_SLOTS), _MOST_SLOTS)
            self._local.memo = np.zeros((1 << (slots - 1).bit_length(), 2))
        widest = int((self.nodes[:, RAW] - self.nodes[:, LINE]).max())
        room = max(_MOST_FEATURES, 2 * widest) + widest
        return Families(
            self._local.memo,
            self.nodes[columns],
            self.terms[columns],
            float(self.rows),
            float(self.curve_cost),
            self.grams,
            self.products,
            self.partners,
            self.doubts,
            self.codes,
            interest=np.ones((size, size)),
            sets=np.zeros((2, size), np.bool_),
            members=np.zeros((3, size), np.int64),
            factors=np.empty((2, room, room)),
            pivots=np.zeros((2, room), np.int64),
            cells=np.zeros(self.codes.shape[1] + MOST_CELLS, np.int32),
            counts=np.zeros((4, MOST_CELLS)),
        )
