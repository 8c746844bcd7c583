"""`stochbn optimize`."""

import math
import sys
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from algorithms.cli import task as tasks
from algorithms.cli.result_file import result_json
from algorithms.cli.task import flag
from algorithms.core.inputs import parse_options, reject_unknown
from algorithms.core.optimizer import own_options
from algorithms.core.reading import CONSTRAINT_TOL
from algorithms.methods import METHODS
from algorithms.minimizing import method_class, minimize
from stochbn import InputError, plots
from stochbn.cli import check_outputs, read_prior
from stochbn.support import atomic_write

Texts = list[str] | None


def optimize(
    words: Annotated[
        Texts,
        Argument(
            metavar="[PROBLEM | FILE.py:FUNCTION]",
            help="A built-in problem, such as cec2005:3 or rastrigin, or a function of one point.",
            show_default=False,
        ),
    ] = None,
    command: Annotated[
        str | None,
        flag(
            "'PROGRAM ...'",
            "Run a program for each point and read the number on its last line. The values "
            "follow its arguments, or replace {NAME} in them.",
        ),
    ] = None,
    bounds: Annotated[
        Texts, flag("[NAME=]LOW:HIGH", "A variable's range; repeat it, or give one and --dim.")
    ] = None,
    dim: Annotated[int | None, flag("N", "The number of variables.")] = None,
    shift: Annotated[bool, Option("--shift", help="Move a classic problem's optimum.")] = False,
    integer: Annotated[Texts, flag("NAMES", "Variables that take whole numbers.")] = None,
    log_scale: Annotated[Texts, flag("NAMES", "Variables searched on a log scale.")] = None,
    constraint: Annotated[
        Texts,
        flag(
            "FILE.py:FUNCTION|returned",
            "A function that must be at most 0, or numbers that follow the objective's value.",
        ),
    ] = None,
    equality: Annotated[Texts, flag("FILE.py:FUNCTION", "A function that must be 0.")] = None,
    constraint_tol: Annotated[
        float, flag("VALUE", "How far from 0 an equality may be; 1e-6 unless given.")
    ] = CONSTRAINT_TOL,
    residuals: Annotated[
        bool, Option("--residuals", help="The objective gives a vector; minimise its squares.")
    ] = False,
    noisy: Annotated[
        bool | None,
        Option(help="Whether calls at one point differ. SBN-ES finds out.", show_default=False),
    ] = None,
    x0: Annotated[str | None, flag("A,B,...", "A start point.")] = None,
    earlier: Annotated[
        Path | None, flag("TABLE", "Evaluations already made: the variables and 'value'.")
    ] = None,
    batch: Annotated[bool, Option("--batch", help="FUNCTION takes many points at once.")] = False,
    maximize: Annotated[bool, Option("--maximize", help="Look for the highest value.")] = False,
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(METHODS)}.")] = "sbn-es",
    preset: Annotated[str | None, flag("paper", "Use the published settings.")] = None,
    learner: Annotated[str | None, flag("NAME", "The method's structure learner.")] = None,
    prior: Annotated[
        Path | None,
        flag("MODEL|TABLE", "Believed links: a model, or rows of parent, child and probability."),
    ] = None,
    option: Annotated[
        Texts, flag("NAME=VALUE", "Any option of the method, such as population_size=50.")
    ] = None,
    max_evals: Annotated[
        float | None,
        flag(
            "N",
            "The budget; 10,000 a variable unless --max-time is given. Without one, a run may "
            "end by itself.",
        ),
    ] = None,
    target: Annotated[float | None, flag("VALUE", "Stop at a value this good.")] = None,
    tol: Annotated[float | None, flag("VALUE", "A smaller change counts as converged.")] = None,
    restarts: Annotated[int | None, flag("N", "Start again at most N times.")] = None,
    max_time: Annotated[float | None, flag("SECONDS", "Start no call after this.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same run.")] = 0,
    timeout: Annotated[float | None, flag("SECONDS", "A longer call fails.")] = None,
    on_error: Annotated[
        Literal["raise", "worst"], Option(help="A failed call stops the run, or ranks worst.")
    ] = "raise",
    workers: Annotated[int, flag("N", "Evaluate in N processes; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, flag("ADDRESS", "Evaluate on a Dask cluster.")] = None,
    asynchronous: Annotated[
        bool, Option("--asynchronous", help="Give a free worker its next point at once.")
    ] = False,
    checkpoint: Annotated[
        Path | None, flag("FILE", "Save every evaluation here, and resume from it.")
    ] = None,
    output: Annotated[
        Path | None, flag("FILE.json", "Write the result and its history.", "--output", "-o")
    ] = None,
    model: Annotated[
        Path | None, flag("FILE.json", "Save the learned network, for show, plot and export.")
    ] = None,
    plot: Annotated[Path | None, flag("FILE", "Draw the convergence: PNG, SVG or PDF.")] = None,
    report: Annotated[Path | None, flag("FILE.html", "Write a report to share.")] = None,
    form: Annotated[Literal["text", "json"], Option("--format", help="What to print.")] = "text",
) -> None:
    """Minimise a test problem, a Python function or a program."""
    words, ranges, constraint = words or [], bounds or [], constraint or []
    equality = equality or []
    functions = [text for text in [*words, *constraint, *equality] if ".py:" in text]
    sources = [Path(text.rpartition(":")[0]) for text in functions]
    check_outputs(output, model, report, checkpoint, figure=plot, inputs=[earlier, prior, *sources])
    options = _method_options(
        method,
        option or [],
        preset=preset,
        learner=learner,
        prior=prior,
        tol=tol,
        restarts=restarts,
    )
    if command is None:
        task = _python_task(words, ranges, dim, shift, seed, residuals)
    else:
        _refuse_flags("with --command", batch=batch, shift=shift)
        task = tasks.external_program(
            command,
            words,
            tasks.parse_bounds(ranges, dim),
            integer or [],
            timeout,
            constrained="returned" in constraint,
            local=scheduler is None,
            residuals=residuals,
        )
    if prior is not None:
        options["prior"] = read_prior(prior, task.bounds)
    settings = {
        "batch": batch,
        **task.settings,
        "max_evals": max_evals,
        "target": target,
        "max_time": max_time,
        "seed": seed,
        "x0": None if x0 is None else tasks.parse_point(x0),
        "earlier": None if earlier is None else tasks.read_earlier(earlier, task.bounds),
        "integers": tasks.parse_variables(integer or [], task.bounds),
        "log_scale": tasks.parse_variables(log_scale or [], task.bounds),
        "constraints": tasks.parse_constraints(constraint, equality),
        "constraint_tol": constraint_tol,
        "residuals": residuals,
        "noisy": noisy,
        "on_error": on_error,
        "timeout": timeout if command is None else None,  # a program is timed by its own caller
        "maximize": maximize,
        "asynchronous": asynchronous,
        "workers": workers,
        "executor": scheduler,
        "checkpoint": checkpoint,
    }
    if maximize:
        task.optimum = None
    if constraint or equality:
        settings["batch"] = batch
    result = _run(task, method, settings | options, form)
    _print(result, task, form)
    _write(result, task, output, model, plot, report)
    if (result.violation and not result.success) or not (
        -result.fun if maximize else result.fun
    ) < math.inf:
        raise InputError(result.message)


def _refuse_flags(when: str, **given: bool) -> None:
    for name in filter(given.get, given):
        raise InputError(f"--{name} has no meaning {when}")


def _python_task(
    words: list[str], ranges: list[str], dim: int | None, shift: bool, seed: int, residuals: bool
) -> tasks.Task:
    if len(words) != 1:
        found = f", not {' '.join(words)!r} (a range is written LOW:HIGH)" if words else ""
        raise InputError(
            f"give one problem such as cec2005:3, FILE.py:FUNCTION or --command{found}"
        )
    if ".py" not in words[0]:
        _refuse_flags("for a built-in problem", residuals=residuals)
        return tasks.named_problem(words[0], dim, shift, seed, ranges)
    _refuse_flags("for a function of your own", shift=shift)
    return tasks.file_function(words[0], ranges, dim)


def _method_options(method: str, texts: list[str], **flags: Any) -> dict[str, Any]:
    options = parse_options(texts) | {k: v for k, v in flags.items() if v is not None}
    kind = method_class(method)
    reject_unknown(kind.name, options, [*own_options(kind), "enforce_bounds"])
    return options


def _run(task: tasks.Task, method: str, settings: dict[str, Any], form: str) -> Any:
    """Run; if that is cut off, print the run so far and say how to go on."""
    try:
        return minimize(task.function, task.bounds, method, progress=True, **settings)
    except BaseException as error:
        if "result" in vars(error):
            _print(vars(error)["result"], task, form)
            error.__notes__.pop()  # it speaks to a Python caller
            if settings["checkpoint"] is not None:
                error.add_note("The same command resumes from the checkpoint.")
        if isinstance(error, TimeoutError | BrokenExecutor):  # the point's fault, not a bug
            text = " ".join([f"{error}.", *getattr(error, "__notes__", [])])
            raise InputError(text.replace("on_error='worst'", "--on-error worst")) from error
        raise


def _print(result: Any, task: tasks.Task, form: str) -> None:
    if form == "json":
        sys.stdout.write(result_json(result))
        return
    print(result)
    if task.optimum is not None:
        print(f"{'error:':>10} {result.fun - task.optimum:.3g} above the known minimum")


def _write(
    result: Any,
    task: tasks.Task,
    output: Path | None,
    model: Path | None,
    plot: Path | None,
    report: Path | None,
) -> None:
    if output is not None:
        with atomic_write(output) as file:
            file.write(result_json(result).encode())
    if result.network is None and (model or report):
        raise InputError("--model and --report need the network, which did not fit in memory")
    if model is not None:
        result.network.save(model)
    if plot is not None:
        plots.save_figure(plots.plot_convergence(result, optimum=task.optimum), plot)
    if report is not None:
        plots.write_report(result, report, optimum=task.optimum)
