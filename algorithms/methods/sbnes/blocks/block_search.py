"""The course of one block's search: a descent if it is smooth, and the strategy if it is not.

Now and then the values along a ray from the context are taken. Ridges on it show that the block is
rugged, and their height shows what a restart may gain.
"""

from __future__ import annotations

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import Best
from algorithms.methods.sbnes.blocks.solvers import Block, BlockDescent, BlockRun
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from stochbn.support import Floats

# All are tuned, on the families of `benchmarks/sbnes/families.py` and CEC 2013's large-scale suite.
FEW_LINKS = 4  # for each variable; so few curvatures are always worth measuring
_QUADRATIC = 1e-6  # a ray that departs less from a parabola, as a share of its range, is one
_RAY = np.geomspace(1e-3, 0.25, 32)  # the lengths along a ray, in box widths
_RAY_FALL = 100  # of the promise, after which another ray is cast
_RAY_REST = 4 * len(_RAY)  # evaluations between two rays, at least
_LEAST_RIDGES = 2  # on a ray, for a block to count as rugged
_SMOOTH_POWER = 1.4  # values rise with the first power from a kink, and the second from a minimum
_WANDERING = 0.02  # a run that ends with longer steps, in box widths, has found no dip
_RESTART_GAIN = 0.05  # the share of a ridge's height that a restart is expected to gain
_MOST_FAILURES = 3  # of restarts in a row


