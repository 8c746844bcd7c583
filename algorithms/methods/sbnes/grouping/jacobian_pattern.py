"""Which variables each output depends on, and which of them can therefore move in one call.

Variables that share no output form a group, and one difference gives all their columns of the
Jacobian (Curtis, Powell and Reid 1974).
"""

import math
from functools import cached_property

import numpy as np

from algorithms.methods.sbnes.base import vector_parameters as parameters
from algorithms.methods.sbnes.base.probes import Probes
from stochbn.support import Bools, Floats, Ints

_DUST = 1e-11  # a change below this share of an output's largest one is a rounding error


class Pattern:
    """`depends` (k, d) marks each variable that an output has been seen to change with.

    A `wide` output depends on so many variables that it would leave no two in one group. The
    `groups` (d,) serve only the other outputs.
    """

    def __init__(self, depends: Bools) -> None:
        self.depends = depends
        size = depends.shape[1]
        self.wide: Bools = depends.sum(axis=1) > parameters.WIDE_SHARE * size

    @cached_property
    def groups(self) -> Ints:
        return colour(self.depends[~self.wide], len(self.depends.T))

    @property
    def cost(self) -> int:
        """The calls of a sweep: one for each group, and one that checks the pattern."""
        return int(self.groups.max()) + 2

    @cached_property
    def pays(self) -> bool:
        """Whether a difference for each group costs much less than one for each variable."""
        size = len(self.depends.T)
        if size < parameters.FEWEST_FOR_GROUPS or not self.depends[~self.wide].any():
            return False
        return self.cost <= size / (5 if self.wide.any() else 2)

    def joined(self, depends: Bools) -> "Pattern":
        """The pattern that also has these entries (k, d)."""
        return Pattern(self.depends | depends) if (depends > self.depends).any() else self


def colour(depends: Bools, most: int) -> Ints:
    """A group (d,) for each variable, out of at `most` so many.

    Each variable in turn joins the first group with which it shares the fewest outputs.
    """
    members = np.zeros((len(depends), most), dtype=np.int32)  # of each group, in each output
    groups, used = np.zeros(depends.shape[1], dtype=np.int64), 1
    for variable, column in enumerate(depends.T):
        rows = np.flatnonzero(column)
        groups[variable] = group = members[rows, : used + 1].sum(axis=0).argmin()
        members[rows, group] += 1
        used = max(used, int(group) + 1)
    return groups


def changed(changes: Floats, noise: Floats) -> Bools:
    """Which of the `changes` (n, k) of the outputs exceed their `noise` (k,). NaN does."""
    sizes = np.abs(changes)
    return np.asarray(~(sizes <= np.maximum(noise, _DUST * np.fmax.reduce(sizes, axis=0))))


def group_tests(
    centre: Floats, outputs: Floats, steps: Floats, noise: Floats
) -> Probes[Pattern | None]:
    """A pattern that includes the true one; None if some output depends on too many variables.

    An output that stays as it was when a group of variables moves depends on none of them. Each
    round groups the variables anew, and keeps apart those that one output may still depend on. An
    output of r variables loses about three fifths of its other candidates in a round of 2 r groups,
    so the whole costs in the order of r log d calls (Du and Hwang 2000).
    """
    size = len(centre)
    candidates = np.ones((len(outputs), size), dtype=bool)
    count, spent = math.isqrt(size), 0
    while spent < size / 2:
        groups = colour(candidates, count)
        values = yield centre + (groups == np.arange(count)[:, None]) * steps
        hit, before = changed(values - outputs, noise), candidates.sum(axis=1).max()
        candidates &= hit[groups].T
        # So many variables would be expected to hit as many groups as the widest output did.
        depth = -count * math.log(1 - hit.sum(axis=0).max() / (count + 1))
        spent, count = spent + count, math.ceil(2 * max(depth, 1))
        if candidates.sum(axis=1).max() == before or colour(candidates, size).max() < 2 * count:
            break
    found = Pattern(candidates)
    return None if found.wide.any() else found
