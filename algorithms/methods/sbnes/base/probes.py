"""Tasks that choose their own points and wait for the values, written as generators."""

import math
from collections.abc import Callable, Generator
from typing import Any, TypeAlias, TypeVar

import numpy as np

from stochbn.support import Floats, Ints

T = TypeVar("T")

# Yields points (n, d), is sent their values (n,), and returns what it found. The value of a point
# that failed or is infeasible is inf.
Probes: TypeAlias = Generator[Floats, Floats, T]

STILL = -1  # the cell that holds no variable
_CHUNK = 1024


class UnusableError(Exception):
    """A probe failed or was infeasible, so no differences can be taken."""


class Alternatives(np.ndarray[Any, np.dtype[np.float64]]):
    """Points (n, d) of which a plan needs only some. It is sent NaN for the others."""

    def __new__(cls, points: Floats) -> "Alternatives":
        return points.view(cls)


class ProbeTask:
    """Runs `plan(rng, *arguments)` in batches of any size.

    The plan must depend on nothing else: a generator cannot be copied, so a copy or a pickle
    of a task replays it.
    """

    def __init__(self, plan: Callable[..., Probes[Any]], seed: int, *arguments: Any) -> None:
        self._recipe = (plan, seed, *arguments)
        self._probes = plan(np.random.default_rng(seed), *arguments)
        self._values: list[float] = []
        self._answered = 0
        self.done = False
        self.outcome: Any = None
        self._resume(None)

    @property
    def cost(self) -> int:
        """The evaluations made so far."""
        return len(self._values)

    def propose(self, count: int) -> Floats:
        """Up to `count` points that await a value."""
        return self._points[self.cost - self._answered :][:count]

    def update(self, values: Floats) -> None:
        """Take the values of the next points."""
        self._values.extend(values.tolist())
        while not self.done and self.cost >= self._answered + len(self._points):
            start, self._answered = self._answered, self._answered + len(self._points)
            self._resume(np.array(self._values[start : self._answered]))

    def _resume(self, values: Any) -> None:
        try:
            with np.errstate(all="ignore"):  # values may be of any size; plans check the results
                self._points = self._probes.send(values)
                while math.isnan(self._points.sum()):  # its arithmetic has overflowed
                    self._points = self._probes.throw(UnusableError())
        except StopIteration as end:
            self.done, self.outcome = True, end.value
        except UnusableError:
            self.done = True

    def __reduce__(self) -> tuple[Any, ...]:
        return ProbeTask, self._recipe, np.array(self._values)

    def __setstate__(self, values: Floats) -> None:
        self.update(values)


def measure(points: Floats) -> Probes[Floats]:
    """The values of some points, all fit for arithmetic."""
    values = yield points
    if not np.isfinite(values).all():
        raise UnusableError
    return values


def measure_moves(
    centre: Floats, steps: Floats, singles: Ints, pairs: Ints, width: int = 1
) -> Probes[tuple[Floats, Floats]]:
    """The values after moving single cells (n,), and pairs of them (m, 2), by their `steps` (d,).

    Cell c holds the variables from c · width on. A cell that is paired with itself moves twice.
    """
    cells = np.vstack([np.column_stack([singles, np.full(len(singles), STILL)]), pairs])
    cell_of, values = np.arange(len(centre)) // width, np.empty(len(cells))
    for first in range(0, len(cells), _CHUNK):
        moves = (cells[first : first + _CHUNK, :, None] == cell_of).sum(axis=1)
        values[first : first + _CHUNK] = yield from measure(centre + moves * steps)
    return values[: len(singles)], values[len(singles) :]


def rounding_error(values: Floats) -> float:
    """The relative error to expect of each value: a single-precision objective has more."""
    single = (values.astype(np.float32) == values).all()
    return float(np.finfo(np.float32 if single else np.float64).eps)
