"""Pickles that release 0.2.0 made of optimizers, which name its private classes.

Most methods go on exactly where they were. SBN-ES has other phases today, so its state is read
into placeholders, and it starts afresh from its best point with its count and history.
"""

from __future__ import annotations

import importlib
import sys
from collections import deque
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from algorithms.core.arrivals import AsynchronousCourse
from algorithms.core.course import Course
from algorithms.core.extra_calls import ExtraCalls
from algorithms.core.inputs import constraints, equalities, variables
from algorithms.core.ledger import Ledger
from algorithms.core.outcomes import Outcomes
from algorithms.core.pickling import Picklable, restart, summary_of
from algorithms.core.reading import Reader
from algorithms.methods import SBNES

_SBNES = "algorithms.methods.sbnes"
_MOVED: dict[str, dict[str, Any]] = {
    "algorithms.core.variables": {"Variables": variables.Variables},
    "algorithms.core.equalities": {"Equalities": equalities.Equalities},
    "algorithms.core.constraints": {"Inequality": constraints.Interval},
}
# SBN-ES's modules that are gone, and the classes and functions that a pickle may name in others.
_GONE = {
    *("block", "block_search", "box", "cooperation", "curvature", "differences", "evolution"),
    *("interaction", "kernels", "line_search", "lines", "local", "local_model", "multistart"),
    *("phase", "probes", "scout", "shape", "shortcut", "sparse_hessian", "structure", "survey"),
    "surveying",
}
_NAMED = {
    "blocks": "Recombination search_blocks",
    "descent": "Descent Ending descend",
    "dispatch": "Dispatcher _Batch _Pair",
    "restarts": "Restarts",
    "search": "Polishing Search",
    "strategy": "Strategy",
}


class _Placeholder:
    """Takes the place of any class or function, and keeps what a pickle gives it."""

    items: tuple[Any, ...]
    state: Any

    def __new__(cls, *items: Any) -> _Placeholder:
        self = super().__new__(cls)
        self.items = items
        return self

    def __setstate__(self, state: Any) -> None:
        self.state = state


def _placeholder(name: str) -> type:
    if name.startswith("__"):
        raise AttributeError(name)
    return np.ndarray if name == "Alternatives" else _Placeholder


class _FormerModules:
    """An import hook of last resort, for the modules of 0.2.0 that are gone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.rpartition(".")
        if name in _MOVED or (package == _SBNES and module in (*_GONE, *_NAMED)):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_MOVED.get(module.__name__, {"__getattr__": _placeholder}))
        if module.__name__ == "algorithms.core.variables":  # every such pickle names it early
            for name, former in _NAMED.items():
                present = vars(importlib.import_module(f"{_SBNES}.{name}"))
                present.update({key: _Placeholder for key in former.split() if key not in present})


def _open_course(course: Any, state: dict[str, Any]) -> None:
    """Take a run's attributes. One of 0.2.0 gets what a `Course` and its parts have gained."""
    vars(course).update(state)
    if "reader" in state:
        return
    rules = constraints.Constraints(())
    rules.kept = course.kept
    course.kept = constraints.KeptConstraints(rules, course.variables)
    course.reader, course.pattern = Reader(), Outcomes.of([])
    course.extras = ExtraCalls(
        course.method, course.variables, course.stopping, course.kept.at_scaled
    )
    course.batch = course.grid = course.stopping.saved_budget = None
    course.replaying = False
    vars(course.ledger).update(vars(Ledger(course.ledger.maximize)) | vars(course.ledger))
    if isinstance(course, AsynchronousCourse):
        course.extras_begun, course._extra_rows, course._twins = {}, deque(), {}
    elif course._open is not None:
        course._open.twins = {}


def _open_optimizer(optimizer: Any, state: dict[str, Any]) -> None:
    """Take the attributes of an optimizer that was pickled as they were."""
    vars(optimizer).update({"_options": {}} | state)
    if "_least_squares" in state or not isinstance(optimizer, SBNES):
        return
    old: Course = state["_course"]
    search = _attributes(vars(optimizer).pop("_search"))
    *_, population, newton, tol = _attributes(search["state"])["settings"].items
    most = state["_most_restarts"]
    if most is not None:  # those that are left
        most = True if most == np.inf else max(most - _attributes(search["restarts"])["ended"], 0)
    options = {
        "population_size": population,
        "newton": newton,
        "tol": tol or None,
        "restarts": most,
    }
    del vars(optimizer)["_dispatcher"]
    restart(optimizer, SBNES, summary_of(old), options)
    optimizer._options, optimizer._course.edges = options, old.edges


def _attributes(former: Any) -> dict[str, Any]:
    """Those of an object of 0.2.0, whether or not a class of its name still exists."""
    return dict(former.state if isinstance(former, _Placeholder) else vars(former))


# The classes below this module do not import it, so it joins itself to them.
sys.meta_path.append(_FormerModules())
Course.__setstate__ = _open_course  # type: ignore[attr-defined]
Picklable._open_attributes = _open_optimizer
