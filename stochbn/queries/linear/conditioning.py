"""Conditioning one Gaussian network on some of its nodes. Everything is in standard units."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from stochbn.gaussian.conditionals import Conditionals
from stochbn.support import Bools, Floats, Ints

# Exact relations get this much noise, which keeps the matrices invertible at a bias of its square.
_LEAST_NOISE = 1e-4
_BATCH_CELLS = 1 << 21


class Batch(NamedTuple):
    """p patterns of gaps of one size: (p, r) rows, (p, o) known nodes and (p, m) unknown ones."""

    rows: Ints
    known: Ints
    unknown: Ints


def batch_patterns(gaps: Bools) -> list[Batch]:
    """Group the rows of an (n, d) mask of unknown cells, so that each pattern is solved once."""
    patterns = defaultdict(list)
    for row, bits in enumerate(np.packbits(gaps, axis=1)):
        patterns[bits.tobytes()].append(row)
    shapes = defaultdict(list)
    for rows in patterns.values():
        shapes[int(gaps[rows[0]].sum()), len(rows)].append(rows)
    return [batch for alike in shapes.values() for batch in _split(np.array(alike), gaps)]


def _split(rows: Ints, gaps: Bools) -> Iterator[Batch]:
    nodes = gaps[rows[:, 0]].argsort(axis=1, kind="stable")
    known = int((~gaps[rows[0, 0]]).sum())
    step = max(_BATCH_CELLS // max(known * (gaps.shape[1] - known), 1), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        yield Batch(rows[part], nodes[part, :known], nodes[part, known:])


class JointNormal:
    """The joint distribution of a network's nodes."""

    def __init__(self, model: Conditionals) -> None:
        self._model = model
        self._noise = np.maximum(model.noise, _LEAST_NOISE)
        self.mean = model.propagate(model.offsets[:, None])[:, 0]

    @cached_property
    def covariance(self) -> Floats:
        """(d, d), by two passes down the edges."""
        return self._model.propagate(self._model.propagate(np.diag(self._noise**2)).T)

    @cached_property
    def precision(self) -> Floats:
        """(d, d) W'W, where the sparse W turns centred values into independent noise."""
        model, nodes = self._model, np.arange(len(self.mean))
        rows, columns = np.append(nodes, model.children), np.append(nodes, model.parents)
        entries = np.append(np.ones(len(nodes)), -model.slopes) / self._noise[rows]
        whitener = scipy.sparse.csr_array((entries, (rows, columns)))
        return (whitener.T @ whitener).toarray()

    def log_evidence(self, known: Ints, values: Floats) -> float:
        """The log density of some nodes' values, but for a term that all networks share."""
        root = _inverse_root(self.covariance, known[None])[0]
        white = root @ (values - self.mean[known])
        return float(np.log(root.diagonal()).sum() - white @ white / 2)

    def pull(self, draws: Floats, known: Ints, values: Floats) -> Floats:
        """Turn (d, n) free draws into draws given the known nodes' values (Matheron's rule)."""
        root = _inverse_root(self.covariance, known[None])[0]
        gain = self.covariance[:, known] @ root.T
        return draws + gain @ (root @ (values[:, None] - draws[known]))

    def condition(self, rows: Floats, batches: list[Batch]) -> tuple[Floats, Floats]:
        """(n, d) means and variances of the unknown cells of (n, d) rows; 0 in the known ones."""
        means, variances = np.zeros(rows.shape), np.zeros(rows.shape)
        for batch in batches:
            known, unknown = batch.known[:, None, :], batch.unknown[:, None, :]
            given = rows[batch.rows[:, :, None], known] - self.mean[known]
            shift, variance = self._solve(given, batch)
            means[batch.rows[:, :, None], unknown] = self.mean[unknown] + shift
            variances[batch.rows[:, :, None], unknown] = variance[:, None, :]
        return means, variances

    def _solve(self, given: Floats, batch: Batch) -> tuple[Floats, Floats]:
        """Shifts (p, r, m) and variances (p, m) for centred (p, r, o) values.

        The block that is inverted is the smaller one: the known nodes' covariance or the unknown
        nodes' precision.
        """
        between = batch.known[:, :, None], batch.unknown[:, None, :]
        if batch.known.shape[1] > batch.unknown.shape[1]:
            root = _inverse_root(self.precision, batch.unknown)
            shift = -(given @ self.precision[between]) @ root.swapaxes(1, 2) @ root
            return shift, (root**2).sum(axis=1)
        root = _inverse_root(self.covariance, batch.known)
        gain = root @ self.covariance[between]
        variance = self.covariance.diagonal()[batch.unknown] - (gain**2).sum(axis=1)
        return given @ root.swapaxes(1, 2) @ gain, np.maximum(variance, _LEAST_NOISE**4)


def _inverse_root(matrix: Floats, nodes: Ints) -> Floats:
    """(p, k, k) inverse Cholesky factors of a matrix's blocks on (p, k) nodes."""
    size = nodes.shape[1]
    blocks = matrix[nodes[:, :, None], nodes[:, None, :]]
    blocks[:, np.arange(size), np.arange(size)] *= 1 + 1e-14 * size  # Outweighs rounding error.
    return np.linalg.inv(np.linalg.cholesky(blocks))
