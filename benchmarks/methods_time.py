"""The estimation-of-distribution methods' own time: `python -m benchmarks.methods_time`."""

import time
from typing import Any

import cma
import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from algorithms import METHODS, minimize
from algorithms.problems import Problem, cec2005
from benchmarks.common import cpu_seconds, publish
from benchmarks.methods import BUDGET

DIMENSION = 30
# The options of each row, and its evaluations a variable.
ENTRANTS: dict[str, tuple[dict[str, Any], int]] = {
    **{name: ({"method": name}, 1500) for name in ("rsboa", "la-rboa", "rboa", "egna", "umda")},
    "emna adaptive": ({"method": "emna", "variant": "adaptive"}, 200),
}


def own_microseconds(optimizer: Any, problem: Problem, evaluations: int) -> float:
    """The time in `ask` and `tell`, an evaluation."""
    spent, done = 0.0, 0
    while done < evaluations:
        asking, points = cpu_seconds(optimizer.ask)
        values = problem(np.array(points)).tolist()
        start = time.process_time()
        optimizer.tell(points, values)
        spent, done = spent + asking + time.process_time() - start, done + len(values)
    return 1e6 * spent / done


def overheads() -> pd.DataFrame:
    """Some methods beside pycma, on the dense F3, which gives learners the most work."""
    problem = cec2005(3, DIMENSION)
    peer = cma.CMAEvolutionStrategy(np.zeros(DIMENSION), 50, {"verbose": -9, "seed": 1})

    def cell(evaluations: int, method: str, **options: Any) -> str:
        for count in (evaluations // 10, evaluations):  # the first run loads the compiled code
            optimizer = METHODS[method](problem.bounds, seed=0, **options)
            own = own_microseconds(optimizer, problem, count)
        return f"{own:.1f}"

    rows = [["pycma", f"{own_microseconds(peer, problem, 3000):.1f}", ""]]
    for label, (options, effort) in ENTRANTS.items():
        cells = (cell(effort * DIMENSION, preset=name, **options) for name in ("default", "paper"))
        rows.append([label, *cells])
    return pd.DataFrame(rows, columns=["Method", "Default", "Paper"])


def against_evolution(number: int) -> float:
    """The time of a run of paper-preset rsBOA over that of scipy's differential evolution."""
    problem, calls = cec2005(number), []

    def columns(points: Any) -> Any:
        calls.append(points.shape[1])
        return problem(points.T)

    # The negative tolerance keeps it from stopping before the budget is used.
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "atol": -1}
    peer, _ = cpu_seconds(
        lambda: differential_evolution(
            columns, problem.bounds, maxiter=BUDGET // 150, seed=0, **settings
        )
    )
    peer *= BUDGET / sum(calls)
    ours, _ = cpu_seconds(
        lambda: minimize(
            problem, problem.bounds, "rsboa", BUDGET, seed=0, batch=True, preset="paper"
        )
    )
    return ours / peer


if __name__ == "__main__":
    publish("methods", "overheads", overheads())
    ratios = [against_evolution(number) for number in (1, 3, 6, 10)]
    sentence = (
        f"On F1, F3, F6 and F10, a whole run of paper-preset rsBOA takes {min(ratios):.2f} to "
        f"{max(ratios):.2f} of the time of scipy's vectorised differential evolution."
    )
    publish("methods", "evolution", sentence)
