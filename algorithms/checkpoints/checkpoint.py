"""Saving a run as its evaluations, and resuming it by telling them to a new optimizer again.

Methods are deterministic functions of their seed and values, so the replay restores every one of
them, and any stateful learner inside, with no code of theirs and no call of the objective.
"""

from __future__ import annotations

import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from algorithms.checkpoints.fingerprint import numbers_as_json, state_digest, table_as_json
from algorithms.checkpoints.identity import check_objective, check_settings, describe_run
from algorithms.checkpoints.journal import Journal
from algorithms.checkpoints.replay import (
    DivergedError,
    digest_of,
    replay_arrivals,
    replay_generations,
)
from algorithms.checkpoints.saved_run import SavedRun
from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.course import Course
from algorithms.core.generation import SynchronousCourse
from algorithms.core.ledger import Ledger
from algorithms.core.optimizer import seed_sequence
from algorithms.evaluation.evaluator import Evaluations, Evaluator
from algorithms.evaluation.jobs import Job
from algorithms.evaluation.objective import Objective, Reply
from stochbn.support import Floats, Seed

# Makes the course of a new optimizer; keywords replace the run's own arguments.
Build = Callable[..., Course]

# Best points are a fallback, and must not swell the file when evaluations are quick.
_COORDINATES_AT_ONCE = 50_000
_COORDINATES_A_SECOND = 500


class Checkpoint:
    """Restores a run from a journal, then writes each new evaluation to it."""

    def __init__(self, journal: Journal, saved: SavedRun, objective: Objective) -> None:
        self._journal, self._saved, self._objective = journal, saved, objective
        self._unfinished: Evaluations | None = None
        self._best = Ledger(saved.problem["maximize"])
        for step in saved.steps:
            step.offer_best_points(self._best)
        self._unsaved_best: dict[str, Any] | None = None
        self._coordinates_saved = 0
        self._began = time.monotonic()
        self._wrote = False
        self._budget = math.inf

    def resume(self, build: Build) -> Course:
        """A run in the state that the saved evaluations lead to."""
        saved = self._saved
        course, steps = self._latest_start(build), saved.steps[saved.restarts[-1] :]
        self._budget = course.stopping.planned
        try:
            if isinstance(course, SynchronousCourse):
                self._unfinished = replay_generations(course, steps)
            elif isinstance(course, AsynchronousCourse):
                replay_arrivals(course, steps)
                course.extras_begun.clear()  # the file has them
            return course
        except DivergedError:
            pass
        warnings.warn(
            f"the checkpoint {self._journal.path} cannot be replayed exactly, as happens with "
            "another release or processor; its count, history and best points are kept, and the "
            "search starts afresh from those points",
            RuntimeWarning,
            stacklevel=3,
        )
        saved.restarts.append(len(saved.steps))
        self._journal.append({"restart": True})
        return self._latest_start(build)

    def _latest_start(self, build: Build) -> Course:
        """The run as it was built at the beginning, or after the last failed replay."""
        saved = self._saved
        course = build(seed=np.random.SeedSequence(saved.seed))
        if len(saved.restarts) == 1:
            return course
        ledger, changes = course.ledger, dict[str, Any]()
        if earlier := saved.carry_over(ledger):
            # Infinite bounds need a start point, so one that was given is moved, not dropped.
            changes = {"earlier": earlier, "x0": None if course.variables.x0 is None else ledger.x}
        course = build(seed=np.random.SeedSequence([saved.seed, len(saved.restarts)]), **changes)
        course.ledger = ledger
        return course

    def begin_generation(self, course: SynchronousCourse) -> Evaluations:
        """Note the generation that is to be evaluated, and return what is already known of it."""
        known, self._unfinished = self._unfinished, None
        if known is None:
            record: dict[str, Any] = {"generation": digest_of(course.generation().points)}
            self._append(record | ({"extra": [[0, course.batch.kind]]} if course.batch else {}))
        self._wrote = True
        return known or Evaluations()

    def record_rows(self, job: Job, reply: Reply) -> None:
        """Save the reply for some rows of the generation."""
        self._record({"rows": job.labels}, job.points, reply)

    def record_arrival(self, job: Job, reply: Reply, course: AsynchronousCourse) -> None:
        """Save the reply for a ticket, and what the course has handed out before it."""
        record = {
            "ticket": job.labels[0],
            "proposed": course.proposed,
            "point": digest_of(job.points),
        }
        if course.extras_begun:
            record["extra"] = list(course.extras_begun.items())
            course.extras_begun.clear()
        self._record(record, job.points, reply)

    def _append(self, record: dict[str, Any]) -> None:
        """Write a line of the run. The first says so if the budget is not the one last noted."""
        if self._saved.budget != self._budget:
            self._saved.budget, record["budget"] = self._budget, numbers_as_json([self._budget])[0]
        self._wrote = True
        self._journal.append(record)

    def _record(self, record: dict[str, Any], points: Floats, reply: Reply) -> None:
        outcomes = reply.outcomes
        record["values"] = numbers_as_json(reply.values)
        if self._objective.constrained:
            record["violations"] = numbers_as_json(outcomes.violations.tolist())
        if outcomes.constraints is not None:
            record["constraints"] = table_as_json(outcomes.constraints)
        if outcomes.equalities is not None and outcomes.equalities.any():
            record["equalities"] = int(outcomes.equalities.sum())
        if outcomes.residuals is not None:
            record["residuals"] = table_as_json(outcomes.residuals)
        row = self._best.consider(points, outcomes)
        if row is not None:
            value, violation = numbers_as_json([self._best.fun, self._best.violation])
            best = {"x": points[row].tolist(), "value": value, "violation": violation}
            if outcomes.constraints is not None:
                best["constraints"] = numbers_as_json(outcomes.constraints[row].tolist())
            self._unsaved_best = best
        allowance = _COORDINATES_AT_ONCE + _COORDINATES_A_SECOND * (time.monotonic() - self._began)
        if self._coordinates_saved < allowance:
            record |= self._take_unsaved_best()
        self._append(record)

    def _take_unsaved_best(self) -> dict[str, Any]:
        best, self._unsaved_best = self._unsaved_best, None
        if best is None:
            return {}
        self._coordinates_saved += len(best["x"]) + len(best.get("constraints", ()))
        return {"best": best}

    def finish(self) -> None:
        """Note that the run has ended by itself."""
        self._write_ending(ended=True)
        self._journal.sync()

    def break_off(self) -> None:
        """Note that an error has ended the run, as far as that error allows."""
        with contextlib.suppress(OSError):
            self._write_ending(ended=False)

    def _write_ending(self, ended: bool) -> None:
        state = state_digest(self._objective.parts)  # the calls may have changed a counter
        if self._wrote or state not in self._saved.states:
            ending = {"ended": ended if self._wrote else self._saved.ended, "state": state}
            self._journal.append(ending | self._take_unsaved_best())


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str],
    build: Build,
    evaluator: Evaluator,
    seed: Seed,
    method_options: dict[str, Any],
) -> Iterator[Checkpoint]:
    """Open or begin the checkpoint of a run, and refuse that of another."""
    root = seed_sequence(seed)
    header = describe_run(build(seed=root), evaluator.objective, method_options, root.entropy)
    with closing(Journal(path, header)) as journal:
        saved = SavedRun(journal)
        check_settings(journal, saved, header, seed)
        check_objective(journal, saved, header, evaluator)
        saved.states.add(header["state"])
        evaluator.objective.reader.lengths |= saved.lengths
        yield Checkpoint(journal, saved, evaluator.objective)
