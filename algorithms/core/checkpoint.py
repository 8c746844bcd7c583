"""Saving a run as its evaluations, and resuming it by telling them to a new optimizer again.

Methods are deterministic functions of their seed and values, so the replay restores every one of
them, and any stateful learner inside, with no code of theirs and no call of the objective.
"""

from __future__ import annotations

import math
import numbers
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from algorithms.core.evaluation import Evaluations
from algorithms.core.fingerprint import (
    agree,
    describe_option,
    describe_space,
    digest,
    numbers_as_json,
    signature,
)
from algorithms.core.journal import Journal
from algorithms.core.ledger import Ledger
from algorithms.core.objective import Objective, Outcome
from algorithms.core.optimizer import Optimizer, seed_sequence
from algorithms.core.saved_run import SavedGeneration, SavedRun
from stochbn import InputError
from stochbn.support import Floats, Seed

Build = Callable[..., Optimizer]

# Best points are a fallback, and must not swell the file when evaluations are quick.
_COORDINATES_AT_ONCE = 50_000
_COORDINATES_A_SECOND = 500


class Checkpoint:
    """Restores an optimizer from a journal, then writes each new evaluation to it."""

    def __init__(self, journal: Journal, saved: SavedRun) -> None:
        self._journal = journal
        self._saved = saved
        self._unfinished: Evaluations | None = None
        self._best = Ledger()
        for generation in saved.generations:
            generation.offer_best_points(self._best)
        self._best_is_saved = True
        self._coordinates_saved = 0
        self._began = time.monotonic()
        self._wrote = False

    def resume(self, build: Build) -> Optimizer:
        """An optimizer in the state that the saved evaluations lead to."""
        saved = self._saved
        optimizer = self._latest_start(build)
        if self._replay(optimizer, saved.generations[saved.restarts[-1] :]):
            return optimizer
        warnings.warn(
            f"the checkpoint {self._journal.path} cannot be replayed exactly, as happens with "
            "another release or processor; its count, history and best points are kept, and the "
            "search starts afresh from those points",
            RuntimeWarning,
            stacklevel=3,
        )
        saved.restarts.append(len(saved.generations))
        self._journal.append({"restart": True})
        return self._latest_start(build)

    def _latest_start(self, build: Build) -> Optimizer:
        """The optimizer as it was built at the beginning, or after the last failed replay."""
        saved = self._saved
        optimizer = build(seed=np.random.SeedSequence(saved.seed))
        if len(saved.restarts) == 1:
            return optimizer
        ledger = optimizer._ledger
        earlier = saved.carry_over(ledger)
        seed = np.random.SeedSequence([saved.seed, len(saved.restarts)])
        optimizer = build(seed=seed, x0=None, earlier=earlier) if earlier else build(seed=seed)
        optimizer._ledger = ledger
        return optimizer

    def _replay(self, optimizer: Optimizer, generations: list[SavedGeneration]) -> bool:
        """Tell the saved values again; False if the optimizer asks for other points this time."""
        for generation in generations:
            if optimizer.stop_reason:
                break
            if _digest_of(optimizer._generation_in_hand().points) != generation.digest:
                return False
            awaited = optimizer._awaited_rows()
            known = generation.evaluations.among(awaited)
            if len(known.rows) == len(awaited):
                optimizer._tell_rows(*known.ordered())
            elif generation is generations[-1]:
                self._unfinished = known
            else:
                return False
        return True

    def begin_generation(self, points: Floats) -> Evaluations:
        """Note a generation's points (n, d), and return what is already known of it."""
        known, self._unfinished = self._unfinished, None
        self._wrote = True
        if known is not None:
            return known
        self._journal.append({"generation": _digest_of(points)})
        return Evaluations()

    def record(self, points: Floats, rows: list[int], outcome: Outcome) -> None:
        """Save the outcome of some rows of the generation's points (n, d)."""
        record = {"rows": rows, "values": numbers_as_json(outcome.values)}
        if outcome.violations:
            record["violations"] = numbers_as_json(outcome.violations)
        before = self._best.key
        violations = np.array(outcome.violations) if outcome.violations else None
        self._best.consider(points.take(rows, axis=0), np.array(outcome.values), violations)
        self._best_is_saved &= self._best.key == before
        allowance = _COORDINATES_AT_ONCE + _COORDINATES_A_SECOND * (time.monotonic() - self._began)
        if self._coordinates_saved < allowance:
            record |= self._unsaved_best()
        self._journal.append(record)

    def _unsaved_best(self) -> dict[str, Any]:
        best = self._best
        if self._best_is_saved or best.x is None:
            return {}
        self._best_is_saved = True
        self._coordinates_saved += len(best.x)
        value, violation = numbers_as_json([best.fun, best.violation])
        return {"best": {"x": best.x.tolist(), "value": value, "violation": violation}}

    def finish(self) -> None:
        """Note that the run has ended by itself."""
        if self._wrote:
            self._journal.append({"ended": True, **self._unsaved_best()})


