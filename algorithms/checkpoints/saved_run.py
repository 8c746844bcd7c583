"""What a checkpoint's records say, checked and gathered."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algorithms.checkpoints.fingerprint import table_from_json
from algorithms.checkpoints.journal import Journal
from algorithms.core.extra_calls import KINDS
from algorithms.core.ledger import Ledger
from algorithms.core.outcomes import Outcomes
from algorithms.core.reading import CONSTRAINT_TOL, EQUALITIES, INEQUALITIES, RESIDUALS
from algorithms.evaluation.evaluator import Evaluations
from algorithms.evaluation.objective import Reply
from stochbn import InputError
from stochbn.support import Floats

_POINTS_CARRIED_OVER = 50
# What the runs of earlier versions were, which had no choice in these.
_IMPLIED: dict[str, Any] = {
    "maximize": False,
    "asynchronous": False,
    "equalities": None,
    "keep_feasible": False,
    "residuals": False,
    "constraint_tol": CONSTRAINT_TOL,
    "noisy": None,
}


class BestPoint(NamedTuple):
    """A point that was the best of its time. Version 1 has no `constraint_values`."""

    x: Floats
    value: float
    violation: float
    constraint_values: Floats | None = None


@dataclass
class SavedStep:
    """A generation, or in an asynchronous run one arrival, with the best points saved during it.

    `digest` stands for its points. `proposed` counts the proposals made before an arrival.
    `extras` gives the kind of the extra calls that began at each such count, which is 0 for a
    generation. `budgets` holds the run's budget as the step began and as it ended, if known.
    """

    digest: str
    budgets: list[float | None]
    extras: dict[int, str]
    proposed: int = 0
    evaluations: Evaluations = field(default_factory=Evaluations)
    best_points: list[BestPoint] = field(default_factory=list)

    def offer_best_points(self, ledger: Ledger) -> None:
        """Let a ledger consider the best points, without counting them."""
        for best in self.best_points:
            ledger.consider(best.x[None], self._outcome_of(best))

    def _outcome_of(self, best: BestPoint) -> Outcomes:
        for whole in self.evaluations.wholes:  # the call itself has the vectors too
            same = (whole.values == best.value) & (whole.violations == best.violation)
            if same.any():
                return whole.take([int(same.argmax())])
        return Outcomes.of([best.value], [best.violation])


class SavedRun:
    """The contents of a journal.

    `restarts` holds the index of the step at which each optimizer began: 0, and one more for each
    replay that failed. `ended` says whether the last run to add to the file ended by itself.
    `states` holds the digests of the objective's data that the saved values are known to go with.
    `lengths` holds those of the vectors that the calls gave, and `budget` the last one noted.
    """

    def __init__(self, journal: Journal) -> None:
        self.steps: list[SavedStep] = []
        self.restarts = [0]
        self.ended = False
        self.states: set[str] = set()
        self.lengths: dict[str, int] = {}
        self.budget: float | None = None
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

    @property
    def best_points(self) -> list[BestPoint]:
        """All that were saved, oldest first."""
        return [best for step in self.steps for best in step.best_points]

    def _read_header(self, header: dict[str, Any]) -> None:
        self.problem = _IMPLIED | dict(header["problem"])
        self.version = header["version"]
        self.seed = operator.index(header["seed"])
        self.signature = header["signature"]
        self.states.update([header["state"]] if "state" in header else [])
        if self.seed < 0:
            raise ValueError("a seed is never negative")

    def _read(self, record: dict[str, Any]) -> None:
        if "budget" in record and not (budget := float(record["budget"])) >= 1:
            raise ValueError("a budget is at least one call")
        self.budget = budget if "budget" in record else self.budget
        extras = {operator.index(count): kind for count, kind in record.get("extra", ())}
        if not set(extras.values()) <= set(KINDS):
            raise ValueError("unknown kind of extra calls")
        if "generation" in record and not self.problem["asynchronous"]:
            self.steps.append(SavedStep(record["generation"], [self.budget] * 2, extras))
        elif "rows" in record and not self.problem["asynchronous"]:
            self._read_evaluations(record["rows"], record)
        elif "ticket" in record and self.problem["asynchronous"]:
            proposed = operator.index(record["proposed"])
            self.steps.append(SavedStep(record["point"], [self.budget] * 2, extras, proposed))
            self._read_evaluations([record["ticket"]], record)
        elif "restart" in record:
            self.restarts.append(len(self.steps))
        elif "signature" in record:
            self.signature = record["signature"]
        elif "ended" in record:
            self.ended = bool(record["ended"])
        else:
            raise ValueError("unknown record")
        if "state" in record:
            self.states.add(record["state"])
        if "best" in record:
            best = record["best"]
            x = np.array(best["x"], dtype=float).reshape(len(self.problem["bounds"]))
            limits = np.array(best["constraints"], float).ravel() if "constraints" in best else None
            if self.version < 3 and self.problem["keep_feasible"]:
                limits = None  # they include the kept constraints, which a call does not give
            point = BestPoint(x, float(best["value"]), float(best["violation"]), limits)
            self.steps[-1].best_points.append(point)

    def _read_evaluations(self, labels: Any, record: dict[str, Any]) -> None:
        rows = [operator.index(row) for row in labels]
        values = [float(value) for value in record["values"]]
        violations = [float(value) for value in record.get("violations", ())]
        expected = len(rows) if self.problem["constraints"] else 0
        if len(values) != len(rows) or len(violations) != expected:
            raise ValueError("rows and values differ in number")
        whole = None
        if violations or "residuals" in record:
            whole = self._with_vectors(Outcomes.of(values, violations), record)
        self.steps[-1].evaluations.add(rows, Reply(values, whole))
        self.steps[-1].budgets[1] = self.budget
        self.ended = False

    def _with_vectors(self, outcomes: Outcomes, record: dict[str, Any]) -> Outcomes:
        count, lengths = len(outcomes.values), {}
        if "residuals" in record:
            residuals = table_from_json(record["residuals"], count)
            outcomes, lengths = (
                outcomes._replace(residuals=residuals),
                {RESIDUALS: residuals.shape[1]},
            )
        if "constraints" in record:
            table = table_from_json(record["constraints"], count)
            equalities = operator.index(record.get("equalities", 0))
            lengths |= {INEQUALITIES: table.shape[1] - equalities, EQUALITIES: equalities}
            is_equality = np.arange(table.shape[1]) >= lengths[INEQUALITIES]
            outcomes = outcomes._replace(constraints=table, equalities=is_equality)
        if any(self.lengths.setdefault(kind, size) != size for kind, size in lengths.items()):
            raise ValueError("a vector changed its length")
        return outcomes

    def carry_over(self, ledger: Ledger) -> tuple[Any, ...] | None:
        """Book all that came before the last restart, and return its best points as `earlier`."""
        bests = [] if ledger.x is None else [BestPoint(ledger.x, ledger.fun, ledger.violation)]
        for step in self.steps[: self.restarts[-1]]:
            step.offer_best_points(ledger)
            bests += step.best_points
            if values := step.evaluations.values:
                ledger.nfev += len(values)
                ledger.add_line(np.array(values))
        if not bests:
            return None
        points, funs, violations, _ = zip(*bests[-_POINTS_CARRIED_OVER:], strict=True)
        return points, Outcomes.of(funs, violations)
