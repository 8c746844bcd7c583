"""SBN-ES beside the specialist solvers, on designs under constraints and on fits.

Name any of the `PARTS` to run only those: python -m benchmarks.vectors constrained fits
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from benchmarks.common import cpu_seconds, publish
from benchmarks.sbnes.peers import parts_to_run
from benchmarks.vectors import solvers
from benchmarks.vectors.designs import designs
from benchmarks.vectors.odes import MODELS, ode_fit
from benchmarks.vectors.problems import Problem, is_held_out, large_problems, load
from benchmarks.vectors.profiles import BUDGET, CONSTRAINED, FITTING, cost, goal, profiles, run
from stochbn.support import Floats

NIST = "BENNETT5", "BOXBOD", "CHWIRUT2", "DANWOOD", "ECKERLE4", "ENSO", "HAHN1"
SEEDS = 20
DESIGN_ACCURACY, ODE_ACCURACY = 1e-6, 0.01  # as shares of the best value
MOST_SPARSE_VARIABLES = 320
SPARSE_SHARE = 0.15  # of the variables, on which the median output of a sparse problem depends


def _error_gap(name: str, digits: int) -> float:
    """The largest relative difference between our standard errors and those of `curve_fit`."""
    problem = load(name)
    assert problem is not None

    def residuals(point: Floats) -> Floats:
        return solvers.rounded(problem.outputs(point), digits)

    result: Any = solvers.sbnes(residuals, problem, BUDGET * (len(problem.lower) + 1))
    # In units of our answer, so that the differences of `curve_fit` suit every parameter.
    units, zeros = result.x, np.zeros(len(result.residuals))
    covariance = curve_fit(
        lambda _, *shares: problem.outputs(shares * units),
        zeros,
        zeros,
        np.ones(len(units)),
        method="trf",
        jac="3-point",
    )[1]
    ratios = np.sqrt(np.diag(result.covariance) / np.diag(covariance)) / np.abs(units)
    return float(np.abs(ratios - 1).max())


def errors() -> None:
    gaps = {digits: max(_error_gap(name, digits) for name in NIST) for digits in (0, 6)}
    text = f"They differ by at most {gaps[0]:.5%}, and by {gaps[6]:.1%} on rounded residuals."
    publish("constraints", "errors", text)


def _tally(costs: list[float]) -> str:
    """How many runs succeeded and, in brackets, their median evaluations."""
    solved = [each for each in costs if each < np.inf]
    return f"{len(solved)} ({np.median(solved):.0f})" if solved else "0"


def classic_designs() -> None:
    """The peers start at random points, and know no integers: they get only the other designs."""
    rows = []
    for problem, best in designs():
        level, budget = best * (1 + DESIGN_ACCURACY), BUDGET * (len(problem.lower) + 1)
        row = {"Design": problem.name} | dict.fromkeys(CONSTRAINED, "")
        for name in ["SBN-ES"] if problem.integers else CONSTRAINED:
            costs = []
            for seed in range(100, 100 + SEEDS):
                start = np.random.default_rng(seed).uniform(problem.lower, problem.upper)
                solver, given = CONSTRAINED[name], replace(problem, start=start)
                if name == "SBN-ES":
                    solver, given = partial(solvers.sbnes, seed=seed), problem
                costs.append(cost(solvers.history(solver, given, budget, 0, level), level))
            row[name] = _tally(costs)
        rows.append(row)
    publish("constraints", "designs", pd.DataFrame(rows))


def odes() -> None:
    """The goal lies 1% above the peers' best misfit, or that of the true parameters if lower."""
    rows, peers = [], ["least_squares, x_scale=jac", "DFO-LS"]
    for model in MODELS:
        costs: dict[str, list[float]] = {name: [] for name in ["SBN-ES", *peers]}
        for seed in range(SEEDS):
            problem = ode_fit(model, seed)
            truth = problem.judge(problem.outputs(np.array(MODELS[model].truth, dtype=float)))[0]
            runs = {name: run(name, problem) for name in peers}
            level = (1 + ODE_ACCURACY) * min(truth, *(bests[-1][1] for bests in runs.values()))
            for name, bests in (runs | {"SBN-ES": run("SBN-ES", problem, 0, level)}).items():
                costs[name].append(cost(bests, level))
        rows.append({"Model": model} | {name: _tally(each) for name, each in costs.items()})
    publish("constraints", "odes", pd.DataFrame(rows))


def _is_sparse(problem: Problem) -> bool:
    assert problem.start is not None
    size = len(problem.start)
    point = problem.start + np.random.default_rng(0).uniform(0, 0.01, size)
    moved = np.array([problem.outputs(point + step) for step in 1e-3 * np.eye(size)])
    return bool(np.median((moved != problem.outputs(point)).mean(axis=0)) <= SPARSE_SHARE)


def sparse(fits: bool) -> None:
    """Our evaluations over the peer's, to the value at which the peer ends; inf past a half."""
    ratios = {}
    for problem in filter(_is_sparse, large_problems(fits, MOST_SPARSE_VARIABLES)):
        bests = run("least_squares" if fits else "SLSQP", problem)
        level = goal(problem, bests[-1][1]) if bests else -np.inf
        # A problem is left out if the peer finds no feasible point, or needs just one step.
        if 2 * len(problem.lower) < (theirs := cost(bests, level)) < np.inf:
            ours = solvers.history(solvers.sbnes, problem, int(theirs / 2), 0, level)
            ratios[problem.name] = cost(ours, level) / theirs
            print(problem.name, theirs, f"{ratios[problem.name]:.2f}", flush=True)
    rows = []
    for title, names in ("Held out", filter(is_held_out, ratios)), ("All", ratios):
        found = np.array([ratios[name] for name in names])
        counts = {"Up to 0.2": (found <= 0.2).sum(), "Over 0.5": (found > 0.5).sum()}
        rows.append({"Set": title, "Problems": len(found), "Median": np.median(found)} | counts)
    publish("constraints", "sparse-fits" if fits else "sparse-constrained", pd.DataFrame(rows))


def own_time() -> None:
    """Milliseconds for each of the first 20 (d + 1) points, on problems that cost microseconds."""
    parts = []
    for name, table in ("HS113", CONSTRAINED), ("ENSO", FITTING):
        problem = load(name)
        assert problem is not None
        times = {}
        for solver in "SBN-ES", *list(table)[-2:]:
            points: set[bytes] = set()
            counted = replace(problem, outputs=partial(_noted, problem, points))
            work = partial(solvers.history, table[solver], counted, 20 * (len(problem.lower) + 1))
            times[solver.split(",")[0]] = min(cpu_seconds(work)[0] for _ in range(3)) / len(points)
        parts.append(f"On {name}: " + ", ".join(f"{k} {1e3 * t:.2g}" for k, t in times.items()))
    publish("constraints", "time", ". ".join(parts) + ".")


def _noted(problem: Problem, points: set[bytes], point: Floats) -> Floats:
    points.add(point.tobytes())
    return problem.outputs(point)


PARTS: dict[str, Callable[[], None]] = {
    "constrained": partial(profiles, False, (20, 50, 100)),
    "fits": partial(profiles, True, (10, 20, 100)),
    "errors": errors,
    "designs": classic_designs,
    "odes": odes,
    "sparse-fits": partial(sparse, True),
    "sparse-constrained": partial(sparse, False),
    "time": own_time,
}

if __name__ == "__main__":
    for part in parts_to_run(PARTS):
        PARTS[part]()
