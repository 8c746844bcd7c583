"""What the DAGs say of one effect: whether it can exist, and which columns to adjust for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stochbn.effects.moments import NO_TIER
from stochbn.fitting.dags import systematic_sample
from stochbn.graphs.structures import Structures
from stochbn.graphs.walks import descendants
from stochbn.queries.paths import draw_count
from stochbn.support import Bools, Floats, Ints


class Adjustment(NamedTuple):
    """The columns to hold fixed, and those that must not have been set by an experimenter."""

    controls: tuple[int, ...]
    on_paths: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Adjustments:
    """The adjustments that a distribution over DAGs calls for.

    Attributes:
        weights: The share of the DAGs that calls for each. The rest rule out an effect.
        probability: The share of the DAGs with a directed path from the cause to the outcome.
        reverse: The share in which there is no effect because the outcome comes first.
        follows: (d,) among the DAGs that allow an effect, the share in which a column is known or
            found to come after the cause.
        unplaced: (d,) the columns that are left out only since the cause might affect them.
    """

    weights: dict[Adjustment, float]
    probability: float
    reverse: float
    follows: Floats
    unplaced: Bools

    @property
    def total(self) -> float:
        """The share of the DAGs that allow an effect."""
        return min(sum(self.weights.values()), 1.0)

    @property
    def adjusted(self) -> Floats:
        """(d,) among those, the share that adjusts for each column."""
        shares = np.zeros(len(self.follows))
        for adjustment, weight in self.weights.items():
            shares[list(adjustment.controls)] += weight / self.total
        return np.minimum(shares, 1.0)

    def typical(self, most: int) -> list[tuple[Adjustment, float]]:
        """At most so many adjustments that stand for all, with the same total weight."""
        return systematic_sample(sorted(self.weights.items()), most)


def adjustments(
    structures: Structures,
    cause: int,
    outcome: int,
    tiers: Ints | None,
    selected: Collection[int],
    rng: np.random.Generator,
) -> Adjustments:
    """Go through the DAGs.

    A learned DAG omits weak edges. So it is trusted for the order of the columns alone: a missing
    path is no proof of no effect, and every column that does not follow the cause or the outcome
    is adjusted for. A DAG that was given (``tiers`` is None) is trusted in full, and gets the
    adjustment of least variance (Henckel, Perković and Maathuis, 2022).

    The ``selected`` columns define a subgroup. They are adjusted for, and a DAG in which one
    follows the cause is passed over.
    """
    size = len(structures.probabilities)
    order = _KnownOrder(structures, cause, outcome, tiers)
    found = defaultdict[Adjustment, float](float)
    follows: Floats = np.zeros(size)
    chosen = np.isin(np.arange(size), list(selected))
    paths = whole = allowed = reverse = counted = 0.0
    for dag, weight in structures.weighted(draw_count(size), rng, causal=True):
        after_cause, after_outcome = descendants(dag, cause), descendants(dag, outcome)
        paths, whole = paths + weight * after_cause[outcome], whole + weight
        if after_outcome[cause] and order.cause_is_earlier:
            continue  # A path through columns of no tier runs against the tiers.
        forward, backward = order.shares(after_cause[outcome], after_outcome[cause])
        counted, reverse = counted + weight, reverse + weight * backward
        if forward:
            adjustment, after = order.adjustment(dag, after_cause, after_outcome, chosen)
            follows, allowed = follows + weight * forward * after, allowed + weight * forward
            if not after[chosen].any():
                found[adjustment] += weight * forward
    if not counted:
        nothing = np.zeros(size, np.bool_)
        adjustment, after = order.adjustment(np.outer(nothing, nothing), nothing, nothing, chosen)
        found[adjustment], follows, allowed, counted = 1.0, after.astype(np.float64), 1.0, 1.0
    scale = allowed / counted / (sum(found.values()) or 1.0)
    weights = {adjustment: weight * scale for adjustment, weight in found.items()}
    follows /= allowed or 1.0
    unplaced = order.maybe_later & ~chosen & (follows < 0.5)
    return Adjustments(weights, float(paths / whole), reverse / counted, follows, unplaced)


class _KnownOrder:
    """What the tiers and the constraints say of the columns' order about a cause."""

    def __init__(
        self, structures: Structures, cause: int, outcome: int, tiers: Ints | None
    ) -> None:
        size = len(structures.probabilities)
        self._cause, self._outcome, self._given = cause, outcome, tiers is None
        constraints = structures.constraints
        barred = np.zeros((size, size), np.bool_)
        if constraints is not None:
            barred = constraints.forbidden | constraints.required.T
        tiers = np.full(size, NO_TIER) if tiers is None else tiers
        placed = (tiers != NO_TIER) & (tiers[cause] != NO_TIER)
        # An edit may have overruled the tiers, and then the constraints no longer back them.
        self._earlier = placed & (tiers < tiers[cause]) & barred[cause]
        self._later = placed & (tiers > tiers[cause]) & barred[:, cause]
        self._others = ~np.isin(np.arange(size), (cause, outcome))
        self.maybe_later = barred[:, cause] & ~barred[cause] & self._others & (not self._given)
        self.cause_is_earlier = bool(self._later[outcome])
        self._open = not barred[cause, outcome], not barred[outcome, cause]

    def shares(self, path: bool, reverse_path: bool) -> tuple[float, float]:
        """How much of a DAG's weight allows an effect, and how much has the outcome first."""
        if reverse_path or self._earlier[self._outcome]:
            return 0.0, 1.0
        if path:
            return 1.0, 0.0
        if self._given or not self._open[0]:
            return 0.0, 0.0
        # A link too weak to be found could point either way, like any undecided one.
        return (0.5, 0.5) if self._open[1] else (1.0, 0.0)

    def adjustment(
        self, dag: Bools, after_cause: Bools, after_outcome: Bools, selected: Bools
    ) -> tuple[Adjustment, Bools]:
        """A DAG's adjustment, and (d,) the columns that follow the cause."""
        after = (after_cause | after_outcome | self._later) & ~self._earlier
        on_paths = after_cause & descendants(dag.T, self._outcome) & ~self._earlier
        on_paths[self._outcome] = True
        if self._given:
            controls = dag[:, on_paths].any(axis=1)
        elif (self.maybe_later & ~after).any():
            controls = ~self.maybe_later | descendants(dag.T, self._cause)
        else:
            controls = self._others
        controls = (controls | selected) & ~after & self._others
        return Adjustment(*map(tuple, _positions(controls, on_paths))), after


def _positions(*masks: Bools) -> Iterator[list[int]]:
    return (np.flatnonzero(mask).tolist() for mask in masks)
