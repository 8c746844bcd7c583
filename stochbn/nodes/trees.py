"""Boosted trees for what lines, curves and products leave.

The trees are oblivious, as in CatBoost (Prokhorenkova et al., 2018): each asks the same question
at every node of a level, so that arrays can grow and evaluate them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stochbn.nodes.additive import Inputs
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats, Ints

# From (q, n) scores to the (n,) losses, and the (q, n) descent directions and curvatures.
Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]

MOST_DEPTH = 6
_MOST_TREES, _RATE = 120, 0.3  # A high learning rate keeps the trees few, and so the file small.
_LEAF_ROWS = 12  # The mean size of a leaf, which sets the depth.
_LEAF_PENALTY = 4.0  # In rows.
_SEARCHED_ROWS = 2000  # The most on which one tree's questions are chosen.
_LEAST_CHECKED = 20  # With fewer validation rows, no gain could be confirmed.
_STANDARD_ERRORS = 1.5  # By which the trees must lower the loss of the checked rows.
_LEAST_GAIN = 5e-4  # The share of that loss which further trees must remove.
_CHUNK = 1 << 12


@dataclass(frozen=True, eq=False)
class Trees:
    """t trees of depth h.

    Attributes:
        splits: (t, h, 2) an input and a bin. The question is whether the input lies above that
            bin, or for a category whether it is that level.
        leaves: (q, t, 2 ** h) what each leaf adds; the first question gives the highest bit.
    """

    marginals: tuple[Marginal, ...]
    splits: Ints
    leaves: Floats

    @cached_property
    def _bits(self) -> dict[int, np.ndarray]:
        """For each input, (bins, t) its part of the number of the leaf."""
        values = 1 << np.arange(self.splits.shape[1])[::-1]
        tables = {}
        for at in np.unique(self.splits[..., 0]).tolist():
            bins = np.arange(len(self.marginals[at].knots))[:, None, None]
            answers = _answers(self.marginals[at], bins, self.splits[..., 1])
            tables[at] = ((answers & (self.splits[..., 0] == at)) @ values).astype(np.uint8)
        return tables

    def __call__(self, inputs: Inputs) -> Floats:
        """(q, ...) the sum of the trees."""
        bits = [t[self.marginals[at].bins(inputs[at])] for at, t in self._bits.items()]
        numbers = np.asarray(sum(sorted(bits, key=np.size)))
        outputs, count, size = self.leaves.shape
        flat, starts = numbers.reshape(-1, count), np.arange(count) * size
        total = np.empty((outputs, len(flat)))
        for start in range(0, len(flat), _CHUNK):
            places = flat[start : start + _CHUNK] + starts
            for row, leaves in zip(total, self.leaves, strict=True):
                row[start : start + _CHUNK] = leaves.take(places).sum(axis=1, dtype=np.float64)
        return total.reshape(outputs, *numbers.shape[:-1])


def boost(
    sample: Sample, scores: Floats, loss: Loss, rng: np.random.Generator
) -> tuple[Trees, Trees] | None:
    """Trees that improve on (q, n) scores, or None if the checked rows do not confirm any.

    The first of the pair has leaves from all rows, the second from the unchecked ones alone.
    """
    checked, growing = sample.checked, np.flatnonzero(~sample.checked)
    weights, judging = sample.weights * ~checked, sample.weights[checked]
    if not sample.marginals or min(judging.sum(), weights.sum()) < _LEAST_CHECKED:
        return None
    grower = _Grower(sample, weights.sum())
    losses, descent, curvature = loss(scores)
    start = best = losses[checked]
    honest, count = scores.copy(), 0
    grown: list[tuple[Ints, np.ndarray, Floats]] = []
    # Early stopping, with a patience that grows from 3 trees to 10.
    while len(grown) < min(count + 3 + min(count // 2, 7), _MOST_TREES):
        searched = rng.permutation(growing)[: min(_SEARCHED_ROWS, 3 * len(growing) // 4)]
        # With several outputs, questions are chosen for a random mixture of them.
        splits, numbers = grower.grow(rng.standard_normal(len(scores)) @ descent, searched)
        leaves = _leaves(numbers, grower.size, descent, curvature, weights)
        honest += leaves[:, numbers]
        grown.append((splits, numbers.astype(np.uint8), leaves))
        losses, descent, curvature = loss(honest)
        if judging @ losses[checked] < judging @ (best - _LEAST_GAIN * start):
            best, count = losses[checked], len(grown)
    gain = np.average(start - best, weights=judging)
    if gain * judging.sum() <= _STANDARD_ERRORS * np.sqrt(judging @ (start - best - gain) ** 2):
        return None
    questions, members, values = zip(*grown[:count], strict=True)
    trial = Trees(sample.marginals, np.array(questions), np.stack(values, axis=1))
    scores, refitted = scores.copy(), np.empty(trial.leaves.shape)
    for tree, numbers in enumerate(members):
        refitted[:, tree] = _leaves(numbers, grower.size, *loss(scores)[1:], sample.weights)
        scores += refitted[:, tree, numbers]
    # Single precision halves what is by far the largest part of a saved model.
    return replace(trial, leaves=refitted.astype(np.float32)), trial


def _answers(marginal: Marginal, bins: Ints, cuts: Ints | int) -> Bools:
    return bins == cuts if marginal.is_category else bins > cuts


def _leaves(
    numbers: Ints, size: int, descent: Floats, curvature: Floats, weights: Floats
) -> Floats:
    """(q, size) a damped Newton step in each leaf, for rows with (n,) weights."""
    sums = np.array([np.bincount(numbers, row * weights, size) for row in (*descent, *curvature)])
    steps, curvatures = np.split(sums, 2)
    return _RATE * steps / (curvatures + _LEAF_PENALTY * max(curvature.mean(), 0.1))


class _Grower:
    """Chooses the questions of a tree from histograms of the binned inputs."""

    def __init__(self, sample: Sample, count: float) -> None:
        self.marginals, self.weights = sample.marginals, sample.weights
        self.bins = np.array(
            [m.bins(x) for m, x in zip(self.marginals, sample.inputs, strict=True)]
        )
        widths = np.array([len(marginal.knots) for marginal in self.marginals])
        self.starts, self.owner = widths.cumsum() - widths, np.arange(len(widths)).repeat(widths)
        self.places = np.ascontiguousarray((self.bins + self.starts[:, None]).T)
        self.levels = np.flatnonzero([self.marginals[at].is_category for at in self.owner])
        self.depth = int(np.clip(np.log2(count / _LEAF_ROWS), 2, MOST_DEPTH))
        self.size = 1 << self.depth

    def grow(self, descent: Floats, rows: Ints) -> tuple[Ints, Ints]:
        """(h, 2) questions chosen on some rows, and the (n,) leaf of every row."""
        places, width = self.places[rows], len(self.owner)
        weights = self.weights[rows].repeat(len(self.marginals))
        values = descent[rows].repeat(len(self.marginals)) * weights
        numbers, splits = np.zeros(len(descent), dtype=np.intp), []
        for level in range(self.depth):
            cells = (places + width * numbers[rows, None]).ravel()
            sums = self._sides(np.bincount(cells, values, width << level))
            counts = self._sides(np.bincount(cells, weights, width << level))
            gain = sum(s * s / (c + _LEAF_PENALTY) for s, c in zip(sums, counts, strict=True))
            best = int(np.sum(gain, axis=0).argmax())
            at = self.owner[best]
            splits.append((at, best - self.starts[at]))
            numbers = 2 * numbers + _answers(self.marginals[at], self.bins[at], splits[-1][1])
        return np.array(splits), numbers

    def _sides(self, histogram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(leaves, bins) the totals on each side of every possible question."""
        histogram = histogram.reshape(-1, len(self.owner))
        running = histogram.cumsum(axis=1)
        whole = running[:, -1:] / len(self.marginals)  # Each input's bins hold every row once.
        side = running - whole * self.owner
        side[:, self.levels] = histogram[:, self.levels]
        return side, whole - side
