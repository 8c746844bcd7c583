"""The loop of a run: ask, evaluate, save, tell."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from algorithms.checkpoints.checkpoint import Checkpoint
from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.course import Course
from algorithms.core.generation import SynchronousCourse
from algorithms.core.optimizer import Optimizer
from algorithms.core.stopping import Status, Stop
from algorithms.evaluation.evaluator import Evaluations, Evaluator
from algorithms.evaluation.jobs import Job, NoWorkersError
from algorithms.evaluation.objective import Reply

if TYPE_CHECKING:
    from algorithms.core.result import Result

_TIME_LIMIT = Stop("reached the time limit", True, Status.BUDGET)
_CALLBACK = Stop("stopped by the callback", False, Status.CALLBACK)


def _result(course: Course) -> Result:
    """The optimizer's own `result`, to which a subclass may add."""
    return cast(Optimizer, course.method).result


@dataclass
class Run:
    """Drives a course until it has a reason to stop. `advance` moves a progress bar.

    A callback may return a `Stop`, to give its own reason.
    """

    course: Course
    evaluator: Evaluator
    checkpoint: Checkpoint | None
    callback: Callable[[Any], Any] | None
    advance: Callable[[int, str], None] | None
    _warned: bool = False
    _called_back: int = 0  # the evaluations that the callback has seen

    def complete(self) -> Result:
        """Run to the end. An exception on the way carries the run so far as its `result`."""
        course = self.course
        self._called_back = course.ledger.nfev
        self._show(course.ledger.nfev, 0)
        try:
            if isinstance(course, AsynchronousCourse):
                self._by_arrivals(course)
            elif isinstance(course, SynchronousCourse):
                self._by_generations(course)
            if self.checkpoint is not None:
                self.checkpoint.finish()
            return _result(course)
        except NoWorkersError as error:
            late = "reached the time limit, and " * self.evaluator.out_of_time
            course.end(Stop(f"{late}{error}", planned=False))
            if self.checkpoint is not None:
                self.checkpoint.break_off()
            return _result(course)
        except BaseException as error:
            self._attach_result(error)
            if self.checkpoint is not None:
                self.checkpoint.break_off()
            raise

    def _by_generations(self, course: SynchronousCourse) -> None:
        while course.stop is None:
            self._one_generation(course)
            self._call_back()
            if self.evaluator.out_of_time:
                course.end(_TIME_LIMIT)

    def _one_generation(self, course: SynchronousCourse) -> None:
        """Tell a generation in one piece, so that a run is the same however it is evaluated."""
        points, checkpoint = course.generation().points, self.checkpoint
        done = Evaluations() if checkpoint is None else checkpoint.begin_generation(course)
        try:
            report = functools.partial(self._take_rows, done)
            self.evaluator.evaluate_rows(points, done.missing(course.awaited()), report)
        finally:
            if done.rows:
                course.settle(*done.ordered())

    def _take_rows(self, done: Evaluations, job: Job, reply: Reply) -> None:
        done.add(job.labels, reply)
        if self.checkpoint is not None:
            self.checkpoint.record_rows(job, reply)
        self._announce(reply, len(done.rows))

    def _by_arrivals(self, course: AsynchronousCourse) -> None:
        report = functools.partial(self._take_arrival, course)
        while course.stop is None:  # the last results may undo a reason to stop, such as flatness
            self.evaluator.evaluate(self._jobs(course), report)
            self._call_back()
            if self.evaluator.out_of_time:
                course.end(_TIME_LIMIT)

    def _jobs(self, course: AsynchronousCourse) -> Iterator[Job]:
        """First the proposals that a checkpoint left without a value, then new ones."""
        room = int(min(len(course.out), course.stopping.remaining(course.ledger)))
        unfinished = list(course.out)[:room]
        fresh = iter(lambda: course.propose() if course.has_room else None, None)
        tickets = itertools.chain(unfinished, fresh)
        while course.stop is None and (ticket := next(tickets, None)) is not None:
            yield Job([ticket], course.out[ticket].point)

    def _take_arrival(self, course: AsynchronousCourse, job: Job, reply: Reply) -> None:
        generations = course.ledger.generations
        try:
            if self.checkpoint is not None:
                self.checkpoint.record_arrival(job, reply, course)
        finally:
            course.settle(job.labels[0], reply.outcomes)
        self._announce(reply, 0)
        if course.ledger.generations > generations:
            self._call_back()

    def _announce(self, reply: Reply, untold: int) -> None:
        self._show(len(reply.values), untold)
        if reply.failure is not None and not self._warned:
            self._warned = True
            message = f"a call failed and ranks worst, as will any other: {reply.failure}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _show(self, steps: int, untold: int) -> None:
        if self.advance is not None:
            ledger = self.course.ledger
            best = "" if ledger.x is None else f", best {ledger.answer.fun:.8g}"
            self.advance(steps, f"{ledger.nfev + untold:,} evaluations{best}")

    def _call_back(self) -> None:
        """Show the callback the newest generation, unless it has seen it or has ended the run."""
        course, ledger, callback = self.course, self.course.ledger, self.callback
        if callback is None or ledger.nfev == self._called_back:
            return
        from algorithms.core.result import Interim

        points, values = ledger.newest()
        interim = Interim(
            lambda: _result(course),
            x=np.array(ledger.answer.x),
            fun=ledger.answer.fun,
            nfev=ledger.nfev,
            nit=ledger.nit,
            population=points.copy(),
            population_energies=values.copy(),
        )
        self._called_back, self.callback = ledger.nfev, None
        try:
            answer = callback(interim)
        except StopIteration:
            answer = True
        if answer:
            course.end(answer if isinstance(answer, Stop) else _CALLBACK)
        else:
            self.callback = callback

    def _attach_result(self, error: BaseException) -> None:
        from algorithms.core.result import result_of

        course, ledger = self.course, self.course.ledger
        course.stopping.given = Stop(f"stopped by {type(error).__name__}", planned=False)
        course.extras.allowed = False
        if ledger.x is None:
            return
        try:
            vars(error)["result"] = result_of(course)
        except Exception:  # the method itself is what broke
            vars(error)["result"] = result_of(course, with_network=False)
        error.add_note(
            f"The best of {ledger.nfev:,} evaluations was {ledger.answer.fun:.10g}; "
            "the run so far is this exception's `result`."
        )
