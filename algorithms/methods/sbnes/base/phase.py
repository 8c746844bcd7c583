"""What the phases of SBN-ES share: one interface, and the knowledge that outlasts each of them."""

import math
import sys
from abc import ABC, abstractmethod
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
    newton: bool
    tol: float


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
    best: Best = field(init=False)  # of the runs that have ended
    run_best: Best = field(init=False)  # since the present run began

    def __post_init__(self) -> None:
        self.best = self.run_best = Best(self.box.origin, math.inf)

    @property
    def known_links(self) -> Bools | None:
        """The links (d, d), if no other pair is thought to interact."""
        structure = self.structure
        return structure.links if structure.links_complete and structure.informed else None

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
    quorum = sys.maxsize  # how many of the last points' values it must have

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
