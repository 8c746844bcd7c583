"""The calls that a run makes for the sake of its result, and that the method never sees.

| Kind | When | Purpose |
|---|---|---|
| repeat | One call reaches the target, and noise is not ruled out | The target is not luck |
| differences | At the end of a fit | The Jacobian, for the parameters' covariance |
| candidates, replicates | At the end, if the method has no estimate under noise | That estimate |
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from algorithms.core.inputs.variables import Variables
from algorithms.core.ledger import Answer, Ledger
from algorithms.core.method import Method
from algorithms.core.outcomes import Outcomes
from algorithms.core.reading import Reader
from algorithms.core.solution.differences import Differences, Jacobian, is_near
from algorithms.core.stopping import Stopping
from stochbn.support import Floats

REPEAT, DIFFERENCES, CANDIDATES, REPLICATES = "repeat", "differences", "candidates", "replicates"
KINDS = REPEAT, DIFFERENCES, CANDIDATES, REPLICATES

# The most that differences take of a budget; less if they only refresh the method's own Jacobian.
# A run that ends early, with budget to spare, may add up to a third for one call a variable.
_SHARE_FOR_DIFFERENCES, _SHARE_FOR_REFRESHING, _SHARE_TO_SPARE = 0.25, 0.1, 1 / 3
# An estimate takes this share of the budget, within these numbers of calls: half of them to choose
# a point, and half to measure it, since the calls that chose it would flatter it.
_SHARE_FOR_AN_ESTIMATE, _CALLS_FOR_AN_ESTIMATE = 0.1, (8, 400)
_MOST_CANDIDATES = 4
_CLEARLY = 1.5  # standard errors by which a call's point must beat the centre, which averages many
# Two calls agree to rounding, as when one was part of a batch, if they differ by this share of
# their size plus this share of the size of the run's first values.
_ROUNDING, _ROUNDING_OF_THE_FIRST = 1e-9, 1e-13


class Batch:
    """Extra points (n, d) of one kind, and their outcomes, which are NaN until they are told."""

    def __init__(self, kind: str, points: Floats, differences: Differences | None = None) -> None:
        self.kind, self.points, self.differences = kind, points, differences
        self.outcomes = Outcomes.of(np.full(len(points), math.nan))


class ExtraCalls:
    """Says which extra calls are due, chooses their points, and draws the conclusions.

    Attributes:
        allowed: False once the run has been cut off, as by a callback or the time limit.
        begun: The kinds that have been begun, and are not due again.
        jacobian: The one that differences gave.
    """

    def __init__(
        self,
        method: Method,
        variables: Variables,
        stopping: Stopping,
        kept_values: Callable[[Floats], Floats],
    ) -> None:
        self._method, self._variables, self._stopping = method, variables, stopping
        self._kept_values = kept_values
        self.allowed = not variables.is_point
        self.begun: set[str] = set()
        self.jacobian: Jacobian | None = None
        self._chosen: Floats | None = None  # the best candidate, until its replicates begin
        self._first_call: Answer | None = None  # the one that is being repeated
        self._first_size: float | None = None
        self._replicates = 0
        self._estimated: float | None = None  # the budget under which an estimate was last begun
        self._continuous = len(variables.free) - len(variables.wholes)

    def note_first_values(self, values: Floats) -> None:
        """Learn the size of the objective from the first values (n,) that are finite."""
        if self._first_size is None and np.isfinite(values).any():
            self._first_size = float(np.abs(values[np.isfinite(values)]).min())

    def allow_again(self) -> None:
        """Let a run that has been resumed measure its new end as it did its old one."""
        self.begun.discard(DIFFERENCES)

    def reserve(self, ledger: Ledger, room: float) -> int:
        """How many calls the method must leave at the end; 0 if the `room` left is far more."""
        if room > max(2 * self._continuous, _CALLS_FOR_AN_ESTIMATE[1]):
            return 0
        if not (self._method._least_squares or ledger.noisy) or not self.allowed:
            return 0
        budget = self._stopping.planned
        if budget == math.inf:
            return 0
        if self._wants_estimate(ledger):
            calls = _calls_for_an_estimate(budget)
            return calls if budget >= 2 * calls else 0
        return self._calls_for_differences(ledger, budget, _SHARE_FOR_DIFFERENCES * budget)

    def due(self, ledger: Ledger, out: int = 0) -> str | None:
        """The kind of calls to make next, while `out` others await their outcomes."""
        method, stopping = self._method, self._stopping
        may_be_luck = method._handles_noise and method._noisy is None and REPEAT not in self.begun
        if not (may_be_luck or method._least_squares or ledger.noisy) or not self.allowed:
            return None
        if ledger.x is None or (room := stopping.remaining(ledger) - out) <= 0:
            return None
        if may_be_luck and stopping.is_on_target(ledger):
            return REPEAT
        if not (method._least_squares or ledger.noisy):
            return None
        if self._chosen is not None:
            return REPLICATES
        stop = stopping.check(ledger)
        ending = room <= self.reserve(ledger, room) if stop is None else stop.planned
        if ending and self._wants_estimate(ledger):
            return CANDIDATES if room >= _CALLS_FOR_AN_ESTIMATE[0] and ledger.recent else None
        best = ledger.best_call
        if not ending or best.residuals is None or not math.isfinite(best.fun):
            return None
        cost = stopping.planned if stop is None else ledger.nfev
        return DIFFERENCES if self._calls_for_differences(ledger, cost, room) else None

    def begin(self, kind: str, ledger: Ledger, out: int = 0) -> Batch:
        """The points of some calls that are due. There may be none."""
        self.begun.add(kind)
        best, room = ledger.best_call, self._stopping.planned - ledger.nfev - out
        point = np.asarray(best.x)
        if kind == REPEAT:
            self._first_call = best
            return Batch(kind, point[None].copy())
        if kind == DIFFERENCES:
            central = room >= 2 * self._continuous
            differences = Differences(self._variables, point, best.residuals, central)
            return Batch(kind, differences.plan(self._kept_values), differences)
        if kind == CANDIDATES:
            self._estimated = self._stopping.planned
            calls = int(min(room, _calls_for_an_estimate(self._estimated)))
            candidates = self._candidates(ledger)[: max(calls // 4, 1)]
            points = np.tile(candidates, (calls // 2 // len(candidates), 1))
            self._replicates = calls - len(points)
            return Batch(kind, points)
        chosen, self._chosen = point if self._chosen is None else self._chosen, None
        return Batch(kind, np.tile(chosen, (self._replicates, 1)))

    def conclude(self, batch: Batch, ledger: Ledger, reader: Reader) -> None:
        """Learn from the outcomes of a whole batch."""
        if batch.kind == REPEAT and self._first_call is not None:
            self._compare(self._first_call, batch.outcomes)
        elif batch.differences is not None:
            self.jacobian = batch.differences.jacobian(batch.outcomes.residuals) or self.jacobian
        elif batch.kind == CANDIDATES:
            self._chosen = _best_candidate(batch, ledger, reader)
        elif batch.kind == REPLICATES and (count := (~batch.outcomes.failed).sum()) > 1:
            mean = _mean(batch.outcomes, reader)
            error = batch.outcomes.values[~batch.outcomes.failed].std(ddof=1) / math.sqrt(count)
            ledger.note_estimate(Answer.of(batch.points[0], mean)._replace(error=float(error)))

    def nearest_jacobian(self, point: Floats) -> Jacobian | None:
        """Of the method's Jacobian and that from differences, the one nearer to a point (d,)."""
        own, scaled = self._method._jacobian(), self._variables.encode(point[None])[0]
        if self.jacobian is not None and is_near(self._variables, self.jacobian.point, scaled):
            return self.jacobian
        known = [] if self.jacobian is None else [self.jacobian]
        known += [] if own is None else [Jacobian(*own)]
        return min(known, key=lambda found: np.abs(found.point - scaled).max(), default=None)

    def _wants_estimate(self, ledger: Ledger) -> bool:
        budget = self._stopping.planned
        return ledger.noisy and not self._method._handles_noise and self._estimated != budget

    def _calls_for_differences(self, ledger: Ledger, cost: float, room: float) -> int:
        """2 f, f or no calls, as a run of some `cost` with `room` left needs and can afford."""
        method, best, size = self._method, ledger.best_call, self._continuous
        if not method._least_squares or ledger.noisy or DIFFERENCES in self.begun:
            return 0
        if best.x is not None and (known := self.nearest_jacobian(best.x)) is not None:
            if is_near(self._variables, known.point, self._variables.encode(best.x[None])[0]):
                return 0
            spare = min(size, _SHARE_TO_SPARE * cost) if cost < self._stopping.planned else 0
            room = min(room, max(_SHARE_FOR_REFRESHING * cost, spare))
        return next((calls for calls in (2 * size, size) if calls <= room), 0)

    def _compare(self, first: Answer, again: Outcomes) -> None:
        """Declare the objective noisy if a repeated call differs by more than rounding."""
        before, now = np.array([first.fun]), again.values
        if first.constraints is not None and again.constraints is not None:
            before, now = np.append(before, first.constraints), np.append(now, again.constraints)
        floor = _ROUNDING_OF_THE_FIRST * max(self._first_size or 0.0, *np.abs(before[1:]), 0.0)
        if np.isfinite(now).all() and not np.allclose(now, before, _ROUNDING, floor):
            self._method._noisy = True

    def _candidates(self, ledger: Ledger) -> Floats:
        """The centre of the better half of the last calls, and then the best of those calls."""
        variables, calls = self._variables, ledger.recent
        losses = ledger.as_losses(Outcomes.join([call.outcome for call in calls]))
        points = np.array([calls[k].x for k in np.argsort(losses.comparable(), kind="stable")])
        centre = variables.encode(points[: (len(points) + 1) // 2]).mean(axis=0, keepdims=True)
        if (self._kept_values(centre) <= 0).all():
            points = np.vstack((variables.locate(centre)[0], points))
        return np.asarray(points[:_MOST_CANDIDATES])


def _calls_for_an_estimate(budget: float) -> int:
    return int(np.clip(_SHARE_FOR_AN_ESTIMATE * budget, *_CALLS_FOR_AN_ESTIMATE))


def _best_candidate(batch: Batch, ledger: Ledger, reader: Reader) -> Floats:
    """The first of a batch's points (d,), unless the calls at another are clearly better."""
    points, firsts, places = np.unique(batch.points, return_index=True, return_inverse=True, axis=0)
    places = places.ravel()  # numpy 2.0.0 gives a column
    losses = ledger.as_losses(batch.outcomes)
    means = Outcomes.join([_mean(losses.take(places == k), reader) for k in range(len(points))])
    scatter = (losses.values - means.values[places])[np.isfinite(losses.values)]
    variance = np.square(scatter).sum() / max(len(scatter) - len(points), 1)
    means.values[firsts > 0] += _CLEARLY * math.sqrt(2 * variance * len(points) / len(places))
    return np.asarray(points[means.best()])


def _mean(outcomes: Outcomes, reader: Reader) -> Outcomes:
    """The mean, in one row, of those calls at one point that did not fail."""
    if outcomes.failed.all():
        return outcomes.take([0])
    values, violations, constraints, equalities, residuals = outcomes.take(~outcomes.failed)
    violation = violations.mean(keepdims=True)
    if constraints is not None and equalities is not None:
        constraints = constraints.mean(axis=0, keepdims=True)
        violation = reader.violations(constraints[:, ~equalities], constraints[:, equalities])
    residuals = None if residuals is None else residuals.mean(axis=0, keepdims=True)
    return Outcomes(values.mean(keepdims=True), violation, constraints, equalities, residuals)
