"""What a run learned about structure: its network, and a bounded record of how that changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import stochbn
from algorithms.core.inputs.variables import Variables
from stochbn.support import Floats, Ints

_MOST_SNAPSHOTS = 64
_MOST_STORED_PAIRS = 5000
_MOST_REPORTED_PAIRS = 500
_ENTRIES_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class EdgeHistory:
    """The probability of a link between each of m pairs of variables, at k generations.

    `generations` is (k,); `pairs` (m, 2) holds positions in the result's `names`, strongest at
    the end first; `strengths` is (k, m).
    """

    generations: Ints
    pairs: Ints
    strengths: Floats


def coupling_of(probabilities: Floats) -> str:
    """The coupling for a matrix: exclusive unless some pair's two directions sum to over 1."""
    sums = (probabilities[band] + probabilities[:, band].T for band in _bands(len(probabilities)))
    return "exclusive" if all(part.max() <= 1 + 1e-9 for part in sums) else "independent"


def network_of(beliefs: Floats, variables: Variables) -> stochbn.StochasticBayesianNetwork:
    """The network over all variables, from a method's `beliefs` (f, f) about the free ones."""
    names, free = variables.names, variables.free
    probabilities = np.zeros((len(names), len(names)))
    probabilities[np.ix_(free, free)] = beliefs
    np.clip(probabilities, 0, 1, out=probabilities)
    np.fill_diagonal(probabilities, 0)
    coupling = coupling_of(probabilities)
    return stochbn.StochasticBayesianNetwork(names, probabilities, coupling=coupling)


class EdgeRecorder:
    """Evenly spaced snapshots of edge probabilities; every other one goes when they fill up."""

    def __init__(self) -> None:
        self.stride = 1
        self._snapshots: dict[int, tuple[Ints, Floats]] = {}
        self._last: tuple[Floats, tuple[Ints, Floats]] | None = None

    def record(self, generation: int, probabilities: Floats) -> None:
        """Keep the matrix (f, f) of a generation that is a multiple of `stride`.

        A read-only matrix cannot have changed since it was last seen, so it is not read again.
        """
        if (
            self._last is None
            or probabilities is not self._last[0]
            or probabilities.flags.writeable
        ):
            self._last = probabilities, _strongest_pairs(probabilities)
        self._snapshots[generation] = self._last[1]
        if len(self._snapshots) >= _MOST_SNAPSHOTS:
            self.stride *= 2
            self._snapshots = {g: s for g, s in self._snapshots.items() if g % self.stride == 0}

    def history(self, generation: int, probabilities: Floats, positions: Ints) -> EdgeHistory:
        """The record up to the present matrix (f, f), whose variables sit at `positions` (f,)."""
        snapshots = self._snapshots | {generation: _strongest_pairs(probabilities)}
        exclusive = coupling_of(probabilities) == "exclusive"
        codes = np.unique(np.concatenate([codes for codes, _ in snapshots.values()]))
        strengths = np.zeros((len(snapshots), len(codes)))
        for row, (kept, (forward, backward)) in zip(strengths, snapshots.values(), strict=True):
            either = forward + backward - (0 if exclusive else forward * backward)
            row[np.searchsorted(codes, kept)] = np.minimum(either, 1)
        chosen = np.lexsort((-strengths.mean(axis=0), -strengths[-1]))[:_MOST_REPORTED_PAIRS]
        pairs = positions[np.column_stack(np.divmod(codes[chosen], len(positions)))]
        return EdgeHistory(np.array(list(snapshots)), pairs, strengths[:, chosen])


def _bands(size: int) -> Iterator[slice]:
    """Runs of rows of a square matrix, so that no temporary array is as large as the matrix."""
    rows = max(_ENTRIES_AT_ONCE // size, 1)
    return (slice(start, start + rows) for start in range(0, size, rows))


def _strongest_pairs(probabilities: Floats) -> tuple[Ints, Floats]:
    """Codes i * f + j (m,) of linked pairs i < j, and both directions' probabilities (2, m)."""
    size = len(probabilities)
    codes, sums, least = np.empty(0, dtype=np.int64), np.empty(0), 0.0
    for band in _bands(size):
        both = np.triu(probabilities[band] + probabilities[:, band].T, band.start + 1).ravel()
        found = np.flatnonzero(both > least)
        codes, sums = np.append(codes, found + band.start * size), np.append(sums, both[found])
        if len(codes) > _MOST_STORED_PAIRS:
            kept = np.argpartition(-sums, _MOST_STORED_PAIRS)[:_MOST_STORED_PAIRS]
            codes, sums, least = codes[kept], sums[kept], sums[kept].min()
    first, second = np.divmod(codes, size)
    return codes, np.array([probabilities[first, second], probabilities[second, first]])
