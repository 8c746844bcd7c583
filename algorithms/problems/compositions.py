"""CEC 2005's F15 to F25: ten functions, blended by distance from their centres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.problems import functions as f
from algorithms.problems.problem import BatchFunction
from stochbn.support import Floats

_HEIGHT = 2000.0
_STEP = 100.0
_CHUNK_ENTRIES = 8192  # keeps the ten shifted copies of a batch in the processor's cache


def _twice(*parts: BatchFunction) -> tuple[BatchFunction, ...]:
    return tuple(part for part in parts for _ in range(2))


# Keyed by the first function of each family.
FAMILIES = {
    15: _twice(f.rastrigin, f.weierstrass, f.griewank, f.ackley, f.sphere),
    18: _twice(f.ackley, f.rastrigin, f.sphere, f.weierstrass, f.griewank),
    21: _twice(f.schaffer, f.rastrigin, f.griewank_of_rosenbrock, f.weierstrass, f.griewank),
    24: (
        *(f.weierstrass, f.schaffer, f.griewank_of_rosenbrock, f.ackley, f.rastrigin),
        *(f.griewank, f.stepped_schaffer, f.stepped_rastrigin, f.elliptic, f.sphere),
    ),
}


@dataclass(frozen=True, eq=False)
class Composition:
    """A blend of k functions, 0 at the first centre.

    Attributes:
        parts: The k functions.
        centres: (k, d).
        widths: (k,), how far each function reaches (the report's sigma).
        stretches: (k,), the report's lambda.
        matrices: (k, d, d).
        gains: (k,), which bring the functions to a common height.
    """

    parts: Sequence[BatchFunction]
    centres: Floats
    widths: Floats
    stretches: Floats
    matrices: Floats
    gains: Floats

    def __call__(self, points: Floats) -> Floats:
        """Evaluate a batch (n, d)."""
        values = np.empty(len(points))
        rows = _CHUNK_ENTRIES // points.shape[1]
        for start in range(0, len(points), rows):
            values[start : start + rows] = self._blend(points[start : start + rows])
        return values

    def _blend(self, points: Floats) -> Floats:
        offsets = points - self.centres[:, None]
        moved = (offsets / self.stretches[:, None, None]) @ self.matrices
        heights = np.array([part(z) for part, z in zip(self.parts, moved, strict=True)])
        levels = self.gains[:, None] * heights + _STEP * np.arange(len(self.parts))[:, None]
        return (self._weights(offsets) * levels).sum(axis=0)

    def _weights(self, offsets: Floats) -> Floats:
        """(k, n) shares from (k, n, d) offsets; equal shares far from every centre."""
        distances = np.einsum("knd,knd->kn", offsets, offsets)
        weights = np.exp(-distances / (2 * offsets.shape[2] * self.widths[:, None] ** 2))
        largest = weights.max(axis=0)
        weights = np.where(weights == largest, weights, weights * (1 - largest**10))
        weights[:, largest == 0] = 1.0
        return weights / weights.sum(axis=0)


def gains_of(parts: Sequence[BatchFunction], stretches: Floats, matrices: Floats) -> Floats:
    """(k,) factors that make each function 2,000 at an offset of (5, ..., 5)."""
    corners = (5.0 / stretches)[:, None, None] * np.ones((1, matrices.shape[1])) @ matrices
    return _HEIGHT / np.array([part(z)[0] for part, z in zip(parts, corners, strict=True)])
