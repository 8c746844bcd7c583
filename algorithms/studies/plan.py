"""Turn a study, as a TOML file or a mapping, into experiments and their cells."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from algorithms.core.inputs import reject_unknown
from algorithms.problems import Problem, get_problem
from algorithms.studies.cell import Cell
from algorithms.studies.entries import (
    LIMITS,
    SHAPING,
    MethodEntry,
    ProblemEntry,
    as_list,
    read_methods,
    read_problems,
)
from stochbn import InputError
from stochbn.support import check_choice, check_count, check_number

VERSION = 1
METRICS = ("error", "evals", "seconds")
PAPERS = Path(__file__).parent / "papers"

Study = str | os.PathLike[str] | Mapping[str, Any]

_LISTS = ("methods", "problems")
_SETTINGS = [
    *(*_LISTS, "options", "sweep", *SHAPING, *LIMITS),
    *("runs", "full_runs", "full_only", "seed", "metric", "control"),
]
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")  # it names a folder
_DEFAULT_RUNS = 10
_DEFAULT_TARGET = 1e-8
_EVALS_A_VARIABLE = 10_000


class Place(NamedTuple):
    """Where a cell stands in its experiment's table."""

    problem: str
    dim: int
    method: str


@dataclass(frozen=True)
class Experiment:
    """A table of cells, each to be run once a seed and compared by `metric` with `control`."""

    name: str
    title: str
    cells: dict[Place, Cell]
    seeds: range
    metric: str
    control: str


def plan_study(
    study: Study, *, full: bool = False, runs: int | None = None, only: Iterable[str] = ()
) -> list[Experiment]:
    """The experiments to run, in order. `run_study` describes the arguments."""
    sections = _sections(study if isinstance(study, Mapping) else _load(study))
    wanted = [check_choice("only", name, sections) for name in as_list(only)]
    if not wanted:
        wanted = [name for name, s in sections.items() if not _full_only(s) or full]
    if not wanted:
        raise InputError("every experiment of this study is marked full_only; ask for the full one")
    experiments = []
    for name in (name for name in sections if name in wanted):
        try:
            experiments.append(_experiment(name, sections[name], full, runs))
        except InputError as error:
            if len(sections) == 1:
                raise
            raise InputError(f"in the experiment {name}: {error}") from None
    return experiments


def _load(study: str | os.PathLike[str]) -> dict[str, Any]:
    shipped = {path.stem: path for path in sorted(PAPERS.glob("*.toml"))}
    path = Path(study)
    if not path.is_file():
        if str(study) not in shipped:
            raise InputError(
                f"there is no study file {path}; the papers' studies are {', '.join(shipped)}"
            )
        path = shipped[str(study)]
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a TOML file in UTF-8: {error}") from None


def _sections(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The settings of each experiment by its name, over those at the top of the study."""
    version = check_count("version", document.get("version", VERSION))
    if version > VERSION:
        raise InputError(
            f"the study has format version {version}, and this stochbn reads up to {VERSION}; "
            "upgrade stochbn"
        )
    reject_unknown("a study", document, ["version", "title", "experiments", *_SETTINGS])
    shared = {key: document[key] for key in _SETTINGS if key in document}
    single = {"name": "study", "title": document.get("title", "Study")}
    sections: dict[str, dict[str, Any]] = {}
    for section in as_list(document.get("experiments") or single):
        name = section.get("name") if isinstance(section, Mapping) else None
        if not (isinstance(name, str) and _NAME.fullmatch(name)) or name in sections:
            raise InputError(
                "each experiment needs a name of its own, in lower-case letters, digits, - and _, "
                f"not {name!r}"
            )
        reject_unknown(f"the experiment {name}", section, ["name", "title", *_SETTINGS])
        sections[name] = {**shared, **section}
    return sections


def _experiment(name: str, settings: dict[str, Any], full: bool, runs: int | None) -> Experiment:
    cells: dict[Place, Cell] = {}
    settings = settings | {key: _in_scope(settings.get(key, []), full) for key in _LISTS}
    methods = list(read_methods(settings))
    for place, cell in _cells(methods, read_problems(settings)):
        if place in cells:
            raise InputError(
                f"{place.method} on {place.problem} is listed twice; remove one or give it a label"
            )
        cells[place] = cell
    if not cells:
        raise InputError("a study needs at least one method and one problem")
    if runs is None:
        runs = settings.get("runs", _DEFAULT_RUNS)
        runs = settings.get("full_runs", runs) if full else runs
    first = check_count("seed", settings.get("seed", 0), 0)
    labels = [method.label for method in methods]
    return Experiment(
        name=name,
        title=str(settings.get("title", name)),
        cells=cells,
        seeds=range(first, first + check_count("runs", runs)),
        metric=check_choice("metric", settings.get("metric", "error"), METRICS),
        control=check_choice("control", settings.get("control", labels[0]), labels),
    )


def _in_scope(entries: Any, full: bool) -> list[Any]:
    """The methods or problems that are to be run: those marked `full_only` only if `full`."""
    return [entry for entry in as_list(entries) if not _full_only(entry) or full]


def _full_only(table: Any) -> bool:
    marked = table.get("full_only", False) if isinstance(table, Mapping) else False
    return bool(check_choice("full_only", marked, (False, True)))


def _cells(
    methods: list[MethodEntry], problems: Iterable[ProblemEntry]
) -> Iterator[tuple[Place, Cell]]:
    for label, problem, limits, options in problems:
        if isinstance(problem, Problem):
            dim = problem.dim
        else:
            dim = get_problem(**problem).dim
            problem = {**problem, "dim": dim}
        budget = check_count("max_evals", limits.get("max_evals", _EVALS_A_VARIABLE * dim))
        target = check_number("target", limits.get("target", _DEFAULT_TARGET), 0, 1e300)
        generations = limits.get("max_generations")
        if generations is not None:
            generations = check_count("max_generations", generations)
        for entry in methods:
            cell = Cell(entry.method, options | entry.options, problem, budget, generations, target)
            yield Place(label, dim, entry.label), cell
