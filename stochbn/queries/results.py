"""The records that queries return."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochbn.graphs.labels import Labels
from stochbn.support import Floats, plain_text


class _EffectValues(NamedTuple):
    mean: float
    interval: tuple[float, float]
    probability: float


class Effect(_EffectValues):
    """The change in an outcome for each unit by which its cause is raised, or for a contrast.

    It is a tuple of the first three attributes. The others are None or empty if the answer followed
    the network's edges, and was not estimated from a table. Printed, an estimate explains itself.

    Attributes:
        mean: The average over structures; one that rules out an effect counts as 0.
        interval: The central interval over structures and parameters.
        probability: The probability of a directed path from cause to outcome.
        adjusted_for: The share of the structures in which each column was adjusted for.
        if_directed: The effect in the structures that allow one.
        overlap: What the rows at the two values of the cause have in common, from 0 to 1.
        robustness_value: The share of the remaining variance of both cause and outcome that a
            hidden confounder would have to explain to erase the effect.
        notes: The lines that are printed.
    """

    adjusted_for: dict[Hashable, float] | None = None
    if_directed: Effect | None = None
    overlap: float | None = None
    robustness_value: float | None = None
    notes: tuple[str, ...] = ()

    def explained(self, lines: Sequence[str], **details: Any) -> Effect:
        """The same three values, with the lines that are printed and further attributes."""
        effect = Effect(*self)
        vars(effect).update(details, notes=tuple(map(plain_text, lines)))
        return effect

    def __repr__(self) -> str:
        return "\n".join(self.notes) or super().__repr__()


class LinkShape(NamedTuple):
    """How a target responds to a source, with the target's other parents averaged out.

    Attributes:
        form: "line" if one coefficient describes the link; otherwise "curve" if the source is a
            measurement, and "table" if it has levels.
        coefficient: The slope of a line, and otherwise NaN.
        inputs: Rising values of the source, or its levels.
        outputs: The target's levels, or nothing if it is a measurement.
        values: (inputs, outputs) the probabilities of those levels, or (inputs, 1) the means.
        sign: 1 or -1 if both ends are ordered and the target only rises or only falls; else 0.
    """

    form: str
    coefficient: float
    inputs: tuple[Any, ...]
    outputs: tuple[Hashable, ...]
    values: Floats
    sign: int


def trend(means: Floats) -> int:
    """1 if some means rise, -1 if they fall, and 0 if they go back by a tenth of their range."""
    span = np.ptp(means)
    for sign in (1, -1):
        if (np.maximum.accumulate(sign * means) - sign * means).max() < span / 10:
            return sign
    return 0


def equation_table(
    labels: Labels,
    intercepts: Floats,
    parents: Sequence[dict[Hashable, float]],
    deviations: Floats,
    texts: Sequence[str],
) -> pd.DataFrame:
    """One row a node: intercept, parents (name to coefficient), deviation and the equation."""
    columns = {"intercept": intercepts, "parents": parents, "deviation": deviations}
    return pd.DataFrame({**columns, "equation": texts}, index=labels.index)


def equation_text(
    name: Hashable, intercept: float, parents: dict[Hashable, float], deviation: float
) -> str:
    """A measurement's equation. The parents that have no one slope are gathered in f(...)."""
    terms = "".join(
        f" {'-' if slope < 0 else '+'} {abs(slope):.4g} * {parent}"
        for parent, slope in parents.items()
        if not np.isnan(slope)
    )
    if others := [str(parent) for parent, slope in parents.items() if np.isnan(slope)]:
        terms += f" + f({', '.join(others)})"
    return plain_text(f"{name} = {intercept:.4g}{terms} + noise(sd {deviation:.4g})")
