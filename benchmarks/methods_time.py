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
from benchmarks.methods import BUDGET, VARIANTS

DIMENSIONS = (10, 30)
ONE_AT_A_TIME = {
    f"emna {name}": {"method": "emna", "variant": name} for name in ("adaptive", "incremental")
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
    """Every method and preset beside pycma, on the dense F3, which gives learners the most work."""
    problems = {dim: cec2005(3, dim) for dim in DIMENSIONS}
    peer = {
        dim: own_microseconds(
            cma.CMAEvolutionStrategy(np.zeros(dim), 50, {"verbose": -9, "seed": 1}), problem, 3000
        )
        for dim, problem in problems.items()
    }

    def cell(dim: int, evaluations: int, method: str, **options: Any) -> str:
        problem = problems[dim]
        for count in (evaluations // 10, evaluations):  # the first run loads the compiled code
            optimizer = METHODS[method](problem.bounds, seed=0, **options)
            own = own_microseconds(optimizer, problem, count)
        return f"{own:.1f} ({own / peer[dim]:.2f})"

    cases = [(dim, preset) for dim in DIMENSIONS for preset in ("default", "paper")]
    rows = [["pycma", *(f"{peer[dim]:.1f} (1)" for dim, _ in cases)]]
    for label, options in (VARIANTS | ONE_AT_A_TIME).items():
        effort = 200 if label in ONE_AT_A_TIME else 1500
        rows.append([label, *(cell(d, effort * d, preset=p, **options) for d, p in cases)])
    return pd.DataFrame(rows, columns=["Method", *(f"d = {d}, {preset}" for d, preset in cases)])


def against_evolution(number: int) -> dict[str, Any]:
    """Whole runs of paper-preset rsBOA and scipy's differential evolution on one function."""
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
    return {"Function": f"F{number}", "rsBOA (s)": ours, "scipy (s)": peer, "Ratio": ours / peer}


if __name__ == "__main__":
    publish("methods", "overheads", overheads())
    publish("methods", "evolution", pd.DataFrame(map(against_evolution, (1, 3, 6, 10))))
