"""Simulated rows, coarsened to bars, which the report filters to answer "what if".

Each cell is one byte, a code. A level's code is its bar. A range's bar has several codes, each with
the mean of its values, so that a mean can follow the evidence more finely than the bars do.
"""

import base64
from itertools import pairwise
from typing import Any

import numpy as np

from stochbn.io.links import printable_names
from stochbn.plots.report.disclosure import FEWEST_PEOPLE, Disclosure, Shown
from stochbn.support import Floats, Ints

_CELLS = 600_000  # 0.8 MB in base64, which keeps a report of 30 nodes well under 2 MB
_ROWS = 2_000, 20_000  # the least and the most
FEWEST_ROWS = 100  # with fewer, a bar's 95% margin of error passes ten percentage points
_MOST_RANGES = 8
_CODES_A_RANGE = 16
_TAIL = 0.02  # the share of the rows at each end that may lie beyond the evenly spaced ranges
_FULLEST_BAR = 0.5  # above this share, even ranges hide the shape and quantiles take their place
_QUANTILES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
_SLACK = 0.025  # how far a quantile may move in search of a round number


def simulated_rows(nodes: int) -> int:
    """How many rows a report of so many nodes has room for."""
    return int(np.clip(round(_CELLS / nodes, -3), *_ROWS))


def what_if_data(disclosure: Disclosure) -> dict[str, Any] | None:
    """The bars of each node and the codes of its simulated rows; None if the net is not fitted."""
    if not disclosure.nodes:
        return None
    count, people = len(disclosure.nodes[0].values), disclosure.people
    return {
        "rows": count,
        "fewest": FEWEST_ROWS,
        # Evidence that fewer simulated rows fit would single out a few rows of the data.
        "disclosive": 0 if people is None else FEWEST_PEOPLE * count / people,
        "nodes": [_coded(node) for node in disclosure.nodes],
    }


def _coded(node: Shown) -> dict[str, Any]:
    values = node.values
    if node.column.is_discrete:
        levels = [node.column.levels[at] for at in np.flatnonzero(node.common)]
        codes = np.maximum(node.common.cumsum() - 1, 0)[values.astype(int)]
        labels = printable_names(levels) or ["withheld"]
        return {"bars": labels, "codes": _packed(codes), "means": None}
    whole = bool((values == np.round(values)).all())
    cuts = range_cuts(values, whole)
    bars = np.searchsorted(cuts, values, side="right")
    # Codes share out each bar's rows evenly, by rank.
    sizes, ranks = np.bincount(bars), np.argsort(np.argsort(values, kind="stable"))
    within = (ranks - (np.cumsum(sizes) - sizes)[bars]) * _CODES_A_RANGE // sizes[bars]
    codes, length = bars * _CODES_A_RANGE + within, len(sizes) * _CODES_A_RANGE
    shares = values / np.bincount(codes)[codes]
    digits = _digits(values)
    return {
        "bars": range_labels(values, cuts, whole),
        "codes": _packed(codes),
        "means": [float(f"{mean:.{digits + 2}g}") for mean in np.bincount(codes, shares, length)],
        "digits": digits,
    }


def _packed(codes: Ints) -> str:
    return base64.b64encode(codes.astype(np.uint8).tobytes()).decode()


def _digits(values: Floats) -> int:
    """The significant digits that tell a change in the mean: more for values far from zero."""
    spread = np.ptp(values) or np.inf
    return int(np.clip(3 + np.ceil(np.log10(max(np.abs(values).max() / spread / 3, 1))), 3, 15))


def range_cuts(values: Floats, whole: bool) -> Floats:
    """Round numbers that cut `values` into a few ranges, none empty. A cut begins its range."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _MOST_RANGES:
        return distinct[1:]
    cuts = _even_cuts(np.quantile(values, _TAIL), np.quantile(values, 1 - _TAIL), whole)
    if np.bincount(np.searchsorted(cuts, values, "right")).max() > _FULLEST_BAR * len(values):
        # A value that is very common, such as zero, must not take all the quantiles.
        shares = np.cumsum(np.minimum(counts, _QUANTILES[1] * (len(values) - counts.max())))
        ends = np.searchsorted(shares / shares[-1], _QUANTILES[:, None] + [-_SLACK, _SLACK])
        ends[:, 1] = np.minimum(ends[:, 1] + 1, len(distinct) - 1)
        cuts = np.unique([_roundest(low, high) for low, high in distinct[ends]])
    below = np.searchsorted(distinct, cuts)
    return cuts[(np.diff(below, prepend=0) > 0) & (below < len(distinct))]


def _even_cuts(low: float, high: float, whole: bool) -> Floats:
    """The multiples of a round step that lie above `low` and up to `high`."""
    if low == high:
        return np.empty(0)
    power = int(np.floor(np.log10((high - low) / _MOST_RANGES)))
    for factor in (1, 2, 5, 10, 20):
        first, last = np.floor(np.array([low, high]) / (factor * 10.0**power)).astype(int)
        if last - first < _MOST_RANGES:
            break
    if whole and factor * 10.0**power < 1:
        return np.arange(np.floor(low), np.floor(high), dtype=np.float64) + 1
    return np.array([float(f"{factor * step}e{power}") for step in range(first + 1, last + 1)])


def _roundest(low: float, high: float) -> float:
    """A number with few digits that lies above `low` and up to `high`."""
    if low < 0 <= high:
        return 0.0
    candidates = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 17))
    return next((number for number in candidates if low < number <= high), high)


def range_labels(values: Floats, cuts: Floats, whole: bool) -> list[str]:
    """A few words for each range, or its value if it has only one."""
    labels = []
    for low, high in pairwise([-np.inf, *cuts, np.inf]):
        inside = values[(low <= values) & (values < high)]
        if np.ptp(inside) == 0 and (len(inside) > 1 or whole):
            labels.append(_number(inside[0], 15 if whole else _digits(values) + 3))
        elif low == -np.inf:
            labels.append(f"below {_number(high)}")
        elif high == np.inf:
            labels.append(f"{_number(low)} or more")
        else:
            labels.append(f"{_number(low)} to {_number(np.ceil(high) - 1 if whole else high)}")
    return labels


def _number(value: float, digits: int = 15) -> str:
    return f"{value + 0.0:,.{digits}g}".replace("-", "−")
