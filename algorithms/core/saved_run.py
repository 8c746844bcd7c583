"""What a checkpoint's records say, checked and gathered by generation."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.evaluation import Evaluations
from algorithms.core.journal import Journal
from algorithms.core.ledger import Ledger
from algorithms.core.objective import Outcome
from stochbn import InputError
from stochbn.support import Floats

_POINTS_CARRIED_OVER = 50


class BestPoint(NamedTuple):
    """A point that was the best of its time."""

    x: Floats
    value: float
    violation: float


@dataclass
class SavedGeneration:
    """A digest of a generation's points, its evaluations, and the best points saved during it."""

    digest: str
    evaluations: Evaluations = field(default_factory=Evaluations)
    best_points: list[BestPoint] = field(default_factory=list)

    def offer_best_points(self, ledger: Ledger) -> None:
        """Let a ledger consider the best points, without counting them."""
        for x, value, violation in self.best_points:
            violations = np.array([violation]) if self.evaluations.violations else None
            ledger.consider(x[None], np.array([value]), violations)


class SavedRun:
    """The contents of a journal.

    `restarts` holds the index of the generation at which each optimizer began: 0, and one more for
    each replay that failed. `ended` says whether the last run to add to the file ended by itself.
    """

    def __init__(self, journal: Journal) -> None:
        self.generations: list[SavedGeneration] = []
        self.restarts = [0]
        self.ended = False
        line = 1
        try:
            records = journal.records()
            self._read_header(next(records))
            line += 1
            for record in records:
                self._read(record)
                line += 1
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise journal.damaged(f"line {line} is not a valid record", line) from None

    def _read_header(self, header: dict[str, Any]) -> None:
        self.problem = dict(header["problem"])
        self.seed = operator.index(header["seed"])
        self.signature = header["signature"]
        if self.seed < 0:
            raise ValueError("a seed is never negative")

    def _read(self, record: dict[str, Any]) -> None:
        if "generation" in record:
            self.generations.append(SavedGeneration(record["generation"]))
        elif "rows" in record:
            self._read_evaluations(record)
        elif "restart" in record:
            self.restarts.append(len(self.generations))
        elif "signature" in record:
            self.signature = record["signature"]
        elif "ended" in record:
            self.ended = True
        else:
            raise ValueError("unknown record")
        if "best" in record:
            best = record["best"]
            x = np.array(best["x"], dtype=float).reshape(len(self.problem["bounds"]))
            point = BestPoint(x, float(best["value"]), float(best["violation"]))
            self.generations[-1].best_points.append(point)

    def _read_evaluations(self, record: dict[str, Any]) -> None:
        rows = [operator.index(row) for row in record["rows"]]
        values = [float(value) for value in record["values"]]
        violations = [float(value) for value in record.get("violations", ())]
        expected = len(rows) if self.problem["constraints"] else 0
        if len(values) != len(rows) or len(violations) != expected:
            raise ValueError("rows and values differ in number")
        self.generations[-1].evaluations.add(rows, Outcome(values, violations))
        self.ended = False

    def carry_over(self, ledger: Ledger) -> tuple[Any, ...] | None:
        """Book all that came before the last restart, and return its best points as `earlier`."""
        bests = [] if ledger.x is None else [BestPoint(ledger.x, ledger.fun, ledger.violation)]
        for generation in self.generations[: self.restarts[-1]]:
            generation.offer_best_points(ledger)
            bests += generation.best_points
            if values := generation.evaluations.values:
                ledger.nfev += len(values)
                ledger.close_generation(np.array(values))
        columns = tuple(zip(*bests[-_POINTS_CARRIED_OVER:], strict=True))
        return (columns if self.problem["constraints"] else columns[:2]) or None
