"""The committed results: a line of JSON for each cell of a paper's study, a number a run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.problems.functions import TRAP_EDGE
from algorithms.studies.cell import Cell
from algorithms.studies.frames import errors_at, runs_of
from algorithms.studies.plan import Place, plan_study
from algorithms.studies.results import ResultsFile, Run
from stochbn.support import Floats, atomic_write

FOLDER = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Sample:
    """The runs of one cell. Each array has an entry a run, and a solved run's errors are 0.

    `early` is the error after a quarter of the budget, and `missed` the share of RDP's blocks
    that were not found.
    """

    settings: str
    max_evals: int
    error: Floats
    early: Floats
    evals: Floats
    seconds: Floats
    missed: Floats | None = None

    @property
    def solved(self) -> int:
        """The number of runs that reached the target."""
        return int((self.error == 0).sum())

    @property
    def microseconds(self) -> Floats:
        """CPU time an evaluation."""
        return 1e6 * self.seconds / self.evals


Measured = dict[Place, Sample]


def fingerprint(cell: Cell) -> str:
    """Shows that committed results belong to the study file as it now stands."""
    return hashlib.sha256(cell.settings.encode()).hexdigest()[:8]


def load(paper: str) -> Measured:
    """The committed results of a paper's study."""
    measured = {}
    for line in (FOLDER / f"{paper}.jsonl").read_text().splitlines():
        fields = json.loads(line)
        place = Place(*fields.pop("place"))
        arrays = {k: np.array(v, float) for k, v in fields.items() if isinstance(v, list)}
        measured[place] = Sample(**fields | arrays)
    return measured


def condense(paper: str, results: ResultsFile) -> None:
    """Replace a paper's committed results by those of a finished study."""
    lines = {
        place: json.dumps(_fields(place, experiment.cells[place], runs), separators=(",", ":"))
        for experiment in plan_study(paper)
        for place, runs in runs_of(experiment, results).items()
    }
    with atomic_write(FOLDER / f"{paper}.jsonl") as file:
        file.write("".join(f"{line}\n" for line in lines.values()).encode())


def _fields(place: Place, cell: Cell, runs: list[Run]) -> dict[str, Any]:
    def errors_after(evals: float, figures: int) -> list[float]:
        errors = np.concatenate([errors_at(run, np.array([evals])) for run in runs])
        return _rounded(np.where(errors <= cell.target, 0.0, errors), figures)

    fields = {
        "place": place,
        "settings": fingerprint(cell),
        "max_evals": cell.max_evals,
        "error": errors_after(np.inf, 8),  # summation cancellation's small values lie in 1e5 - v
        "early": errors_after(cell.max_evals / 4, 3),
        "evals": [run.evals for run in runs],
        "seconds": _rounded((run.seconds for run in runs), 3),
    }
    if place.problem == "rdp":
        blocks = np.reshape([run.x for run in runs], (len(runs), -1, 2))
        fields["missed"] = _rounded((blocks < TRAP_EDGE).any(axis=2).mean(axis=1), 3)
    return fields


def _rounded(values: Iterable[float], figures: int) -> list[float]:
    return [float(f"{value:.{figures}g}") for value in values]
