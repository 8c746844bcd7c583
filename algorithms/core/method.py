"""The contract between a method and the code that runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from algorithms.core.outcomes import Estimate, Outcomes
from algorithms.core.reading import CONSTRAINT_TOL
from stochbn.support import Floats


class Method(ABC):
    """The hooks and flags of an `Optimizer`, which are all that a `Course` knows of it.

    A method supplies `_propose`, `_update` and, if it learns structure, `_edge_probabilities`. It
    works in the f scaled coordinates of `Variables`, where lower values are better. It must be a
    deterministic function of `_rng` and of what it is told, because checkpoints resume by
    replaying those.

    That is enough for asynchronous runs too. A method makes better use of them if it sets
    `_learns_from_any_point`, or if it has `_propose_one(ticket)`, which returns a point or None,
    and `_update_one(ticket, point, value)`. Those two then replace `_propose` and `_update`.
    """

    name: ClassVar[str] = "custom"
    preset: str = "default"

    # Set by the method:
    _learns_from_any_point: bool = False  # `_update` may be given others than those last proposed
    _remembers_points: bool = False  # on a grid of integers, a repeated point needs no call
    _handles_noise: bool = False  # it settles `_noisy` if that is None, and supplies `_estimate`
    _measuring: bool = False  # while proposing points that must be evaluated exactly as they are
    _repeating: bool = False  # while proposing points that must be evaluated even if they have been

    # Set for the method:
    _rng: np.random.Generator
    _dimension: int
    _open_ended: bool = True  # no budget, time limit or target was given
    _in_flight: int = 1  # the calls that an asynchronous run has lately had running at once
    _outcomes: Outcomes  # during an update, the records behind its values
    _least_squares: bool = False  # the values are sums of squared residuals
    _constraint_tol: float = CONSTRAINT_TOL
    _noisy: bool | None = None  # None while it is not known

    @abstractmethod
    def _propose(self) -> Floats:
        """The next generation (n, f)."""

    @abstractmethod
    def _update(self, points: Floats, values: Floats) -> None:
        """Learn from a whole generation (n, f), clipped but not rounded, in order.

        `values` (n,) are for comparing: NaN is +inf, and infeasible points lie above 1e300. The
        true values, the constraint values and the residuals are in `_outcomes`.
        """

    @abstractmethod
    def _initial_points(self, count: int) -> Floats:
        """Points (count, f) with which to begin."""

    def _edge_probabilities(self) -> Floats:
        """The present belief (f, f) in each edge. Like the hooks below, it changes no state."""
        return np.broadcast_to(0.0, (self._dimension, self._dimension))

    def _network_caveat(self) -> str | None:
        """What a reader of the network must know, such as that many pairs are still untested."""
        return None

    def _has_converged(self) -> bool:
        """Whether the search has converged at its best point, even if it goes on elsewhere."""
        return False

    def _estimate(self) -> Estimate | None:
        """The optimum of a noisy objective, as far as the calls so far tell it."""
        return None

    def _jacobian(self) -> tuple[Floats, Floats] | None:
        """A point (f,) near the best, and the Jacobian (r, f) of the residuals measured there."""
        return None
