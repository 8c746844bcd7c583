"""Whole moves of the integer variables, chosen on the model and so without a call."""

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.descent.constrained_step import Limits, Linearisation
from stochbn.support import Floats


def with_whole_moves(local: Linearisation, limits: Limits, penalty: float) -> Limits:
    """The `limits`, with moves for the integers within reach if the model then predicts better."""
    model, region = local.model, local.model.region
    movable = region.integer & (region.box.spacing < limits.radius * model.scales)
    if not movable.any():
        return limits
    relaxed = limits._replace(fixed=np.where(region.integer & ~movable, 0, np.nan))
    options = limits, _rounded(local, relaxed, penalty)
    return min(options, key=lambda option: _merit(local, option, penalty))


def neighbours(local: Linearisation, penalty: float) -> list[Floats]:
    """Points (d,) with other integers that the model predicts to be better, best first.

    For each, one integer moves by 1, and the other variables follow.
    """
    model, region, found = local.model, local.model.region, []
    level = local.here.merit(penalty) - local.error(penalty, model.active)
    axes = np.eye(len(model.point))[region.integer]
    for offsets in *axes, *-axes:
        if (moves := (region.whole(model.point, offsets) - model.point) / model.scales).any():
            relaxed = Limits(parameters.FIRST_RADIUS, fixed=np.where(offsets, moves, np.nan))
            move = local.step(_rounded(local, relaxed, penalty)).move
            if (merit := local.forecast(move).merit(penalty)) < level:
                found.append((merit, region.nearest_whole(model.point + move * model.scales)))
    return [point for _, point in sorted(found, key=lambda each: each[0])]


def _merit(local: Linearisation, limits: Limits, penalty: float) -> float:
    return local.forecast(local.step(limits).move).merit(penalty)


def _rounded(local: Linearisation, limits: Limits, penalty: float) -> Limits:
    """The `limits`, with a whole move fixed for each integer that has none.

    The integers are taken as continuous, and then rounded in turn, each time with a new solution
    for the other variables. This is one dive of a branch and bound.
    """
    model, region, fixed = local.model, local.model.region, limits.fixed
    assert fixed is not None
    while len(left := np.flatnonzero(region.integer & np.isnan(fixed))):
        relaxed = model.point + local.step(limits).move * model.scales
        near = region.nearest_whole(relaxed)
        left = left[np.argsort(np.abs(relaxed - near)[left] / region.box.spacing[left])]
        wholes, chosen = [near], left[: len(left) // 2]
        if len(left) <= parameters.ROUNDED_SINGLY:
            wholes.append(region.whole(relaxed, np.sign(relaxed - near)))
            chosen = left[:1]
        options = np.tile(fixed, (len(wholes), 1))
        options[:, chosen] = ((np.array(wholes) - model.point) / model.scales)[:, chosen]
        merits = [_merit(local, limits._replace(fixed=option), penalty) for option in options]
        fixed = options[np.argmin(merits)]
        limits = limits._replace(fixed=fixed)
    return limits
