"""The general score as the compiled loops see it: tables about the columns, and a memo.

It stands in for the logarithm of the residual variance in the Gaussian scores, so the learners'
penalties and priors apply to it unchanged. For an effective sample size n it is

    −2/n · (log Bayes factor for the parents + the cost of one coefficient for each of them)

since a learner charges each edge for one coefficient itself. `general_kernels` and `count_kernels`
compute the Bayes factor, and a memo keeps it, because a search meets the same families many times.
"""

from __future__ import annotations

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.scores.features import END, LINE, RAW
from stochbn.support import Bools, Floats, Ints

# What the score knows of one column. A regime is a set of rows: the first has them all, and each
# other one those in which some column was not set by an experimenter.
NODE = np.dtype(
    (
        np.record,
        [
            ("bounds", np.int64, (END + 1,)),  # where the parts of its features begin and end
            ("levels", np.int64),  # how many it has, or 0 unless it can be counted
            ("ordered", np.int64),  # 1 if three or more levels have an order
            ("regime", np.int64),  # the rows in which it is explained
            ("rank", np.int64),  # its place in an order that the data decide
            ("parent_key", np.int64),  # random bits, whose exclusive or names a family
            ("child_key", np.int64),
            ("rows", np.float64),  # the effective sample size of its regime
            ("raw_offset", np.float64),  # log-likelihood of its values less that of their scores
            ("entropy", np.float64),  # of its levels; infinite for a measurement
        ],
    )
)
Nodes = NDArray[Any]

# A level's chance lies between 0 and 1, so lines that gain g a row bend, and a curve or a product
# then seems to gain up to about g². For a discrete child it must gain this many times that.
BENDING = 1.2
MOST_CELLS = 1 << 14  # of a table of counts
# Before the data, a block of q coefficients is thought to explain _EFFECT · q^_GROWTH of the child.
_EFFECT, _GROWTH = 0.1, 0.3
_MOST_FEATURES = 256  # of a family's parents, unless two blocks alone have more
_SLOTS_A_PAIR, _FEWEST_SLOTS, _MOST_SLOTS = 256, 1 << 14, 1 << 21  # of the memo


def coefficients_cost(count: int, rows: float) -> float:
    """Return the gain in log-likelihood at which `count` coefficients break even.

    Under Zellner's g prior with s = 1 + g, a gain G has the log Bayes factor
    (1 − 1/s)·G − count/2 · ln s.
    """
    g = max(rows, 1.0) * _EFFECT * max(count, 1) ** (_GROWTH - 1)
    return count / 2 * math.log1p(g) * (1 + 1 / g)


class Families(NamedTuple):
    """All that the loops read and write, for n rows, d columns and f features.

    Tables of pairs, and the codes, go by a node's rank. The fields with a default are filled in
    for each search, by `FamilyTables.workspace`.
    """

    nodes: Nodes  # (d,) records of the type NODE
    rows: float  # the effective sample size of the whole table
    curve_cost: float  # the log odds against a parent's curve, beside its line
    grams: Floats  # (regimes, f, f) covariances of the features
    products: Ints  # (d, d, 2) the bounds of the features that are products of two columns
    partners: Ints  # (d, d) for a child and a parent, the column that interacts with it, or −1
    cost_factors: Floats  # (d, d) on the cost of a pair's coefficients; above 1 with many gaps
    link_costs: Floats  # (d, d) further log odds against a link
    codes: NDArray[np.uint8]  # (d, n) the levels
    row_weights: NDArray[np.int32]  # (regimes, n) in any unit; 0 outside the regime
    memo: Floats = np.empty(0)  # (slots, 2) a family's key, and its score
    visit_rates: Floats = np.empty(0)  # (d, d) by node: the chance that a sweep considers an edge
    sets: Bools = np.empty(0, np.bool_)  # (2, d) parents under trial
    members: Ints = np.empty(0, np.int64)  # (3, d) lists of nodes
    factors: Floats = np.empty(0)  # (2, m, m) Cholesky factors of the parents, and with the child
    pivots: Ints = np.empty(0, np.int64)  # (2, m) the features in those factors
    cells: NDArray[np.int32] = np.empty(0, np.int32)  # (n + MOST_CELLS,)
    counts: Floats = np.empty(0)  # (4, MOST_CELLS)


class FamilyTables:
    """The `fixed` part of `Families`, which holds no features and so is cheap to send."""

    def __init__(self, fixed: Families) -> None:
        self.fixed, self._local = fixed, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.fixed,)

    @property
    def is_straight(self) -> bool:
        """Whether there are no curves to try and no rows to count, so that scoring is quick."""
        counted = np.count_nonzero(self.fixed.nodes["levels"])
        return bool(self.fixed.curve_cost == np.inf and counted < 2)

    def workspace(self, columns: Ints) -> Families:
        """Return room for a search in which node i is column `columns[i]`.

        Searches of one thread share a memo. It changes no result, only the time that they take.
        """
        size, bounds = len(columns), self.fixed.nodes["bounds"]
        if not hasattr(self._local, "memo"):
            slots = min(max(_SLOTS_A_PAIR * size**2, _FEWEST_SLOTS), _MOST_SLOTS)
            self._local.memo = np.zeros((1 << (slots - 1).bit_length(), 2))
        widest = int((bounds[:, RAW] - bounds[:, LINE]).max())
        room = max(_MOST_FEATURES, 2 * widest) + widest
        return self.fixed._replace(
            nodes=self.fixed.nodes[columns],
            memo=self._local.memo,
            visit_rates=np.ones((size, size)),
            sets=np.zeros((2, size), np.bool_),
            members=np.zeros((3, size), np.int64),
            factors=np.empty((2, room, room)),
            pivots=np.zeros((2, room), np.int64),
            cells=np.zeros(self.fixed.codes.shape[1] + MOST_CELLS, np.int32),
            counts=np.zeros((4, MOST_CELLS)),
        )
