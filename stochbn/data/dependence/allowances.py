"""Allowing for rows that are not independent: by leaving out, transforming or down-weighting."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.data.dependence.copies import copied_rows
from stochbn.data.dependence.groups import centre_within, design_effects, intraclass_correlations
from stochbn.data.dependence.serial import (
    Persistence,
    has_innovations,
    measure_persistence,
    prewhiten,
)
from stochbn.data.lags import Lag
from stochbn.findings import Finding
from stochbn.support import Bools, Floats, Ints

# A design effect is the factor by which dependence multiplies the variance of a correlation. The
# effective sample size is the number of rows divided by it.
_NOTABLE_EFFECT = 1.2  # A smaller design effect widens no standard error by a tenth.
_MILD_EFFECT = 3.0  # Up to this, prewhitening gains too few rows to make up for blurring curves.
# Giving rows less weight keeps curves whole, so it is preferred down to this effective sample size,
# at which a correlation of 0.25 is still 3.5 standard errors.
_ENOUGH_ROWS = 200
_ENOUGH_ROWS_A_COLUMN = 10  # The usual rule of thumb for a regression on all the other series.
_FEW_ROWS = 20  # Two trends or two random walks have an effective sample size of about 5 to 15.
_LEAST_GAIN = 2.0  # The factor by which prewhitening must lower the design effects to be used.


class _Series(NamedTuple):
    """Rows in an order in which they depend on each other, and the date that gives it, if any."""

    dataset: Dataset
    persistence: Persistence
    date: Hashable = None


def allow_for_dependence(
    dataset: Dataset,
    units: Mapping[Hashable, Ints] | None = None,
    lags: Sequence[Lag] = (),
    times: Mapping[Hashable, Floats] | None = None,
) -> tuple[Dataset, list[Finding]]:
    """Drop copies, centre groups, prewhiten series, and weigh what dependence is left.

    Args:
        dataset: The table.
        units: (n,) numbers of each repeated identifier that was left out and is not the group.
        lags: The lagged nodes.
        times: (n,) values of each date that was left out, and by which the rows are not sorted.

    Returns:
        The rows for the search, with the same columns, and what was found.
    """
    findings, size, times = [], len(dataset.columns), times or {}
    if lags:
        findings += _lags_against_dates(dataset, times)
    kept = _has_past(dataset, lags) if lags else ~copied_rows(dataset)
    if not (lags or kept.all()):
        remedy = "The search left them out. If they are separate cases, give their counts."
        findings.append(_copies_finding(dataset, kept, remedy))
    rows = np.flatnonzero(kept)
    dataset = dataset if kept.all() else dataset.take(rows)
    effects = np.ones((size, size))
    for numbers in (units or {}).values():
        alike = intraclass_correlations(dataset, numbers[kept])
        effects = np.maximum(effects, design_effects(alike, numbers[kept], dataset.counts))
    if (groups := dataset.groups) is not None:
        order, counts = np.argsort(groups, kind="stable"), dataset.counts
        dataset, alike, used = centre_within(dataset.take(order), lags)
        effects, rows = (
            np.maximum(effects, design_effects(alike, groups, counts)),
            rows[order][used],
        )
    least = effects
    # Given its own past, a column's rows no longer depend on each other.
    if not lags and (series := _find_series(dataset, {name: times[name][rows] for name in times})):
        undated = len(dataset.values) - len(series.dataset.values)
        dataset, left, how = _allow_for_series(series.dataset, series.persistence)
        how += f" Rows without a date ({undated:,}) were left out of the search." * (undated > 0)
        if left is not None:
            least = np.maximum(effects, left.residual_effects)
            # A true link inflates the one estimate, and chance fits deflate the other.
            effects = np.maximum(effects, np.sqrt(left.design_effects * left.residual_effects))
        time = "time if a column orders the rows"
        time = time if series.date is None else f"time={quoted([series.date])}"
        advice = f"To learn links from earlier steps, pass lags, with {time}."
        findings.append(_series_finding(series, f"{how} {advice}"))
    return _weighted(dataset, effects, least), findings


def notice_dependence(
    dataset: Dataset, times: Mapping[Hashable, Floats] | None = None
) -> list[Finding]:
    """Report copies and series for a model that takes its rows to be independent."""
    findings, kept = [], ~copied_rows(dataset)
    if not kept.all():
        findings.append(_copies_finding(dataset, kept, "Remove the copies, or use discover."))
        dataset = dataset.take(np.flatnonzero(kept))
    if series := _find_series(dataset, {name: at[kept] for name, at in (times or {}).items()}):
        remedy = "Unrelated columns may be linked here. Use discover, which allows for this."
        findings.append(_series_finding(series, remedy))
    return findings


def _has_past(dataset: Dataset, lags: Sequence[Lag]) -> Bools:
    """(n,) the rows whose longest lag is known for some column."""
    longest = [dataset.names.index(lag.name) for lag in lags if lag.steps == lags[-1].steps]
    return np.isfinite(dataset.values[:, longest]).sum(axis=1) > 0


def _find_series(dataset: Dataset, times: Mapping[Hashable, Floats]) -> _Series | None:
    """The first order with serial dependence, if any: the rows' own, or else that of a date."""
    if dataset.counts is not None:  # The cases of a frequency table have no order.
        return None
    groups = np.zeros(len(dataset.values)) if dataset.groups is None else dataset.groups
    for date, at in ((None, None), *times.items()):
        ordered = dataset
        if at is not None:
            order = np.lexsort((at, groups))
            ordered = dataset.take(order[~np.isnan(at[order])])
        found = measure_persistence(ordered)
        if found and _among_slow(found).max() >= _NOTABLE_EFFECT:
            return _Series(ordered, found, date)
    return None


def _lags_against_dates(dataset: Dataset, times: Mapping[Hashable, Floats]) -> list[Finding]:
    """A finding if the rows, from whose order the lags were taken, follow none of the dates."""
    groups = np.zeros(len(dataset.values)) if dataset.groups is None else dataset.groups
    order = np.argsort(groups, kind="stable")
    inside = np.diff(groups[order]) == 0
    if not times or not all((np.diff(at[order])[inside] < 0).any() for at in times.values()):
        return []
    finding = f"The lags follow the order of the rows, which is not that of {quoted(times)}."
    remedy = f"To order the rows by it, pass time={quoted([next(iter(times))])} (--time)."
    return [Finding("dependent rows", list(times), finding, remedy)]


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
        if remaining * _LEAST_GAIN <= np.mean(found.design_effects[pairs]):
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


def _series_finding(series: _Series, remedy: str) -> Finding:
    names = [series.dataset.names[place] for place in np.flatnonzero(series.persistence.columns)]
    rows = float(np.median(_among_slow(series.persistence)))
    order = "" if series.date is None else f" in the order of {quoted([series.date])}"
    text = (
        f"The rows depend on each other{order}: {quoted(names)} resemble their values in the row "
        f"before, so about {rows:,.{int(rows < 10)}f} rows say as much as one independent row."
    )
    return Finding("dependent rows", names, text, remedy)
