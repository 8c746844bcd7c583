"""An effect as it was asked for, and one estimate of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.data.rows import encode_value
from stochbn.effects.features import FEWEST_CASES, Features, is_unordered, quantities
from stochbn.errors import InputError
from stochbn.inference.observations import Observation
from stochbn.queries.arguments import contrast_ends
from stochbn.support import Floats


class UnidentifiedError(InputError):
    """The rows cannot tell the effect of the cause from that of the other columns."""


class Estimate(NamedTuple):
    """The effect under one adjustment.

    Attributes:
        error: The standard error.
        freedom: Its degrees of freedom.
        residual_freedom: The independent rows, less the terms that were fitted.
        overlap: What the rows at the two values of the cause have in common, from 0 to 1.
        unmatched: The share of the rows that have almost no chance of one of those values.
        serial: The factor by which the variance was raised because the rows form a series.
    """

    value: float
    error: float
    freedom: float
    residual_freedom: float
    overlap: float
    unmatched: float = 0.0
    serial: float = 1.0


@dataclass(frozen=True, eq=False)
class Question:
    """The change in a column's mean between two values of another.

    Attributes:
        ends: (2,) those values, or positions of levels.
        unit: What the change is divided by: their distance, for an effect of each unit, or else 1.
        per_unit: Whether it is an effect of each unit.
        among: The conditions on the rows in question, by column.
    """

    features: Features
    cause: int
    outcome: int
    ends: Floats
    unit: float
    per_unit: bool
    among: Mapping[int, Observation]

    @classmethod
    def of(
        cls,
        features: Features,
        cause: int,
        outcome: int,
        ends: Floats | None,
        among: Mapping[int, Observation],
    ) -> Question:
        """Without ``ends``, take a cause's two levels, or else its quartiles."""
        basis, unit, per_unit = features.bases[cause], 1.0, False
        for node in (cause, outcome):
            if not features.bases[node].lines:
                name = features.bases[node].column.name
                raise UnidentifiedError(f"Too few rows differ in {name!r} to estimate an effect.")
        if ends is None and len(basis.column.levels) == 2:
            ends = np.array([0.0, 1.0])
        elif ends is None:
            ends, per_unit = basis.landmarks[1:3], True
            unit = float(np.ptp(quantities(basis.column, ends)))
        if is_unordered(basis.column) and len(rare := np.setdiff1d(ends, basis.support)):
            raise UnidentifiedError(
                f"Fewer than {FEWEST_CASES} rows have the level "
                f"{quoted([basis.column.levels[int(rare[0])]])} of {basis.column.name!r}."
            )
        return cls(features, cause, outcome, ends, unit, per_unit, among)

    @property
    def scale(self) -> float:
        """What turns a change in the outcome's linear feature into the answer."""
        return self.features.bases[self.outcome].scale / self.unit

    @property
    def target(self) -> int:
        """The position of the outcome's linear feature."""
        return int(self.features.lines(self.outcome)[0])

    @property
    def compares_arms(self) -> bool:
        """Whether the cause has few values, and many rows have each of the two."""
        return bool(np.isin(self.ends, self.features.bases[self.cause].support).all())

    def multipliers(self, values: Floats) -> Floats:
        """(n, 1 or 2) what other features are multiplied by to interact with the cause.

        It is the cause's line, or for a category the indicators of the two levels.
        """
        basis = self.features.bases[self.cause]
        if is_unordered(basis.column):
            return (values[:, None] == self.ends).astype(np.float64)
        return basis.features(values)[:, :1]


def checked_ends(cause: Column, outcome: Column, contrast: Any) -> Floats | None:
    """The numbers of a contrast, or None, if the kinds of the columns allow an effect."""
    if is_unordered(outcome):
        raise InputError(
            f"{outcome.name!r} is a category, whose levels have no mean to change. Add a yes/no "
            "column for the level of interest in its place, or compare the shares in "
            "simulate(n, do=...) at two values of the cause."
        )
    if contrast is not None:
        return np.array([encode_value(cause, end, "contrast") for end in contrast_ends(contrast)])
    if is_unordered(cause):
        raise InputError(
            f"{cause.name!r} is a category, which has no unit to rise by. Name two levels "
            f"({quoted(cause.levels)}), as in contrast={cause.levels[:2]!r}."
        )
    return None
