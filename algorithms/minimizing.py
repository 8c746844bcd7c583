"""`minimize`: one call that runs any method to its end."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from algorithms.checkpoints.checkpoint import open_checkpoint
from algorithms.core.course import Course
from algorithms.core.inputs import option_names, read_bounds, read_switch, reject_unknown
from algorithms.core.inputs.constraints import Constraints
from algorithms.core.optimizer import Optimizer, course_of, options_of
from algorithms.core.reading import CONSTRAINT_TOL, Reader
from algorithms.evaluation.evaluator import Evaluator
from algorithms.evaluation.objective import Objective
from algorithms.evaluation.pools import open_pool
from algorithms.methods import METHODS
from algorithms.run import Run
from stochbn import InputError
from stochbn.support import Seed, check_choice, check_number, progress_bar

if TYPE_CHECKING:
    from algorithms.core.result import Result


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    method: str | type[Optimizer] = "sbn-es",
    max_evals: int | None = None,
    target: float | None = None,
    seed: Seed = None,
    x0: Any = None,
    *,
    batch: bool = False,
    enforce_bounds: bool = True,
    integers: Any = (),
    log_scale: Any = (),
    constraints: Any = (),
    earlier: tuple[Any, ...] | None = None,
    max_time: float | None = None,
    on_error: str = "raise",
    callback: Callable[[Any], Any] | None = None,
    workers: int = 1,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    args: Any = (),
    maximize: bool = False,
    timeout: float | None = None,
    asynchronous: bool = False,
    tol: float | None = None,
    restarts: int | None = None,
    residuals: bool = False,
    constraint_tol: float = CONSTRAINT_TOL,
    noisy: bool | None = None,
    **method_options: Any,
) -> Result:
    """Minimise a black-box function, and learn which of its variables interact.

    >>> from algorithms import minimize
    >>> result = minimize(lambda x: x @ x, [(-5, 5)] * 3, target=1e-8, seed=0)
    >>> result.success
    True

    Args:
        fun: Maps a point (d,) to a number. NaN and +inf rank worst.
        bounds: A (low, high) pair a variable, a mapping of names to pairs, or scipy's `Bounds`.
        method: A name in `METHODS`, or a subclass of `Optimizer`.
        max_evals: The budget. Without it or `max_time`, a run makes at most 10,000 evaluations a
            variable, and may end by itself sooner.
        target: Stop after the generation that finds a feasible value this good.
        seed: An int, a `numpy.random.Generator` or None.
        x0: A start point, evaluated first. With one, bounds may be infinite.
        batch: If True, `fun` maps points (n, d) to values (n,).
        enforce_bounds: If False, the bounds only seed the search.
        integers: Names or positions of the variables that take whole numbers.
        log_scale: Names or positions of the variables searched on a logarithmic scale.
        constraints: Functions of the point that are at most zero where they are met, or scipy's
            inequalities and equalities; or "returned" if `fun` returns (value, inequalities) or
            (value, inequalities, equalities). A feasible point ranks above every infeasible one.
        earlier: Evaluations already made, `(points, values)`, which the values of the
            inequalities and of the equalities may follow.
        max_time: Seconds after which no further call is started.
        on_error: What a failed call does: "raise" an error, or rank the point "worst".
        callback: Gets the result so far after each generation, with that generation's points as
            `population` and their values as `population_energies`. It stops the run by returning
            True or raising `StopIteration`.
        workers: The number of local processes that evaluate; -1 for one a core.
        executor: Instead, a `concurrent.futures` executor, a Dask client or a scheduler's address.
        checkpoint: A file that every evaluation is saved to, and that is resumed if it exists.
        progress: Show a progress bar in a terminal or notebook.
        args: Further arguments of `fun`, after the point.
        maximize: Look for the highest value. All values keep their sign.
        timeout: Seconds after which a call has failed. Calls then run in another process.
        asynchronous: Give a worker a new point as soon as it is free, without waiting for the rest
            of a generation. The run then depends on the order in which calls finish.
        tol: The change in value below which the method counts as converged.
        restarts: The most times that the method starts again after converging.
        residuals: If True, `fun` returns a vector (r,), whose sum of squares is minimised. The
            result then has the `residuals`, and the `covariance` of the parameters.
        constraint_tol: How far from zero an equality may be at a feasible point. If no point
            meets the inequalities exactly, one that is this close counts too.
        noisy: Whether two calls at one point may differ; if None, SBN-ES finds out. Under noise
            `x` and `fun` are estimates, and `fun_error` is the standard error of `fun`.
        **method_options: The method's own, such as `preset`, `learner` or `population_size`.

    Returns:
        A scipy `OptimizeResult` with `x`, `fun`, `nfev`, `nit`, `success`, `message`, `history`
        and `network`. If the run ends in an exception or Ctrl-C, that carries it as `result`.
    """
    kind = method_class(method)
    known = list(dict.fromkeys(options_of(kind) + option_names(minimize)))
    reject_unknown(f"minimize with {kind.name}", method_options, known)
    convergence = {k: v for k, v in {"tol": tol, "restarts": restarts}.items() if v is not None}
    reject_unknown(kind.name, convergence, options_of(kind))
    method_options |= convergence
    rules = Constraints(constraints, tolerant=on_error == "worst")
    residuals = read_switch("residuals", residuals)
    reader = Reader(residuals, check_number("constraint_tol", constraint_tol, 0))
    objective = Objective(fun, args, rules, batch, on_error, reader)
    seconds = math.inf if max_time is None else check_number("max_time", max_time, 0)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r:.80}")
    if isinstance(bounds, Iterator):
        bounds = list(bounds)  # such as zip(lower, upper); they are read more than once
    names = read_bounds(bounds, x0)[0]
    settings = {
        "x0": x0,
        "max_evals": max_evals,
        "target": target,
        "enforce_bounds": enforce_bounds,
        "integers": integers,
        "log_scale": log_scale,
        "earlier": earlier,
        **method_options,
        # Only if used, as a method may list the options that it passes on.
        **({"maximize": True} if read_switch("maximize", maximize) else {}),
        **({"asynchronous": True} if read_switch("asynchronous", asynchronous) else {}),
        **({"residuals": True} if residuals else {}),
        **({"constraint_tol": constraint_tol} if constraint_tol != CONSTRAINT_TOL else {}),
        **({"noisy": noisy} if noisy is not None else {}),
        **({"constraints": rules} if rules.kept or rules.equalities else {}),
    }

    def build(**changes: Any) -> Course:
        try:
            course = course_of(kind(bounds, **settings | changes))
        except MemoryError as error:
            error.add_note(f"{kind.name} cannot hold {len(names):,} variables in this memory.")
            raise
        course.limit(elsewhere=seconds < math.inf)
        course.ledger.constrained |= objective.constrained
        reader.lengths |= course.reader.lengths
        course.reader = reader
        return course

    with ExitStack() as stack:
        pool = stack.enter_context(
            open_pool(objective.call, workers, executor, timeout, objective.tolerant)
        )
        if asynchronous and pool.size is None:
            raise InputError("this executor does not tell its size: give that as workers")
        evaluator = Evaluator(objective, pool, seconds, names)
        if checkpoint is None:
            saver, course = None, build(seed=seed)
        else:
            opened = open_checkpoint(checkpoint, build, evaluator, seed, method_options)
            saver = stack.enter_context(opened)
            course = saver.resume(build)
        bar = progress_bar(kind.name, course.stopping.max_evals)
        advance = stack.enter_context(bar) if progress else None
        return Run(course, evaluator, saver, callback, advance).complete()


def method_class(method: str | type[Optimizer]) -> type[Optimizer]:
    """The class that a method's name stands for; a class stands for itself."""
    if isinstance(method, type) and issubclass(method, Optimizer):
        return method
    name = method.lower() if isinstance(method, str) else method
    return METHODS[check_choice("method", name, METHODS)]
