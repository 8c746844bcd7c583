"""SBN-ES beside scipy's L-BFGS-B and COBYQA on problems from CUTEst.

Name the parts to run: python -m benchmarks.sbnes.cutest small noisy hundred
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.optimize import rosen

from benchmarks.common import PAGES, publish
from benchmarks.sbnes.cutest_problems import Problem, hundred_names, load, small_names
from benchmarks.sbnes.cutest_solvers import History, cobyqa, history, lbfgsb, sbnes
from benchmarks.sbnes.families import instance
from benchmarks.sbnes.peers import cached, parts_to_run, published
from stochbn.support import Floats

SOLVERS = {"SBN-ES": sbnes, "L-BFGS-B": lbfgsb, "COBYQA": cobyqa}
BUDGETS = (10, 20, 50, 200)  # in d + 1 evaluations
LONG_BUDGET = 500  # the same, for about a hundred variables
NOISE = 0.01
MOST_DENSITY = 0.25  # the share of pairs that may interact in a sparse Hessian


def run(
    solver: str, problem: Problem, budget: int, noise: float = 0.0, goal: float = -np.inf
) -> History:
    """One run; those of the peers are kept on disk."""
    evaluations = budget * (len(problem.start) + 1)
    work = partial(history, SOLVERS[solver], problem, evaluations, noise, goal)
    if solver == "SBN-ES":
        return work()
    return list(cached("scipy", f"{SOLVERS[solver].__name__}-{problem.name}-{noise}", work))


def level(problem: Problem, least: float, accuracy: float) -> float:
    """The value that leaves a share `accuracy` of the start's excess (Moré and Wild 2009)."""
    return least + accuracy * (problem.function(problem.start) - least)


def cost(problem: Problem, bests: History, goal: float) -> float:
    """The evaluations to reach a goal, in units of d + 1."""
    count = next((count for count, value in bests if value <= goal), np.inf)
    return count / (len(problem.start) + 1)


@cache
def exact_runs(name: str) -> tuple[Problem, dict[str, History], float] | None:
    """A small problem, each solver's run without noise, and the least value that any found."""
    if (problem := load(name)) is None:
        return None
    runs = {solver: run(solver, problem, BUDGETS[-1]) for solver in ("SBN-ES", "L-BFGS-B")}
    # COBYQA takes milliseconds an evaluation, so it stops once it has matched the others.
    goal = level(problem, min(bests[-1][1] for bests in runs.values()), 1e-8)
    if published("cutest") is None:
        runs["COBYQA"] = run("COBYQA", problem, BUDGETS[-1], goal=goal)
    return problem, runs, min(bests[-1][1] for bests in runs.values())


def profiles(name: str, noise: float, accuracies: tuple[float, float]) -> None:
    """Publish the shares solved and, if there is no noise and all solvers ran, their profiles."""
    kept = published(name)
    solvers = [solver for solver in SOLVERS if kept is None or solver != "COBYQA"]
    costs: dict[str, list[list[float]]] = {solver: [] for solver in solvers}
    for problem, runs, least in filter(None, map(exact_runs, small_names())):
        goals = [level(problem, least, accuracy) for accuracy in accuracies]
        for solver in solvers:
            bests = run(solver, problem, BUDGETS[-1], noise, goals[-1]) if noise else runs[solver]
            costs[solver].append([cost(problem, bests, goal) for goal in goals])
    arrays = {solver: np.array(rows) for solver, rows in costs.items()}
    rows = [
        {f"{len(spent)} problems": solver}
        | {f"{budget} (d + 1)": f"{(spent <= budget).mean():.2f}" for budget in BUDGETS}
        for solver, spent in arrays.items()
    ]
    publish("sbn-es", name, pd.concat([pd.DataFrame(rows), None if kept is None else kept[-1:]]))
    if kept is None and not noise:
        draw(name, arrays, accuracies)


