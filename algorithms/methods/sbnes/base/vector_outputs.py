"""What one call gave, laid out as one vector: the value or the residuals, then the constraints."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base.evaluations import Evaluations
from stochbn.support import Bools, Floats

_LARGEST_OUTPUT = 1e150  # its square is finite


class Layout(NamedTuple):
    """The meaning of each of the k = `head` + m entries of a vector of outputs."""

    head: int  # the entries of the objective: its residuals, or 1 for its value
    least_squares: bool
    equal: Bools  # (m,) the constraints that are met at zero only; the others are met below it too
    tolerance: float  # of an equality

    @property
    def is_plain_fit(self) -> bool:
        """Whether there are residuals, and no constraints."""
        return self.least_squares and not len(self.equal)

    def value(self, outputs: Floats) -> float:
        """The objective."""
        head = outputs[: self.head]
        return float(head @ head if self.least_squares else head[0])

    def weights(self, outputs: Floats) -> Floats:
        """The derivative (head,) of the objective by each of its own outputs."""
        return 2 * outputs[: self.head] if self.least_squares else np.ones(1)

    def violations(self, levels: Floats) -> Floats:
        """How far each of the constraints' `levels` (..., m) is from being met."""
        return np.where(self.equal, np.abs(levels), np.maximum(levels, 0))

    def rank(self, outputs: Floats) -> tuple[float, float]:
        """The total violation beyond the tolerance, and the value; lower pairs are better."""
        violations = self.violations(outputs[self.head :]) - self.tolerance * self.equal
        return float(violations.clip(0).sum()), self.value(outputs)

    def is_feasible(self, outputs: Floats) -> bool:
        return not self.rank(outputs)[0]

    def with_pairs(self, outputs: Floats, jacobian: Floats) -> "Layout":
        """The layout in which two inequalities h <= 0 and -h <= 0 are equalities."""
        rows = np.column_stack([outputs, jacobian])[self.head :] + 0.0  # -0.0 becomes 0.0
        negated = {(0.0 - row).tobytes() for row in rows if row[1:].any()}
        paired = np.array([row.tobytes() in negated for row in rows], dtype=bool)
        return self._replace(equal=self.equal | paired)


@dataclass
class Vectors:
    """What a search needs for constraints and residuals, and what its descents have found.

    `kept(points)` gives the values (n, k) of the constraints that no call may break, and is None if
    there are none. `whole(point, offsets)` rounds the integers of a point (d,), and moves them by
    whole `offsets` (d,) as far as their bounds allow.
    """

    kept: Callable[[Floats], Floats] | None
    whole: Callable[[Floats, Floats], Floats]
    tolerance: float  # of an equality
    descends: bool  # whether descents are allowed
    layout: Layout | None = None  # None until a call has shown constraints or residuals
    depends: Bools | None = None  # (k, d) the pattern of the Jacobian
    jacobian: tuple[Floats, Floats] | None = (
        None  # the best point (d,) with one, and its residuals'
    )
    rank: tuple[float, float] = (math.inf, math.inf)  # of that point

    def recognise(self, batch: Evaluations) -> bool:
        """Note the layout, if this is the first batch that shows one."""
        outcomes = batch.outcomes
        if self.layout is not None:
            return False
        if not outcomes.has_vectors and (self.kept is None or outcomes.failed.all()):
            return False
        equal = np.zeros(0, dtype=bool) if outcomes.equalities is None else outcomes.equalities
        if self.kept is not None:
            equal = np.append(equal, np.zeros(self.kept(batch.points[:1]).shape[1], dtype=bool))
        head = 1 if outcomes.residuals is None else outcomes.residuals.shape[1]
        self.layout = Layout(head, outcomes.residuals is not None, equal, self.tolerance)
        return True

    def outputs(self, batch: Evaluations) -> Floats:
        """The vectors (n, k) of a batch. An entry that is unknown, or too large, is NaN."""
        assert self.layout is not None
        layout, outcomes = self.layout, batch.outcomes
        outputs = np.full((len(batch.points), layout.head + len(layout.equal)), np.nan)
        own = outcomes.residuals if layout.least_squares else outcomes.values[:, None]
        if own is not None:
            outputs[:, : layout.head] = own
        if self.kept is not None:
            kept = self.kept(batch.points)
            outputs[:, outputs.shape[1] - kept.shape[1] :] = kept
        if (levels := outcomes.constraints) is not None and levels.shape[1] <= len(layout.equal):
            levels = np.maximum(levels, -_LARGEST_OUTPUT)  # -inf is met, whatever the point
            outputs[:, layout.head : layout.head + levels.shape[1]] = levels
        return np.where(np.abs(outputs) <= _LARGEST_OUTPUT, outputs, np.nan)
