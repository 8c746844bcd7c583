"""One block of variables, and the two ways to search it while the others stay where they are.

Both improve the context, the point that all blocks share. Their `promise` is the fall in value that
an evaluation may bring.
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

# All are tuned, on the families of `benchmarks/sbnes/families.py` and CEC 2013's large-scale suite.
_SMOOTHING = 0.3  # the newest generation's weight in a run's spread of values
_SETTLED = 300  # a run cannot make up a height of so many spreads of its values
_RECENT_ITERATIONS = 3  # of a descent, whose gains show what the next may bring
_LEAST_WINDOW = 20  # iterations, or one a variable, over which a descent's gains are summed
_CRAWL = 0.5  # a descent crawls if a window gains more than this share of the one before
_MOST_PROBES = 256  # in one batch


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
    def promise(self) -> float:
        return self._spread / self.strategy.population

    def cannot_climb(self, height: float) -> bool:
        return height > _SETTLED * self._spread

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
        self._spread = earlier + _SMOOTHING * (middle - best - earlier)
        self.cost, self.lag = self.cost + len(values), best - context.value
        if self.lag < 0:
            context = Best(points[ranking[0]].copy(), best)
        self._last_value = context.value
        return context


class BlockDescent:
    """A descent from the context, an iteration at a time; during one its promise is infinite.

    With `links` it measures the curvature along them, and otherwise learns it from the gradients.
    """

    def __init__(self, block: Block, context: Best, spreads: Floats, links: Bools | None) -> None:
        self._block, self._links, self.cost, self.promise = block, links, 0, math.inf
        scales = parameters.LONG_STEP_SPREADS * spreads
        self.descent = Descent(context.point[block.variables], scales, block.box)
        self._task: ProbeTask | None = None
        self._rates: deque[float] = deque(maxlen=_RECENT_ITERATIONS)
        self._window = max(_LEAST_WINDOW, len(spreads))
        self._trail = deque([self.descent.point], maxlen=self._window)

    @property
    def crawls(self) -> bool:
        """Whether the gains have stopped shrinking, as they do when ripples mislead the model."""
        gains, window = self.descent.gains, self._window
        if self._links is not None or len(gains) < 2 * window:
            return False
        return sum(gains[-window:]) > _CRAWL * sum(gains[-2 * window : -window])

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
        return self._block.embed(self._block.box.clip(self._task.propose(_MOST_PROBES)), context)

    def update(self, _: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        task = self._task
        assert task is not None
        self.cost, self.promise = self.cost + len(values), math.inf
        if not task.done:
            task.update(values)
        if not task.done:
            return context
        self.descent, self._task = task.outcome, None
        self._trail.append(self.descent.point)
        self._rates.append(max(0.0, context.value - self.descent.value) / max(1, task.cost))
        self.promise = max(self._rates)
        return Best(self._block.embed(self.descent.point[None], context)[0], self.descent.value)
