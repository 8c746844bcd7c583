"""One mean and interval from the estimates under several adjustments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from stochbn.effects.question import Estimate

_BISECTIONS = 80


def averaged(
    estimates: Sequence[tuple[Estimate, float]], share: float, tails: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    """The mean and the central interval of a mixture, widened if need be to hold the mean.

    The weighted estimates, each a t distribution, make up ``share`` of it. The rest lies at 0.
    """
    values, errors, freedoms = np.array([estimate[:3] for estimate, _ in estimates]).T
    weights = np.array([weight for _, weight in estimates])
    weights *= share / weights.sum()
    if not (values.any() or errors.any()):
        return 0.0, (0.0, 0.0)
    errors = np.maximum(errors, 1e-12 * np.abs(values) + 1e-150)

    def below(point: float) -> float:
        return float(weights @ scipy.special.stdtr(freedoms, (point - values) / errors))

    def quantile(tail: float) -> float:
        if below(0.0) < tail <= below(0.0) + 1 - share:
            return 0.0
        tail -= (1 - share) * (tail > below(0.0))
        bounds = values + errors * scipy.special.stdtrit(freedoms, tail / share)
        low, high = bounds.min(), bounds.max()
        for _ in range(_BISECTIONS if low < high else 0):
            middle = low / 2 + high / 2
            low, high = (middle, high) if below(middle) < tail else (low, middle)
        return float(high)

    mean = float(weights @ values)
    return mean, (min(quantile(tails[0]), mean), max(quantile(tails[1]), mean))


def robustness_value(estimate: Estimate) -> float:
    """The share of the residual variance of both cause and outcome that would erase an estimate.

    A hidden confounder that explained less of both could not (Cinelli and Hazlett, 2020).
    """
    if not estimate.value or not estimate.error:
        return float(estimate.value != 0)
    size = abs(estimate.value / estimate.error) / np.sqrt(estimate.residual_freedom)
    return float(2 * size / (size + np.hypot(size, 2)))
