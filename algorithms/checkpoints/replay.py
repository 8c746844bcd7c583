"""Telling saved evaluations to a new optimizer, in the order and under the budget they had."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from algorithms.checkpoints.fingerprint import digest
from algorithms.checkpoints.saved_run import SavedStep
from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.course import Course
from algorithms.core.generation import SynchronousCourse
from algorithms.evaluation.evaluator import Evaluations
from stochbn.support import Floats


class DivergedError(Exception):
    """The method asks for other points than it did when the checkpoint was saved."""


def digest_of(points: Floats) -> str:
    """What a checkpoint keeps of some points (n, d)."""
    return digest(points.astype("<f8", copy=False).tobytes())


def replay_generations(course: SynchronousCourse, steps: list[SavedStep]) -> Evaluations | None:
    """Tell the saved values again, and return those of a last generation that is still open."""
    known = None
    with _replaying(course):
        for step in steps:
            if known is not None and known.rows:  # extra calls have interrupted a generation
                course.settle(*known.ordered())
            course.stopping.saved_budget = step.budgets[0]
            if course.stop and not (step.extras and course.stopping.remaining(course.ledger)):
                return None
            if course.batch is None and step.extras:
                _begin_extra_calls(course, step.extras.get(0, ""))
            if digest_of(course.generation().points) != step.digest:
                raise DivergedError
            course.stopping.saved_budget = step.budgets[1]
            known = _settle_if_complete(course, step.evaluations)
    course.extras.allow_again()
    if known is None:
        return None
    course.set_reserve()
    return _settle_if_complete(course, known, or_more=True)


def _settle_if_complete(
    course: SynchronousCourse, saved: Evaluations, or_more: bool = False
) -> Evaluations | None:
    """Settle the saved evaluations if they are all that is awaited, and otherwise return them."""
    awaited = course.awaited()
    known = saved if or_more else saved.among(awaited)
    if not known.rows or known.missing(awaited):
        return known if len(awaited) else None
    course.settle(*known.ordered())
    return None


def replay_arrivals(course: AsynchronousCourse, steps: list[SavedStep]) -> None:
    """Repeat the saved order of proposals and arrivals."""
    with _replaying(course):
        for step in steps:
            if not course.stopping.remaining(course.ledger):
                return
            course.stopping.saved_budget = step.budgets[0]
            while course.proposed < step.proposed:
                if course.proposed in step.extras:
                    _begin_extra_calls(course, step.extras[course.proposed])
                if course.propose() is None:
                    raise DivergedError
            (ticket,), outcome = step.evaluations.ordered()
            if ticket not in course.out or digest_of(course.out[ticket].point) != step.digest:
                raise DivergedError
            course.settle(int(ticket), outcome)
    course.extras.allow_again()


def _begin_extra_calls(course: SynchronousCourse | AsynchronousCourse, kind: str) -> None:
    if course.ledger.x is None or course.batch is not None or not kind:
        raise DivergedError
    course.begin_extra_calls(kind)


@contextmanager
def _replaying(course: Course) -> Iterator[None]:
    course.replaying = True
    try:
        yield
    finally:
        course.replaying, course.stopping.saved_budget = False, None
