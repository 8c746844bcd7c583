"""From the words of `stochbn optimize` to a function, its variables and the method's options."""

from __future__ import annotations

import os
import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from typer import Option

import stochbn
from algorithms.cli.objectives import FileFunction, Program
from algorithms.core.inputs import read_selection
from algorithms.problems import get_problem
from stochbn import InputError
from stochbn.support import check_count, check_number

Bounds = dict[str, tuple[float, float]]


def flag(metavar: str, text: str, *names: str) -> Any:
    """The declaration of a flag that takes a value, and whose help shows no default."""
    return Option(*names, metavar=metavar, help=text, show_default=False)


@dataclass
class Task:
    """What to minimise. `settings` are further arguments of `minimize` that the task implies."""

    function: Callable[..., Any]
    bounds: Bounds
    optimum: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)


def named_problem(name: str, dim: int | None, shift: bool, seed: int, ranges: list[str]) -> Task:
    """A built-in problem, in its own box unless `ranges` give another."""
    if dim is None and len(split_lists(ranges)) > 1:
        dim = len(split_lists(ranges))
    problem = get_problem(name, dim, shift, seed)
    if ranges:
        return Task(problem, parse_bounds(ranges, problem.dim), settings={"batch": True})
    bounds = {f"x{index}": (low, high) for index, (low, high) in enumerate(problem.bounds)}
    settings = {"batch": True, "enforce_bounds": problem.bounded}
    return Task(problem, bounds, problem.optimum, settings)


def file_function(reference: str, ranges: list[str], dim: int | None) -> Task:
    """A function in a Python file."""
    bounds = parse_bounds(ranges, dim)
    return Task(FileFunction(reference), bounds)


def external_program(
    command: str,
    arguments: list[str],
    bounds: Bounds,
    integers: list[str],
    timeout: float | None,
    constrained: bool,
    local: bool,
    residuals: bool = False,
) -> Task:
    """A program, given as one quoted line, as further arguments, or both."""
    try:
        words = [command] if shutil.which(command) else split_command(command, os.name == "nt")
    except ValueError as error:
        raise InputError(f"--command cannot be split into words: {error}") from None
    if not words or (local and not shutil.which(words[0])):
        program = words[0] if words else ""
        hint = "; give it as ./NAME, and make it executable" if Path(program).is_file() else ""
        raise InputError(f"--command: there is no program {program!r}{hint}")
    if timeout is not None:
        check_number("--timeout", timeout, 0)
    whole = read_selection("--integer", parse_variables(integers, bounds), list(bounds))
    integer = dict(zip(bounds, whole.tolist(), strict=True))
    return Task(Program([*words, *arguments], integer, timeout, constrained, residuals), bounds)


def split_command(command: str, windows: bool) -> list[str]:
    """The words of a command line, without their quotes. On Windows a backslash is a plain sign."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if windows:
        lexer.escape, lexer.quotes = "", '"'  # an apostrophe may be part of a path
    return list(lexer)


def split_lists(texts: list[str]) -> list[str]:
    """The items of a flag that may be repeated or hold a list with commas."""
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


def parse_bounds(ranges: list[str], dim: int | None) -> Bounds:
    """Named bounds from items "[NAME=]LOW:HIGH". One unnamed item stands for `dim` variables."""
    items = split_lists(ranges)
    if not items:
        raise InputError("give each variable's range, as in --bounds a=0:1 --bounds b=-5:5")
    if dim is not None and len(items) == 1 and "=" not in items[0]:
        items *= check_count("--dim", dim)
    bounds: Bounds = {}
    for index, item in enumerate(items):
        name, _, span = item.rpartition("=")
        name = name.strip() or f"x{index}"
        try:
            low, high = map(float, span.split(":"))
        except ValueError:
            raise InputError(f"--bounds takes LOW:HIGH or NAME=LOW:HIGH, not {item!r}") from None
        if name in bounds:
            raise InputError(f"--bounds names {name!r} twice")
        bounds[name] = low, high
    if dim not in (None, len(bounds)):
        raise InputError(f"there are {dim} variables, but --bounds gives {len(bounds)} ranges")
    return bounds


def parse_variables(texts: list[str], bounds: Bounds) -> list[str | int]:
    """Variables chosen by name or by position."""
    items = split_lists(texts)
    return [int(item) if item.isdecimal() and item not in bounds else item for item in items]


def parse_point(text: str) -> list[float]:
    """A point written as "1,2.5,3"."""
    try:
        return [float(item) for item in split_lists([text])]
    except ValueError:
        raise InputError(f"--x0 takes numbers with commas between, not {text!r}") from None


def parse_constraints(texts: list[str], equalities: list[str]) -> Any:
    """Functions in files, or the word that says the objective returns constraint values too."""
    if "returned" in equalities:
        raise InputError(
            "--equality takes FILE.py:FUNCTION; with --constraint returned, the equalities "
            "follow the inequalities"
        )
    if "returned" in texts and len(texts + equalities) > 1:
        raise InputError("--constraint returned cannot be joined with other constraints")
    if "returned" in texts:
        return "returned"
    stated = [{"type": "eq", "fun": FileFunction(text)} for text in equalities]
    return [*map(FileFunction, texts), *stated]


def read_earlier(path: Path, bounds: Bounds) -> tuple[Any, ...]:
    """Evaluations from a table with a column a variable, `value`, and perhaps `violation`."""
    if reserved := {"value", "violation"} & set(bounds):
        raise InputError(f"with --earlier, no variable may be named {min(reserved)!r}")
    table = stochbn.read_table(path)
    for name in (*bounds, "value", "violation"):
        alike = [column for column in table if str(column).casefold() == str(name).casefold()]
        if len(alike) == 1 and alike[0] not in bounds:
            table = table.rename(columns={alike[0]: name})
    if absent := [name for name in [*bounds, "value"] if name not in table]:
        raise InputError(f"{path} has no column {absent[0]!r}; it needs each variable and 'value'")
    results = [name for name in ("value", "violation") if name in table]
    numbers = table[[*bounds, *results]].apply(pd.to_numeric, errors="coerce")
    for name, column in numbers.items():
        # A result may be empty, for a call that failed; a variable may not.
        wrong = column.isna() & table[name].notna() if name in results else ~np.isfinite(column)
        for row in np.flatnonzero(wrong)[:1]:
            cell = table[name].iloc[row]
            found = "an empty cell" if pd.isna(cell) else repr(str(cell))
            raise InputError(
                f"{path} has {found} in column {name!r}, data row {row + 1}; a number is needed"
            )
    return numbers[list(bounds)], *(numbers[name] for name in results)
