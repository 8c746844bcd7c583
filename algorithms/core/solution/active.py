"""Which inequality constraints a point lies on."""

from __future__ import annotations

import numpy as np

from stochbn.support import Bools, Floats

_CLOSE = 1e-5  # in box widths: a point this close to a constraint's edge lies on it


def are_active(values: Floats, others: Floats, distances: Floats, tolerance: float) -> Bools:
    """Which of the constraint `values` (m,) at a point are zero, or as good as zero.

    Constraints have units of their own. So each is judged by its steepest slope toward the values
    `others` (n, m) at points whose `distances` (n,) from this one are given in box widths.
    """
    with np.errstate(invalid="ignore"):
        changes = np.abs(others - values) * (_CLOSE / np.maximum(distances, _CLOSE))[:, None]
    reach = np.where(np.isfinite(changes), changes, 0).max(axis=0, initial=tolerance)
    return np.asarray(np.abs(values) <= reach)
