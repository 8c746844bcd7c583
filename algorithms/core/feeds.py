"""How a method's points are handed out, and its results returned, one at a time."""

from __future__ import annotations

import math
from collections import deque
from typing import Protocol

import numpy as np

from algorithms.core.course import Course
from algorithms.core.integers import unfreeze
from algorithms.core.outcomes import Outcomes
from stochbn.support import Floats

# A generation stops waiting for its last calls once they have taken this many times the mean
# call, which one call in 7,000 does if run times are log-normal with σ = 0.7.
_PATIENCE = 10
_RECENT_PROPOSALS = 10  # stand in for a generation when integers are moved


class Feed(Protocol):
    """Points are scaled, and each proposal is known by its ticket."""

    def propose(self, ticket: int) -> Floats | None:
        """The next point (f,), or None if the method must first hear of others."""

    def update(self, ticket: int, scaled: Floats, loss: Outcomes) -> None:
        """Take the outcome of one proposal."""


def feed_for(course: Course) -> Feed:
    """The feed that suits a course's method.

    A subclass that overrides `_propose` or `_update` expects them to be called, whatever hooks
    for single points it inherits.
    """
    for parent in type(course.method).__mro__:
        if "_propose_one" in vars(parent):
            return PointFeed(course)
        if vars(parent).keys() & {"_propose", "_update"}:
            break
    return GenerationFeed(course)


class PointFeed:
    """For a method that itself proposes and learns one point at a time."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._recent: deque[Floats] = deque(maxlen=_RECENT_PROPOSALS)

    def propose(self, ticket: int) -> Floats | None:
        course = self._course
        proposed = course.method._propose_one(ticket)  # type: ignore[attr-defined]
        if proposed is None:
            return None
        scaled = course.checked(proposed[None])
        if course.may_move_integers:
            self._recent.append(scaled[0])
            scaled = np.array(self._recent)
            unfreeze(scaled, course.variables, course.method._rng)
        return np.asarray(scaled[-1])

    def update(self, ticket: int, scaled: Floats, loss: Outcomes) -> None:
        method = self._course.method
        method._outcomes = loss
        method._update_one(ticket, scaled, float(loss.comparable()[0]))  # type: ignore[attr-defined]


class GenerationFeed:
    """For a method that works in generations: `_propose` and `_update` still take turns.

    An exact generation is closed by the results of its own points. If the method learns from any
    point, the first results to arrive close it, and slower ones count for a later generation.
    """

    def __init__(self, course: Course) -> None:
        self._course = course
        self._scaled: Floats | None = None  # the open generation
        self._exact = self._measuring = False
        self._handed_out = self._refusals = 0
        self._rows: dict[int, int] = {}  # by ticket, for the open generation's own points
        self._results: list[tuple[int | None, Floats, Outcomes]] = []
        self._oldest_wanted = 0  # earlier tickets belong to a search that was given up

    def propose(self, ticket: int) -> Floats | None:
        scaled = self._open(ticket) if self._scaled is None else self._scaled
        if self._handed_out < len(scaled):
            self._rows[ticket] = self._handed_out
            self._handed_out += 1
            return np.array(scaled[self._rows[ticket]])
        if not self._exact:  # one more point with the generation's mean and covariance
            mean, weights = scaled.mean(axis=0), self._course.method._rng.normal(size=len(scaled))
            point = mean + weights @ (scaled - mean) / math.sqrt(len(scaled) - 1)
            return np.asarray(self._course.variables.clip(point[None])[0])
        self._refusals += 1
        if self._measuring or self._refusals <= _PATIENCE * self._course.method._in_flight:
            return None
        self._close(scaled)
        return self.propose(ticket)

    def update(self, ticket: int, scaled: Floats, loss: Outcomes) -> None:
        row = self._rows.pop(ticket, None)
        if row is not None or (not self._exact and ticket >= self._oldest_wanted):
            self._results.append((row, scaled, loss))
        if self._scaled is not None and len(self._results) >= len(self._scaled):
            self._close(self._scaled)

    def _open(self, ticket: int) -> Floats:
        course, method, starts = self._course, self._course.method, self._course.fresh_starts
        self._scaled = scaled = course.checked(method._propose())
        if course.may_move_integers:
            unfreeze(scaled, course.variables, method._rng)
        self._measuring = method._measuring
        self._exact = self._measuring or not method._learns_from_any_point or len(scaled) == 1
        if self._exact or course.fresh_starts != starts:
            self._oldest_wanted, self._results = ticket, []
        self._handed_out = self._refusals = 0
        return scaled

    def _close(self, scaled: Floats) -> None:
        """Update the method. A row with no result of its own takes another's, or else fails."""
        losses = Outcomes.of(np.full(len(scaled), math.nan))
        results = sorted(self._results, key=lambda result: result[0] is None)
        others = iter(sorted(set(range(len(scaled))) - {result[0] for result in results}))
        for own, point, loss in results[: len(scaled)]:
            row = next(others) if own is None else own
            scaled[row] = point
            losses = losses.put([row], loss)
        self._scaled, self._rows, self._results = None, {}, results[len(scaled) :]
        self._course.update_method(scaled, losses.like(self._course.pattern))
