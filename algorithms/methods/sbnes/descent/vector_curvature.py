"""A Hessian for each output, learned from the changes of its gradient.

An output that depends on r variables has an r by r matrix, which r steps can settle however many
variables the problem has. This is partitioned updating (Griewank and Toint 1982). It also keeps
what was learned when the multipliers change.
"""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.parameters import TINY
from stochbn.support import Bools, Floats, Ints


class _Block(NamedTuple):
    """The Hessians of n outputs, each in w variables."""

    rows: Ints  # (n,)
    columns: Ints  # (n, w)
    hessians: Floats  # (n, w, w)
    diagonals: Floats  # (n, w) the secant estimate that takes the variables as separable

    @property
    def entries(self) -> tuple[Ints, Ints]:
        """The index of the block's entries (n, w) in a matrix (k, d)."""
        return self.rows[:, None], self.columns


class Curvatures(NamedTuple):
    """The Hessians of k outputs in d variables. An output in no block is taken as linear."""

    shape: tuple[int, int]
    blocks: tuple[_Block, ...] = ()

    def for_pattern(self, depends: Bools) -> "Curvatures":
        """With room for the entries (k, d) that each output `depends` on."""
        counts, size = depends.sum(axis=1), self.shape[1]
        narrow = (counts <= parameters.NARROW_ROW) & (size > parameters.NARROW_ROW)
        order = np.argsort(~depends[narrow], axis=1, kind="stable")[
            :, : counts[narrow].max(initial=1)
        ]
        wide = np.flatnonzero(~narrow)[: int(parameters.MOST_CURVATURES / size**2)]
        layouts = (np.flatnonzero(narrow), order), (wide, np.tile(np.arange(size), (len(wide), 1)))
        return self._replace(blocks=tuple(self._carried(*each) for each in layouts if len(each[0])))

    def _carried(self, rows: Ints, columns: Ints) -> _Block:
        """A block with what is known of these outputs and variables."""
        hessians, diagonals = np.zeros((*columns.shape, columns.shape[1])), np.zeros(columns.shape)
        for old in self.blocks:
            if np.array_equal(old.rows, rows) and np.array_equal(old.columns, columns):
                return old
            _, here, there = np.intersect1d(rows, old.rows, return_indices=True)
            same = 1.0 * (columns[here][:, :, None] == old.columns[there][:, None, :])
            hessians[here] = same @ old.hessians[there] @ same.transpose(0, 2, 1)
        return _Block(rows, columns, hessians, diagonals)

    def times(self, step: Floats) -> Floats:
        """The change (k, d) of the Jacobian over a `step` (d,)."""
        changes = np.zeros(self.shape)
        for block in self.blocks:
            changes[block.entries] = _times(block.hessians, step[block.columns])
        return changes

    def diagonals(self) -> Floats:
        """The second derivative (k, d) of each output by each variable."""
        own = np.zeros(self.shape)
        for block in self.blocks:
            own[block.entries] = block.hessians.diagonal(axis1=1, axis2=2)
        return own

    def with_diagonals(self, rows: Bools, diagonals: Floats) -> "Curvatures":
        """With diagonal Hessians (k, d) for some `rows` (k,)."""
        blocks = []
        for block in self.blocks:
            if (chosen := rows[block.rows]).any():
                own = np.where(chosen[:, None], diagonals[block.entries], block.diagonals)
                hessians = block.hessians.copy()
                hessians[chosen] = own[chosen][:, :, None] * np.eye(own.shape[1])
                block = block._replace(hessians=hessians, diagonals=own)
            blocks.append(block)
        return self._replace(blocks=tuple(blocks))

    def combined(self, weights: Floats) -> Floats:
        """The sum (d, d) of the Hessians with these `weights` (k,)."""
        size = self.shape[1]
        total = np.zeros(size * size)
        for rows, columns, hessians, _ in self.blocks:
            if columns.shape[1] == size:
                total += weights[rows] @ hessians.reshape(len(rows), -1)
            else:
                places = (columns[:, :, None] * size + columns[:, None, :]).ravel()
                total += np.bincount(
                    places, (weights[rows, None, None] * hessians).ravel(), size**2
                )
        return total.reshape(size, size)

    def updated(
        self, steps: Floats, changes: Floats, errors: Floats, scales: Floats
    ) -> "Curvatures":
        """After each output's gradient has made its `changes` over its `steps`.

        These and the `errors` of the changes are (k, d). Lengths are taken in `scales` (d,).
        """
        blocks = []
        for block in self.blocks:
            unit, at = scales[block.columns], block.entries
            squares = unit[:, :, None] * unit[:, None, :]
            scaled = steps[at] / unit, changes[at] * unit, errors[at] * unit
            hessians, diagonals = _secant_update(
                block.hessians * squares, block.diagonals * unit**2, *scaled
            )
            blocks.append(
                block._replace(hessians=hessians / squares, diagonals=diagonals / unit**2)
            )
        return self._replace(blocks=tuple(blocks))


