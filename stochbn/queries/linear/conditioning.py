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
# A node that others fix to within this spread is an exact relation, and evidence that misses the
# relation by so many of its spreads is impossible.
_EXACT_SPREAD, _BROKEN = 3 * _LEAST_NOISE, 1000.0
_BATCH_CELLS = 1 << 21


class Seen(NamedTuple):
    """k nodes that lie from ``low`` to ``high``. The two are equal for the first ``points``."""

    nodes: Ints
    low: Floats
    high: Floats
    points: int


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

    def observe(self, seen: Seen, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """(k, count) values of the seen nodes that meet the evidence, and (count,) log weights.

        Each node in a range is drawn within it, given the nodes before it, and the weight takes the
        probability of the range: the GHK simulator (Hajivassiliou, McFadden and Ruud, 1996). The
        mean weight is the density of the evidence, but for a factor that all networks share.
        """
        factor, points = _factors(self.covariance, seen.nodes[None])[0], seen.points
        low, high = seen.low - self.mean[seen.nodes], seen.high - self.mean[seen.nodes]
        spreads, white = factor.diagonal(), np.empty((len(factor), count))
        fixed = np.linalg.solve(factor[:points, :points], low[:points])
        white[:points] = fixed[:, None]
        logs = np.full(count, -np.log(spreads[:points]).sum() - fixed @ fixed / 2)
        for at in range(points, len(factor)):
            centre = factor[at, :at] @ white[:at]
            least, most = ((end[at] - centre) / spreads[at] for end in (low, high))
            white[at], log_mass = _truncated_normal(least, most, 1 - rng.random(count))
            logs += log_mass
        broken = (np.abs(white[spreads < _EXACT_SPREAD]) > _BROKEN).any(axis=0)
        return self.mean[seen.nodes, None] + factor @ white, np.where(broken, -np.inf, logs)

    def pull(self, draws: Floats, known: Ints, values: Floats) -> Floats:
        """Turn (d, n) free draws into draws given (k, n) known values (Matheron's rule)."""
        root = _inverse_root(self.covariance, known[None])[0]
        gain = self.covariance[:, known] @ root.T
        return draws + gain @ (root @ (values - draws[known]))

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


def _truncated_normal(low: Floats, high: Floats, uniform: Floats) -> tuple[Floats, Floats]:
    """Quantiles of a standard normal between two ends, and the log probability between them."""
    sign = np.where(low > 0, -1.0, 1.0)  # The lower tail keeps its digits.
    below, upto = scipy.special.log_ndtr(np.sort([sign * low, sign * high], axis=0))
    log_mass = upto + np.log(-np.expm1(np.minimum(below - upto, -1e-300)))
    log_share = np.minimum(np.logaddexp(below, log_mass + np.log(uniform)), -1e-300)
    return sign * scipy.special.ndtri_exp(log_share), log_mass


def _inverse_root(matrix: Floats, nodes: Ints) -> Floats:
    return np.asarray(np.linalg.inv(_factors(matrix, nodes)), np.float64)


def _factors(matrix: Floats, nodes: Ints) -> Floats:
    """(p, k, k) Cholesky factors of a matrix's blocks on (p, k) nodes."""
    size = nodes.shape[1]
    blocks = matrix[nodes[:, :, None], nodes[:, None, :]]
    blocks[:, np.arange(size), np.arange(size)] *= 1 + 1e-14 * size  # Outweighs rounding error.
    return np.asarray(np.linalg.cholesky(blocks), np.float64)
