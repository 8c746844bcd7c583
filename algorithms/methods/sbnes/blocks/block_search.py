"""The control flow of one block's search: a descent if it is smooth, and the strategy if it is not.

Now and then the values along a ray from the context are taken. Ridges on it show that the block is
rugged, and their height shows what a restart may gain.
"""

from __future__ import annotations

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.landscape import Profile, profile_along
from algorithms.methods.sbnes.base.phase import Best
from algorithms.methods.sbnes.blocks.solvers import Block, BlockDescent, BlockRun
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from stochbn.support import Floats

_RAY = np.geomspace(*parameters.RAY_LENGTHS)


class BlockSearch:
    """Improves a block's variables. `gain_rate` is the fall in value to expect of an evaluation.

    A run of the strategy would begin at `start` with the standard deviations `spreads` (m,).
    """

    def __init__(self, block: Block, start: Floats, spreads: Floats) -> None:
        self.block, self._start, self._spreads = block, start, spreads
        self.restarts = BlockRestarts(self)
        self.gain_rate = self._rate_at_ray = math.inf
        self._solver: BlockRun | BlockDescent | None = None
        self._polishing, self._cost_at_ray, self.is_quadratic = False, 0, False
        self._ray_is_due = block.links.sum() > 2 * parameters.FEW_LINKS * len(start)
        if not block.settings.newton or len(start) > parameters.MOST_DESCENT_VARIABLES:
            self.adopt(BlockRun(block, start, spreads, block.population))

    @property
    def spreads(self) -> Floats:
        """The standard deviation (m,) of each variable."""
        return (
            self._solver.strategy.spreads if isinstance(self._solver, BlockRun) else self._spreads
        )

    def adopt(self, run: BlockRun, *, polishing: bool = False) -> None:
        """Go on with a run of the strategy."""
        self._solver, self._polishing = run, polishing
        self.gain_rate = self._rate_at_ray = run.gain_rate
        self._ray_is_due, self._cost_at_ray = False, run.cost

    def propose(self, context: Best) -> Floats:
        block = self.block
        if self._ray_is_due:
            centre = context.point[block.variables]
            reach = block.box.inward(centre, block.rng.uniform(-1, 1, len(centre)) * _RAY[-1])
            reach *= (block.box.lower < centre) & (centre < block.box.upper)
            return block.embed(block.box.clip(centre + np.outer(_RAY / _RAY[-1], reach)), context)
        if self._solver is None:
            self._solver = BlockDescent(block, context, self._spreads, block.links)
        return self._solver.propose(context)

    def update(self, points: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        if self._ray_is_due:
            self._ray_is_due = False
            self._read_ray(profile_along(_RAY, values, context.value), context)
            return context
        solver = self._solver
        assert solver is not None
        context = solver.update(points, values, context)
        self.gain_rate = solver.gain_rate
        if solver.gain_rate == math.inf:
            return context
        if self._rate_at_ray == math.inf:
            self._rate_at_ray = solver.gain_rate
        rested = (
            solver.cost >= self._cost_at_ray + parameters.MEASUREMENT_REST * len(_RAY)
            and not self.restarts.gain_rate
        )
        self._ray_is_due = (
            rested and parameters.RESOLUTION_GAIN * solver.gain_rate < self._rate_at_ray
        )
        if isinstance(solver, BlockRun):
            self._review_run(solver, context)
        else:
            self._review_descent(solver, context)
        if self._ray_is_due:
            self.gain_rate = math.inf
        return context

    def _review_descent(self, solver: BlockDescent, context: Best) -> None:
        if solver.descent.ending is Ending.CONVERGED:
            self._ray_is_due = True
        elif solver.descent.ending is not None or solver.has_stalled:
            self._polish(context, max(solver.travel, parameters.POLISHING_SIGMA))

    def _review_run(self, run: BlockRun, context: Best) -> None:
        # A gain that is too small to see may show once the value has fallen.
        rounding = parameters.VALUE_RESOLUTION * abs(context.value)
        self.gain_rate = max(run.gain_rate, rounding)
        behind = run.is_narrower_than(run.lag)
        if behind or (self.gain_rate > rounding and run.strategy.is_over(math.inf)):
            self.gain_rate, self._ray_is_due = 0.0, False
            if not self._polishing:
                self._polish(context, parameters.POLISHING_SIGMA)

    def _polish(self, context: Best, sigma: float) -> None:
        start = context.point[self.block.variables]
        self.adopt(BlockRun(self.block, start, sigma, self.block.population), polishing=True)

    def _read_ray(self, profile: Profile, context: Best) -> None:
        """Choose how to go on, from the profile along a ray from the context."""
        block, solver = self.block, self._solver
        if solver is not None:
            self.gain_rate = self._rate_at_ray = solver.gain_rate
            self._cost_at_ray = solver.cost
        if isinstance(solver, BlockRun):
            if len(profile.ridges) and solver.is_narrower_than(profile.ridges[0]):
                self.restarts.expect(float(profile.ridges[0]), solver.cost)
        elif profile.is_rugged:
            self.adopt(BlockRun(block, self._start, self._spreads, block.population))
        elif solver is None:
            self.is_quadratic = profile.is_quadratic(parameters.QUADRATIC_TOLERANCE)
            links = block.links if self.is_quadratic else None
            self._solver = BlockDescent(block, context, self._spreads, links)
        elif solver.descent.ending is not None:
            # It is taken up again if the value falls so far that more can be resolved.
            rounding = parameters.VALUE_RESOLUTION * abs(context.value)
            self._solver, self.gain_rate = None, rounding / parameters.RESOLUTION_GAIN


class BlockRestarts:
    """Runs with doubling populations that look for a better local minimum in a rugged block."""

    def __init__(self, search: BlockSearch) -> None:
        self._search = search
        self._run: BlockRun | None = None
        self.gain_rate, self._height, self._count, self._failures = 0.0, 0.0, 0, 0

    def expect(self, height: float, cost: int) -> None:
        """Note the `height` of the ridges around a minimum that took `cost` calls to reach."""
        if self._failures < parameters.MOST_FAILURES and self._count < parameters.DOUBLINGS:
            self._height, self.gain_rate = height, parameters.RESTART_GAIN * height / (2 * cost)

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
            self._run, self.gain_rate, self._failures = None, 0.0, 0
        elif run.is_narrower_than(run.lag) or run.strategy.is_over(context.value):
            self._run, self.gain_rate, self._failures = None, 0.0, self._failures + 1
            self.expect(self._height / 2, run.cost)
        return context
