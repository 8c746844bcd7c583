"""Find a problem by its name."""

from __future__ import annotations

import re

from algorithms.problems.classic import CLASSIC_NAMES, IN_BLOCKS, classic, shifted
from algorithms.problems.problem import Problem
from algorithms.problems.suite2005 import cec2005
from algorithms.problems.suite2011 import cec2011
from stochbn import InputError
from stochbn.support import Seed

_DEFAULT_DIM = 10
_NUMBERED = re.compile(r"(cec2005|cec2011):f?([0-9]{1,4})")


def get_problem(
    name: str,
    dim: int | None = None,
    shift: bool = False,
    seed: Seed = 0,
    *,
    bounds: tuple[float, float] | None = None,
    block: int | None = None,
) -> Problem:
    """The problem called `name`: "cec2005:3", "cec2011:1", or a classic one such as "sphere".

    Args:
        name: See above; case does not matter.
        dim: 10 unless given. A CEC 2011 problem has its own.
        shift: Move a classic function's solution to a random point. CEC problems are left alone.
        seed: Draws the shift or the noise.
        bounds: A (lower, upper) range for every variable of a classic function.
        block: The size of a block of "rdp" or "rnp"; 2 unless given.

    >>> get_problem("sphere", dim=2)([3, 4])
    25.0
    """
    key = str(name).strip().lower()
    numbered = _NUMBERED.fullmatch(key)
    if not numbered and key not in CLASSIC_NAMES:
        raise InputError(
            f"there is no problem {name!r}; choose cec2005:1 to cec2005:25, "
            f"cec2011:1 to cec2011:22, {', '.join(CLASSIC_NAMES)}"
        )
    if block is not None and key not in IN_BLOCKS:
        raise InputError(f"only {' and '.join(IN_BLOCKS)} have blocks, not {key}")
    size = _DEFAULT_DIM if dim is None else dim
    if not numbered:
        problem = classic(key, size, bounds, block)
        return shifted(problem, seed) if shift else problem
    if bounds is not None:
        raise InputError(f"{key} is defined on its own box, so it takes no bounds")
    if numbered[1] == "cec2005":
        return cec2005(int(numbered[2]), size, seed=seed)
    problem = cec2011(int(numbered[2]))
    if dim not in (None, problem.dim):
        raise InputError(f"{key} has {problem.dim} variables, not {dim}; leave dim out")
    return problem