class BlockSearch:
    """Refines a block's best values. `promise` is the fall that an evaluation may bring.

    A run of the strategy would begin at `start` with the standard deviations `spreads` (m,).
    """

    def __init__(self, block: Block, start: Floats, spreads: Floats) -> None:
        self.block, self._start, self._spreads = block, start, spreads
        self.restarts = BlockRestarts(self)
        self.promise = self._promise_at_ray = math.inf
        self._way: BlockRun | BlockDescent | None = None
        self._polishing, self._cost_at_ray, self.is_quadratic = False, 0, False
        self._casts_ray = block.links.sum() > 2 * FEW_LINKS * len(start)
        if not block.settings.newton or len(start) > parameters.MOST_DESCENT_VARIABLES:
            self.adopt(BlockRun(block, start, spreads, block.population))

    @property
    def spreads(self) -> Floats:
        """The standard deviation (m,) of each variable."""
        return self._way.strategy.spreads if isinstance(self._way, BlockRun) else self._spreads

    def adopt(self, run: BlockRun, *, polishing: bool = False) -> None:
        """Go on with a run of the strategy."""
        self._way, self._polishing = run, polishing
        self.promise = self._promise_at_ray = run.promise
        self._casts_ray, self._cost_at_ray = False, run.cost

    def propose(self, context: Best) -> Floats:
        block = self.block
        if self._casts_ray:
            centre = context.point[block.variables]
            reach = block.box.inward(centre, block.rng.uniform(-1, 1, len(centre)) * _RAY[-1])
            reach *= (block.box.lower < centre) & (centre < block.box.upper)  # a bound is no kink
            return block.embed(block.box.clip(centre + np.outer(_RAY / _RAY[-1], reach)), context)
        if self._way is None:
            self._way = BlockDescent(block, context, self._spreads, block.links)
        return self._way.propose(context)

    def update(self, points: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        if self._casts_ray:
            self._casts_ray = False
            self._read_ray(values - context.value, context)
            return context
        way = self._way
        assert way is not None
        context = way.update(points, values, context)
        self.promise = way.promise
        if way.promise == math.inf:
            return context
        if self._promise_at_ray == math.inf:
            self._promise_at_ray = way.promise
        rested = way.cost >= self._cost_at_ray + _RAY_REST and not self.restarts.promise
        self._casts_ray = rested and _RAY_FALL * way.promise < self._promise_at_ray
        if isinstance(way, BlockRun):
            self._review_run(way, context)
        else:
            self._review_descent(way, context)
        if self._casts_ray:
            self.promise = math.inf
        return context

    def _review_descent(self, way: BlockDescent, context: Best) -> None:
        if way.descent.ending is Ending.CONVERGED:
            self._casts_ray = True
        elif way.descent.ending is not None or way.crawls:
            self._polish(context, max(way.travel, parameters.POLISHING_SIGMA))

    def _review_run(self, run: BlockRun, context: Best) -> None:
        # A gain that is too small to see may show once the value has fallen.
        rounding = parameters.VALUE_RESOLUTION * abs(context.value)
        self.promise = max(run.promise, rounding)
        hopeless = run.cannot_climb(run.lag)
        if hopeless or (self.promise > rounding and run.strategy.is_over(math.inf)):
            self.promise, self._casts_ray = 0.0, False
            if not self._polishing and (hopeless or self.spreads.max() > _WANDERING):
                self._polish(context, parameters.POLISHING_SIGMA)

    def _polish(self, context: Best, sigma: float) -> None:
        start = context.point[self.block.variables]
        self.adopt(BlockRun(self.block, start, sigma, self.block.population), polishing=True)

    def _read_ray(self, heights: Floats, context: Best) -> None:
        """Choose how to go on, from the `heights` above the context along a ray."""
        block, way, inner = self.block, self._way, heights[1:-1]
        rounding = parameters.VALUE_RESOLUTION * abs(context.value)
        ridges = inner[inner - rounding > np.maximum(heights[:-2], heights[2:])]
        rugged = len(ridges) >= _LEAST_RIDGES
        if way is not None:
            self.promise = self._promise_at_ray = way.promise
            self._cost_at_ray = way.cost
        if isinstance(way, BlockRun):
            if rugged and way.cannot_climb(ridges[0]):
                self.restarts.expect(float(ridges[0]), way.cost)
        elif rugged:
            self.adopt(BlockRun(block, self._start, self._spreads, block.population))
        elif way is None:
            self.is_quadratic = _is_parabola(heights)
            links = block.links if self.is_quadratic else None
            self._way = BlockDescent(block, context, self._spreads, links)
        elif way.descent.ending is None:
            return
        elif _has_kink(heights, rounding):  # a descent may stop there, far from the minimum
            self._polish(context, max(way.travel, parameters.POLISHING_SIGMA))
        else:
            # It is taken up again if the value falls so far that more can be resolved.
            self._way, self.promise = None, rounding / _RAY_FALL


def _has_kink(heights: Floats, rounding: float) -> bool:
    """Whether the values rise from the start of a ray more slowly than from a smooth minimum."""
    least_rise = (_RAY[1] / _RAY[0]) ** _SMOOTH_POWER
    return bool(
        heights[0] < -rounding or heights[1] + rounding < least_rise * heights[0] - rounding
    )


def _is_parabola(heights: Floats) -> bool:
    basis = np.linalg.qr(np.vander(_RAY, 3)).Q
    return bool(np.abs(heights - basis @ (heights @ basis)).max() < _QUADRATIC * np.ptp(heights))


class BlockRestarts:
    """Runs with doubling populations that look for a better dip in a rugged block."""

    def __init__(self, search: BlockSearch) -> None:
        self._search = search
        self._run: BlockRun | None = None
        self.promise, self._height, self._count, self._failures = 0.0, 0.0, 0, 0

    def expect(self, height: float, cost: int) -> None:
        """Note the `height` of the ridges around a dip that took `cost` evaluations to reach."""
        if self._failures < _MOST_FAILURES and self._count < parameters.DOUBLINGS:
            self._height, self.promise = height, _RESTART_GAIN * height / (2 * cost)

    def propose(self, context: Best) -> Floats:
        if self._run is None:
            block, inset = self._search.block, parameters.RESTART_INSET
            start = block.box.origin + block.rng.uniform(inset, 1 - inset, len(block.variables))
            self._count += 1
            self._run = BlockRun(block, start, parameters.SIGMA, block.population << self._count)
        return self._run.propose(context)

    def update(self, points: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        run = self._run
        assert run is not None
        context = run.update(points, values, context)
        if run.lag < 0:
            self._search.adopt(run)
            self._run, self.promise, self._failures = None, 0.0, 0
        elif run.cannot_climb(run.lag) or run.strategy.is_over(context.value):
            self._run, self.promise, self._failures = None, 0.0, self._failures + 1
            self.expect(self._height / 2, run.cost)
        return context
