"""The papers' figures, as printed, and which of them no run could have produced."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from algorithms.problems import get_problem
from algorithms.studies.plan import Place

# Upper bounds on the error, in the boxes and dimensions of the papers that use them.
_CEILINGS = {
    "cec2005:8": 20 + math.e,
    "ackley": 20 + math.e,
    "griewank": 50 * 600**2 / 4000 + 2,
    "rastrigin": 10 * (5.12**2 + 20),
}
_RUNS = {"la-rboa": 50, "rboa": 100}  # of the papers whose deviations are recorded


@dataclass(frozen=True)
class Figure:
    """A published result.

    Attributes:
        error: What it means as an error.
        rounding: Half a unit of its last printed digit.
        of_best_run: True if it is the best of the runs, and not their mean.
        evals: The mean evaluations, if given.
        flaw: Why it is impossible, if it is.
    """

    table: int
    error: float
    rounding: float
    of_best_run: bool
    evals: int | None
    flaw: str | None


Figures = dict[Place, Figure]


def load(paper: str, *tables: int) -> Figures:
    """The figures of some of a paper's tables, which must not share a cell."""
    with (Path(__file__).parent / "published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["paper"] == paper]
    return {
        Place(row["problem"], int(row["dim"]), row["method"]): read_figure(row)
        for row in rows
        if int(row["table"]) in tables
    }


def read_figure(row: dict[str, str]) -> Figure:
    """One row of published.csv."""
    value, statistic = float(row["printed"]), row["statistic"]
    optimum = 0.0 if statistic == "error" else _optimum(row["problem"], int(row["dim"]))
    error = (-value if statistic == "negated value" else value) - optimum
    rounding = _rounding(row["printed"])
    flaw = None
    if error + rounding < 0:
        flaw = "below the minimum"
    elif error - rounding > _CEILINGS.get(row["problem"], math.inf):
        flaw = "above the function's maximum"
    elif row["std"]:
        # n errors of at least 0 deviate most if all but one are 0: by their mean times sqrt(n).
        widest = (error + rounding) * math.sqrt(_RUNS[row["paper"]])
        if float(row["std"]) - _rounding(row["std"]) > widest:
            flaw = "a deviation too large for its mean"
    evals = int(row["evals"]) if row["evals"] else None
    return Figure(int(row["table"]), error, rounding, statistic == "best value", evals, flaw)


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


@cache
def _optimum(problem: str, dim: int) -> float:
    return get_problem(problem, dim).optimum or 0.0
