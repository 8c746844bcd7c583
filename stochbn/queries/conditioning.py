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


class Posterior(NamedTuple):
    """(n, d) conditional means and variances, and the (n,) log density of the known cells.

    The density lacks a term that is the same in every network. Known cells hold nothing of use.
    """

    mean: Floats
    variance: Floats
    log_evidence: Floats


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
    def _whitener(self) -> scipy.sparse.csr_array:
        """The sparse W that turns centred values into independent noise; the precision is W'W."""
        model, nodes = self._model, np.arange(len(self.mean))
        rows, columns = np.append(nodes, model.children), np.append(nodes, model.parents)
        entries = np.append(np.ones(len(nodes)), -model.slopes) / self._noise[rows]
        return scipy.sparse.csr_array((entries, (rows, columns)))

    @cached_property
    def _precision(self) -> Floats:
        return (self._whitener.T @ self._whitener).toarray()

    def pull(self, draws: Floats, known: Ints, values: Floats) -> Floats:
        """Turn (d, n) free draws into draws given the known nodes' values (Matheron's rule)."""
        root = _inverse_root(self.covariance, known[None])[0][0]
        gain = self.covariance[:, known] @ root.T
        return draws + gain @ (root @ (values[:, None] - draws[known]))

    def condition(self, rows: Floats, batches: list[Batch]) -> Posterior:
        """The distribution of the unknown cells of (n, d) rows, given the known ones."""
        result = Posterior(np.zeros(rows.shape), np.zeros(rows.shape), np.zeros(len(rows)))
        for batch in batches:
            # Whichever side is smaller is the one to invert.
            few_known = batch.known.shape[1] <= batch.unknown.shape[1]
            solve = self._by_covariance if few_known else self._by_precision
            given = rows[batch.rows[:, :, None], batch.known[:, None, :]]
            shift, variance, evidence = solve(given - self.mean[batch.known][:, None, :], batch)
            cells = batch.rows[:, :, None], batch.unknown[:, None, :]
            result.mean[cells] = shift + self.mean[batch.unknown][:, None, :]
            result.variance[cells] = variance[:, None, :]
            result.log_evidence[batch.rows] = evidence
        return result

    def _by_covariance(self, given: Floats, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Shifts (p, r, m), variances (p, m) and evidence (p, r) for centred (p, r, o) values."""
        root, log_root = _inverse_root(self.covariance, batch.known)
        gain = root @ self.covariance[batch.known[:, :, None], batch.unknown[:, None, :]]
        white = given @ root.swapaxes(1, 2)
        variance = self.covariance.diagonal()[batch.unknown] - (gain**2).sum(axis=1)
        evidence = -0.5 * (white**2).sum(axis=2) - log_root[:, None]
        return white @ gain, np.maximum(variance, _LEAST_NOISE**4), evidence

    def _by_precision(self, given: Floats, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """The same as ``_by_covariance``, at a cost that depends on the unknown nodes."""
        root, log_root = _inverse_root(self._precision, batch.unknown)
        coupling = self._precision[batch.known[:, :, None], batch.unknown[:, None, :]]
        shift = -(given @ coupling) @ root.swapaxes(1, 2) @ root
        whole = np.empty((*batch.rows.shape, len(self.mean)))
        np.put_along_axis(whole, batch.known[:, None, :], given, axis=2)
        np.put_along_axis(whole, batch.unknown[:, None, :], shift, axis=2)
        white = self._whitener @ whole.reshape(-1, len(self.mean)).T
        distance = (white**2).sum(axis=0).reshape(batch.rows.shape)
        evidence = -0.5 * distance - log_root[:, None] - np.log(self._noise).sum()
        return shift, (root**2).sum(axis=1), evidence


def _inverse_root(matrix: Floats, nodes: Ints) -> tuple[Floats, Floats]:
    """The inverse Cholesky factors (p, k, k) of the blocks on (p, k) nodes, and log det / 2."""
    size = nodes.shape[1]
    blocks = matrix[nodes[:, :, None], nodes[:, None, :]]
    blocks[:, np.arange(size), np.arange(size)] *= 1 + 1e-14 * size  # Outweighs rounding error.
    factors = np.linalg.cholesky(blocks)
    return np.linalg.inv(factors), np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
