"""The result of `marginals`: a Series of probabilities for each node."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.data.dataset import Column
from stochbn.graphs.labels import Labels
from stochbn.support import Floats, plain_text

_SAMPLED_CELLS, _LEAST_ROWS, _MOST_ROWS = 1 << 24, 1 << 13, 1 << 16


class Marginals(dict[Hashable, pd.Series]):
    """Each node's probabilities, by level or by range.

    A Series says in ``attrs["exact"]`` whether it was computed rather than sampled, and that of a
    measurement has its mean in ``attrs["mean"]``.

    Attributes:
        rows: The number of simulated rows behind the sampled nodes; 0 if there are none.
    """

    rows = 0

    @property
    def exact(self) -> bool:
        """Whether no node's probabilities were estimated from simulated rows."""
        return not self.rows

    @property
    def note(self) -> str:
        """A sentence on which nodes were sampled, or nothing."""
        sampled = [name for name, shares in self.items() if not shares.attrs.get("exact", True)]
        if not sampled:
            return ""
        which = "These probabilities" if len(sampled) == len(self) else quoted(sampled)
        verb = "is" if len(sampled) == 1 < len(self) else "are"
        return f"{which} {verb} sampled, from {self.rows:,} simulated rows, and so approximate."

    def __repr__(self) -> str:
        lines = []
        for name, shares in self.items():
            mean = f" (mean {shares.attrs['mean']:.4g})" if "mean" in shares.attrs else ""
            lines.append(plain_text(name) + mean)
            levels = list(map(level_text, shares.index))
            width = max(map(len, levels))
            lines += [
                f"  {level:<{width}}  {_share_text(share)}"
                for level, share in zip(levels, shares, strict=True)
            ]
        return "\n".join(filter(None, [*lines, self.note]))


def collect(distributions: Iterable[pd.Series], rows: int) -> Marginals:
    """Named distributions, of which those that are not exact come from so many rows."""
    result = Marginals((shares.name, shares) for shares in distributions)
    result.rows = 0 if all(shares.attrs["exact"] for shares in result.values()) else rows
    return result


def by_level(column: Column, shares: Floats, exact: bool) -> pd.Series:
    """The (k,) probabilities of a column's levels."""
    series = pd.Series(shares, Labels(column.levels).index, name=column.name, copy=False)
    series.attrs["exact"] = exact
    return series


def by_range(name: Hashable, cuts: Floats, shares: Floats, mean: float, exact: bool) -> pd.Series:
    """The (k + 1,) probabilities of the ranges that k cuts make. A cut begins its range."""
    ranges = pd.IntervalIndex.from_breaks([-np.inf, *cuts, np.inf], closed="left")
    series = pd.Series(shares, ranges, name=name)
    series.attrs.update(exact=exact, mean=float(mean))
    return series


def tally(cuts: Floats, values: Floats) -> Floats:
    """(k + 1,) how many values lie in each range that k cuts make."""
    counts = np.bincount(cuts.searchsorted(values, "right"), minlength=len(cuts) + 1)
    return counts.astype(np.float64)


def row_count(dimension: int) -> int:
    """The rows to sample: standard errors are about 0.002, and at most 0.006 in a wide network."""
    return int(np.clip(_SAMPLED_CELLS // dimension, _LEAST_ROWS, _MOST_ROWS))


def level_text(level: Hashable) -> str:
    """A level or a range in words."""
    if not isinstance(level, pd.Interval) or level.closed != "left":
        return plain_text(level)
    low, high = f"{level.left:.12g}", f"{level.right:.12g}"
    if level.left == -np.inf:
        return "any value" if level.right == np.inf else f"below {high}"
    return f"{low} or more" if level.right == np.inf else f"{low} to under {high}"


def _share_text(share: float) -> str:
    """Four decimals, unless they would make a small probability look like 0."""
    return f"{share:.1e}" if 0 < share < 5e-5 else f"{share:.4f}"
