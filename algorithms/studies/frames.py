"""The runs of a study as data frames."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from algorithms.studies.cell import Cell
from algorithms.studies.plan import Experiment, Place
from algorithms.studies.results import ResultsFile, Run
from stochbn.support import Floats

PROBLEM = ["problem", "dim"]


def runs_of(experiment: Experiment, results: ResultsFile) -> dict[Place, list[Run]]:
    """The runs of each cell, in the order of their seeds. `results` must hold them all."""
    settings = {place: cell.settings for place, cell in experiment.cells.items()}
    return {
        place: [results.runs[key, seed] for seed in experiment.seeds]
        for place, key in settings.items()
    }


def runs_frame(experiments: Iterable[Experiment], results: ResultsFile) -> pd.DataFrame:
    """A row a run, in the study's order whatever order the runs ended in."""
    return pd.DataFrame(
        {"experiment": experiment.name, **place._asdict(), **_outcome(run, experiment.cells[place])}
        for experiment in experiments
        for place, runs in runs_of(experiment, results).items()
        for run in runs
    )


def _outcome(run: Run, cell: Cell) -> dict[str, Any]:
    value = math.inf if run.value is None else run.value
    return {
        "preset": run.preset,
        "seed": run.seed,
        "value": value,
        "error": math.nan if run.optimum is None else value - run.optimum,
        "solved": run.optimum is not None and value <= run.optimum + cell.target,
        "evals": run.evals,
        "max_evals": cell.max_evals,
        "seconds": run.seconds,
    }


def scores(runs: pd.DataFrame, metric: str) -> pd.Series:
    """What each run is judged by; lower is better.

    A solved run has an error of 0, since it was stopped at the target. Where the optimum is unknown
    the value stands for the error. An unsolved run is charged its whole budget of evaluations.
    """
    if metric == "error":
        return runs["error"].fillna(runs["value"]).mask(runs["solved"], 0.0)
    if metric == "evals":
        return runs["evals"].where(runs["solved"], runs["max_evals"]).astype(float)
    return runs[metric]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row a cell of one experiment."""
    cells = runs.assign(error=scores(runs, "error")).groupby([*PROBLEM, "method"], sort=False)
    return cells.agg(
        runs=("seed", "size"),
        solved=("solved", "sum"),
        mean_error=("error", "mean"),
        std_error=("error", "std"),
        median_error=("error", "median"),
        best_error=("error", "min"),
        mean_evals=("evals", "mean"),
        median_seconds=("seconds", "median"),
    ).reset_index()


def errors_at(run: Run, evals: Floats) -> Floats:
    """The run's best error (or value) after each of `evals` (k,); inf before it had one."""
    trace = np.array([[0, np.inf], *run.trace])
    return trace[np.searchsorted(trace[:, 0], evals, side="right") - 1, 1] - (run.optimum or 0.0)