def draw(name: str, costs: dict[str, Floats], accuracies: tuple[float, float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    budgets = np.geomspace(1, BUDGETS[-1], 400)
    for column, (panel, accuracy) in enumerate(zip(panels, accuracies, strict=True)):
        for (solver, spent), style in zip(costs.items(), ("-", "--", ":"), strict=True):
            shares = (spent[:, column] <= budgets[:, None]).mean(axis=1)
            panel.plot(budgets, shares, style, label=solver)
        panel.set(xscale="log", xlim=(1, BUDGETS[-1]), ylim=(0, 1), title=f"Accuracy {accuracy:g}")
        panel.set_xticks((1, 2, 5, *BUDGETS), map(str, (1, 2, 5, *BUDGETS)))
        panel.set_xlabel("Evaluations ÷ (d + 1)")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Share of problems solved")
    panels[0].legend(loc="upper left")
    figure.savefig(PAGES / f"{name}.png", dpi=110)


def density(problem: Problem) -> float:
    """The share of 300 random pairs of variables that interact near the start."""
    rng, size = np.random.default_rng(0), len(problem.start)
    here, there = (problem.start + rng.normal(0, 0.1, (2, size))).clip(problem.lower, problem.upper)
    linked = []
    for first, second in (rng.choice(size, 2, replace=False) for _ in range(300)):
        moved = [np.isin(np.arange(size), m) for m in ([], [first], [second], [first, second])]
        values = np.array([problem.function(np.where(mask, there, here)) for mask in moved])
        linked.append(abs(values @ [1, -1, -1, 1]) > 1e-12 * np.abs(values).max())
    return float(np.mean(linked))


def race(problem: Problem, budget: int, goal: float | None = None) -> list[float]:
    """The evaluations of SBN-ES and L-BFGS-B to a goal, or else to where L-BFGS-B ends."""
    theirs = run("L-BFGS-B", problem, budget)
    goal = level(problem, theirs[-1][1], 1e-6) if goal is None else goal
    runs = run("SBN-ES", problem, budget, goal=goal), theirs
    return [cost(problem, bests, goal) * (len(problem.start) + 1) for bests in runs]


def hundred() -> None:
    problems = [p for p in map(load, hundred_names()) if p and density(p) <= MOST_DENSITY]
    ours, theirs = np.transpose([race(problem, LONG_BUDGET) for problem in problems])
    ratios = ours / theirs
    slower = [
        f"{problem.name.split('_')[0]} ({f'{ratio:.1f}' if ratio < np.inf else 'not reached'})"
        for ratio, problem in sorted(zip(ratios, problems, strict=True), key=lambda pair: pair[0])
        if ratio > 1.05
    ]
    summary = {
        "Problems": len(problems),
        "SBN-ES needs no more on": int((ratios <= 1).sum()),
        "At most half on": int((ratios <= 0.5).sum()),
        "Median ratio": f"{np.median(ratios):.2f}",
        "Ratio above 1.05 on": ", ".join(slower),
    }
    publish("sbn-es", "cutest-hundred", pd.DataFrame([summary]))

    free = np.full(100, np.inf)
    chains = {"From (−1.2, 1, …)": Problem("chain", rosen, np.tile([-1.2, 1], 50), -free, free)}
    for seed in range(3):
        drawn, ends = instance("Chain", 100, seed), np.full(100, 5.0)
        function = partial(_at_one_point, drawn.function)
        problem = Problem(f"chain-{seed}", function, drawn.start, -ends, ends)
        chains[f"Shuffled, random start {seed + 1}"] = problem
    rows = [[name, *race(problem, 2 * LONG_BUDGET, 1e-6)] for name, problem in chains.items()]
    publish("sbn-es", "chain", pd.DataFrame(rows, columns=["Start", "SBN-ES", "L-BFGS-B"]))


def _at_one_point(function: Callable[[Floats], Floats], point: Floats) -> float:
    return float(function(point[None])[0])


PARTS: dict[str, Callable[[], None]] = {
    "small": partial(profiles, "cutest", 0.0, (1e-3, 1e-6)),
    "noisy": partial(profiles, "cutest-noisy", NOISE, (1e-1, 1e-3)),
    "hundred": hundred,
}

if __name__ == "__main__":
    for part in parts_to_run(PARTS):
        PARTS[part]()
