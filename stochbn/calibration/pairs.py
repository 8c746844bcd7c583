"""Links whose own effective sample size is not the one that the search uses for the whole table.

One rule serves both ways: a link is to be as probable as its Bayes factor says at its own sample
size. That size is larger than the table's for a pair that misfit does not reach, and smaller for a
pair whose rows depend on each other more than is typical.
"""

from collections.abc import Callable

import numpy as np

from stochbn.graphs.cautious import DagList
from stochbn.scores.encoded import MOST_ROWS
from stochbn.scores.families import coefficients_cost
from stochbn.scores.general import GeneralScore
from stochbn.scores.partials import shared_information
from stochbn.support import Bools, Floats, Ints

_COST = 2.0  # the log odds against a link, and against its being curved, before the data
_SURE = 7.0  # log odds, which make a link all but certain
_UNCHANGED = 0.25  # a dependence is as it was if its mutual information is within this factor
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over every run of draws


def untempered_odds(score: GeneralScore, dag: Bools, link_weight: Floats | None) -> Floats:
    """Return (d, d) the log Bayes factors that tempering takes from pairs that misfit leaves alone.

    Misfit shows as a remainder of a dependence that other columns mostly explain, or as one that
    holding them fixed creates. A dependence that the ends' parents in a rough (d, d) DAG leave
    about as it was is neither.
    """
    table, features, odds = score.table, score.table.features, np.zeros(dag.shape)
    rows = min(table.effective_rows, MOST_ROWS) * table.information / table.typical_information
    rows *= 1.0 if link_weight is None else link_weight
    gains = score.correlation**2 / 2
    # Only links that are sure at their own sample size, and may not be at the table's, need any.
    weak = (gains * rows > _SURE) & (_UNCHANGED * gains * score.sample_size < _SURE)
    for a, b in np.argwhere(np.triu(weak & (score.inflation > 1), 1)):
        first, second = features.line(a), features.line(b)
        given = features.parts(np.setdiff1d(np.flatnonzero(dag[:, a] | dag[:, b]), [a, b]))
        plain, partial = (
            shared_information(score.gram, first, second, fixed) for fixed in (given[:0], given)
        )
        if _UNCHANGED * plain < partial < plain / _UNCHANGED:
            evidence = _log_bayes_factor(min(plain, partial), len(first) * len(second))
            lost = evidence(rows[a, b]) - evidence(score.sample_size)
            odds[a, b] = odds[b, a] = np.clip(lost, 0.0, _SURE)
    return odds


def surviving_shares(score: GeneralScore, dags: list[Ints], link_weight: Floats) -> Floats:
    """Return (d, d) each link's probability at its own sample size, over that at the table's.

    The DAGs are given as flat positions of their edges, and `link_weight` (d, d) is the
    share of the rows that each pair's dependence leaves.
    """
    features, shares = score.table.features, np.ones(link_weight.shape)
    frequencies = DagList.counted(len(shares), dags).frequencies()
    for a, b in np.argwhere(np.triu((frequencies + frequencies.T > 0) & (link_weight < 1))):
        parent, child = (a, b) if frequencies[a, b] >= frequencies[b, a] else (b, a)
        given = features.parts(np.setdiff1d(np.flatnonzero(frequencies[:, child] > 0.5), [parent]))
        target = features.line(child)
        line, curve = (
            _log_bayes_factor(
                shared_information(score.gram, target, block, given), len(target) * len(block)
            )
            for block in (features.line(parent), features.part(parent))
        )
        cost = _COST
        if score.prior is not None and score.prior.named[a, b]:
            cost = -np.logaddexp(score.prior.log_odds[a, b], score.prior.log_odds[b, a])
        # Tempering has lowered the sample size already, and dependent rows are a part of that.
        own = min(score.sample_size, score.table.effective_rows * link_weight[a, b])
        before, after = (
            -np.logaddexp(0, cost - max(line(rows), curve(rows) - _COST))
            for rows in (score.sample_size, own)
        )
        shares[a, b] = shares[b, a] = np.exp(min(after - before, 0.0))
    return shares


def thinned(dags: list[Ints], shares: Floats) -> list[Ints]:
    """Keep each edge, given as a flat position, in its (d, d) share of the DAGs that have it.

    This is done after the search. A higher cost during it would often not remove a false link but
    replace it, by links between pairs that cost less.
    """
    return [edges[shares.take(edges) > draw * _GOLDEN % 1] for draw, edges in enumerate(dags)]


def _log_bayes_factor(information: float, coefficients: int) -> Callable[[float], float]:
    """Return the evidence for a dependence of so many nats a row, as a function of the rows."""
    return lambda rows: rows * information - coefficients_cost(coefficients, rows)
