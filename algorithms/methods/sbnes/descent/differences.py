"""Finite differences whose steps follow a model of the curvature and the noise of the values.

A step is measured by the rise that the model expects of it, so that neither the variables' units
nor an ill-conditioned objective spoil the result (Gill, Murray, Saunders and Wright 1983).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.probes import Probes, measure
from algorithms.methods.sbnes.descent.quadratic import convex_factor
from stochbn.support import Floats, Ints


class Site(NamedTuple):
    """Where differences are taken."""

    point: Floats
    value: float
    noise: float  # the error to expect of a value
    scales: Floats  # (d,) a long step for each variable
    box: Box

    @property
    def short(self) -> float:
        """The best length for a forward difference, where the curvature is 1."""
        return 2 * math.sqrt(self.noise)

    def long(self, power: float) -> float:
        """The same for a difference of higher order, which grows with a `power` of the value."""
        ratio = (abs(self.value) / self.noise) ** power
        return math.sqrt(self.noise) * max(ratio, parameters.LEAST_LONG_STEP)

    def limited(self, length: float, directions: Floats) -> Floats:
        """A `length` (n,) for each of the `directions` (n, d), kept from either extreme."""
        sizes, place = np.abs(directions), np.abs(self.point)
        longest = parameters.LONGEST_DIFFERENCE / (sizes / np.maximum(self.scales, place)).max(1)
        place += parameters.SMALLEST_COORDINATE * self.scales
        shortest = parameters.SHORTEST_DIFFERENCE / (sizes / place).max(axis=1)
        return np.asarray(np.maximum(np.minimum(length, longest), shortest))

    def axis_steps(self, length: float, curvatures: Floats) -> Floats:
        """A step (d,) along each variable, which can be taken twice inside the box."""
        box, place = self.box, np.maximum(np.abs(self.point), self.scales)
        longest = np.minimum(parameters.LONGEST_DIFFERENCE * place, (box.upper - box.lower) / 4)
        place = np.abs(self.point) + parameters.SMALLEST_COORDINATE * self.scales
        lengths = np.fmin(length / np.sqrt(np.abs(curvatures)), longest)
        return box.inward(self.point, np.maximum(lengths, parameters.SHORTEST_DIFFERENCE * place))


def last_bit(value: float) -> float:
    """The largest power of two that divides a value.

    A small difference of large numbers keeps their rounding error, which shows in its last bits.
    """
    numerator, denominator = value.as_integer_ratio()
    return (numerator & -numerator) / denominator


def conjugate_gradient(
    site: Site, hessian: Floats, factor: Floats, central: bool
) -> Probes[tuple[Floats, Floats]]:
    """The gradient (d,), from differences along directions that are conjugate for `hessian`.

    Central differences also measure the curvature along each, so a corrected matrix is returned
    too. A variable close to a bound moves alone, and inward. `factor` is the Cholesky factor.
    """
    point, value, box = site.point, site.value, site.box
    length = site.long(parameters.CENTRAL_POWER) if central else site.short
    directions = lapack.dtrtri(factor, lower=True)[0]
    lengths = site.limited(length, directions)
    moves = directions * lengths[:, None]
    near = np.minimum(point - box.lower, box.upper - point) < np.abs(moves).max(axis=0)
    if bounded := near.any():
        apart = hessian * np.outer(~near, ~near)
        np.fill_diagonal(apart, hessian.diagonal())
        factor = convex_factor(apart)[1]
        directions = lapack.dtrtri(factor, lower=True)[0]
        alone = site.axis_steps(length, hessian.diagonal()) * factor.diagonal()
        lengths = np.where(near, alone, site.limited(length, directions))
        moves = directions * lengths[:, None]
    if not central:
        rises, signs = yield from _either_side(site, moves)
        return factor @ (rises / (signs * lengths) - signs * lengths / 2), hessian

    others = moves * np.where(near, 2, -1)[:, None]
    once, again = (yield from measure(point + np.vstack([moves, others]))).reshape(2, -1) - value
    bends = again + np.where(near, -2, 1) * once
    gradient = factor @ ((once - bends / 2) / lengths)
    visible = parameters.VISIBLE_BEND * site.noise
    # A bend that is lost in the noise only shows that the curvature is no larger than that.
    ratios = np.where(np.abs(bends) > visible, np.abs(bends), np.minimum(lengths**2, visible))
    ratios /= lengths**2
    return gradient, hessian if bounded else (factor * ratios) @ factor.T


def _either_side(site: Site, moves: Floats) -> Probes[tuple[Floats, Floats]]:
    """The rise (n,) after each of the `moves` (n, d), and -1 where it had to be reversed."""
    values, signs = (yield site.point + moves), np.ones(len(moves))
    if (failed := np.isinf(values)).any():
        reversed_ = site.point - moves[failed]
        values[failed], signs[failed] = (yield from measure(reversed_)), -1
    return values - site.value, signs


def axis_gradient(site: Site, curvatures: Floats) -> Probes[Floats]:
    """The gradient (d,) by forward differences, given a guess (d,) at each own curvature."""
    steps = site.axis_steps(site.short, curvatures)
    rises, signs = yield from _either_side(site, np.diag(steps))
    return rises / (signs * steps)


def sparse_derivatives(
    site: Site, curvatures: Floats, nodes: Ints, pairs: Ints
) -> Probes[tuple[Floats, Floats, Floats]]:
    """The slopes (n,) and own curvatures (n,) of `nodes`, and the mixed curvatures of `pairs`.

    `pairs` (m, 2) holds positions in `nodes`. It takes one batch of 2 n + m points.
    """
    count = len(nodes)
    steps = site.axis_steps(site.long(parameters.SECOND_POWER), curvatures)[nodes]
    single = np.arange(count)
    first, second = np.vstack([np.column_stack([single, single]), pairs]).T
    points = np.tile(site.point, (count + len(first), 1))
    points[np.arange(len(points)), nodes[np.append(single, first)]] += steps[
        np.append(single, first)
    ]
    points[count + np.arange(len(first)), nodes[second]] += steps[second]
    rises = (yield from measure(points)) - site.value
    once = rises[:count]
    bends = rises[count:] - once[first] - once[second]
    slopes = (once - bends[:count] / 2) / steps
    bends[:count] = np.where(np.abs(bends[:count]) > site.noise, bends[:count], site.noise)
    bends[count:] *= np.abs(bends[count:]) > site.noise
    bends /= steps[first] * steps[second]
    return slopes, bends[:count], bends[count:]
