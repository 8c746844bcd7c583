"""One run of a solver, kept as the history of its best true value at a feasible point."""

import logging
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize

from algorithms import minimize
from benchmarks.vectors.problems import Problem
from stochbn.support import Floats

FEASIBLE = 1e-6  # the largest violation of a constraint that is forgiven
TIGHT = 1e-14  # the peers' tolerances, so that they do not stop short of the goal

History = list[tuple[int, float]]  # each new best value, after so many distinct points
Outputs = Callable[[Floats], Floats]
Solver = Callable[[Outputs, Problem, int], object]


class _SpentError(BaseException):
    """The run has used its budget or reached its goal."""


def rounded(outputs: Floats, digits: int) -> Floats:
    """To so many significant `digits`, or as they are if that is 0."""
    return np.array([float(f"{value:.{digits}g}") for value in outputs]) if digits else outputs


def history(
    solver: Solver, problem: Problem, budget: int, digits: int = 0, goal: float = -np.inf
) -> History:
    """Run a solver on outputs that are rounded to so many `digits`, and judge the true ones.

    A point counts once, however often the objective and the constraints are called there.
    """
    bests: History = []
    seen: dict[bytes, Floats] = {}

    def outputs(point: Floats) -> Floats:
        point = np.asarray(point, dtype=float)
        if (key := point.tobytes()) not in seen:
            exact = problem.outputs(point)
            seen[key] = rounded(exact, digits)
            value, violation = problem.judge(exact)
            outside = np.maximum(problem.lower - point, point - problem.upper).max()
            feasible = violation <= FEASIBLE and outside <= FEASIBLE
            if feasible and value < (bests[-1][1] if bests else np.inf):
                bests.append((len(seen), value))
            if len(seen) >= budget or (feasible and value <= goal):
                raise _SpentError
        return seen[key].copy()

    # A peer that meets values beyond its arithmetic raises one of these, which ends its run.
    breakdowns = () if solver is sbnes else (ValueError, np.linalg.LinAlgError, OverflowError)
    with suppress(_SpentError, *breakdowns), warnings.catch_warnings(action="ignore"):
        solver(outputs, problem, budget)
    return bests


def _constraints(outputs: Outputs, problem: Problem) -> list[Any]:
    """scipy's objects for the constraints; the linear ones are given as matrices."""
    size, made = len(problem.lower), []
    for equal in (False, True):
        low = 0 if equal else -np.inf
        if len(rows := 1 + np.flatnonzero((problem.equal == equal) & ~problem.linear)):
            made.append(optimize.NonlinearConstraint(lambda x, rows=rows: outputs(x)[rows], low, 0))
        if len(rows := 1 + np.flatnonzero((problem.equal == equal) & problem.linear)):
            offsets = problem.outputs(np.zeros(size))[rows]
            matrix = np.array([problem.outputs(axis)[rows] - offsets for axis in np.eye(size)]).T
            made.append(optimize.LinearConstraint(matrix, low - offsets, -offsets))
    return made


def sbnes(outputs: Outputs, problem: Problem, budget: int, seed: int = 0) -> object:
    bounds = np.column_stack([problem.lower, problem.upper])
    common: dict[str, Any] = {
        "x0": problem.start,
        "integers": problem.integers,
        "max_evals": budget,
        "seed": seed,
    }
    if problem.fit:
        return minimize(outputs, bounds, residuals=True, **common)
    constraints = _constraints(outputs, problem)
    return minimize(lambda x: outputs(x)[0], bounds, constraints=constraints, **common)


def _scipy(method: str, outputs: Outputs, problem: Problem, **options: float) -> object:
    return optimize.minimize(
        lambda x: outputs(x)[0],
        problem.start,
        method=method,
        bounds=optimize.Bounds(problem.lower, problem.upper),
        constraints=_constraints(outputs, problem),
        options=options,
    )


def slsqp(outputs: Outputs, problem: Problem, budget: int) -> object:
    return _scipy("SLSQP", outputs, problem, maxiter=budget, ftol=1e-10)


def cobyqa(outputs: Outputs, problem: Problem, budget: int) -> object:
    return _scipy(
        "COBYQA", outputs, problem, maxfev=budget, maxiter=2 * budget, final_tr_radius=1e-8
    )


def least_squares(outputs: Outputs, problem: Problem, budget: int, scale: Any = "jac") -> object:
    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), TIGHT)
    bounds = problem.lower, problem.upper
    return optimize.least_squares(
        outputs, problem.start, bounds=bounds, x_scale=scale, max_nfev=budget, **tolerances
    )


def dfols(outputs: Outputs, problem: Problem, budget: int) -> object:
    """With its variables scaled to the box, if that is finite."""
    from dfols import solve

    assert problem.start is not None
    logging.getLogger("dfols").setLevel(logging.ERROR)
    widths = problem.upper - problem.lower
    options: dict[str, Any] = {"user_params": {"model.abs_tol": 1e-30}, "rhoend": 1e-10}
    if np.isfinite(widths).all():
        options["scaling_within_bounds"] = True
    else:
        options["rhobeg"] = min(0.1 * max(np.abs(problem.start).max(), 1), widths.min() / 2)
    bounds = problem.lower.clip(-1e20), problem.upper.clip(None, 1e20)
    return solve(outputs, problem.start, bounds=bounds, maxfun=budget, **options)
