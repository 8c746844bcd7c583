"""The phases that descend on constraints and residuals."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.parameters import (
    HOPELESS_PROGRESS,
    LARGEST_BATCH,
    LONG_STEP_SPREADS,
)
from algorithms.methods.sbnes.base.phase import Phase, State
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.base.vector_outputs import Layout
from algorithms.methods.sbnes.descent.constrained_region import Region
from algorithms.methods.sbnes.descent.constrained_step import Linearisation
from algorithms.methods.sbnes.descent.jacobian import Site
from algorithms.methods.sbnes.descent.quadratic import DegenerateError
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from algorithms.methods.sbnes.descent.vector_descent import VectorDescent, advance
from algorithms.methods.sbnes.descent.vector_integers import neighbours
from algorithms.methods.sbnes.descent.vector_model import VectorModel
from algorithms.methods.sbnes.grouping.jacobian_pattern import Pattern
from stochbn.support import Bools, Floats


class _Task:
    """Runs `plan(rng, *arguments)`, a generator that is sent the outputs (n, k) of its points.

    A generator cannot be copied, so a copy of a task replays it when it is first used. That must
    wait, as the plan calls functions of the optimizer that is being restored.
    """

    def __init__(self, plan: Callable[..., Probes[Any]], seed: int, *arguments: Any) -> None:
        self._plan, self._seed, self._arguments = plan, seed, arguments
        self._answers: list[Floats] = []
        self._generator: Probes[Any] | None = None
        self.points: Floats | None = None  # that await their outputs; None once it has returned
        self.outcome: Any = None
        self._replay()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_generator": None}

    def answer(self, outputs: Floats) -> None:
        self._answers.append(outputs)
        if self._generator is None:
            self._replay()
        else:
            self._send(outputs)

    def _replay(self) -> None:
        self._generator = self._plan(np.random.default_rng(self._seed), *self._arguments)
        for outputs in None, *self._answers:
            self._send(outputs)

    def _send(self, outputs: Any) -> None:
        assert self._generator is not None
        try:
            with np.errstate(all="ignore"):  # outputs may be of any size; plans check the results
                self.points = self._generator.send(outputs)
        except StopIteration as end:
            self.points, self.outcome = None, end.value


class Found(NamedTuple):
    """Where a descent ended and why, with its `Layout.rank` there."""

    point: Floats
    ending: Ending = Ending.BLOCKED
    rank: tuple[float, float] = (math.inf, math.inf)

    @property
    def converged(self) -> bool:
        """Whether it is a feasible minimum."""
        return self.ending is Ending.CONVERGED and not self.rank[0]


def _begin(
    _: np.random.Generator, start: Site, layout: Layout, depends: Bools | None
) -> Probes[VectorDescent | None]:
    """A descent from the allowed point nearest to `start`; None if there is none, or it fails."""
    if (point := start.region.project(start.point, start.scales)) is None:
        return None
    known = np.isfinite(start.outputs).all() and not start.region.integer.any()
    outputs = start.outputs if known and (point == start.point).all() else (yield point[None])[0]
    if not np.isfinite(outputs).all():
        return None
    pattern = None if depends is None else Pattern(depends)
    return VectorDescent(VectorModel(start._replace(point=point, outputs=outputs), layout, pattern))


def _jump(
    _: np.random.Generator, descent: VectorDescent, point: Floats
) -> Probes[VectorDescent | None]:
    """A descent that holds the integers of another `point`, with the model of an ended one."""
    model = copy(descent.model)
    if (allowed := model.region.project(point, model.scales)) is None:
        return None
    if not np.isfinite(outputs := (yield allowed[None])[0]).all():
        return None
    model.move(allowed, outputs, descent.curved, exact=True)
    model.central = False
    return VectorDescent(model, held=True)


class VectorSearch(Phase):
    """A descent from `start`, whose `outputs` (k,) may be known. `spreads` (d,) set its scales.

    With integers, it goes on to the neighbouring whole numbers that the model at the minimum
    predicts to be better, and descends from each. `found` is the end of its best descent.
    """

    measuring = True

    def __init__(
        self, state: State, start: Floats, spreads: Floats, outputs: Floats | None = None
    ) -> None:
        vectors, layout = state.vectors, state.vectors.layout
        assert layout is not None
        self._state, self._region = state, Region(state.box, vectors.kept, vectors.whole)
        self._rival = min(state.best.value, state.run_best.value)
        self.found = Found(start)
        self._best: VectorDescent | None = None
        self._neighbours: list[Floats] = []
        self._visited: set[bytes] = set()
        self._received: list[Floats] = []
        unknown = np.full(layout.head + len(layout.equal), np.nan)
        outputs = unknown if outputs is None else outputs
        site = Site(start, outputs, unknown, LONG_STEP_SPREADS * spreads, self._region)
        self._task = self._new_task(_begin, site, layout, vectors.depends)
        self._go_on()

    def propose(self) -> Floats:
        assert self._task.points is not None
        points = self._task.points[sum(map(len, self._received)) :][:LARGEST_BATCH]
        self._proposed = self._state.box.clip(points)
        return self._proposed

    def update(self, batch: Evaluations) -> None:
        assert self._task.points is not None
        outputs = self._state.vectors.outputs(batch)
        # Differences mean nothing at other points than those asked for.
        outputs[(batch.points != self._proposed).any(axis=1)] = np.nan
        self._received.append(outputs)
        if sum(map(len, self._received)) == len(self._task.points):
            outputs, self._received = np.vstack(self._received), []
            self._task.answer(outputs)
            self._go_on()

    def _new_task(self, plan: Callable[..., Probes[Any]], *arguments: Any) -> _Task:
        return _Task(plan, int(self._state.rng.integers(2**63)), *arguments)

    def _go_on(self) -> None:
        """Begin tasks until one needs calls, or the search is over."""
        while self._task.points is None and not self.done:
            if (descent := self._task.outcome) is not None:
                self._publish(descent.model)
                if descent.ending is None:
                    self._task = self._new_task(advance, descent, self._tolerance(descent.model))
                    continue
                self._close(descent, descent.ending)
            if self._neighbours:
                self._task = self._new_task(_jump, self._best, self._neighbours.pop(0))
            else:
                self.done = True

    def _tolerance(self, model: VectorModel) -> float:
        """The predicted gain at which to stop: sooner if the minimum will not be the best."""
        rival = self._rival
        if self._region.integer.any():  # a neighbour of a poor minimum may yet be the best
            rival = math.inf if self.found.rank[0] else self.found.rank[1]
        lag = model.layout.value(model.outputs) - rival
        return max(self._state.settings.tol, HOPELESS_PROGRESS * lag)

    def _publish(self, model: VectorModel) -> None:
        """Share a new measurement of the pattern, and of the Jacobian at the best point."""
        state, vectors, layout = self._state, self._state.vectors, model.layout
        if model.pattern is None:
            return
        if vectors.depends is not model.pattern.depends:
            vectors.depends, vectors.layout = model.pattern.depends, layout
            state.structure.note_pattern(vectors.depends, layout.least_squares)
        if layout.least_squares and model.accurate is not None:
            point, outputs, jacobian = model.accurate
            if (rank := layout.rank(outputs)) <= vectors.rank:
                vectors.rank, vectors.jacobian = rank, (point, jacobian[: layout.head])

    def _close(self, descent: VectorDescent, ending: Ending) -> None:
        """Keep a descent that has ended, if it is the best, and list its neighbours."""
        model, integer = descent.model, self._region.integer
        if not (rank := model.layout.rank(model.outputs)) < self.found.rank:
            return
        self._best, self.found, self._neighbours = descent, Found(model.point, ending, rank), []
        if integer.any() and ending is Ending.CONVERGED:
            self._visited.add(model.point[integer].tobytes())
            with np.errstate(all="ignore"), suppress(DegenerateError, np.linalg.LinAlgError):
                local = Linearisation(model, descent.curved)
                for point in neighbours(local, 2 * max(descent.penalty, local.least_penalty)):
                    if (key := point[integer].tobytes()) not in self._visited:
                        self._visited.add(key)
                        self._neighbours.append(point)


class RandomVectorSearch(VectorSearch):
    """One of a series of descents from random points, which follows the search `before`.

    The series ends once it has long found nothing new, but not before `until` evaluations as long
    as its descents converge. Given x0, the points take turns between the whole region and a growing
    neighbourhood of the best point, so that a good start is used and a poor one is left behind.
    """

    def __init__(self, state: State, before: VectorSearch, until: int) -> None:
        self.until, self._earlier = until, before.found
        self._number = self._fruitless = 0
        if isinstance(before, RandomVectorSearch):
            self._earlier, self._fruitless = before.record, before.fruitless
            self._number = before._number + 1
        (corner, widths), box = state.settings.region, state.box
        if state.settings.chosen and self._number % 2 == 0:
            width = parameters.RESTART_WIDTHS[self._number // 2 % len(parameters.RESTART_WIDTHS)]
            widths = np.minimum(width, box.upper - box.lower)
            corner = np.minimum(self._earlier.point - widths / 2, box.upper - widths)
            corner = np.maximum(corner, box.lower)
        start = corner + widths * state.rng.random(len(corner))
        super().__init__(state, start, state.settings.spreads * np.maximum(widths, 1))

    @property
    def record(self) -> Found:
        """The best of the series so far, and of the search before it."""
        return min(self._earlier, self.found, key=lambda found: found.rank)

    @property
    def fruitless(self) -> int:
        """The searches in a row that found nothing new; some kinds count for several."""
        (violation, value), (old_violation, old) = self.found.rank, self._earlier.rank
        if self.found.ending is not Ending.CONVERGED and value < math.inf:
            return self._fruitless + parameters.FAILURE_WEIGHT
        if violation or old_violation:
            return self._fruitless + 1 if violation else 0
        near = abs(value - old) <= parameters.SAME_MINIMUM * abs(old)
        if near or self._state.is_negligible(old, value):
            return self._fruitless + parameters.REPEAT_WEIGHT
        return self._fruitless + 1 if value > old else 0

    @property
    def another_may_pay(self) -> bool:
        in_time = self.found.converged and self._state.evaluations < self.until
        return in_time or self.fruitless < parameters.PATIENCE
