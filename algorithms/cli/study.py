"""`stochbn study`."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument, Option

from algorithms.cli.task import flag, split_lists
from algorithms.core.inputs import parse_options
from algorithms.studies.plan import Experiment, Study, plan_study
from algorithms.studies.report import REPORT, overview
from algorithms.studies.results import ResultsFile
from algorithms.studies.runner import RESULTS, check_settings, missing_runs, run_study
from stochbn import InputError
from stochbn.support import plain_text

Texts = list[str] | None


def study(
    source: Annotated[
        str | None,
        Argument(
            metavar="[FILE.toml | PAPER]",
            help="A study file, or a paper's: rsboa, la-rboa, rboa, cega or ebcoa.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[
        Path | None,
        flag("FOLDER", "Where results go; NAME-results unless given.", "--output", "-o"),
    ] = None,
    method: Annotated[
        Texts, flag("NAMES", "Methods, each with any options: sbn-es,'rsboa preset=paper'.")
    ] = None,
    problem: Annotated[Texts, flag("NAMES", "Problems: rastrigin,cec2005:1-14.")] = None,
    dim: Annotated[Texts, flag("N,...", "Dimensions; 10 unless given.")] = None,
    shift: Annotated[bool, Option("--shift", help="Move the classic problems' optima.")] = False,
    option: Annotated[Texts, flag("NAME=VALUE", "An option for every method.")] = None,
    sweep: Annotated[Texts, flag("NAME=A,B,...", "Try each value of an option.")] = None,
    max_evals: Annotated[float | None, flag("N", "A run's budget; 10,000 a variable.")] = None,
    target: Annotated[float | None, flag("ERROR", "The error that ends a run; 1e-8.")] = None,
    metric: Annotated[str | None, flag("error|evals|seconds", "What to compare.")] = None,
    seed: Annotated[int | None, flag("N", "The first run's seed; 0.")] = None,
    runs: Annotated[int | None, flag("N", "Runs a cell; the file's count, or 10.")] = None,
    full: Annotated[
        bool, Option("--full", help="Use the file's full run counts and all its experiments.")
    ] = False,
    only: Annotated[Texts, flag("NAMES", "Run only these experiments of the file.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check, and count the runs.")] = False,
    workers: Annotated[int, flag("N", "Run in N processes; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, flag("ADDRESS", "Run on a Dask cluster.")] = None,
) -> None:
    """Compare methods over problems and seeds. Run it again to resume."""
    flags = {
        "methods": split_lists(method or []),
        "problems": split_lists(problem or []),
        "dim": _values("dim", split_lists(dim or [])),
        "shift": shift or None,
        "options": parse_options(option or []),
        "sweep": dict(map(_swept, sweep or [])),
        "max_evals": max_evals,
        "target": target,
        "metric": metric,
        "seed": seed,
    }
    design = _design(source, {k: v for k, v in flags.items() if v not in (None, [], {})})
    folder = output or Path(f"{Path(source or 'study').stem}-results")
    scope: dict[str, Any] = {"full": full, "runs": runs, "only": split_lists(only or [])}
    experiments = plan_study(design, **scope)
    if dry_run:
        _print_plan(experiments, ResultsFile(folder / RESULTS))
        return
    frame = run_study(design, folder, **scope, workers=workers, executor=scheduler, progress=True)
    for experiment in experiments:
        table = overview(frame[frame["experiment"] == experiment.name], experiment.metric)
        print(
            f"{plain_text(experiment.title)}: {experiment.metric}, mean ± deviation (runs solved)"
        )
        print(table.map(plain_text).rename(columns=plain_text).to_string(index=False), end="\n\n")
    print(f"Tables, tests and figures: {plain_text(folder / REPORT)}")


def _design(source: str | None, flags: dict[str, Any]) -> Study:
    if source is None and not {"methods", "problems"} <= set(flags):
        raise InputError("give a study file, a paper's name, or both --method and --problem")
    if source is not None and flags:
        name = next(iter(flags))
        raise InputError(f"a study file sets its own {name}; change it there, or use flags alone")
    return flags if source is None else source


def _values(name: str, texts: list[str]) -> list[Any]:
    return [value for text in texts for value in parse_options([f"{name}={text}"]).values()]


def _swept(text: str) -> tuple[str, list[Any]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise InputError(f"--sweep takes NAME=A,B,..., not {text!r}")
    return name.strip().replace("-", "_"), _values(name, split_lists([values]))


def _print_plan(experiments: list[Experiment], results: ResultsFile) -> None:
    check_settings(missing_runs(experiments, results))
    rows = [
        {
            "experiment": experiment.name,
            "cells": len(experiment.cells),
            "runs a cell": len(experiment.seeds),
            "still to run": len(tasks),
            "most evaluations": f"{sum(task.cell.max_evals for task in tasks):,}",
        }
        for experiment in experiments
        for tasks in [missing_runs([experiment], results)]
    ]
    print(pd.DataFrame(rows).to_string(index=False))
