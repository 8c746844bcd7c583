"""The Jacobian of the outputs by finite differences, and the noise that limits them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.landscape import noise_level, quantum
from algorithms.methods.sbnes.base.parameters import TINY
from algorithms.methods.sbnes.base.probes import Probes, UnusableError
from algorithms.methods.sbnes.descent.constrained_region import Region
from algorithms.methods.sbnes.grouping.jacobian_pattern import Pattern, changed, group_tests
from stochbn.support import Bools, Floats, Ints

_DEPENDENT = 1e-6  # rows of length 1 with a smaller singular value hold no further direction
_CUT_SHORT = 0.1  # a direction of which the box leaves a smaller share is not measured
_CLEARANCES = 1, 1e-2, 1e-4  # shares of the steps that are tried between kept constraints


class Site(NamedTuple):
    """A `point` (d,) with its `outputs` (k,), their `noise` (k,), and the variables' `scales`."""

    point: Floats
    outputs: Floats
    noise: Floats
    scales: Floats
    region: Region


class Stencil(NamedTuple):
    """A `centre` (d,) with its `outputs` (k,), and two steps (d,) along each variable."""

    centre: Floats
    outputs: Floats
    first: Floats
    second: Floats


class Differences(NamedTuple):
    """What a measurement of the Jacobian found."""

    rows: Bools  # (k,) the outputs that were measured
    slopes: Floats  # (k, d)
    steps: Floats  # (d,)
    rounding: Floats  # (k,) the error that the outputs' last digits show
    pattern: Pattern


def measure_jacobian(
    rng: np.random.Generator,
    site: Site,
    lengths: Floats,
    known: Pattern | None,
    central: bool,
    wide: bool,
) -> Probes[Differences]:
    """Differences with steps of these `lengths` (d,), in as few calls as the pattern allows.

    The `known` pattern is spot-checked before it is relied on, and is learned by group tests if it
    is missing or wrong. Its wide outputs need a call for each variable, so they are left out unless
    `wide` asks for them.
    """
    size, grouping, unknown = len(site.point), None, known is None
    at = yield from _stencil(site, lengths, unknown and size >= parameters.FEWEST_FOR_GROUPS)
    if known is not None and known.pays and not (wide and known.wide.any()):
        if (yield from _spot_check(rng, at, known, site.noise)):
            grouping = known
        else:
            at, unknown = (yield from _stencil(site, lengths, shift=True)), not known.wide.any()
    if unknown and size >= parameters.FEWEST_FOR_TESTS:
        grouping = yield from group_tests(at.centre, at.outputs, at.first, site.noise)
    groups = np.arange(size) if grouping is None else grouping.groups
    slopes, steps, values = yield from _sweep(site.region, at, groups, central)
    rows = np.ones(len(slopes), dtype=bool)
    if grouping is not None:
        rows = ~grouping.wide
        slopes = slopes * (grouping.depends & rows[:, None])
    seen = changed((slopes * steps).T, site.noise / 2).T
    rounding = quantum(np.vstack([at.outputs, values])) / 2 * (values != at.outputs).any(axis=0)
    pattern = Pattern(seen) if known is None else known.joined(seen)
    return Differences(rows, slopes, steps, rounding, pattern)


def measure_along(site: Site, held: Floats, length: float, jacobian: Floats) -> Probes[Floats]:
    """The `jacobian` (k, d), corrected in the directions that no row of `held` (n, d) changes in.

    Only these decide a step along the constraints. Each takes one call, `length` scales away.
    """
    rows = held * site.scales
    tangents = null_space(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY), _DEPENDENT).T
    if not len(tangents):
        return jacobian
    points = site.region.box.clip(site.point + length * tangents * site.scales)
    values = yield points
    usable = ~_failed(values)
    moves = (points - site.point)[usable]
    misses = values[usable] - site.outputs - moves @ jacobian.T
    return np.asarray(
        jacobian + (np.linalg.pinv(moves / site.scales, _CUT_SHORT) @ misses).T / site.scales
    )


def measure_noise(site: Site, lengths: Floats) -> Probes[tuple[Floats, bool]]:
    """The error (k,) of each output along a line, and whether a repeated call differs.

    The line moves each continuous variable by its entry of `lengths` (d,). If a call on it fails,
    the errors are zero.
    """
    at = yield from _stencil(site, lengths, shift=False)
    places = np.linspace(0, 1, parameters.NOISE_POINTS)
    values = yield at.centre + np.outer(places, at.first * ~site.region.integer)
    if not np.isfinite(values).all():
        return np.zeros(len(at.outputs)), False
    return parameters.NOISE_MARGIN * noise_level(values), bool((values[0] != at.outputs).any())


def _stencil(site: Site, lengths: Floats, shift: bool) -> Probes[Stencil]:
    """Steps of these `lengths` (d,) from the site, or from a centre that is about as far from it.

    The centre moves inward where kept constraints leave no room. It also moves if asked to `shift`,
    since at a round point a product such as x y may hide that it depends on either.
    """
    region, point = site.region, site.point
    sides = region.sides(point, lengths)
    centre = point + shift * sides[0] * ~region.integer
    for share in _CLEARANCES if region.kept is not None else ():
        if (inside := region.project(centre, site.scales, 2 * share * np.abs(lengths))) is not None:
            centre, lengths = inside, share * lengths
            break
    if (centre != point).any() and np.isfinite(outputs := (yield centre[None])[0]).all():
        return Stencil(centre, outputs, *region.sides(centre, lengths))
    return Stencil(point, site.outputs, *sides)


def _spot_check(
    rng: np.random.Generator, at: Stencil, pattern: Pattern, noise: Floats
) -> Probes[bool]:
    """Move some random variables. False if an output changes that depends on none of them."""
    moved = rng.random(len(at.centre)) < 1 / pattern.cost
    changes = (yield (at.centre + moved * at.first)[None])[0] - at.outputs
    still = ~pattern.wide & ~pattern.depends[:, moved].any(axis=1)
    return not (np.abs(changes) > 2 * noise)[still].any()


def _failed(values: Floats) -> Bools:
    return np.asarray(~np.isfinite(values).all(axis=1))


def _sweep(
    region: Region, at: Stencil, groups: Ints, central: bool
) -> Probes[tuple[Floats, Floats, Floats]]:
    """The slopes (k, d), steps (d,) and outputs (n, k) of one call a side for n `groups` (d,).

    Each column holds the change that its variable's whole group made. A call that fails is tried
    again on the other side, and then closer by. An integer that cannot move gets slopes of zero.
    """
    members = groups == np.arange(groups.max() + 1)[:, None]
    steps, count = at.first, len(members)
    moves = np.vstack([members * steps, members * at.second]) if central else members * steps
    found = yield at.centre + moves
    values, others = found[:count].copy(), found[count:]
    for multiple in parameters.RETRIES:
        if not (failed := _failed(values)).any():
            break
        other = np.where(at.second == 0, at.first, at.second) if multiple < 0 else at.first
        steps = np.where(failed[groups], other * np.where(region.integer, 1, abs(multiple)), steps)
        values[failed] = yield at.centre + members[failed] * steps
    failed = _failed(values)
    if (failed[groups] & ~region.integer).any():
        raise UnusableError
    values[failed] = at.outputs
    slopes = (values - at.outputs)[groups].T / np.where(steps == 0, np.inf, steps)
    if central:  # the slope of the parabola through the three points
        again = (others - at.outputs)[groups].T / at.second
        parabola = (slopes * at.second - again * steps) / (at.second - steps)
        slopes = np.where(np.isfinite(parabola).all(axis=0), parabola, slopes)
    return slopes, steps, values
