"""Links between columns whose rows depend on each other, and so count for less than the table's.

They are thinned out after the search. A higher cost during the search would not remove such a link
but replace it, by false links between pairs that cost less.
"""

import numpy as np

from stochbn.graphs.cautious import DagList
from stochbn.graphs.constraints import Constraints
from stochbn.scores.features import END, LINE, RAW
from stochbn.scores.general import coefficients_cost
from stochbn.scores.partials import shared_information
from stochbn.scores.statistics import GeneralStatistics
from stochbn.support import Floats, Ints

_LINK_COST, _CURVE_COST = 2.0, 2.0  # log odds against each, before the data
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over every run of draws


def thinned(
    found: list[list[Ints]],
    statistics: GeneralStatistics,
    link_weight: Floats,
    constraints: Constraints | None,
) -> list[list[Ints]]:
    """Drop each link from as many of the jobs' DAGs as its (d, d) weight lowers its probability."""
    size = statistics.dimension
    frequencies = DagList.counted(size, (edges for job in found for edges in job)).frequencies()
    kept = np.ones((size, size))
    for a, b in np.argwhere(np.triu((frequencies + frequencies.T > 0) & (link_weight < 1))):
        parent, child = (a, b) if frequencies[a, b] >= frequencies[b, a] else (b, a)
        others = np.setdiff1d(np.flatnonzero(frequencies[:, child] > 0.5), [parent])
        kept[a, b] = kept[b, a] = _surviving_share(
            statistics, parent, child, others, link_weight[a, b]
        )
    if constraints is not None:
        kept[constraints.required] = 1.0
    steps = iter(np.arange(sum(map(len, found))) * _GOLDEN % 1)
    return [[edges[kept.take(edges) > next(steps)] for edges in job] for job in found]


def _surviving_share(
    statistics: GeneralStatistics, parent: int, child: int, others: Ints, weight: float
) -> float:
    """The edge's probability with rows of this weight, over its probability with whole ones."""
    features, gram = statistics.evidence.features, statistics.score.grams[0]
    target = features.part(child, LINE, RAW)
    given = np.concatenate([target[:0], *(features.part(j) for j in others)])
    blocks = [features.part(parent, LINE, last) for last in (RAW, END)]
    gains = [shared_information(gram, target, block, given) for block in blocks]

    def log_probability(rows: float) -> float:
        line, curve = (
            rows * gain - coefficients_cost(len(target) * len(block), rows)
            for gain, block in zip(gains, blocks, strict=True)
        )
        return float(-np.logaddexp(0, _LINK_COST - max(line, curve - _CURVE_COST)))

    # Misfit has lowered the count already, and dependent rows are a part of that.
    rows = min(statistics.count, statistics.evidence.rows * statistics.evidence.misfit * weight)
    change = log_probability(rows) - log_probability(statistics.count)
    return float(np.exp(min(change, 0.0)))
