"""What a run learned about structure: its network, and a bounded record of how that changed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stochbn.support import Floats, Ints

_MOST_SNAPSHOTS = 64
_MOST_STORED_PAIRS = 5000
_MOST_REPORTED_PAIRS = 500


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
    return "exclusive" if (probabilities + probabilities.T).max() <= 1 + 1e-9 else "independent"


class EdgeRecorder:
    """Evenly spaced snapshots of edge probabilities; every other one goes when they fill up."""

    def __init__(self) -> None:
        self.stride = 1
        self._snapshots: dict[int, tuple[Ints, Floats]] = {}
        self._last: tuple[bytes, tuple[Ints, Floats]] | None = None

    def record(self, generation: int, probabilities: Floats) -> None:
        """Keep the matrix (f, f) of a generation that is a multiple of `stride`."""
        matrix = probabilities.tobytes()
        if self._last is None or matrix != self._last[0]:
            self._last = matrix, _strongest_pairs(probabilities)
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


def _strongest_pairs(probabilities: Floats) -> tuple[Ints, Floats]:
    """Codes i * f + j (m,) of linked pairs i < j, and both directions' probabilities (2, m)."""
    both = probabilities + probabilities.T
    first, second = both.nonzero()
    kept = np.flatnonzero(first < second)
    if len(kept) > _MOST_STORED_PAIRS:
        weakness = -both[first[kept], second[kept]]
        kept = kept[np.argpartition(weakness, _MOST_STORED_PAIRS)[:_MOST_STORED_PAIRS]]
    first, second = first[kept], second[kept]
    directions = np.array([probabilities[first, second], probabilities[second, first]])
    return first * len(both) + second, directions
