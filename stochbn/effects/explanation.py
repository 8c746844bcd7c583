"""The sentences in which an effect explains itself."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import floor, isfinite, log10

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.effects.adjustment import Adjustments
from stochbn.effects.features import is_unordered, quantities
from stochbn.effects.question import Estimate, Question
from stochbn.support import Floats

SURE = 0.95  # A share of the DAGs that is spoken of as all of them.
_LISTED = 20
# The overlap below which it is poor. Two normal arms are then nearly two deviations apart.
_POOR_OVERLAP = 0.35
_MANY_UNMATCHED = 0.1
_NOTABLE_FACTOR = 1.2  # A smaller one widens no interval by a tenth.
# How far beyond the fifth most extreme value the rows may still reach, as a share of the distance
# between those values: so much, and so much more divided by the number of rows.
_REACH, _REACH_ROWS = 0.1, 10
_USUAL = 2.0  # A value within so many standard deviations of the mean is never called far out.


def with_interval(mean: float, interval: tuple[float, float], level: float) -> str:
    """A number and its interval, to three figures of the largest or two of the width."""
    largest, width = max(map(abs, interval)), interval[1] - interval[0]
    if width > 0 and isfinite(width) and 1e-4 < largest < 1e12:
        places = min(max(2 - floor(log10(largest)), 1 - floor(log10(width)), 0), 6)
        texts = [f"{number:z,.{places}f}" for number in (mean, *interval)]
    else:
        texts = [f"{number:z.4g}" for number in (mean, *interval)]
    return f"{texts[0]} ({100 * level:g}% interval {texts[1]} to {texts[2]})"


def subject(question: Question, among: object) -> str:
    """What the number is the effect of, on what, and among whom."""
    bases = question.features.bases
    cause, outcome = bases[question.cause].column, bases[question.outcome].column
    low, high = (_label(cause, end) for end in question.ends)
    change = f"{cause.name!r} going from {low} to {high}"
    if question.per_unit:
        change = f"each unit of {cause.name!r}"
        change += f" (between {low} and {high})" if bases[question.cause].width > 1 else ""
    mean = chance_of(outcome, 1) if len(outcome.levels) == 2 else repr(outcome.name)
    return f"Effect of {change} on {mean}" + (f", among {among!r}" if question.among else "")


def chance_of(column: Column, level: int) -> str:
    """The words for the probability of one level."""
    return f"the probability that {column.name!r} is {_label(column, level)}"


def direction(names: tuple[Hashable, Hashable], found: Adjustments, directed: str) -> list[str]:
    """Why the mean is less than the estimate, if it is, and what would settle that."""
    cause, outcome = names
    if found.total > 0.995:
        return []
    if found.reverse < 0.005:
        return [f"{1 - found.total:.0%} of the graphs have no path. Given one: {directed}."]
    return [
        f"The direction is undecided: {outcome!r} comes first in {found.reverse:.0%} of the "
        f"graphs, which count as no effect. If the arrow points from {cause!r} to {outcome!r}, the "
        f"effect is {directed}. If you know that it does, settle it with "
        f"tiers=[[{cause!r}], [{outcome!r}]] or required=[({cause!r}, {outcome!r})] "
        "(--tier, --require)."
    ]


def adjustment(
    names: Sequence[Hashable], shares: Floats, found: Adjustments, estimates: Sequence[Estimate]
) -> list[str]:
    """The columns that were adjusted for, in all DAGs or in some, and those that might be."""

    def listed(chosen: np.ndarray) -> str:
        return quoted((names[node] for node in np.flatnonzero(chosen).tolist()), _LISTED)

    unsure = (shares > 1 - SURE) & (shares < SURE)
    notes = [f"Adjusted for {listed(shares >= SURE)}."] if (shares >= SURE).any() else []
    if unsure.any():
        values = [estimate.value for estimate in estimates]
        notes.append(
            f"Adjusted in only some graphs for {listed(unsure)}, which may come before the cause "
            f"or after it. The estimates run from {min(values):.3g} to {max(values):.3g}; tiers "
            "would settle that."
        )
    notes = notes or ["Adjusted for nothing."]
    if found.unplaced.any():
        notes.append(
            f"Not adjusted for {listed(found.unplaced)}, which the cause might affect. Adjusting "
            "for what was fixed before it would narrow the interval; say so with tiers."
        )
    return notes


def overlap(question: Question, share: float, unmatched: float) -> tuple[str, bool]:
    """How alike the rows at the two values of the cause are, and whether that is too little."""
    text = (
        f"the rows at the two values of the cause have {share:.0%} of their distribution in common"
    )
    if unmatched > _MANY_UNMATCHED:
        text += f", and {unmatched:.0%} of those in question have almost no chance of one value"
    if share >= _POOR_OVERLAP and unmatched <= _MANY_UNMATCHED:
        return f"Overlap: {text}.", False
    text = f"Poor overlap: {text}. The estimate leans on the model where like rows are scarce."
    if question.compares_arms and question.cause not in question.among:
        text += " The effect in one arm (among=) may be better supported."
    return text, True


def extrapolation(question: Question, rows: float) -> list[str]:
    """A sentence if the contrast reaches beyond the values that the cause was seen to take."""
    basis = question.features.bases[question.cause]
    if is_unordered(basis.column) or question.per_unit:
        return []
    low, high = quantities(basis.column, basis.landmarks[[0, -1]])
    margin = (high - low) * (0.0 if len(basis.support) else _REACH + _REACH_ROWS / rows)
    numbers = quantities(basis.column, question.ends)
    unusual = np.abs(numbers - basis.centre) > (0 if len(basis.support) else _USUAL) * basis.scale
    beyond = question.ends[unusual & ((numbers < low - margin) | (numbers > high + margin))]
    if not len(beyond):
        return []
    first, last = (_label(basis.column, end) for end in basis.landmarks[[0, -1]])
    return [
        f"This is an extrapolation: but for a few rows {basis.column.name!r} lies from {first} to "
        f"{last}, and the contrast reaches {_label(basis.column, beyond[0])}. The interval does "
        "not allow for another shape out there."
    ]


def series(factor: float) -> list[str]:
    """A sentence if the rows' order has raised the variance by a factor that shows."""
    if factor < _NOTABLE_FACTOR:
        return []
    return [
        f"The rows resemble their neighbours, so the interval is {np.sqrt(factor):.1f} times as "
        "wide. If the table is merely sorted, shuffle it and learn again."
    ]


def robustness(value: float) -> str:
    """How strong a hidden confounder would have to be."""
    return (
        f"Robustness value: a hidden confounder would have to explain {value:.1%} of the remaining "
        "variance of both cause and outcome to erase the effect."
    )


def _label(column: Column, value: float) -> str:
    return quoted([column.levels[int(value)]]) if column.is_discrete else _number(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
