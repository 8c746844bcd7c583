"""Read the `methods` and `problems` lists of a study."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from algorithms.core.inputs import parse_options, reject_unknown
from algorithms.core.optimizer import Optimizer
from algorithms.methods import METHODS
from algorithms.problems import Problem
from algorithms.studies.cell import method_name
from algorithms.studies.ipop import IPOPCMAES
from stochbn import InputError
from stochbn.support import check_choice

LIMITS = ("max_evals", "max_generations", "target")
SHAPING = ("dim", "shift", "bounds", "block")
_ENTRY_KEYS = ("name", "label", "options", "full_only")
_RANGE = re.compile(r"(cec20\d\d):(\d{1,2})-(\d{1,2})", re.IGNORECASE)
_SET_BY_THE_STUDY = ("bounds", "seed", "max_evals", "target")


class MethodEntry(NamedTuple):
    """A column of an experiment's table."""

    label: str
    method: type[Optimizer]
    options: dict[str, Any]


class ProblemEntry(NamedTuple):
    """A row of an experiment's table, with the limits and the options of its runs."""

    label: str
    problem: dict[str, Any] | Problem
    limits: dict[str, Any]
    options: dict[str, Any]


def as_list(value: Any) -> list[Any]:
    """Several things as a list, or one thing as a list of one."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def read_options(what: str, options: Any) -> dict[str, Any]:
    """A table of method options. They identify a run in the results file, so they must be JSON."""
    if not isinstance(options, Mapping):
        raise InputError(f"{what} must be a table of option names and values, not {options!r}")
    for name in set(options) & set(_SET_BY_THE_STUDY):
        raise InputError(f"{name} is a setting of the study, not one of a method's {what}")
    try:
        return dict(json.loads(json.dumps(dict(options), allow_nan=False)))
    except (TypeError, ValueError):
        raise InputError(
            f"{what} may hold only finite numbers, text, booleans and lists; give a learner by name"
        ) from None


def read_methods(settings: Mapping[str, Any]) -> Iterator[MethodEntry]:
    """Each method, once for each point of the sweep."""
    sweep = {k: as_list(v) for k, v in read_options("sweep", settings.get("sweep", {})).items()}
    for name in (name for name, values in sweep.items() if not values):
        raise InputError(f"the sweep of {name} has no values")
    for entry in as_list(settings.get("methods", [])):
        label, method, options = _read_method(entry)
        for values in itertools.product(*sweep.values()):
            point = dict(zip(sweep, values, strict=True))
            yield MethodEntry(_labelled(label, point), method, options | point)


def _read_method(entry: Any) -> MethodEntry:
    if not isinstance(entry, Mapping):
        entry = {"name": entry}
    reject_unknown("a method's table", entry, list(_ENTRY_KEYS))
    method, options = entry.get("name"), read_options("options", entry.get("options", {}))
    if isinstance(method, str) and method.strip():
        name, *words = method.split()
        known = {**METHODS, IPOPCMAES.name: IPOPCMAES}
        method = known[check_choice("method", name.lower(), known)]
        options = read_options("options", parse_options(words)) | options
    if not (isinstance(method, type) and issubclass(method, Optimizer)):
        raise InputError(f"a method must be a name or a subclass of Optimizer, not {method!r}")
    label = entry.get("label", _labelled(method_name(method), options))
    return MethodEntry(str(label), method, options)


def read_problems(settings: Mapping[str, Any]) -> Iterator[ProblemEntry]:
    """Each problem at each of its dimensions; its own table overrides the experiment's settings."""
    shared = read_options("options", settings.get("options", {}))
    for entry in as_list(settings.get("problems", [])):
        table = entry if isinstance(entry, Mapping) else {"name": entry}
        reject_unknown("a problem's table", table, [*_ENTRY_KEYS, *SHAPING, *LIMITS])
        merged = {**settings, **table}
        limits = {key: merged[key] for key in LIMITS if key in merged}
        options = shared | read_options("options", table.get("options", {}))
        for label, problem in _variants(table.get("name"), merged):
            yield ProblemEntry(str(table.get("label", label)), problem, limits, options)


def _variants(
    name: Any, settings: Mapping[str, Any]
) -> Iterator[tuple[str, dict[str, Any] | Problem]]:
    if isinstance(name, Problem):
        yield name.name, name
        return
    if not isinstance(name, str):
        raise InputError(f"a problem must be a name or a Problem, not {name!r}")
    shaping = {key: settings[key] for key in ("bounds", "block") if key in settings}
    shift = check_choice("shift", settings.get("shift", False), (False, True))
    for single in _expanded(name.strip().lower()):
        shifted = shift and not single.startswith("cec")
        fixed_size = single.startswith("cec2011")
        for dim in [None] if fixed_size else as_list(settings.get("dim")):
            arguments = {"name": single, "dim": dim, "shift": shifted, **shaping}
            yield f"{single} shifted" if shifted else single, arguments


def _expanded(name: str) -> list[str]:
    """The names that a range such as "cec2005:1-14" stands for."""
    match = _RANGE.fullmatch(name)
    if match is None or int(match[2]) > int(match[3]):
        return [name]
    return [f"{match[1]}:{number}" for number in range(int(match[2]), int(match[3]) + 1)]


def _labelled(name: str, options: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{key}={value}" for key, value in options.items())])
