"""Pickles of optimizers, which name no private class of this package.

A pickle holds the run twice. Its exact state is an opaque block of bytes, which only the release
that wrote it reads. Its summary is plain data: the problem, the books and the points that await a
value. Any other release starts the method afresh from the best point of the summary.
"""

from __future__ import annotations

import copyreg
import io
import pickle
import pkgutil
import types
import warnings
import zlib
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

import stochbn
from algorithms.core.course import Course
from algorithms.core.inputs.constraints import Constraints, Interval
from algorithms.core.outcomes import Outcomes
from algorithms.core.reading import CONSTRAINT_TOL
from algorithms.core.stopping import Status, Stop

_PACKAGES = "algorithms", "stochbn"
_PUBLIC_MODULES = "algorithms", "algorithms.studies"
# The arguments that every optimizer takes. A summary has them as the run read them.
_COMMON = {
    *("bounds", "x0", "enforce_bounds", "integers", "log_scale", "constraints", "constraint_tol"),
    *("seed", "max_evals", "target", "earlier", "maximize", "asynchronous", "residuals", "noisy"),
}


class Picklable:
    """The part of an `Optimizer` that pickles it."""

    _course: Course
    _options: dict[str, Any]  # the method's own, as they were given
    # Opens a pickle that holds the attributes as they were. `algorithms.pickles` supplies it.
    _open_attributes: ClassVar[Callable[[Any, dict[str, Any]], None]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        self = super().__new__(cls)
        self._options = {name: value for name, value in options.items() if name not in _COMMON}
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        kind = type(self)
        if kind.__setstate__ is not Picklable.__setstate__ or not hasattr(self, "_course"):
            return super().__reduce_ex__(protocol)  # a subclass that pickles itself
        outside: list[Any] = [self]
        try:
            options = _pack(self._options, outside)
        except Exception:  # the method need not keep an option that cannot be pickled
            options = _pack({}, outside)
        state = {
            "release": stochbn.__version__,
            "state": _pack(self.__getstate__(), outside),
            "options": options,
            "summary": summary_of(self._course),
            "outside": outside[1:],
        }
        return copyreg._reconstructor, (_public(kind), object, None), state  # type: ignore[attr-defined]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_options"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_course" in state:
            self._open_attributes(state)
            return
        outside = [self, *state["outside"]]
        self._options = _unpack(state["options"], outside) or {}
        is_current = state["release"] == stochbn.__version__
        if is_current and (exact := _unpack(state["state"], outside)) is not None:
            vars(self).update(exact)
        else:
            restart(self, type(self), state["summary"], self._options)

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy


class _Named:
    """Stands in a pickle for the class with a public name such as "algorithms:SBNES"."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._name,)


def _is_ours(item: Any) -> bool:
    return str(item.__module__).partition(".")[0] in _PACKAGES


def _public(kind: type) -> type | _Named:
    for module in _PUBLIC_MODULES if _is_ours(kind) else ():
        if getattr(pkgutil.resolve_name(module), kind.__name__, None) is kind:
            return _Named(f"{module}:{kind.__name__}")
    return kind


def _pack(value: Any, outside: list[Any]) -> bytes:
    """Pickle a value. Others' classes and functions go to `outside`, which begins with its owner.

    The enclosing pickle then holds those, so cloudpickle and `deepcopy` can still take lambdas.
    """
    places = {id(item): place for place, item in enumerate(outside)}

    class Packer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            is_code = isinstance(item, type | types.FunctionType)
            if is_code and id(item) not in places and not _is_ours(item):
                places[id(item)] = len(outside)
                outside.append(item)
            return places.get(id(item))

    Packer(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return zlib.compress(file.getbuffer(), level=1)


def _unpack(contents: bytes, outside: list[Any]) -> Any:
    """The value that `_pack` was given, or None if a class in it is no longer where it was."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return outside[place]

    try:
        return Unpacker(io.BytesIO(zlib.decompress(contents))).load()
    except (ImportError, AttributeError, TypeError):
        return None


def summary_of(course: Course) -> dict[str, Any]:
    """The problem, the books and the awaited points of a run, as plain data."""
    variables, method = course.variables, course.method
    ledger, stopping = course.ledger, course.stopping
    best, linear, stop = ledger.best_call, variables.equalities, stopping.given
    # Infinite bounds need a start point, so one that was given is moved, not dropped.
    moves = variables.x0 is not None and best.x is not None and variables.admits(best.x[None])[0]
    ends = np.column_stack((variables.low, variables.high)).tolist()
    settings = {
        "x0": best.x if moves else variables.x0,
        "max_evals": stopping.max_evals,
        "target": stopping.target,
        "enforce_bounds": variables.enforced,
        "integers": variables.integer.tolist(),
        "log_scale": variables.logarithmic.tolist(),
    }
    # As in `minimize`, these are passed only if they are used.
    settings |= {"maximize": True} if ledger.maximize else {}
    settings |= {"asynchronous": True} if course.asynchronous else {}
    settings |= {"residuals": True} if method._least_squares else {}
    settings |= {"noisy": method._noisy} if method._noisy is not None else {}
    if method._constraint_tol != CONSTRAINT_TOL:
        settings["constraint_tol"] = method._constraint_tol
    return {
        "bounds": dict(zip(variables.names, ends, strict=True)),
        "settings": settings,
        "equalities": [] if linear is None else [(linear.matrix, linear.sums)],
        "kept": [(kept.function, kept.args, kept.low, kept.high) for kept in course.kept.intervals],
        "best": None if best.x is None else (best.x, best.fun, best.violation, best.residuals),
        "books": ledger.books(),
        "awaited": course.pending(),
        "limited": stopping.budgeted,
        "remembers": course.grid is not None,
        "stop": stop and (stop.reason, stop.planned, int(stop.status)),
    }


def restart(optimizer: Any, kind: type, summary: dict[str, Any], options: dict[str, Any]) -> None:
    """Initialise an optimizer as a `kind` that goes on from a summary, with its own `options`."""
    settings, books = dict(summary["settings"]), summary["books"]
    if summary["kept"] or summary["equalities"]:
        rules = settings["constraints"] = Constraints(())
        rules.kept = [Interval(*kept) for kept in summary["kept"]]
        rules.equalities = summary["equalities"]
    if summary["best"] is not None:
        x, fun, violation, residuals = summary["best"]
        residuals = None if residuals is None else residuals[None]
        settings["earlier"] = x[None], Outcomes.of([fun], [violation])._replace(residuals=residuals)
    seed = np.random.SeedSequence([books["nfev"], zlib.crc32(books["lines"].tobytes())])
    with warnings.catch_warnings(action="ignore", category=stochbn.DataWarning):
        kind.__init__(optimizer, summary["bounds"], seed=seed, **settings, **options)  # type: ignore[misc]
    course: Course = optimizer._course
    if "earlier" in settings:  # it is the best even if it was told from outside the bounds
        course.ledger.consider(*settings["earlier"])
    course.ledger.reopen(books)
    course.inherit(summary["awaited"])
    course.grid = course.grid if summary["remembers"] else None
    if summary["limited"]:
        course.limit(elsewhere=True)
    if summary["stop"] is not None:
        reason, planned, status = summary["stop"]
        course.stopping.given = Stop(reason, planned, Status(status))
