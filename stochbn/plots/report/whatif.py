"""Simulated rows, coarsened to bars, which the report filters to answer "what if".

Each cell is a code of one byte, or of two for a node of very many levels. A level's code is its
bar. A range's bar has several codes, each with the mean of its values, so that a mean can follow
the evidence more finely than the bars do.
"""

import base64
from itertools import pairwise
from typing import Any

import numpy as np

from stochbn.io.links import printable_names
from stochbn.plots.report.disclosure import FEWEST_PEOPLE, Disclosure, Shown
from stochbn.queries.ranges import range_cuts
from stochbn.support import Floats, Ints

_CELLS = 600_000  # 0.8 MB in base64, which keeps a report of 30 nodes well under 2 MB
_ROWS = 2_000, 20_000  # the least and the most
FEWEST_ROWS = 100  # with fewer, a bar's 95% margin of error passes ten percentage points
_CODES_A_RANGE = 16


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
    return base64.b64encode(codes.astype("<u2" if codes.max() > 255 else "u1").tobytes()).decode()


def _digits(values: Floats) -> int:
    """The significant digits that tell a change in the mean: more for values far from zero."""
    spread = np.ptp(values) or np.inf
    return int(np.clip(3 + np.ceil(np.log10(max(np.abs(values).max() / spread / 3, 1))), 3, 15))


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
