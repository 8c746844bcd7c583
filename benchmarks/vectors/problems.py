"""CUTEst's constrained problems and fits whose names begin with A to H, from S2MPJ.

The rest of the alphabet is kept out of development. So is a third of these, chosen by a checksum
of the name before anything was tuned.
"""

import inspect
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.sbnes.peers import cached
from benchmarks.sbnes.tape import record_outputs, replay_lines
from stochbn.support import Bools, Floats

MOST_VARIABLES, MOST_CONSTRAINTS = 20, 200  # of a small problem
MOST_OPERATIONS = 60_000  # in one evaluation; costlier problems are left out
MOST_INTERPRETED_PARTS = 40  # groups and elements, of a problem that cannot be recorded


@dataclass(frozen=True)
class Problem:
    """A problem in its free variables.

    `outputs` gives the residuals of a fit, or else the objective followed by the constraints. Each
    constraint is met at or below zero, or at zero if it is `equal`.
    """

    name: str
    outputs: Callable[[Floats], Floats]
    start: Floats | None
    lower: Floats
    upper: Floats
    fit: bool = False
    equal: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    linear: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    integers: tuple[int, ...] = ()

    def judge(self, outputs: Floats) -> tuple[float, float]:
        """The value, and the largest violation of a constraint."""
        if self.fit:
            return float(outputs @ outputs), 0.0
        violations = np.where(self.equal, np.abs(outputs[1:]), outputs[1:])
        return float(outputs[0]), float(violations.max(initial=0))


def is_held_out(name: str) -> bool:
    """Whether a problem played no part in tuning."""
    return zlib.crc32(name.split("_")[0].encode()) % 3 == 0


@cache
def _catalogue() -> pd.DataFrame:
    table = pd.read_csv(str(files("optiprofiler.problem_libs.s2mpj") / "probinfo_python.csv"))
    return table[table.problem_name.str[0].between("A", "H")].set_index("problem_name")


def _chosen(fits: bool) -> pd.DataFrame:
    """The systems of equations, which are taken as fits, or those with nonlinear constraints."""
    table = _catalogue()
    return table[
        table.isfeasibility == 1 if fits else (table.ptype == "n") & (table.isfeasibility == 0)
    ]


def small_problems(fits: bool) -> list[Problem]:
    """Those of up to 20 variables, at their default sizes."""
    table = _chosen(fits)
    small = (table.dim <= MOST_VARIABLES) & (fits | (table.mcon <= MOST_CONSTRAINTS))
    return list(filter(None, map(load, table.index[small])))


def large_problems(fits: bool, most: int) -> list[Problem]:
    """Each at its smallest size with 100 to `most` variables that are not fixed."""
    problems = []
    for name, row in _chosen(fits).iterrows():
        others = zip(*(str(row[key]).split() for key in ("dims", "mcons")), strict=True)
        sizes = {int(d): f"{name}_{d}_{m}" for d, m in others if d != "nan"} | {row.dim: name}
        loaded = (load(sizes[size]) for size in sorted(sizes) if 100 <= size <= most)
        problems.append(next((p for p in loaded if p is None or len(p.lower) >= 100), None))
    return list(filter(None, problems))


@cache
def _native(name: str) -> tuple[Any, Callable[[Any], list[Any]]]:
    """S2MPJ's own problem, and a function that gives its objective and then its constraints."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    native = inspect.getclosurevars(s2mpj_load(name)._fun).nonlocals["p"]
    has_objective = len(getattr(native, "objgrps", ())) or hasattr(native, "H")
    return native, lambda x: [native.fx(x) if has_objective else 0.0, *native.cx(x).ravel()]


def _describe(name: str) -> dict[str, Any] | None:
    """The start, the limits and any tape; None if the problem costs too much."""
    native, outputs = _native(name)
    elements = sum(len(group) for group in getattr(native, "grelt", ()) if group is not None)
    parts = native.m + len(getattr(native, "objgrps", ())) + elements
    if parts > MOST_OPERATIONS / 8:
        return None
    limits = {
        key: np.ravel(getattr(native, key)) for key in ("xlower", "xupper", "clower", "cupper")
    }
    arrays = {
        key: np.where(abs(end) < 1e20, end, np.copysign(np.inf, end)) for key, end in limits.items()
    }
    arrays["start"] = native.x0.ravel().clip(arrays["xlower"], arrays["xupper"])
    arrays["linear"] = np.isin(np.arange(native.m), getattr(native, "lincons", ()))
    nearby = arrays["start"] * np.random.default_rng(0).uniform(0.9, 1.1, native.n) + 0.01
    expected = outputs(nearby)
    recorded = record_outputs(native, outputs)
    if parts > MOST_INTERPRETED_PARTS if recorded is None else len(recorded[0]) > MOST_OPERATIONS:
        return None
    if recorded is not None:
        arrays["tape"], arrays["lines"] = recorded
        found = replay_lines(recorded[0], nearby)[recorded[1]]
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)
    return {key: array.tolist() for key, array in arrays.items()}


@cache
def load(name: str) -> Problem | None:
    """A problem, or None if it costs too much or has fewer than two free variables."""
    described = cached("optiprofiler", f"vector-{name}", partial(_describe, name))
    if described is None:
        return None
    arrays = {key: np.array(entries) for key, entries in described.items()}
    start, low, high = arrays["start"], arrays["clower"], arrays["cupper"]
    free, fit = (
        arrays["xlower"] < arrays["xupper"],
        _catalogue().isfeasibility[name.split("_")[0]] == 1,
    )
    above, below = np.flatnonzero(high < np.inf), np.flatnonzero((low > -np.inf) & (low < high))
    rows = np.concatenate([[0], 1 + above, 1 + below])[int(fit) :]
    signs = np.repeat([1, -1], [1 + len(above), len(below)])[int(fit) :]
    ends = np.concatenate([[0], high[above], low[below]])[int(fit) :]

    def outputs(point: Floats) -> Floats:
        full = start.copy()
        full[free] = point
        if "tape" in arrays:
            values = replay_lines(arrays["tape"], full)[arrays["lines"]]
        else:
            values = np.array(_native(name)[1](full), dtype=float)
        return signs * (values[rows] - ends)

    if free.sum() < 2:
        return None
    box = start[free], arrays["xlower"][free], arrays["xupper"][free]
    if fit:
        return Problem(name, outputs, *box, fit=True)
    return Problem(
        name, outputs, *box, False, (low == high)[rows[1:] - 1], arrays["linear"][rows[1:] - 1]
    )
