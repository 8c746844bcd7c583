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


class Secants(NamedTuple):
    """Each output's gradient made its `changes`, known to within `errors`, over its `steps`."""

    steps: Floats
    changes: Floats
    errors: Floats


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
    has_value: bool = False  # whether the first output is the objective itself
    blocks: tuple[_Block, ...] = ()

    def for_pattern(self, depends: Bools) -> "Curvatures":
        """With room for the entries (k, d) that each output `depends` on."""
        counts, size = depends.sum(axis=1), self.shape[1]
        narrow = (counts <= parameters.NARROW_ROW) & (size > parameters.NARROW_ROW)
        width = counts[narrow].max(initial=1)
        order = np.argsort(~depends[narrow], axis=1, kind="stable")[:, :width]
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

    def updated(self, secants: Secants, scales: Floats, sparse: bool = False) -> "Curvatures":
        """After the `secants` (k, d) of every output. Lengths are taken in `scales` (d,).

        In a `sparse` problem, wide outputs are taken as separable until they prove not to be.
        """
        blocks = []
        for block in self.blocks:
            unit, (steps, changes, errors) = (
                scales[block.columns],
                (a[block.entries] for a in secants),
            )
            squares = unit[:, :, None] * unit[:, None, :]
            scaled = block._replace(
                hessians=block.hessians * squares, diagonals=block.diagonals * unit**2
            )
            own = Secants(steps / unit, changes * unit, errors * unit)
            is_value = (block.rows == 0) & self.has_value
            hessians, diagonals = _prepared(scaled, own, is_value, sparse)
            hessians = _corrected(hessians, own, is_value)
            blocks.append(
                block._replace(hessians=hessians / squares, diagonals=diagonals / unit**2)
            )
        return self._replace(blocks=tuple(blocks))


def _times(hessians: Floats, steps: Floats) -> Floats:
    return np.asarray((hessians @ steps[:, :, None])[:, :, 0])


def _dots(left: Floats, right: Floats) -> Floats:
    return np.asarray((left * right).sum(axis=1))


def _norms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(_dots(rows, rows)) + TINY)


def _cosines(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.abs(_dots(left, right)) / _norms(left) / _norms(right))


def _prepared(
    block: _Block, secants: Secants, is_value: Bools, sparse: bool
) -> tuple[Floats, Floats]:
    """The Hessians (n, w, w) that the update should start from, and the new diagonals (n, w)."""
    (steps, changes, errors), hessians, diagonals = secants, block.hessians, block.diagonals
    seen, moved = np.abs(changes) > errors, np.asarray(steps.any(axis=1))
    expected, own, width = _times(hessians, steps), steps * seen, steps.shape[1]

    # One that proves too large shrinks as a whole (Dennis, Gay and Welsch 1981; Al-Baali 1998).
    shares = (_norms(changes) + _norms(errors)) / _norms(expected)
    along = np.abs(_dots(changes, steps)) / (np.abs(_dots(expected, steps)) + TINY)
    shares = np.where(is_value, np.maximum(along, parameters.LEAST_SIZING), shares)
    hessians = hessians * np.where(moved, np.minimum(shares, 1), 1)[:, None, None]

    # The first is a multiple of the identity in the variables whose slopes change. A constraint
    # often bends in few directions, so it starts from zero unless its secant suggests otherwise.
    starts = np.asarray(moved & ~hessians.any(axis=(1, 2)))
    first = np.nan_to_num(_dots(changes, own) / _norms(own) ** 2)[:, None] * seen
    first *= (is_value | (_cosines(changes, own) > parameters.ISOTROPIC_COSINE))[:, None]

    # Many variables would take as many steps, but one step settles a separable output. So the
    # diagonal estimate takes over while it predicts well, and is dropped as soon as it does not.
    if width > parameters.NARROW_ROW:
        miss, tie = _norms(changes - diagonals * steps), 1 + parameters.DIAGONAL_PRIOR
        level = np.minimum(
            tie * _norms(changes - expected), parameters.SEPARABLE_MISS * _norms(changes)
        )
        separable = (moved & (miss <= level)) | (starts & sparse)
        is_diagonal = _cosines(expected, diagonals * steps) > 1 - parameters.DIAGONAL_PRIOR**2
        starts |= separable | is_diagonal
        prior = np.where(diagonals.any(axis=1, keepdims=True), diagonals, first)
        weight = parameters.DIAGONAL_PRIOR * (own**2).mean(axis=1, keepdims=True) + TINY
        estimate = (changes * own + weight * prior) / (own**2 + weight)
        diagonals = np.where(moved[:, None], estimate, diagonals)
        first = np.where(separable[:, None], estimate, first)
    hessians[starts] = first[starts][:, :, None] * np.eye(width)
    return hessians, diagonals


def _corrected(hessians: Floats, secants: Secants, is_value: Bools) -> Floats:
    """Hessians H (n, w, w) that turn each step s into its change y, unless they already do.

    With u = y - H s, each gains (u vᵀ + v uᵀ) / vᵀs - uᵀs v vᵀ / (vᵀs)² (Dennis and Moré 1977,
    section 7). For the objective v = y + √(yᵀs / sᵀHs) H s, which is BFGS. Constraints need not be
    convex, and get the symmetric rank-one update, v = u. Where those would be large, v = s gives
    Powell's symmetric Broyden update.
    """
    steps, changes, errors = secants
    curved = (np.abs(changes) > errors) | hessians.any(axis=2)
    steps, changes, expected = steps * curved, changes * curved, _times(hessians, steps)
    misses = changes - expected
    misses *= (np.abs(misses) > errors).any(axis=1, keepdims=True)
    least = parameters.UPDATE_COSINE / steps.shape[1] ** 0.5
    duals = np.where((_cosines(misses, steps) > least)[:, None], misses, steps)
    ratios = _dots(changes, steps) / (_dots(expected, steps) + TINY)
    definite = (ratios > 0) & (
        np.minimum(_cosines(changes, steps), _cosines(expected, steps)) > least
    )
    bfgs = changes + np.sqrt(np.abs(ratios))[:, None] * expected
    duals = np.where((is_value & definite)[:, None], bfgs, duals)
    products = _dots(duals, steps)
    duals /= np.where(products == 0, np.inf, products)[:, None]
    half = (misses - _dots(misses, steps)[:, None] * duals / 2)[:, :, None] * duals[:, None, :]
    return np.asarray(hessians + half + half.transpose(0, 2, 1))
