"""One block of variables, and the two ways to search it while the others stay where they are.

Both improve the context, the point that all blocks share. Their `gain_rate` is the fall in value
to expect of an evaluation.
"""

import math
from collections import deque

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import Best, State
from algorithms.methods.sbnes.base.probes import ProbeTask
from algorithms.methods.sbnes.descent.quasi_newton import Descent, descend
from algorithms.methods.sbnes.strategy.cma import Strategy
from stochbn.support import Bools, Floats, Ints


class Block:
    """Some `variables`, with their own box, links and population."""

    def __init__(self, state: State, variables: Ints) -> None:
        self.variables, self.rng, self.settings = variables, state.rng, state.settings
        self.box = state.box.subset(variables)
        self.links = state.structure.links[np.ix_(variables, variables)]
        self.is_cut = state.structure.links[variables].sum() > self.links.sum()  # from a larger one
        # The user's population shrinks as the default does with the dimension (Hansen 2016, eq. 48)
        own, whole = (4 + 3 * math.log(len(box.origin)) for box in (self.box, state.box))
        self.population = max(4, 2 * round(state.settings.population * own / whole / 2))

    @property
    def key(self) -> tuple[bytes, bytes]:
        """Equal for blocks with the same variables and links."""
        return self.variables.tobytes(), self.links.tobytes()

    def embed(self, entries: Floats, context: Best) -> Floats:
        """Copies (n, d) of the context with the block's `entries` (n, m) in them."""
        points = np.empty((len(entries), len(context.point)))
        points[:], points[:, self.variables] = context.point, entries
        return points


class BlockRun:
    """A run of the strategy. `lag` is how far its last best value lay above the context's."""

    def __init__(self, block: Block, start: Floats, sigma: float | Floats, population: int) -> None:
        self._block = block
        self.strategy = Strategy(start, sigma, population, block.links, True, block.box)
        self.lag, self.cost = 0.0, 0
        self._spread = math.inf  # how far the best values lie below the median ones
        self._last_value = math.nan

    @property
    def gain_rate(self) -> float:
        return self._spread / self.strategy.population

    def is_narrower_than(self, height: float) -> bool:
        """Whether its values vary far too little for it to make up a difference of `height`."""
        return height > parameters.SETTLED_SPREADS * self._spread

    def propose(self, context: Best) -> Floats:
        return self._block.embed(self.strategy.propose(self._block.rng), context)

    def update(self, points: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        if self.cost and self._last_value != context.value:  # other blocks have gained since
            self.strategy.shift_values(context.value - self._last_value)
        self.strategy.update(values)
        ranking = values.argsort(kind="stable")
        best, middle = float(values[ranking[0]]), float(values[ranking[len(values) // 2]])
        earlier = self._spread if self.cost else middle - best
        self._spread = earlier + parameters.SMOOTHING * (middle - best - earlier)
        self.cost, self.lag = self.cost + len(values), best - context.value
        if self.lag < 0:
            context = Best(points[ranking[0]].copy(), best)
        self._last_value = context.value
        return context


class BlockDescent:
    """A descent from the context, an iteration at a time; during one its gain_rate is infinite.

    With `links` it measures the curvature along them, and otherwise learns it from the gradients.
    """

    def __init__(self, block: Block, context: Best, spreads: Floats, links: Bools | None) -> None:
        self._block, self._links, self.cost, self.gain_rate = block, links, 0, math.inf
        scales = parameters.LONG_STEP_SPREADS * spreads
        self.descent = Descent(context.point[block.variables], scales, block.box)
        self._task: ProbeTask | None = None
        self._rates: deque[float] = deque(maxlen=parameters.PROGRESS_ITERATIONS)
        self._window = max(parameters.LEAST_WINDOW, len(spreads))
        self._trail = deque([self.descent.point], maxlen=self._window)

    @property
    def has_stalled(self) -> bool:
        """Whether the gains have stopped shrinking, as they do when ripples mislead the model."""
        return self._links is None and self.descent.decay(self._window) > parameters.SLOW_DECAY

    @property
    def travel(self) -> float:
        """How far a typical variable has moved of late."""
        return float(np.sqrt(np.mean((self._trail[-1] - self._trail[0]) ** 2)))

    def propose(self, context: Best) -> Floats:
        if self._task is None:
            if self.cost:  # other blocks may have gained since
                self.descent.value = context.value
            self._task = ProbeTask(descend, 0, self.descent, self._links, 1)
        if self._task.done:  # it needed no evaluation to see that it has ended
            return context.point[None]
        return self._block.embed(
            self._block.box.clip(self._task.propose(parameters.LARGEST_BATCH)), context
        )

    def update(self, _: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        task = self._task
        assert task is not None
        self.cost, self.gain_rate = self.cost + len(values), math.inf
        if not task.done:
            task.update(values)
        if not task.done:
            return context
        self.descent, self._task = task.outcome, None
        self._trail.append(self.descent.point)
        self._rates.append(max(0.0, context.value - self.descent.value) / max(1, task.cost))
        self.gain_rate = max(self._rates)
        return Best(self._block.embed(self.descent.point[None], context)[0], self.descent.value)
