"""The books of a run: its count, its best evaluation, and a line for each generation."""

from __future__ import annotations

import math
from array import array
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from algorithms.core.outcomes import WORST, Outcomes
from stochbn.support import Floats

_COLUMNS = ("nfev", "best", "median", "violation")
_RECENT_CALLS = 50


class Call(NamedTuple):
    """One evaluation: a point (d,), and its outcome in one row."""

    x: Floats
    outcome: Outcomes


class Answer(NamedTuple):
    """What a run would return: a point (d,), its value, and that value's standard error."""

    x: Floats | None
    fun: float
    error: float = 0.0
    violation: float = 0.0
    constraints: Floats | None = None
    residuals: Floats | None = None

    @classmethod
    def of(cls, x: Floats, outcome: Outcomes) -> Answer:
        """The answer that a point (d,) and its outcome in one row give."""
        values, violations, constraints, _, residuals = outcome
        vectors = (None if table is None else table[0] for table in (constraints, residuals))
        return cls(x, float(values[0]), 0.0, float(violations[0]), *vectors)


class Ledger:
    """Counts evaluations and keeps the best of them. Values have the user's own sign.

    Attributes:
        x, fun, violation, rank: Those of the best call.
        varied: Whether any two evaluations have ranked differently.
        withheld: The proposals since the last evaluation that were kept from the objective.
        noisy: Whether the objective is known to be noisy, so that the best call overstates.
        estimate: The optimum of a noisy objective, once there is an estimate of it.
        recent: The last calls, if the run has constraints or residuals or `keeps_calls` is set.
        before_best: What `recent` held when the best call was made.
    """

    def __init__(self, maximize: bool, tolerance: float = 0.0) -> None:
        self.maximize, self.tolerance = maximize, tolerance
        self.nfev = self.generations = self.withheld = 0
        self.x: Floats | None = None
        self.fun, self.violation, self.rank = math.nan, 0.0, WORST
        self.constrained = self.varied = self.noisy = self.keeps_calls = False
        self.estimate: Answer | None = None
        self.recent: deque[Call] = deque(maxlen=_RECENT_CALLS)
        self.before_best: tuple[Call, ...] = ()
        self.latest: tuple[Floats, Floats] | None = None  # points and values of the last line
        self._best: Call | None = None  # only if it has vectors
        self._nearly_feasible: Call | None = None
        self._open_points: list[Floats] = []
        self._open_values: list[Floats] = []
        self._lines = array("d")

    @property
    def best_call(self) -> Answer:
        """The best call. If none was feasible, one within the tolerance is the next best thing."""
        if self.violation and self._nearly_feasible is not None:
            return Answer.of(*self._nearly_feasible)
        if self._best is not None:
            return Answer.of(*self._best)
        return Answer(self.x, self.fun, 0.0, self.violation)

    @property
    def answer(self) -> Answer:
        """The best call or, under noise, the estimate. With none, the error is unknown."""
        if not self.noisy:
            return self.best_call
        return self.estimate or self.best_call._replace(error=math.nan)

    @property
    def is_feasible(self) -> bool:
        """Whether the answer meets the constraints, if only within the tolerance."""
        if self.noisy and self.estimate is not None:
            return self.estimate.violation <= self.tolerance
        return not self.violation or self._nearly_feasible is not None

    def as_losses(self, outcomes: Outcomes) -> Outcomes:
        """The outcomes with the sign that makes lower values better."""
        return outcomes._replace(values=-outcomes.values) if self.maximize else outcomes

    def consider(self, points: Floats, outcomes: Outcomes) -> int | None:
        """Keep the best of some points (n, d) if it is the best so far, and then give its row."""
        losses = self.as_losses(outcomes)
        row = losses.best()
        rank = losses.rank(row)
        if not self.varied:
            level = rank if self.x is None else self.rank
            self.varied = any(losses.rank(other) != level for other in range(len(points)))
        if 0 < rank[0] <= self.tolerance and self.rank[0]:
            self._consider_nearly_feasible(points, outcomes)
        if self.x is not None and rank >= self.rank:
            return None
        self.x, self.rank = points[row].copy(), rank
        self.fun, self.violation = float(outcomes.values[row]), float(outcomes.violations[row])
        self._best = Call(self.x, outcomes.take([row])) if outcomes.has_vectors else None
        self.before_best = tuple(self.recent)
        return row

    def _consider_nearly_feasible(self, points: Floats, outcomes: Outcomes) -> None:
        close = (outcomes.violations <= self.tolerance) & np.isfinite(outcomes.values)
        if outcomes.constraints is not None:  # equalities have had their tolerance
            close &= (np.abs(outcomes.constraints[:, outcomes.equalities]) <= self.tolerance).all(1)
        rows = np.flatnonzero(close).tolist()
        calls = [] if self._nearly_feasible is None else [self._nearly_feasible]
        calls += [Call(points[row].copy(), outcomes.take([row])) for row in rows]
        self._nearly_feasible = min(
            calls, key=lambda call: self.as_losses(call.outcome).values[0], default=None
        )

    def enter(self, points: Floats, outcomes: Outcomes) -> None:
        """Count evaluations, as part of the open generation."""
        if self.constrained or self.keeps_calls or outcomes.has_vectors:
            rows = np.arange(len(points))[-_RECENT_CALLS:]
            last = outcomes.take(rows)  # a copy, so that a large generation is not kept alive
            self.recent.extend(
                Call(x, last.take(slice(k, k + 1))) for k, x in enumerate(points[rows])
            )
        self.consider(points, outcomes)
        self.nfev += len(points)
        self.withheld = 0
        self._open_points.append(points)
        self._open_values.append(outcomes.values)

    def note_estimate(self, estimate: Answer | None) -> None:
        """Take the latest estimate of a noisy objective's optimum, also into the last line."""
        self.noisy = self.keeps_calls = True
        self.estimate = estimate
        if self._lines and not self._open_values:
            self._lines[-3], self._lines[-1] = self._standing()

    @property
    def nit(self) -> int:
        """The generations so far, with the open one if it has an evaluation."""
        return self.generations + bool(self._open_values)

    def newest(self) -> tuple[Floats, Floats]:
        """The points (n, d) and values (n,) of the last generation that has any."""
        if not self._open_values and self.latest is not None:
            return self.latest
        return np.concatenate(self._open_points), np.concatenate(self._open_values)

    def close_generation(self) -> None:
        """Write the line of the open generation, unless nothing in it was evaluated."""
        if self._open_values:
            self.latest = self.newest()
            self._open_points, self._open_values = [], []
            self.add_line(self.latest[1])

    def add_line(self, values: Floats) -> None:
        """Write the line of a generation whose evaluations have all been counted."""
        self._lines.extend(self._line(values))
        self.generations += 1

    def _standing(self) -> tuple[float, float]:
        """The value and the violation for a line. A lucky call is no value to show."""
        if not (self.noisy or self.violation):
            return self.fun, 0.0
        answer = self.answer
        return math.nan if math.isnan(answer.error) else answer.fun, answer.violation

    def _line(self, values: Floats) -> tuple[float, ...]:
        sign, (best, violation) = -1.0 if self.maximize else 1.0, self._standing()
        ordered = sign * values
        ordered.sort()
        return self.nfev, best, sign * ordered[(len(values) - 1) // 2], violation

    def books(self) -> dict[str, Any]:
        """The count and the lines (k, 4), the open one included, as plain data."""
        lines = np.append(self._lines, self._line(self.newest()[1]) if self._open_values else ())
        return {
            "nfev": self.nfev,
            "lines": lines.reshape(-1, len(_COLUMNS)),
            "constrained": self.constrained,
            "varied": self.varied,
        }

    def reopen(self, books: dict[str, Any]) -> None:
        """Go on from the `books` of another ledger."""
        self.nfev, self.generations = books["nfev"], len(books["lines"])
        self.constrained, self.varied = books["constrained"], books["varied"]
        self._lines = array("d", books["lines"].ravel())

    def history(self) -> pd.DataFrame:
        """A row for each generation, the open one included."""
        frame = pd.DataFrame(self.books()["lines"], columns=_COLUMNS)
        frame.insert(0, "generation", np.arange(1, len(frame) + 1))
        frame = frame.astype({"nfev": np.int64})
        return frame if self.constrained else frame.drop(columns="violation")
