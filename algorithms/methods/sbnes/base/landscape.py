"""What kind of objective it is: the one test of ruggedness, and the one estimate of noise."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.probes import Probes, measure, rounding_error
from stochbn.support import Floats

_LINE = np.linspace(0, 1, 8)  # where noise is measured


class Profile(NamedTuple):
    """What the values along k lines through one point show of the objective."""

    near: Floats  # (k,) the second derivative along each line, close to the point
    far: Floats  # (k,) the same over the whole line
    ridges: Floats  # the heights above the point of any local maxima, nearest first

    @property
    def is_rugged(self) -> bool:
        """Whether there are many local minima: the lines cross some, or start in a narrow one."""
        narrow = np.abs(self.near).sum() / parameters.RUGGED_RATIO > np.abs(self.far).sum()
        return bool(narrow or len(self.ridges) >= parameters.LEAST_RIDGES)

    def is_quadratic(self, tolerance: float) -> bool:
        """Whether the two curvatures of each line differ by less than a share of their mean."""
        mean = np.abs(self.near + self.far) / 2
        return bool((np.abs(self.near - self.far) < tolerance * mean).all())


def profile_across(centre: Floats, steps: Floats, box: Box) -> Probes[Profile]:
    """The profile over `steps` (k, d) to both sides, from 4 k + 1 evaluations.

    A curvature is (f(c + h s) - 2 f(c) + f(c - h s)) / h², for a small h and for h = 1.
    """
    room, h = np.minimum(centre - box.lower, box.upper - centre), parameters.SMOOTHNESS_SCALE
    moves = steps.clip(-room, room)[:, None] * np.array([h, -h, 1, -1])[:, None]
    values = yield from measure(np.vstack([centre, centre + moves.reshape(-1, len(centre))]))
    near, far = (values[1:] - values[0]).reshape(-1, 2, 2).sum(axis=2).T
    return Profile(near / h**2, far, np.empty(0))


def profile_along(lengths: Floats, values: Floats, start: float) -> Profile:
    """The profile of one ray, from its `start` value and its `values` at rising `lengths`."""
    heights, rounding = values - start, parameters.VALUE_RESOLUTION * abs(start)
    inner = heights[1:-1]
    with np.errstate(all="ignore"):  # twice the divided differences of the start and two points
        curvatures = 2 * np.diff(heights / lengths) / np.diff(lengths)
    ridges = inner[inner - rounding > np.maximum(heights[:-2], heights[2:])]
    return Profile(curvatures[:1], curvatures[-1:], ridges)


def noise_along_line(centre: Floats, spreads: Floats, box: Box) -> Probes[tuple[float, float]]:
    """The value at the centre, and the error of such values from any noise or rounding.

    The error is the `noise_level` along a short line (after Moré and Wild 2011).
    """
    for length in parameters.NOISE_LINES:
        reach = np.minimum(length * spreads, parameters.LONGEST_STEP) * (box.spacing == 0)
        values = yield from measure(centre + np.outer(_LINE, box.inward(centre, reach)))
        if len(set(values)) > 3:  # else the values are rounded too coarsely to tell
            break
    rounding = 4 * rounding_error(values) * abs(values[0])
    return float(values[0]), float(noise_level(values) + rounding)


def noise_level(values: Floats) -> Floats:
    """The largest departure from a cubic of `values` (p,) or (p, k) at even steps along a line."""
    cubics = np.linalg.qr(np.vander(np.linspace(0, 1, len(values)), 4)).Q
    changes = values - values[0]
    return np.asarray(np.abs(changes - cubics @ (cubics.T @ changes)).max(axis=0))


def quantum(values: Floats) -> Floats:
    """The decimal step (k,) to which each column of `values` (n, k) is rounded; 0 if there is none.

    It is the last digit of the largest value, when all are written with the fewest significant
    digits that keep them. That also finds a fixed number of decimals.
    """
    sizes, steps = np.abs(values), np.zeros(values.shape[1])
    with np.errstate(all="ignore"):
        leading = 10 ** np.floor(np.log10(np.where(sizes > 0, sizes, sizes.max(axis=0))))
        for digits in range(parameters.MOST_DIGITS, 0, -1):
            counts = sizes / leading * 10.0 ** (digits - 1)
            whole = (np.abs(counts - np.rint(counts)) <= 4 * parameters.EPSILON * counts).all(
                axis=0
            )
            if not whole.any():
                break
            steps[whole] = leading.max(axis=0)[whole] / 10.0 ** (digits - 1)
    return steps
