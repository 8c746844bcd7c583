"""Runs the checks that follow learning, and puts what they find into words."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.diagnostics.misfit import Misfit, Residuals
from stochbn.diagnostics.redundancy import (
    NEAR_DUPLICATE,
    Redundancy,
    connected_groups,
    find_redundancy,
    unchained,
)
from stochbn.findings import Finding
from stochbn.graphs.alternatives import alternatives
from stochbn.graphs.structures import Structures
from stochbn.support import Bools

# The checks look for large faults, which a few thousand rows show as well as a million.
_CELLS, _FEWEST_ROWS, _MOST_ROWS = 1_000_000, 2_000, 5_000
_WIDEST_TESTED = 2_000  # columns; beyond this the screen of all pairs needs gigabytes
# A strong link is no fault. So columns are called twins if the learner could not tell them apart
# and they are this alike (a correlation of 0.985), or if they are all but copies.
_TWINS, _COPIES = 0.983, 0.999
# Eight chains that split evenly between 0 and 1 give 0.19, and six against two give 0.16.
_CHAIN_ERROR, _DISPUTED_SHARE, _FEWEST_DISPUTED = 0.15, 0.1, 3
_NAMED = 3  # pairs in one sentence

_FORMS = {
    "sum": "a weighted sum of",
    "product": "a product or ratio of",
    "lookup": "fixed by",
    "bins": "a grouping of",
}


@dataclass(frozen=True)
class Diagnosis:
    """The structures, which now know their twins, and what was found."""

    structures: Structures
    findings: list[Finding]


def diagnose(
    dataset: Dataset, searched: Dataset | None, structures: Structures, *, linear: bool
) -> Diagnosis:
    """Check a table and the structures that were learned from it.

    Args:
        dataset: The table in its own units.
        searched: The table as the learner saw it; None if its rows depend on each other in a way
            that was not allowed for, so that no test of fit would hold.
        structures: What was learned.
        linear: Whether the family is the linear Gaussian one.
    """
    names = dataset.names
    redundancy = find_redundancy(_sample(dataset.unweighted()))
    structures = structures.with_twins(connected_groups(_alike(redundancy)))
    findings = [*_twins(names, redundancy, structures), *_computed(names, redundancy)]
    findings += _disputed(names, structures)
    if searched is not None and len(names) <= _WIDEST_TESTED:
        residuals = Residuals(_sample(searched), structures.consensus(None), linear)
        findings += _curves(names, residuals.missed_curves(), linear)
        findings += _independencies(names, residuals.rejected_independencies(_open(structures)))
    return Diagnosis(structures, findings)


def lone_tier(tiers: Sequence[Sequence[Hashable]]) -> list[Finding]:
    """A finding if only one tier has any column, so that the tiers constrain nothing."""
    filled = [list(tier) for tier in tiers if len(tier)]
    if len(filled) != 1:
        return []
    finding = f"One tier orders nothing, so the tier of {quoted(filled[0])} has no effect."
    remedy = (
        "Add a later tier, or, if no other column causes these, name them as exogenous "
        "(--exogenous) in discover."
    )
    return [Finding("lone tier", filled[0], finding, remedy)]


def outlying_rows(whole: Dataset, searched: Dataset) -> list[Finding]:
    """A finding if the search for links leaves out some of a table's rows as outliers."""
    total = whole.cases
    if not (count := total - searched.cases):
        return []
    columns = [column.name for column in whole.columns if not column.is_discrete]
    finding = (
        f"{count:,} of {total:,} rows are far out in many of {quoted(columns)} at once. The search "
        "for links left them out; the node models use them."
    )
    remedy = (
        "If they are few, look for wrong units or faulty records. Many only mean that some rows "
        "scatter more than others, as in skewed tables."
    )
    return [Finding("outlying rows", columns, finding, remedy)]