def _digest_of(points: Floats) -> str:
    return digest(points.astype("<f8", copy=False).tobytes())


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str],
    build: Build,
    objective: Objective,
    seed: Seed,
    method_options: dict[str, Any],
) -> Iterator[Checkpoint]:
    """Open or begin the checkpoint of a run, and refuse that of another."""
    root = seed_sequence(seed)
    problem = _describe_problem(build(seed=root), objective, method_options)
    code = signature([objective.function, *objective.constraints])
    header = {"problem": problem, "seed": root.entropy, "signature": code}
    with closing(Journal(path, header)) as journal:
        saved = SavedRun(journal)
        differing = [key for key in problem if _differs(key, problem[key], saved.problem.get(key))]
        if isinstance(seed, numbers.Integral) and saved.seed != root.entropy:
            differing.append("seed")
        if differing:
            raise _another_run(journal, f"it differs in {', '.join(differing)}")
        if code != saved.signature:
            _check_changed_objective(journal, saved, objective)
            journal.append({"signature": code})
        yield Checkpoint(journal, saved)


def _describe_problem(
    optimizer: Optimizer, objective: Objective, method_options: dict[str, Any]
) -> dict[str, Any]:
    name = getattr(objective.function, "name", None)
    return {
        "objective": name if isinstance(name, str) else None,
        "constraints": objective.constrained,
        **describe_space(optimizer._space),
        "earlier": describe_option(optimizer._earlier),
        "method": optimizer.name,
        "options": describe_option(method_options),
    }


def _differs(key: str, given: Any, saved: Any) -> bool:
    unnamed = key == "objective" and None in (given, saved)
    return not (unnamed or agree(given, saved))


def _check_changed_objective(journal: Journal, saved: SavedRun, objective: Objective) -> None:
    """Judge an objective whose code or data are not those that the checkpoint was made with.

    After a crash it is normal to mend the function, so that earns a warning. After a run that
    ended, it is more likely a new problem under an old file name, and one saved point settles it.
    """
    bests = (best for generation in saved.generations for best in generation.best_points)
    probe = next((best for best in bests if math.isfinite(best.value)), None)
    if probe is None:
        return
    if not saved.ended:
        warnings.warn(
            f"the objective's code or data changed since {journal.path} was saved; resuming as if "
            "it gives the same values (delete the file if it does not)",
            RuntimeWarning,
            stacklevel=6,
        )
        return
    outcome = objective(probe.x[None])
    now = [*outcome.values, *(outcome.violations or [0.0])]
    if not np.allclose(now, [probe.value, probe.violation], rtol=1e-9, atol=0):
        raise _another_run(journal, "the objective or a constraint gives other values now")


def _another_run(journal: Journal, evidence: str) -> InputError:
    return InputError(
        f"the checkpoint {journal.path} belongs to another problem or run ({evidence}): "
        "choose another file, or delete it to start again"
    )
