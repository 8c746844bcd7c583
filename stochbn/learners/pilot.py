"""A quick first search, which fits the general score to the table before a learner uses it."""

import math
from dataclasses import replace

import numpy as np

from stochbn.graphs.constraints import Constraints
from stochbn.learners.order.walker import Walker, extended_bic
from stochbn.learners.space import permitted, search_space
from stochbn.scores.evidence import MOST_ROWS, Evidence
from stochbn.scores.features import LINE, RAW, evenly_spaced
from stochbn.scores.general import BENDING, coefficients_cost
from stochbn.scores.partials import shared_information
from stochbn.scores.residuals import Residuals, with_products
from stochbn.scores.statistics import GeneralStatistics
from stochbn.support import Bools, Floats

_SAMPLE_ROWS = 8000  # that the pilot looks at
_PILOT_ROWS = 1000  # that the pilot takes a table to be worth, at most, so that it leaves misfit be
# Misfit that shows in a quarter of the pairs can bring a table's worth to 300 rows. If only in
# a tenth, it may be weak links that the pilot missed, and brings it no lower than the pilot's.
_MISFITS = (0.75, 300), (0.9, _PILOT_ROWS)
_SURE = 7.0  # nats, which make a link all but certain
_UNCHANGED = 0.25  # a dependence is as it was if its squared correlation is within this factor
_CLEAR_CURVE = 1e-3  # the level of the test that shows an edge to be curved
_FLUKE = 0.03  # a lone curve is put down to chance if so many straight tables would show one
_ENOUGH_EDGES = 15  # straight ones, with no curved one, to take the whole table as straight


def tuned_statistics(
    evidence: Evidence,
    link_weight: Floats | None,
    constraints: Constraints | None,
    rng: np.random.Generator,
) -> GeneralStatistics:
    """Find the interactions, how common curves are, and how much misfit takes from the rows."""
    if constraints is not None:  # the edges that a limit leaves out are no fault of the model
        constraints = replace(constraints, max_parents=None)
    total = evidence.row_count
    sample = (
        evidence if total <= _SAMPLE_ROWS else evidence.take(evenly_spaced(total, _SAMPLE_ROWS))
    )
    sample = replace(sample, misfit=max(sample.rows / _PILOT_ROWS, 1.0))
    statistics = GeneralStatistics.of(sample)
    dag = _rough_dag(statistics, constraints, rng)
    curve_cost, residuals = _curve_cost(statistics, dag), Residuals(sample, dag)
    if len(triples := residuals.interactions()):
        evidence = with_products(evidence, triples)
        sample = replace(with_products(sample, triples), curve_cost=curve_cost)
        residuals = Residuals(sample, _rough_dag(GeneralStatistics.of(sample), constraints, rng))
    misfit, allowed = 1.0, permitted(statistics, constraints, None)[0]
    for level, fewest in _MISFITS:
        inflation = 1 + (residuals.inflation(level, allowed) - 1) * total / sample.row_count
        # Dependent rows and gaps inflate the residuals too, and the rows already count for less.
        misfit = max(misfit, min(inflation * evidence.rows / total, evidence.rows / fewest))
    tuned = GeneralStatistics.of(replace(evidence, misfit=misfit, curve_cost=curve_cost))
    if misfit == 1:
        return tuned
    worth = min(evidence.rows, MOST_ROWS) * evidence.information / evidence.typical_information
    bonus = _bonus(tuned, dag, worth if link_weight is None else worth * link_weight)
    return GeneralStatistics.of(replace(tuned.evidence, bonus=bonus)) if bonus.any() else tuned


def _bonus(statistics: GeneralStatistics, dag: Bools, worth: Floats) -> Floats:
    """Return (d, d) log odds for weak links that misfit cannot explain, at the rows' full `worth`.

    Misfit shows as a remainder of a dependence that other columns mostly explain, or as one that
    holding them fixed creates. A dependence that they leave about as it was is neither.
    """
    features, gram = statistics.evidence.features, statistics.score.grams[0]
    squares, bonus = statistics.correlation**2, np.zeros_like(worth)
    weak = (squares * worth / 2 > _SURE) & (squares * statistics.count / 2 < 4 * _SURE)
    for a, b in np.argwhere(np.triu(weak, 1)):
        first, second = features.part(a, LINE, RAW), features.part(b, LINE, RAW)
        others = np.setdiff1d(np.flatnonzero(dag[:, a] | dag[:, b]), [a, b]).tolist()
        given = np.concatenate([first[:0], *(features.part(j) for j in others)])
        plain, partial = (shared_information(gram, first, second, g) for g in (given[:0], given))
        if _UNCHANGED * plain < partial < plain / _UNCHANGED:
            rows, width = worth[a, b], len(first) * len(second)
            evidence = rows * min(plain, partial) - coefficients_cost(width, rows)
            bonus[a, b] = bonus[b, a] = min(max(evidence - _SURE / 2, 0.0), _SURE)
    return bonus


def _rough_dag(
    statistics: GeneralStatistics, constraints: Constraints | None, rng: np.random.Generator
) -> Bools:
    space, rows = search_space(statistics, rng, constraints), statistics.count
    walker = Walker(space, space.arrange(extended_bic(statistics, rows)), rows, rng)
    walker.grow()
    walker.anneal(10)
    return walker.adjacency


def _curve_cost(statistics: GeneralStatistics, dag: Bools) -> float:
    """Return the log odds against a curve, from the share of the edges that clearly have one."""
    from scipy.special import chdtrc

    evidence, gram = statistics.evidence, statistics.score.grams[0]
    features, chances = evidence.features, []
    for parent, child in np.argwhere(dag):
        curve, line = features.part(parent, RAW), features.part(child, LINE, RAW)
        if len(curve) and len(line):
            straight, parents = (
                features.part(parent, LINE, RAW),
                np.flatnonzero(dag[:, child]).tolist(),
            )
            given = np.concatenate([straight, *(features.part(j) for j in parents if j != parent)])
            gain = shared_information(gram, line, curve, given)
            if evidence.discrete[child]:
                gain -= BENDING * shared_information(gram, line, straight, straight[:0]) ** 2
            # The other parents use up degrees of freedom, as in Bartlett's correction.
            used = len(given) + (len(curve) + len(line) + 3) / 2
            rows = statistics.count * max(1 - used / evidence.row_count, 0)
            chances.append(chdtrc(len(curve) * len(line), 2 * rows * max(gain, 0)))
    edges, curved = len(chances), sum(chance < _CLEAR_CURVE for chance in chances)
    # The search may have picked an edge for its curve, so every pair had its chance.
    fluke = curved == 1 and min(chances) * math.comb(len(dag), 2) > _FLUKE
    if (not curved or fluke) and edges >= _ENOUGH_EDGES:
        return math.inf
    return max(math.log((edges - curved + 2) / (curved + 0.5)), 0.0)
