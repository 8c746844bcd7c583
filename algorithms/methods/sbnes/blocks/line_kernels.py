"""Compiled choice of the next sample in a global search along one variable.

Parabolas refine each local minimum, and the gaps between the samples are filled in where a deeper
one could hide. This follows Brent-STEP (Baudiš and Pošík 2015). Samples are sorted positions `x`
(n,) with heights `y` (n,) above the best of them, which is number `at`.
"""

import math

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Floats, jit


@jit
def refine(x: Floats, y: Floats, at: int, lower: float, upper: float) -> tuple[float, float, float]:
    """The fall that a sample near the best may bring, its position, and the curvature there.

    The curvature is 0 if there is no reason yet to look for other minima.
    """
    if at == 0 or at == len(x) - 1:
        inner = 1 if at == 0 else at - 1
        gap = x[inner] - x[at]
        outward = min(max(x[at] - 2 * gap, lower), upper)
        if outward != x[at]:
            return y[inner], outward, 0.0
        return parameters.KINK_GAIN * y[inner], x[at] + gap / parameters.LOPSIDED, y[inner] / gap**2
    curvature, shift = _parabola(x, y, at - 1, at, at + 1)
    if not 0 < curvature < math.inf:
        return 0.0, x[at], 0.0
    if _is_one_parabola(x, y, at) and x[at - 1] < x[at] + shift < x[at + 1]:
        return curvature * shift**2, x[at] + shift, 0.0
    gain = max(curvature * shift**2, parameters.KINK_GAIN * min(y[at - 1], y[at + 1]))
    left, right = x[at] - x[at - 1], x[at + 1] - x[at]
    short = min(left, right)
    if max(left, right) > parameters.LOPSIDED * short and abs(shift) < short:
        shift = math.copysign(math.sqrt(left * right) / 2, right - left)
    elif abs(shift) < parameters.NEAREST_SAMPLE * short:
        shift = math.copysign(parameters.NEAREST_SAMPLE * short, right - left)
    return gain, x[at] + shift, curvature


@jit
def explore(
    x: Floats, y: Floats, at: int, curvature: float, start: float, error: float, used: int
) -> tuple[float, float]:
    """The fall that a sample away from the best may bring, and its position.

    Minima are sought from `start` to `start` + 1, with few samples unless there are several.
    `used` such samples have been taken, and heights are uncertain by `error`.
    """
    minima, heights, deepest, position = 0, 0.0, error, x[at]
    for k in range(1, len(x) - 1):
        if k != at and y[k] + error < min(y[k - 1], y[k + 1]):
            minima, heights = minima + 1, heights + math.log(y[k] + error)
            bend, shift = _parabola(x, y, k - 1, k, k + 1)
            if deepest < bend * shift**2 - y[k] < math.inf:
                deepest, position = bend * shift**2 - y[k], x[k] + shift
    if used >= min(
        parameters.GAP_SAMPLES[0] + parameters.GAP_SAMPLES[1] * minima, parameters.GAP_SAMPLES[2]
    ):
        return 0.0, position
    if deepest > error:
        return deepest, position
    gain, position = _easiest_gap(x, y, at, parameters.GAP_STEEPNESS * curvature, start)
    return parameters.GAP_ODDS * (
        min(gain, math.exp(heights / minima)) if minima else gain
    ), position


@jit
def _easiest_gap(
    x: Floats, y: Floats, at: int, steepness: float, start: float
) -> tuple[float, float]:
    """How far below the best a minimum of some `steepness` could reach in a gap, and where.

    The gap is the one that needs the least steepness to reach the best value, as in STEP.
    """
    easiest, gain, position = 1 / math.sqrt(steepness), 0.0, x[at]
    for k in range(len(x) + 1):
        # Nothing is known beyond the outer samples, so the ends count as high as the best.
        left, fall = (x[k - 1], math.sqrt(y[k - 1])) if k else (min(start, x[0]), 0.0)
        right, climb = (x[k], math.sqrt(y[k])) if k < len(x) else (max(start + 1, x[-1]), 0.0)
        if k != at and k != at + 1 and right - left > easiest * (fall + climb) > 0:
            easiest = (right - left) / (fall + climb)
            gain = (steepness * (right - left) ** 2 - (fall + climb) ** 2) / 4
            share = min(
                max(fall / (fall + climb), parameters.GAP_MIDDLE), 1 - parameters.GAP_MIDDLE
            )
            position = left + share * (right - left)
    return gain, position


@jit
def _is_one_parabola(x: Floats, y: Floats, at: int) -> bool:
    """Whether there are more than three samples, and one parabola passes through them all."""
    last = len(x) - 1
    curvature, shift = _parabola(x, y, 0, at, last)
    for k in range(1, last):
        way = x[k] - x[at]
        if not abs(curvature * way * (way - 2 * shift) - y[k]) <= parameters.CLEAR_GAIN * max(
            y[0], y[last]
        ):
            return False
    return last > 2


@jit
def _parabola(x: Floats, y: Floats, before: int, k: int, after: int) -> tuple[float, float]:
    """The curvature of the parabola through three samples, and the way from sample k to its tip."""
    left, right = x[k] - x[before], x[after] - x[k]
    fall, climb = (y[before] - y[k]) / left, (y[after] - y[k]) / right
    curvature = (fall + climb) / (left + right)
    return curvature, (fall / curvature - left) / 2
