"""Whether the objective bends close by as it does at the scale of the strategy's samples."""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.parameters import SMOOTHNESS_SCALE
from algorithms.methods.sbnes.base.probes import Probes, measure, rounding_error
from stochbn.support import Floats

_LINE = np.linspace(0, 1, 8)  # where noise is measured
_CUBICS = np.linalg.qr(np.vander(_LINE, 4)).Q


def bends(centre: Floats, samples: Floats, box: Box) -> Probes[tuple[Floats, Floats]]:
    """The second differences (k,) along `samples` (k, d), and those that short steps predict.

    They are equal on a quadratic. On a rugged landscape the predicted ones are far larger.
    """
    room = np.minimum(centre - box.lower, box.upper - centre)
    scales = np.array([1, -1, SMOOTHNESS_SCALE, -SMOOTHNESS_SCALE])
    moves = samples.clip(-room, room)[:, None] * scales[:, None]
    values = yield from measure(np.vstack([centre, centre + moves.reshape(-1, len(centre))]))
    far, near = (values[1:] - values[0]).reshape(-1, 2, 2).sum(axis=2).T
    return far, near / SMOOTHNESS_SCALE**2


def noise_along_line(centre: Floats, spreads: Floats, box: Box) -> Probes[tuple[float, float]]:
    """The value at the centre, and the error of such values from any noise or rounding.

    The error is the scatter around a cubic along a short line (after Moré and Wild 2011).
    """
    for length in parameters.NOISE_LINES:
        reach = np.minimum(length * spreads, parameters.LONGEST_STEP) * (box.spacing == 0)
        values = yield from measure(centre + np.outer(_LINE, box.inward(centre, reach)))
        if len(set(values)) > 3:  # else the values are rounded too coarsely to tell
            break
    changes = values - values[0]
    scatter = np.abs(changes - _CUBICS @ (changes @ _CUBICS)).max()
    return float(values[0]), float(scatter + 4 * rounding_error(values) * abs(values[0]))
