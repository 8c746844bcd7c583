"""A quasi-Newton descent on finite differences, for objectives that are smooth near a point.

Each iteration steps to the minimum of a quadratic model within the box, searches along that line,
and measures again. It ends as soon as the objective stops behaving like the model.
"""

import math
from enum import Enum, auto

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.probes import Alternatives, Probes, UnusableError
from algorithms.methods.sbnes.descent.line_search import LineSearch
from algorithms.methods.sbnes.descent.local_model import LocalModel
from algorithms.methods.sbnes.descent.quadratic import DegenerateError, minimum_in_box
from stochbn.support import Bools, Floats


class Ending(Enum):
    """Why a descent ended."""

    CONVERGED = auto()
    NOISY = auto()
    ROUGH = auto()  # a kink or a plateau
    RUGGED = auto()  # by many local minima
    BLOCKED = auto()  # by failed or infeasible points


def descend(
    _: np.random.Generator, descent: "Descent", links: Bools | None, iterations: float = math.inf
) -> Probes["Descent"]:
    """A copy of `descent` after so many more `iterations`, or at its ending.

    `links` (d, d) are given only if no other pair interacts.
    """
    descent = descent.copy()
    try:
        yield from descent.run(links, descent.iterations + iterations)
    except UnusableError:
        descent.ending = Ending.BLOCKED
    except DegenerateError:
        descent.ending = Ending.ROUGH
    return descent


class Descent(LocalModel):
    """A model that moves downhill from `start`.

    It has converged when a step gains less than `tol`, and the next is predicted to gain less too.
    """

    def __init__(self, start: Floats, scales: Floats, box: Box, tol: float = 0.0) -> None:
        super().__init__(start, scales, box)
        self.ending: Ending | None = None
        self.tol = tol
        self._radius = math.sqrt(len(start))  # the longest first try, in scales
        self._failures = self._blockings = 0  # in a row
        self._misfit = 0.0  # recent slopes after a line search, as shares of those before it

    def decay(self, span: int) -> float:
        """The gain of the last `span` iterations, as a share of that of as many before them."""
        earlier = sum(self.gains[-2 * span : -span])
        return sum(self.gains[-span:]) / earlier if self.iterations >= 2 * span else 0.0

    def level_set(self, spreads: Floats, noise: float) -> Floats:
        """A factor (d, d) of steps that rise far above a `noise`, but are within `spreads` (d,)."""
        rise = parameters.HANDOVER_NOISES * max(noise, self.noise) / len(spreads)
        curvatures, axes = np.linalg.eigh(self.hessian * np.outer(spreads, spreads))
        return np.asarray(spreads[:, None] * axes * np.sqrt(rise / np.maximum(curvatures, rise)))

    def run(self, links: Bools | None, until: float) -> Probes[None]:
        """Iterate `until` that count, or to an ending."""
        if self.value == math.inf:
            yield from self._begin()
        yield from self._use_links(links)
        while self.ending is None and self.iterations < until:
            yield from self._iterate()

    def take_full_step(self) -> Probes[bool]:
        """Go to the model's minimum and measure there, whatever the value. False if it is here."""
        step = self._newton_step()
        if -self._gradient @ step < parameters.SETTLED_NOISES * self.noise:
            return False
        step *= min(1.0, math.sqrt(len(step)) / self._size(step))
        yield from self._start_over_at(self.box.clip(self.point + step))
        return True

    def moved_to(self, other: "Descent") -> "Descent":
        """A copy of an `other` descent's model, which counts the way there as this one's step."""
        moved = other.copy()
        moved.gains = [*self.gains, self.value - other.value]
        return moved

    def _newton_step(self) -> Floats:
        room = self.box.lower - self.point, self.box.upper - self.point
        return minimum_in_box(self._gradient, self.hessian, self._factor, *room)

    def _iterate(self) -> Probes[None]:
        step = self._newton_step()
        predicted, noise = -float(self._gradient @ step), self.noise
        if self.gains and max(predicted, self.gains[-1]) < self.tol:
            self.ending = Ending.CONVERGED
            return
        sizes = np.abs(self.point) + parameters.SMALLEST_COORDINATE * self.scales
        if not (predicted > noise and (np.abs(step) > 4 * parameters.EPSILON * sizes).any()):
            yield from self._recover(settled=True)
            return
        line = yield from self._search_line(step, -predicted, noise)
        length, value = line.lengths[line.best], line.values[line.best]
        self._blockings = self._blockings + 1 if line.blocked else 0
        if self._blockings >= parameters.MOST_BLOCKINGS:
            raise UnusableError
        if not self.value - value > noise:
            yield from self._recover(settled=predicted < parameters.SETTLED_NOISES * noise)
            return
        point, before = self.box.clip(self.point + length * step), self._gradient
        bounded = ((point == self.box.lower) | (point == self.box.upper)) & (step != 0)
        stride = self._size(point - self.point)
        self._radius = max(parameters.RADIUS_GROWTH * stride, self._radius / 2)
        self._failures = 0
        yield from self._move(point, value)
        if not (line.blocked or bounded.any()):
            self._watch_for_kinks(float(abs(self._gradient @ step) / abs(before @ step)))

    def _search_line(self, step: Floats, slope: float, noise: float) -> Probes[LineSearch]:
        line = LineSearch(self.value, slope, parameters.LINE_SHARE / (len(step) + 1), noise)
        length: float | None = min(1.0, self._radius / self._size(step))
        reached = self.point
        while length is not None:
            before, reached = reached, self.box.clip(self.point + length * step)
            if reached.tobytes() == before.tobytes():  # the box stops every variable
                break
            if self.workers == 1:
                line.add(length, float((yield reached[None])[0]))
            else:
                lengths = length * np.array(parameters.SPREAD_OF_LENGTHS[: self.workers])
                values = yield Alternatives(self.box.clip(self.point + np.outer(lengths, step)))
                for row in np.flatnonzero(~np.isnan(values)):
                    line.add(float(lengths[row]), float(values[row]))
            length = line.next_length()
        return line

    def _size(self, step: Floats) -> float:
        scaled = step / self.scales
        return math.sqrt(scaled @ scaled) + parameters.TINY

    def _watch_for_kinks(self, misfit: float) -> None:
        """A line search leaves a smooth objective level, but stops at a kink with a slope.

        BFGS converges on some kinks (Lewis and Overton 2013), so it goes on while that is fast.
        """
        self._misfit += parameters.SMOOTHING * (min(misfit, 1.0) - self._misfit)
        slow = self.decay(parameters.KINK_ITERATIONS) > parameters.SLOW_DECAY
        if slow and self._misfit > parameters.KINK_MISFIT:
            self._end(settled=False)

    def _end(self, settled: bool) -> None:
        if self.noisy:
            self.ending = Ending.NOISY
        elif settled and not self._relative_noise and self._misfit < parameters.KINK_MISFIT:
            self.ending = Ending.CONVERGED
        else:
            self.ending = Ending.ROUGH

    def _recover(self, settled: bool) -> Probes[None]:
        """After a step that failed, or that was too `settled` to try: measure better, or end."""
        self._failures += 1
        flat = not self._gradient.any() and not self.gains
        if self._failures == 1 and not flat:
            yield from self._measure_again()
        elif settled and not flat:
            self._end(settled=True)
        elif self._failures <= 2 and (yield from self._measure_noise()):
            self._failures = 2
            yield from self._measure_again() if self.gains else self._measure_afresh()
        else:
            self._end(settled=False)
