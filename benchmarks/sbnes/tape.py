"""Records the arithmetic of an S2MPJ problem once, and replays it in compiled code.

S2MPJ interprets a problem's description at every call, which takes milliseconds. A replay makes the
same operations in the same order in microseconds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from stochbn.support import Floats, Ints, jit

_OPERATIONS = (
    *("constant", "variable", "add", "sub", "mul", "truediv", "pow"),
    *("exp", "log", "sin", "cos", "tan", "sqrt", "arctan", "tanh", "__abs__"),
)


class _Symbol:
    """A number that appends every operation on it to a list of (operation, left, right)."""

    def __init__(self, tape: list[tuple[float, ...]], operation: str, *operands: float) -> None:
        self.tape, self.place = tape, len(tape)
        tape.append((_OPERATIONS.index(operation), operands[0], operands[-1]))

    def combine(self, operation: str, other: Any, reverse: bool) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, _Symbol):
            if other == 0 and operation in ("add", "mul"):  # S2MPJ's linear parts are dense
                return self if operation == "add" else 0.0
            other = _Symbol(self.tape, "constant", other)
        return _Symbol(self.tape, operation, *(self.place, other.place)[:: -1 if reverse else 1])

    def __neg__(self) -> Any:
        return self.combine("mul", -1.0, False)

    def __pos__(self) -> _Symbol:
        return self

    def __eq__(self, other: object) -> bool:
        raise TypeError("a branch cannot be recorded")

    __hash__ = None  # type: ignore[assignment]


def _method(name: str, reverse: bool = False) -> Callable[..., Any]:
    def apply(self: _Symbol, *other: Any) -> Any:
        if other:
            return self.combine(name, other[0], reverse)
        return _Symbol(self.tape, name, self.place)

    return apply


for _name in _OPERATIONS[2:]:
    if hasattr(operator, f"__{_name}__"):
        setattr(_Symbol, f"__{_name}__", _method(_name))
        setattr(_Symbol, f"__r{_name}__", _method(_name, reverse=True))
    else:
        setattr(_Symbol, _name, _method(_name))


def record(problem: Any) -> Floats | None:
    """The tape (n, 3) of a native S2MPJ problem, or None if it has branches or rare functions."""
    recorded = record_outputs(problem, lambda variables: [problem.fx(variables)])
    return None if recorded is None else recorded[0][: recorded[1][0] + 1]


def record_outputs(problem: Any, outputs: Callable[[Any], Any]) -> tuple[Floats, Ints] | None:
    """The tape (n, 3) of a function of the problem's variables, and each output's line (k,)."""
    tape: list[tuple[float, ...]] = []
    variables = np.array([_Symbol(tape, "variable", index) for index in range(problem.n)])
    scalar = {"to_scalar": lambda value: np.asarray(value, dtype=object).flat[0]}
    if hasattr(getattr(problem, "H", None), "toarray"):
        problem.H = problem.H.toarray()
    with (
        patch.dict(problem.fx.__globals__, scalar),
        patch.dict(type(problem).__init__.__globals__, scalar),
        patch.object(np, "zeros", partial(np.zeros, dtype=object)),
    ):
        try:
            values = outputs(variables)
        except (TypeError, AttributeError):
            return None
    symbols = [v if isinstance(v, _Symbol) else _Symbol(tape, "constant", v) for v in values]
    return np.array(tape, dtype=float), np.array([symbol.place for symbol in symbols])


@jit
def replay(tape: Floats, point: Floats) -> float:
    """The value of the last line at one point (d,)."""
    return float(replay_lines(tape, point)[-1])


@jit
def replay_lines(tape: Floats, point: Floats) -> Floats:
    """The value (n,) of every line at one point (d,)."""
    made = np.empty(len(tape))
    for k in range(len(tape)):
        operation, left, right = tape[k]
        if operation < 2:
            made[k] = point[int(left)] if operation else left
        else:
            made[k] = _apply(int(operation), made[int(left)], made[int(right)])
    return made


@jit(inline="always")
def _apply(operation: int, a: float, b: float) -> float:
    if operation < 6:
        return (a + b, a - b, a * b, a / b)[operation - 2]
    if operation < 9:
        return float(a**b if operation == 6 else np.exp(a) if operation == 7 else np.log(a))
    if operation < 12:
        return float(np.sin(a) if operation == 9 else np.cos(a) if operation == 10 else np.tan(a))
    if operation < 14:
        return float(np.sqrt(a) if operation == 12 else np.arctan(a))
    return float(np.tanh(a)) if operation == 14 else abs(a)
