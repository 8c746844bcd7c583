"""The classic test functions, in any dimension and with an optional shift."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from algorithms.problems import functions
from algorithms.problems.problem import BatchFunction, Moved, Problem, cube
from stochbn import InputError
from stochbn.support import Floats, Seed, check_count, make_rng


class _Classic(NamedTuple):
    function: Callable[..., Floats]
    lower: float
    upper: float
    best: float = 0.0  # every coordinate of the solution
    least_dim: int = 1


_CLASSICS = {
    "sphere": _Classic(functions.sphere, -100, 100),
    "griewank": _Classic(functions.griewank, -600, 600),
    "rastrigin": _Classic(functions.rastrigin, -5.12, 5.12),
    "rosenbrock": _Classic(functions.rosenbrock, -30, 30, best=1, least_dim=2),
    "ackley": _Classic(functions.ackley, -32, 32),
    "summation-cancellation": _Classic(functions.summation_cancellation, -0.16, 0.16),
    "michalewicz": _Classic(functions.michalewicz, 0, np.pi),
    "rdp": _Classic(functions.deceptive, 0, 1, best=0.9),
    "rnp": _Classic(functions.nonlinear, -5.12, 5.12, best=1, least_dim=2),
}
CLASSIC_NAMES = tuple(_CLASSICS)
IN_BLOCKS = ("rdp", "rnp")
# These two are defined by their place in the box, so the box cannot change and moves with a shift.
_TIED_TO_BOX = ("michalewicz", "rdp")
_SHIFT_MARGIN = 0.1


def classic(name: str, dim: int, bounds: tuple[float, float] | None, block: int | None) -> Problem:
    """The unshifted function `name`, in its usual box unless `bounds` gives another range."""
    entry = _CLASSICS[name]
    dim = check_count("dim", dim, entry.least_dim)
    function = _blocked(name, dim, block) if name in IN_BLOCKS else entry.function
    if name == "michalewicz":
        solution = np.array([_michalewicz_coordinate(i + 1) for i in range(dim)])
    else:
        solution = np.full(dim, float(entry.best))
    lower, upper = (entry.lower, entry.upper) if bounds is None else _checked_range(name, bounds)
    optimum = float(function(solution[None])[0]) + 0.0  # never -0.0
    return Problem(name, function, cube(lower, upper, dim), optimum, solution)


def shifted(problem: Problem, seed: Seed) -> Problem:
    """Move the solution to a random point in the middle 80% of the box."""
    lower, upper = problem.bounds.T
    shares = make_rng(seed).uniform(_SHIFT_MARGIN, 1 - _SHIFT_MARGIN, problem.dim)
    solution = lower + shares * (upper - lower)
    shift = solution - problem.solution
    bounds = problem.bounds + shift[:, None] if problem.name in _TIED_TO_BOX else problem.bounds
    function = Moved(problem.function, shift)
    return replace(problem, function=function, bounds=bounds, solution=solution)


def _blocked(name: str, dim: int, block: int | None) -> BatchFunction:
    size = check_count("block", 2 if block is None else block, _CLASSICS[name].least_dim)
    if dim % size:
        raise InputError(f"{name} has blocks of {size} variables, so dim cannot be {dim}")
    return partial(_CLASSICS[name].function, block=size)


def _checked_range(name: str, bounds: tuple[float, float]) -> tuple[float, float]:
    if name in _TIED_TO_BOX:
        raise InputError(f"{name} is defined on its own box, so it takes no bounds")
    try:
        lower, upper = (float(end) for end in bounds)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be one (lower, upper) pair, not {bounds!r}") from None
    best = _CLASSICS[name].best
    if not (-np.inf < lower <= best <= upper < np.inf and lower < upper):
        raise InputError(f"the bounds of {name} must be finite and hold its solution, {best:g}")
    return lower, upper


@cache
def _michalewicz_coordinate(position: int) -> float:
    """The best value of one variable: the floor of one of the two valleys nearest to pi/2."""
    nearest = int(position / 4 - 0.5)
    floors = [
        scipy.optimize.minimize_scalar(
            functions.michalewicz_terms,
            bounds=np.pi * np.sqrt(np.array([valley + 0.25, valley + 0.75]) / position),
            args=(position,),
            options={"xatol": 1e-12},
        )
        for valley in range(nearest, min(nearest + 2, position))
    ]
    return float(min(floors, key=lambda floor: floor.fun).x)
