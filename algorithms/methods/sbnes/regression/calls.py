"""The calls that a regression learns from, grouped by the point at which they were made."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Floats, Ints


class Means(NamedTuple):
    """One output at n distinct points."""

    values: Floats  # (n,) the mean of each point's calls
    counts: Floats  # (n,) of those calls
    squares: Floats  # (n,) the sum of their squared deviations from that mean


class Calls:
    """The outputs (k,) of calls at distinct points (d,), of which the newest `most` are kept."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._outputs: dict[bytes, list[list[float]]] = {}  # oldest point first

    def __len__(self) -> int:
        return len(self._outputs)

    def add(self, points: Floats, outputs: Floats) -> None:
        """Enter points (n, d) with their outputs (n, k), but for those that failed."""
        usable = np.isfinite(outputs).all(axis=1)
        for point, row in zip(points[usable], outputs[usable].tolist(), strict=True):
            key = point.tobytes()
            self._outputs[key] = self._outputs.pop(key, [])
            self._outputs[key].append(row)
        for key in list(self._outputs)[: -self._most]:
            del self._outputs[key]

    @property
    def points(self) -> Floats:
        """The distinct points (n, d), oldest first."""
        return np.frombuffer(b"".join(self._outputs)).reshape(len(self), -1)

    def means(self, rows: Ints) -> list[Means]:
        """The summary of each output at some `rows` of `points`."""
        everything = list(self._outputs.values())
        chosen = [everything[row] for row in rows.tolist()]
        counts = np.array([len(calls) for calls in chosen])
        outputs = np.array([call for calls in chosen for call in calls])
        return [_summarise(column, counts) for column in outputs.T]


def _summarise(values: Floats, counts: Ints) -> Means:
    """The means of consecutive groups of `values`, with heavy tails clipped."""
    group, firsts = np.repeat(np.arange(len(counts)), counts), counts.cumsum() - counts
    if counts.max() > 2:
        ordered = values[np.lexsort((values, group))]
        medians = (ordered[firsts + counts // 2] + ordered[firsts + (counts - 1) // 2]) / 2
        deviations = values - medians[group]
        limit = clipping_limit(deviations[counts[group] > 2])
        values = medians[group] + deviations.clip(-limit, limit)
    means = values[firsts] + np.add.reduceat(values - values[firsts][group], firsts) / counts
    return Means(means, counts.astype(float), np.add.reduceat((values - means[group]) ** 2, firsts))


def clipping_limit(deviations: Floats) -> float:
    """The smallest limit that clips only outliers from `deviations`, and does not bias their mean.

    Tails that are heavy on both sides are clipped, which makes a mean far more precise. Rare large
    costs on one side belong to the mean, so the limit doubles while the sum of what it cuts off
    differs from zero by more than two standard errors.
    """
    sizes = np.abs(deviations)
    if not sizes.any():
        return 0.0
    limit = parameters.OUTLIER_ERRORS * float(np.sort(sizes)[int(0.68 * len(sizes))])
    limit = limit or parameters.CLEAR_GAIN * float(sizes.max()) + parameters.TINY
    while True:
        excess = deviations - deviations.clip(-limit, limit)
        if not abs(excess.sum()) > 2 * np.linalg.norm(excess):
            return limit
        limit *= 2