def _times(hessians: Floats, steps: Floats) -> Floats:
    return np.asarray((hessians @ steps[:, :, None])[:, :, 0])


def _norms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt((rows * rows).sum(axis=1)) + TINY)


def _secant_update(
    hessians: Floats, diagonals: Floats, steps: Floats, changes: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """Hessians (n, w, w) that turn `steps` (n, w) into `changes` within `errors`; new diagonals."""
    seen, moved = np.abs(changes) > errors, np.asarray(steps.any(axis=1))
    expected, own = _times(hessians, steps), steps * seen
    # A Hessian starts as a multiple of the identity in the variables whose slopes change.
    starts = np.asarray(moved & ~hessians.any(axis=(1, 2)))
    first = np.nan_to_num((changes * own).sum(axis=1) / _norms(own) ** 2)[:, None] * seen
    if steps.shape[1] > parameters.NARROW_ROW:
        # Many variables would take as many steps, but one step settles a separable output. So the
        # diagonal estimate takes over whenever it has predicted the change at least as well.
        tie = 1 + parameters.DIAGONAL_PRIOR
        starts |= moved & (_norms(changes - diagonals * steps) <= tie * _norms(changes - expected))
        prior = np.where(diagonals.any(axis=1, keepdims=True), diagonals, first)
        weight = parameters.DIAGONAL_PRIOR * (own**2).mean(axis=1, keepdims=True) + TINY
        first = (changes * own + weight * prior) / (own**2 + weight)
        diagonals = np.where(moved[:, None], first, diagonals)
    # One that proves too large shrinks as a whole (Dennis, Gay and Welsch 1981).
    shares = np.minimum(1, (_norms(changes) + _norms(errors)) / _norms(expected))
    hessians = hessians * shares[:, None, None]
    hessians[starts] = first[starts][:, :, None] * np.eye(steps.shape[1])
    curved = seen | hessians.any(axis=2)
    misses = (changes - _times(hessians, steps)) * curved
    misses *= (np.abs(misses) > errors).any(axis=1, keepdims=True) & moved[:, None]
    steps = steps * curved
    along = (misses * steps).sum(axis=1)
    # The symmetric rank-one update where it is safe, and Powell's symmetric Broyden update
    # elsewhere (Nocedal and Wright 2006, eq. 6.24; Dennis and Schnabel 1983, eq. 9.1.3).
    safe = np.abs(along) > parameters.SR1_COSINE * _norms(misses) * _norms(steps)
    duals = np.where(safe[:, None], misses, steps)
    products = (duals * steps).sum(axis=1)
    duals /= np.where(products == 0, np.inf, products)[:, None]
    half = (misses - along[:, None] * duals / 2)[:, :, None] * duals[:, None, :]
    return hessians + half + half.transpose(0, 2, 1), diagonals
