"""What the phases of SBN-ES share: one interface, and the knowledge that outlasts each of them."""

import math
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.probes import Alternatives, Probes, ProbeTask
from algorithms.methods.sbnes.base.structure import Structure
from algorithms.methods.sbnes.base.vector_outputs import Vectors
from stochbn.support import Bools, Floats


class Best(NamedTuple):
    """A point and its value."""

    point: Floats
    value: float

    def clearly_beats(self, value: float) -> bool:
        return self.value + parameters.CLEAR_GAIN * abs(self.value) < value


class Settings(NamedTuple):
    """The user's choices."""

    start: Floats | None  # x0, or the best of some earlier points
    chosen: bool  # whether the start is the user's own x0
    spreads: Floats  # (d,) the first standard deviations
    region: tuple[Floats, Floats]  # the lower corner (d,) and the widths (d,) of the whole range
    population: int
    batch: int  # the fewest points of a regression's batch: the user's population, or 0
    newton: bool
    tol: float
    target: float  # as a value to minimise; -inf if there is none


@dataclass
class State:
    """What every phase may read. `Search` keeps the count and the best points up to date."""

    box: Box
    structure: Structure
    settings: Settings
    rng: np.random.Generator
    vectors: Vectors
    evaluations: int = 0
    workers: int = 1  # the calls that an asynchronous run has going at once
    first_value: float = math.inf
    noisy: bool | None = None  # None while no repeated call has differed, and the user has not said
    budget: float = math.inf  # of calls
    remaining: float = math.inf  # the budget less the calls that have been made or begun
    # The latest batches, as long as a regression may yet want them
    recent: deque[Evaluations] = field(default_factory=lambda: deque(maxlen=parameters.MOST_POINTS))
    best: Best = field(init=False)  # of the runs that have ended
    run_best: Best = field(init=False)  # since the present run began

    def __post_init__(self) -> None:
        self.best = self.run_best = Best(self.box.origin, math.inf)

    @property
    def known_links(self) -> Bools | None:
        """The links (d, d), if no other pair is thought to interact."""
        structure = self.structure
        return structure.links if structure.links_complete and structure.informed else None

    @property
    def can_regress(self) -> bool:
        return len(self.box.origin) <= parameters.MOST_REGRESSION_VARIABLES

    @property
    def reserve(self) -> int:
        """The last calls of the budget, which estimate the value of a noisy objective."""
        if not self.noisy or self.budget == math.inf:
            return 0
        wanted = max(parameters.SIDE_SHARE * self.budget, parameters.LEAST_REPLICATES)
        return int(min(wanted, parameters.MOST_REPLICATES, max(2, self.budget / 4)))

    def outputs(self, batch: Evaluations) -> Floats:
        """The value and then any constraint values (n, k) of a batch; NaN where unknown."""
        values = batch.outcomes.values[:, None]
        values = np.where(np.abs(values) < parameters.LARGEST_VALUE, values, np.nan)
        if (layout := self.vectors.layout) is None:
            return values
        return np.hstack([values, self.vectors.outputs(batch)[:, layout.head :]])

    def whole(self, points: Floats) -> Floats:
        """Points (n, d) with their integers rounded, as the objective sees them."""
        if not self.box.spacing.any():
            return points
        return np.array([self.vectors.whole(point, 0 * point) for point in points])

    def is_negligible(self, old: float, new: float) -> bool:
        """Whether two values are so close that they are probably those of one minimum."""
        fall = min(1.0, abs(self.first_value - new))
        tolerance = max(
            parameters.CLEAR_GAIN * abs(new) + parameters.NEGLIGIBLE_GAIN * fall, self.settings.tol
        )
        return abs(old - new) <= tolerance < math.inf


class Phase(ABC):
    """One way to spend evaluations. `Search` calls `propose` and `update` until it is `done`."""

    done = False
    measuring = False  # whether the next points must be evaluated exactly where they are
    repeating = False  # whether they must be evaluated even if they have been before
    quorum = sys.maxsize  # how many of the last points' values it must have
    learns_from_any_point = False  # so that it should `observe` results that come late

    @property
    def parts(self) -> tuple["Phase", ...]:
        """In an asynchronous run, the parts that each have points out, and wait for no other."""
        return (self,)

    def observe(self, batch: Evaluations) -> None:  # noqa: B027
        """Hear of evaluations as they arrive, before any `update` with them."""

    def spare(self) -> Floats | None:
        """A point (d,) for a worker that would be idle, if the phase can use one."""
        return None

    @abstractmethod
    def propose(self) -> Floats:
        """The next points (n, d), inside the box."""

    @abstractmethod
    def update(self, batch: Evaluations) -> None:
        """Learn from a batch. Its points are those proposed, unless the user changed them."""


class Probing(Phase):
    """A phase that runs the generator `plan(rng, *arguments)`, at most `size` points at a time."""

    measuring = True

    def __init__(
        self, state: State, size: int, plan: Callable[..., Probes[Any]], *arguments: Any
    ) -> None:
        self._state, self._size = state, size
        self._task = ProbeTask(plan, int(state.rng.integers(2**63)), *arguments)
        self.done = self._task.done  # a plan may end without an evaluation

    @property
    def cost(self) -> int:
        """The evaluations made so far."""
        return self._task.cost

    @property
    def outcome(self) -> Any:
        """What the plan returned, once it is done; None if a probe failed or was infeasible."""
        return self._task.outcome

    def propose(self) -> Floats:
        state = self._state
        points = self._task.propose(self._size if state.workers == 1 else parameters.LARGEST_BATCH)
        self._proposed = np.asarray(state.box.clip(points))
        share = parameters.QUORUM if isinstance(points, Alternatives) else 1
        self.quorum = math.ceil(share * len(points))
        return self._proposed

    def update(self, batch: Evaluations) -> None:
        # Differences mean nothing at other points than those asked for.
        altered = batch.points.tobytes() != self._proposed.tobytes()
        self._task.update(np.full(len(batch.values), np.inf) if altered else batch.values)
        if self._task.done:
            self.done = True
            self._conclude()

    def _conclude(self) -> None:
        """Act on the plan's outcome."""
