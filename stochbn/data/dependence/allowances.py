"""What the search may count as evidence when rows are not independent, and what was found."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.data.dependence.copies import copied_rows
from stochbn.data.dependence.groups import centre_within, design_effects, likeness
from stochbn.data.dependence.serial import (
    Persistence,
    has_innovations,
    measure_persistence,
    prewhiten,
)
from stochbn.data.lags import Lag
from stochbn.findings import Finding
from stochbn.support import Bools, Floats, Ints

_NOTABLE_EFFECT = 1.2  # A smaller design effect widens no error by a tenth.
# Giving rows less weight keeps curves whole, so it is preferred while enough rows' worth remains.
_ENOUGH_ROWS = 200
_ENOUGH_ROWS_A_COLUMN = 10
_FEW_ROWS = 20  # Two trends or two random walks are worth about 5 to 15.
_MILD_EFFECT = 3.0
_WORTHWHILE_GAIN = 2.0


def allow_for_dependence(
    dataset: Dataset, units: Mapping[Hashable, Ints] | None = None, lags: Sequence[Lag] = ()
) -> tuple[Dataset, list[Finding]]:
    """Drop copies, centre groups, prewhiten series, and weigh what dependence is left.

    `units` numbers the rows by each repeated identifier that was left out and is not the group.
    """
    findings, size = [], len(dataset.columns)
    kept = _has_past(dataset, lags) if lags else ~copied_rows(dataset)
    if not (lags or kept.all()):
        findings.append(_copies_finding(dataset, kept, "Each was counted once in the search."))
    dataset = dataset if kept.all() else dataset.take(np.flatnonzero(kept))
    effects = np.ones((size, size))
    for numbers in (units or {}).values():
        effects = np.maximum(
            effects, design_effects(likeness(dataset, numbers[kept]), numbers[kept])
        )
    if dataset.groups is not None:
        groups = dataset.groups
        dataset, alike = centre_within(dataset.take(np.argsort(groups, kind="stable")), lags)
        effects = np.maximum(effects, design_effects(alike, groups))
    least = effects
    # Given its own past, a column's rows no longer depend on each other.
    if not lags and (found := _notable_persistence(dataset)):
        dataset, left, how = _allow_for_series(dataset, found)
        if left is not None:
            least = np.maximum(effects, left.residual_effects)
            # A true link inflates the one estimate, and chance fits deflate the other.
            effects = np.maximum(effects, np.sqrt(left.design_effects * left.residual_effects))
        advice = (
            "To learn links from earlier steps, pass lags, with time if a column orders the rows."
        )
        findings.append(_series_finding(dataset, found, f"{how} {advice}"))
    return _weighted(dataset, effects, least), findings


def notice_dependence(dataset: Dataset) -> list[Finding]:
    """Report copies and series for a model that takes its rows to be independent."""
    findings, kept = [], ~copied_rows(dataset)
    if not kept.all():
        findings.append(_copies_finding(dataset, kept, "Remove the copies, or use discover."))
        dataset = dataset.take(np.flatnonzero(kept))
    if found := _notable_persistence(dataset):
        remedy = "Unrelated columns may be linked here. Use discover, which allows for this."
        findings.append(_series_finding(dataset, found, remedy))
    return findings


def _has_past(dataset: Dataset, lags: Sequence[Lag]) -> Bools:
    """(n,) the rows whose longest lag is known for some column."""
    longest = [dataset.names.index(lag.name) for lag in lags if lag.steps == lags[-1].steps]
    return np.isfinite(dataset.values[:, longest]).sum(axis=1) > 0


def _notable_persistence(dataset: Dataset) -> Persistence | None:
    if dataset.counts is not None:  # The cases of a frequency table have no order.
        return None
    found = measure_persistence(dataset)
    return found if found and _among_slow(found).max() >= _NOTABLE_EFFECT else None


def _among_slow(found: Persistence) -> Floats:
    """The design effects of the pairs of slow columns."""
    chosen = np.triu(np.outer(found.columns, found.columns), 1)
    return found.design_effects[chosen]


def _allow_for_series(
    dataset: Dataset, found: Persistence
) -> tuple[Dataset, Persistence | None, str]:
    """Choose between innovations and the rows as they are; also return the dependence left."""
    count, typical = len(dataset.values), np.median(_among_slow(found))
    # Innovations blur the links to the other columns, which matters more if those are many.
    floor = _ENOUGH_ROWS if found.columns.mean() >= 0.5 else _ENOUGH_ROWS / 2
    chosen = has_innovations(dataset) & ~found.keys
    wanted = max(floor, _ENOUGH_ROWS_A_COLUMN * found.columns.sum())
    enough = typical < _MILD_EFFECT or count / typical >= wanted
    # A few columns may be far slower than the rest, as two trends are.
    worst = found.design_effects[np.ix_(chosen, chosen)].max(initial=1.0)
    pairs = np.outer(chosen & found.columns, found.columns) & ~np.eye(len(chosen), dtype=bool)
    if pairs.any() and (not enough or found.rows / worst < _FEW_ROWS):
        whitened = prewhiten(dataset, chosen)
        left = measure_persistence(whitened)
        remaining = np.mean(left.design_effects[pairs]) if left else 1.0
        if remaining * _WORTHWHILE_GAIN <= np.mean(found.design_effects[pairs]):
            return whitened, left, "Links were learned from what is new in each row."
    return dataset, found, "The search gave the rows less weight accordingly."


def _weighted(dataset: Dataset, effects: Floats, least: Floats) -> Dataset:
    """Weigh the rows for the typical pair's `least` design effect, and each pair for its own."""
    if effects.max() == 1:
        return dataset
    typical = float(np.median(least[np.triu_indices(len(least), 1)]))
    further = np.minimum(typical / effects, 1.0)
    return replace(dataset, row_weight=dataset.row_weight / typical, link_weight=further)


def _copies_finding(dataset: Dataset, kept: Bools, remedy: str) -> Finding:
    text = f"{(~kept).sum():,} of the {len(kept):,} rows are exact copies of earlier rows."
    return Finding("repeated rows", dataset.names, text, remedy)


def _series_finding(dataset: Dataset, found: Persistence, remedy: str) -> Finding:
    names = [dataset.names[place] for place in np.flatnonzero(found.columns)]
    rows = float(np.median(_among_slow(found)))
    text = (
        f"The rows depend on each other: {quoted(names)} resemble their values in the row before, "
        f"so it takes about {rows:,.{int(rows < 10)}f} rows to be worth one."
    )
    return Finding("dependent rows", names, text, remedy)
