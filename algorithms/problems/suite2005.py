"""The 25 functions of the CEC 2005 special session (Suganthan et al. 2005).

Shifts, matrices and the other constants are read from the `optproblems` package.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from algorithms.problems import functions as f
from algorithms.problems.compositions import FAMILIES, Composition, gains_of
from algorithms.problems.problem import BatchFunction, Moved, Problem, cube
from stochbn import InputError
from stochbn.support import Floats, Seed, check_count, make_rng

COUNT = 25

_FORMULAS: dict[int, BatchFunction] = {
    1: f.sphere,
    2: f.double_sum,
    3: f.elliptic,
    4: f.double_sum,
    5: f.largest_magnitude,
    6: f.rosenbrock,
    7: f.griewank,
    8: f.ackley,
    9: f.rastrigin,
    10: f.rastrigin,
    11: f.weierstrass,
    13: f.griewank_of_rosenbrock,
    14: f.schaffer,
}
_RANGES: dict[int, tuple[float, float]] = {
    **dict.fromkeys((1, 2, 3, 4, 5, 6, 14), (-100, 100)),
    **dict.fromkeys((9, 10, *range(15, 25)), (-5, 5)),
    7: (0, 600),
    8: (-32, 32),
    11: (-0.5, 0.5),
    12: (-math.pi, math.pi),
    13: (-3, 1),
    25: (2, 5),
}
_UNBOUNDED = (7, 25)
_BEST_AT_ONE = (6, 13)
_ROTATED = (3, 7, 8, 10, 11, 14, *range(16, 26))
_MATRIX_DIMS = (2, 10, 30, 50)
_SHIFT_LENGTH = 100
_NOISE_ON_ALL = {4: 0.4, 17: 0.2}
_NOISE_ON_LAST_PART = {24: 0.1, 25: 0.1}


def cec2005(number: int, dim: int = 10, noise: bool = True, seed: Seed = 0) -> Problem:
    """Function `number` (1 to 25) of CEC 2005, with its bias.

    Rotated functions exist at `dim` 2, 10, 30 and 50, and the others from 2 to 100. `noise` and
    `seed` matter to F4, F17, F24 and F25 only.

    >>> problem = cec2005(3, dim=10)
    >>> problem(problem.solution)
    -450.0
    """
    number, dim = check_count("number", number), check_count("dim", dim, 2)
    _check_defined(number, dim)
    from optproblems import cec2005 as published

    source = getattr(published, f"F{number}")
    rng = make_rng(seed) if noise else None
    function: BatchFunction
    if number < min(FAMILIES):
        solution = _solution(number, dim, source)
        function = _single(number, solution, source)
    else:
        function = _composition(number, dim, source, rng)
        solution = function.centres[0]
    if number == 23:
        function = _Stepped(function, solution)
    if rng is not None and number in _NOISE_ON_ALL:
        function = _Noisy(function, _NOISE_ON_ALL[number], rng)
    return Problem(
        f"cec2005:{number}",
        _Biased(function, source.bias),
        cube(*_RANGES[number], dim),
        optimum=source.bias,
        solution=solution,
        bounded=number not in _UNBOUNDED,
    )


def _check_defined(number: int, dim: int) -> None:
    if number > COUNT:
        raise InputError(f"CEC 2005 has functions 1 to {COUNT}, not {number}")
    if number in _ROTATED and dim not in _MATRIX_DIMS:
        raise InputError(f"cec2005:{number} is defined at dim 2, 10, 30 and 50, not {dim}")
    if dim > _SHIFT_LENGTH:
        raise InputError(f"cec2005:{number} is defined up to dim {_SHIFT_LENGTH}, not {dim}")


def _solution(number: int, dim: int, source: Any) -> Floats:
    solution = np.array((source.alpha if number == 12 else source.offsets)[:dim], dtype=float)
    if number == 5:
        solution[: math.ceil(dim / 4)] = -100.0
        solution[3 * dim // 4 - 1 :] = 100.0
    elif number == 8:
        solution[::2] = -32.0
    return solution


def _single(number: int, solution: Floats, source: Any) -> BatchFunction:
    dim = len(solution)
    if number == 12:
        a, b = (np.array(table, dtype=float)[:dim, :dim] for table in (source.a, source.b))
        return partial(f.fletcher_powell, a=a, b=b, alpha=solution)
    formula = _FORMULAS[number]
    if number in _BEST_AT_ONE:
        return Moved(Moved(formula, np.full(dim, -1.0)), solution)
    if number == 5:
        return Moved(formula, solution, source.A[:dim, :dim].T.copy())
    matrix = np.array(getattr(source, f"matrix{dim}D")) if number in _ROTATED else None
    return Moved(formula, solution, matrix)


def _composition(
    number: int, dim: int, source: Any, rng: np.random.Generator | None
) -> Composition:
    parts = list(FAMILIES[max(first for first in FAMILIES if first <= number)])
    if number in _ROTATED:
        matrices = np.array(getattr(source, f"matrices{dim}D"))
    else:
        matrices = np.tile(np.eye(dim), (len(parts), 1, 1))
    stretches = np.array(source.lambdas)
    gains = gains_of(parts, stretches, matrices)  # before the noise, so the landscape is fixed
    if rng is not None and number in _NOISE_ON_LAST_PART:
        parts[-1] = _Noisy(parts[-1], _NOISE_ON_LAST_PART[number], rng)
    centres = np.array(source.offsets)[:, :dim].copy()
    return Composition(parts, centres, np.array(source.sigmas), stretches, matrices, gains)


@dataclass(frozen=True, eq=False)
class _Biased:
    function: BatchFunction
    bias: float

    def __call__(self, points: Floats) -> Floats:
        return self.function(points) + self.bias


@dataclass(frozen=True, eq=False)
class _Noisy:
    function: BatchFunction
    level: float
    rng: np.random.Generator

    def __call__(self, points: Floats) -> Floats:
        noise = np.abs(self.rng.standard_normal(len(points)))
        return self.function(points) * (1.0 + self.level * noise)


@dataclass(frozen=True, eq=False)
class _Stepped:
    function: BatchFunction
    centre: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.function(f.snap_to_halves(points, self.centre))
