"""Asynchronous runs: a point whenever one is wanted, and results in their order of arrival."""

from __future__ import annotations

import itertools
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.course import Course
from algorithms.core.feeds import feed_for
from algorithms.core.integers import Grid
from algorithms.core.outcomes import Outcomes
from algorithms.core.spares import SparePoints
from algorithms.core.stopping import Stop
from stochbn import InputError
from stochbn.support import Floats

# The history and the callback take this many results as a generation, or one a worker if more.
_SHORTEST_GENERATION = 10
# On a grid, after so many proposals in a row that had been seen, a point that has not is drawn.
_IDLE_PROPOSALS = 100


class Proposal(NamedTuple):
    """A point as the method sees it (f,) and as the objective does (1, d).

    The method never learns of a `spare` one. `row` is the place of an extra call in its batch.
    """

    scaled: Floats
    point: Floats
    repair: Floats | None
    spare: bool
    row: int | None = None


class AsynchronousCourse(Course):
    """Gives each proposal a ticket. `out` holds those that await their outcome, oldest first.

    The run is a function of the seed and of the order of the calls of `propose` and `settle`, so
    repeating that order restores it. `proposed` counts the proposals handed out, and
    `extras_begun` gives the kind of each batch of extra calls by that count as it began.
    """

    asynchronous = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.out: dict[int, Proposal] = {}
        self.proposed = 0
        self._tickets = self._arrived = self._most_out = 0
        self._feed = feed_for(self)
        own_stream = np.random.Generator(np.random.PCG64(self.method._rng.integers(2**63)))
        self._spares = SparePoints(self.variables, own_stream)
        self._known: dict[bytes, Outcomes] = {}
        self.extras_begun: dict[int, str] = {}
        self._extra_rows: deque[int] = deque()  # those of the batch that are not yet handed out
        # On a grid, by each point that is out: the later proposals that share its call.
        self._twins: dict[bytes, list[tuple[int, Proposal]]] = {}

    @property
    def has_room(self) -> bool:
        """Whether the budget and the variables allow for one more proposal."""
        if self.variables.is_point and self.proposed:
            return False
        if self.memory is not None and len(self.memory) + len(self._twins) >= self.memory.size:
            return False
        return len(self.out) < self.stopping.remaining(self.ledger)

    @property
    def in_flight(self) -> int:
        """The most proposals that have lately been out at once."""
        return self.method._in_flight

    def start_from(self, earlier: Any) -> None:
        super().start_from(earlier)
        if self.earlier is not None:
            for row, scaled in enumerate(self.earlier[0]):
                known = self.earlier[1].take(np.array([row]))
                self._known.setdefault(scaled.tobytes(), known)
                self._spares.note(scaled, self.ledger.as_losses(known).rank(0))

    def propose(self) -> int | None:
        """The ticket of a new proposal, or None if no feasible or new one can be found."""
        self._most_out = max(self._most_out, len(self.out) + 1)
        self.method._in_flight = max(self.method._in_flight, self._most_out)
        while not self.replaying and (kind := self.extra_calls_due(len(self.out))):
            self.begin_extra_calls(kind)
        for attempt in itertools.count():
            if self.stopping.is_shut_out(self.ledger):
                break
            ticket, self._tickets = self._tickets, self._tickets + 1
            if self._extra_rows and self.batch is not None:
                point = self.batch.points[[row := self._extra_rows.popleft()]]
                scaled = self.variables.encode(point)[0]
                return self._hand_out(ticket, Proposal(scaled, point, None, True, row))
            grid = self.memory if attempt >= _IDLE_PROPOSALS else None
            proposal = self._draw(ticket) if grid is None else self._draw_unseen(grid)
            if proposal is None:
                break
            if not self._is_answered(ticket, proposal):
                return self._hand_out(ticket, proposal)
        return None

    def begin_extra_calls(self, kind: str) -> None:
        """Put extra calls ahead of the method's."""
        batch = self.extras.begin(kind, self.ledger, len(self.out))
        if len(batch.points):
            self.batch, self._extra_rows = batch, deque(range(len(batch.points)))
            self.extras_begun[self.proposed] = kind

    def settle(self, ticket: int, outcome: Outcomes) -> None:
        """Book the evaluation of a proposal, and let the method learn from it."""
        proposal = self.out.pop(ticket)
        self.book(proposal.point, outcome)
        if proposal.row is None or (batch := self.batch) is None:
            self._pass_on(ticket, proposal, outcome)
        else:
            batch.outcomes = batch.outcomes.put([proposal.row], outcome)
            if not self._extra_rows and all(out.row is None for out in self.out.values()):
                self.conclude_extra_calls(batch)
        if self.grid is not None:
            for twin in self._twins.pop(self.grid.key(proposal.point[0]), ()):
                self._pass_on(*twin, outcome)
        self._count_arrival()

    def offer(self, point: Floats, outcome: Outcomes) -> None:
        """Book the evaluation of a point (1, d) that awaits none. It competes for the best."""
        self.book(point, outcome)
        self._spares.note(self.variables.encode(point)[0], self.ledger.as_losses(outcome).rank(0))
        self._count_arrival()

    def ask(self) -> Floats:
        ticket = self.propose() if self.has_room else None
        if ticket is not None:
            return self.out[ticket].point.copy()
        if self.out and self.stop is None:
            raise InputError(
                f"the run has no room for another point until the {len(self.out)} that were "
                "asked for are told"
            )
        return np.empty((0, len(self.variables.names)))

    def tell(self, points: Floats, outcomes: Outcomes) -> None:
        for row, point in enumerate(points):
            outcome, given = outcomes.take(np.array([row])), point.tobytes()
            tickets = (ticket for ticket, out in self.out.items() if out.point.tobytes() == given)
            if (ticket := next(tickets, None)) is None:
                self.offer(point[None], outcome)
            else:
                self.settle(ticket, outcome)

    def pending(self) -> dict[int, Floats]:
        return {ticket: proposal.point[0] for ticket, proposal in self.out.items()}

    def inherit(self, pending: dict[int, Floats]) -> None:
        for ticket, point in pending.items():
            scaled = self.variables.encode(point[None])[0]
            self._hand_out(ticket, Proposal(scaled, point[None], None, spare=True))
        self._tickets = max(pending, default=-1) + 1

    def _hand_out(self, ticket: int, proposal: Proposal) -> int:
        self.out[ticket] = proposal
        self.proposed += 1
        if self.grid is not None:
            self._twins.setdefault(self.grid.key(proposal.point[0]), [])
        return ticket

    def _is_answered(self, ticket: int, proposal: Proposal) -> bool:
        """Deal with a proposal that needs no call of its own, or may have none."""
        grid, point = None if self.method._repeating else self.memory, proposal.point
        known = self._known.pop(proposal.scaled.tobytes(), None) if self._known else None
        if known is None or not self.may_use_earlier:
            known = None if grid is None else grid.recall(point[0])
        if known is not None:
            self._pass_on(ticket, proposal, known)
        elif grid is not None and (twins := self._twins.get(grid.key(point[0]))) is not None:
            twins.append((ticket, proposal))
        elif self.kept and (breach := self.breaches(point))[0]:
            self._pass_on(ticket, proposal, self.withhold(point, breach))
        else:
            return False
        return True

    def _draw_unseen(self, grid: Grid) -> Proposal | None:
        near = self.variables.decode(self._spares.sample()[None])[0]
        if (point := grid.unseen(near, self._twins.keys(), self.method._rng)) is None:
            return None
        scaled = self.variables.encode(point[None])
        return Proposal(scaled[0], *self.variables.locate(scaled), spare=True)

    def _draw(self, ticket: int) -> Proposal:
        variables, first = self.variables, not self.under_way
        scaled = None if variables.is_point else self._feed.propose(ticket)
        self.under_way = True
        spare = scaled is None
        if first and variables.x0 is not None:
            return Proposal(
                variables.encode(variables.x0[None])[0], variables.x0[None], None, spare
            )
        scaled = self._spares.sample() if scaled is None else scaled
        return Proposal(scaled, *variables.locate(scaled[None]), spare)

    def _pass_on(self, ticket: int, proposal: Proposal, outcome: Outcomes) -> None:
        loss = self.as_method_sees(outcome, proposal.repair)
        self._spares.note(proposal.scaled, loss.rank(0))
        if not proposal.spare:
            self._feed.update(ticket, proposal.scaled.copy(), loss)
            self.note_estimate()
        if self.variables.is_point:
            self.stopping.given = Stop("the bounds fix every variable")

    def _count_arrival(self) -> None:
        self._arrived += 1
        if self._arrived >= max(self.method._in_flight, _SHORTEST_GENERATION):
            self.method._in_flight = max(self._most_out, len(self.out), 1)
            self._arrived = self._most_out = 0
            self.ledger.close_generation()
            self.record_edges()
