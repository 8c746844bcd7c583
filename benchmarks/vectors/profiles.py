"""The share of CUTEst's problems that each solver has solved within so many evaluations."""

from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.sbnes.peers import cached
from benchmarks.vectors import solvers
from benchmarks.vectors.problems import Problem, is_held_out, load, small_problems
from benchmarks.vectors.solvers import History, Solver

BUDGET = 100  # in d + 1 evaluations
DIGITS = 6  # of rounded outputs
CONSTRAINED: dict[str, Solver] = {
    "SBN-ES": solvers.sbnes,
    "SLSQP": solvers.slsqp,
    "COBYQA": solvers.cobyqa,
}
FITTING: dict[str, Solver] = {
    "SBN-ES": solvers.sbnes,
    "least_squares": partial(solvers.least_squares, scale=1.0),
    "least_squares, x_scale=jac": solvers.least_squares,
    "DFO-LS": solvers.dfols,
}


def run(solver: str, problem: Problem, digits: int = 0, level: float = -np.inf) -> History:
    """One run. Those of the peers are kept on disk, and so do not stop at a `level`."""
    budget = BUDGET * (len(problem.lower) + 1)
    work = partial(solvers.history, (CONSTRAINED | FITTING)[solver], problem, budget, digits)
    if solver == "SBN-ES":
        return work(level)
    key = "".join(filter(str.isalnum, solver)) + f"-{problem.name}-{digits}"
    return list(cached("DFO-LS" if solver == "DFO-LS" else "scipy", f"vector-{key}", work))


def goal(problem: Problem, least: float) -> float:
    """The value at which a problem counts as solved, given the `least` that is known."""
    if not problem.fit or problem.start is None:
        return least + 1e-4 * max(1.0, abs(least))
    first = problem.judge(problem.outputs(problem.start))[0]
    return 1.001 * least + 1e-10 * min(1.0, first)


def cost(bests: History, level: float) -> float:
    """The evaluations after which a run had reached a `level`."""
    return next((count for count, value in bests if value <= level), np.inf)


@cache
def _costs(name: str) -> dict[tuple[str, int], float]:
    """In d + 1 evaluations, by solver and digits; empty if no solver finds a feasible point."""
    problem = load(name)
    assert problem is not None
    names = FITTING if problem.fit else CONSTRAINED
    runs = {(solver, 0): run(solver, problem) for solver in names}
    if not any(runs.values()):
        return {}
    level = goal(problem, min(bests[-1][1] for bests in runs.values() if bests))
    runs |= {(solver, DIGITS): run(solver, problem, DIGITS, level) for solver in names}
    return {key: cost(bests, level) / (len(problem.lower) + 1) for key, bests in runs.items()}


def profiles(fits: bool, budgets: tuple[int, ...]) -> None:
    """Publish the percentages solved within the `budgets`."""
    names = [problem.name for problem in small_problems(fits) if _costs(problem.name)]
    held = [name for name in names if is_held_out(name)]
    sets = {f"{len(held)} held out": held, f"All {len(names)}": names}
    rows = []
    for solver in FITTING if fits else CONSTRAINED:
        row = {"Solver": solver}
        for digits, suffix in (0, ""), (DIGITS, ", rounded"):
            for title, chosen in sets.items():
                costs = np.array([_costs(name)[solver, digits] for name in chosen])
                row[title + suffix] = "/".join(f"{100 * (costs <= b).mean():.0f}" for b in budgets)
        rows.append(row)
    publish("constraints", "fits" if fits else "constrained", pd.DataFrame(rows))