def _sample(dataset: Dataset) -> Dataset:
    return dataset.sample(min(max(_CELLS // len(dataset.columns), _FEWEST_ROWS), _MOST_ROWS))


def _alike(redundancy: Redundancy) -> Bools:
    """(d, d) the pairs whose links may stand in for each other."""
    alike = unchained(redundancy.likeness >= NEAR_DUPLICATE, redundancy.likeness)
    for formula in redundancy.formulas:
        alike[formula.column, list(formula.sources)] = True
    return alike


def _twins(
    names: Sequence[Hashable], redundancy: Redundancy, structures: Structures
) -> Iterator[Finding]:
    likeness = redundancy.likeness
    confused = np.zeros(likeness.shape, dtype=np.bool_)
    for entry in alternatives(structures):
        for kept in entry.kept:
            for other in entry.others:
                if len(swapped := list({*kept} ^ {*other})) == 2:
                    confused[swapped, swapped[::-1]] = True
    twins = (likeness >= _COPIES) | (confused & (likeness >= _TWINS))
    for group in connected_groups(unchained(twins, likeness)):
        columns = [names[node] for node in group]
        yield Finding(
            "twins",
            columns,
            f"The columns {quoted(columns)} carry nearly the same information, so the data can "
            "hardly tell which of them a link belongs to.",
            "Keep one of them and leave the rest out.",
        )


def _computed(names: Sequence[Hashable], redundancy: Redundancy) -> Iterator[Finding]:
    for column, sources, form in redundancy.formulas:
        if len(sources) == 1 and redundancy.likeness[column, sources[0]] >= _COPIES:
            continue
        name, inputs = names[column], [names[source] for source in sources]
        yield Finding(
            "computed column",
            [name, *inputs],
            f"The column {quoted([name])} is {_FORMS[form]} {quoted(inputs)}, so their links "
            "show a formula and can hide real ones.",
            f"Leave out {quoted([name])}, or a column that it is made from.",
        )


def _disputed(names: Sequence[Hashable], structures: Structures) -> Iterator[Finding]:
    if structures.chain_error is None:
        return
    error = np.triu(structures.chain_error, 1)
    for block in structures.stand_ins:  # Chains may well settle on different twins.
        error[tuple(block.pairs.T)] = 0.0
    pairs = np.argwhere(error >= _CHAIN_ERROR)
    if len(pairs) < max(_FEWEST_DISPUTED, _DISPUTED_SHARE * structures.strengths.sum() / 2):
        return
    pairs = pairs[np.argsort(-error[tuple(pairs.T)], kind="stable")]
    links = (f"{quoted([names[first]])} -- {quoted([names[second]])}" for first, second in pairs)
    yield Finding(
        "chains disagree",
        _columns(names, pairs.tolist()),
        f"The sampler's independent chains disagree about {len(pairs):,} links, whose strengths "
        f"are therefore rough: {_some(links)}.",
        "Raise resamples (--resamples), or give known tiers or required edges.",
    )


def _curves(names: Sequence[Hashable], misfits: list[Misfit], linear: bool) -> Iterator[Finding]:
    if not misfits:
        return
    pairs = (f"{quoted([names[m.target]])} on {quoted([names[m.source]])}" for m in misfits)
    yield Finding(
        "missed curve",
        _columns(names, misfits),
        f"The model misses a curved dependence of {_some(pairs)}; the clearest explains "
        f"{misfits[0].share:.0%} of the variance that is left.",
        "Use discover, which fits curves."
        if linear
        else "Add a column that straightens it, such as the phase of a cycle, or require the edge.",
    )


def _independencies(names: Sequence[Hashable], misfits: list[Misfit]) -> Iterator[Finding]:
    if not misfits:
        return
    pairs = (f"{quoted([names[m.source]])} and {quoted([names[m.target]])}" for m in misfits)
    yield Finding(
        "rejected independence",
        _columns(names, misfits),
        f"The consensus has no link between {_some(pairs)}, but the data show a dependence that "
        "their neighbours do not explain.",
        "Lower the threshold, lift a constraint that keeps them apart, or look for a common cause "
        "that the table lacks.",
    )


def _open(structures: Structures) -> Bools:
    """(d, d) all pairs but those of two given nodes, such as lags, of which nothing is claimed."""
    size = len(structures.probabilities)
    given = np.zeros(size, dtype=np.bool_)
    if structures.constraints is not None:
        given[:] = (structures.constraints.forbidden | np.eye(size, dtype=np.bool_)).all(axis=0)
    return ~np.outer(given, given)


def _columns(names: Sequence[Hashable], pairs: Iterable[Sequence[float]]) -> list[Hashable]:
    return list(dict.fromkeys(names[int(node)] for pair in pairs for node in pair[:2]))


def _some(phrases: Iterable[str]) -> str:
    listed = list(phrases)
    more = f" and {len(listed) - _NAMED:,} more" if len(listed) > _NAMED else ""
    return "; ".join(listed[:_NAMED]) + more
