"""One asynchronous optimizer on the trials of a study, while its parameters stay the same."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.optimizer import Optimizer, course_of
from algorithms.core.outcomes import Outcomes
from algorithms.optuna.parameters import Distributions, point_of
from stochbn.support import Floats

# A trial may have been abandoned once it has run this many times as long as the mean trial.
_PATIENCE = 10
_SAME_POINT = 1e-6  # in box widths; another processor may round a proposal differently


class Search:
    """Gives trials their points by number, and passes their outcomes on.

    A method may be waiting for a trial that never ends. So an overdue point is given to a second
    trial, and counts as failed if that is overdue too. `astray` is set when a trial shows that
    the optimizer is not where the study is, and a new search should begin.
    """

    def __init__(self, space: Distributions, optimizer: Optimizer) -> None:
        self.space, self.optimizer, self.astray = space, optimizer, False
        self.course.limit(elsewhere=True)  # the study decides when to stop
        self.course.grid = None  # and every trial must have a point, even one that has been tried
        self._tickets: dict[int, int] = {}  # by trial number
        self._due: dict[int, tuple[int, bool]] = {}  # by ticket: a count, and if it was repeated

    @property
    def course(self) -> AsynchronousCourse:
        """The state of the optimizer's run."""
        return cast(AsynchronousCourse, course_of(self.optimizer))

    def point_for(self, number: int) -> Floats:
        """The point (d,) of a new trial."""
        ticket = self._overdue_ticket()
        repeated = ticket is not None
        if ticket is None:
            ticket = cast(int, self.course.propose())  # there is no constraint to withhold one
        self._tickets[number] = ticket
        self._due[ticket] = self.course.ledger.nfev, repeated
        return np.asarray(self.course.out[ticket].point[0])

    def take(self, trial: Any, outcome: Outcomes) -> None:
        """Take the outcome of a finished trial, whoever chose its parameters."""
        course, point = self.course, point_of(trial, self.space)
        ticket = self._tickets.pop(trial.number, None)
        if ticket is not None and ticket in course.out:
            if point is not None:
                both = course.variables.encode(np.vstack((point, course.out[ticket].point)))
                self.astray |= bool(np.ptp(both, axis=0).max() > _SAME_POINT)
            self._settle(ticket, outcome)
        elif point is not None:
            before = course.ledger.rank
            course.offer(np.array([point]), outcome)
            self.astray |= "fixed_params" in trial.system_attrs and course.ledger.rank < before

    def _settle(self, ticket: int, outcome: Outcomes) -> None:
        del self._due[ticket]
        self.course.settle(ticket, outcome)

    def _overdue_ticket(self) -> int | None:
        oldest_allowed = self.course.ledger.nfev - _PATIENCE * self.course.in_flight
        for ticket, (since, repeated) in list(self._due.items()):
            if since < oldest_allowed:
                if not repeated:
                    return ticket
                self._settle(ticket, Outcomes.of([math.nan]))
        return None
