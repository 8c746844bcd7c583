"""A quick first search, which fits the general score to the table before a learner uses it."""

import math
from dataclasses import replace

import numpy as np

from stochbn.calibration.pairs import untempered_odds
from stochbn.calibration.residuals import Residuals, with_products
from stochbn.calibration.tempering import PILOT_ROWS, floor_costs, inflation
from stochbn.data.dataset import Dataset
from stochbn.graphs.constraints import Constraints
from stochbn.scores.encoded import EncodedTable
from stochbn.scores.families import BENDING
from stochbn.scores.features import RAW
from stochbn.scores.general import GeneralScore
from stochbn.scores.partials import shared_information
from stochbn.scores.prior import EdgePrior
from stochbn.scores.resampling import evenly_spaced
from stochbn.search.space import permitted, search_space
from stochbn.search.walker import rough_dag
from stochbn.support import Bools

_SAMPLE_ROWS, _SWEEPS = 8000, 10  # limits on the pilot's work
_CLEAR_CURVE = 1e-3  # the level of the test that shows an edge to be curved
_FLUKE = 0.03  # a lone curve is put down to chance if so many straight tables would show one
_ENOUGH_EDGES = 15  # straight ones, with no curved one, to take the whole table as straight


def calibrated_score(
    dataset: Dataset,
    constraints: Constraints,
    prior: EdgePrior | None,
    rng: np.random.Generator,
) -> GeneralScore:
    """Return a table's score, with its interactions, its cost of a curve and its tempering."""
    # The edges that a limit on parents leaves out are no fault of the model.
    constraints = replace(constraints, max_parents=None)
    table = sample = EncodedTable.of(dataset)
    if table.row_count > _SAMPLE_ROWS:
        sample = table.take(evenly_spaced(table.row_count, _SAMPLE_ROWS))
    pilot = GeneralScore(sample, inflation=max(sample.effective_rows / PILOT_ROWS, 1.0))
    dag = rough_dag(search_space(pilot, rng, constraints), pilot, rng, _SWEEPS)
    curve_cost, residuals = _curve_cost(pilot, dag), Residuals(sample, dag)
    if len(triples := residuals.interactions()):
        table, sample = with_products(table, triples), with_products(sample, triples)
        pilot = replace(pilot, table=sample, curve_cost=curve_cost)
        better = rough_dag(search_space(pilot, rng, constraints), pilot, rng, _SWEEPS)
        residuals = Residuals(sample, better)
    allowed = permitted(pilot, constraints, None)[0]
    score = GeneralScore(table, prior, inflation(table, residuals, allowed), curve_cost)
    odds = untempered_odds(score, dag, dataset.link_weight) - floor_costs(score)
    return replace(score, link_odds=odds) if odds.any() else score


def _curve_cost(score: GeneralScore, dag: Bools) -> float:
    """Return the log odds against a curve, from the share of the DAG's edges that clearly have one.

    Each edge gets a likelihood-ratio test of its parent's curve, given all else that the child has.
    """
    from scipy.special import chdtrc

    table, features, chances = score.table, score.table.features, []
    for parent, child in np.argwhere(dag):
        curve, target, line = (
            features.part(parent, RAW),
            features.line(child),
            features.line(parent),
        )
        if len(curve) and len(target):
            others = np.setdiff1d(np.flatnonzero(dag[:, child]), [parent])
            given = np.concatenate([line, features.parts(others)])
            gain = shared_information(score.gram, target, curve, given)
            if table.discrete[child]:
                gain -= BENDING * shared_information(score.gram, target, line, line[:0]) ** 2
            # The other parents use up degrees of freedom, as in Bartlett's correction.
            used = len(given) + (len(curve) + len(target) + 3) / 2
            rows = score.sample_size * max(1 - used / table.sample_size, 0)
            chances.append(chdtrc(len(curve) * len(target), 2 * rows * max(gain, 0)))
    edges, curved = len(chances), sum(chance < _CLEAR_CURVE for chance in chances)
    # The search may have picked an edge for its curve, so every pair had its chance.
    fluke = curved == 1 and min(chances) * math.comb(len(dag), 2) > _FLUKE
    if (not curved or fluke) and edges >= _ENOUGH_EDGES:
        return math.inf
    return max(math.log((edges - curved + 2) / (curved + 0.5)), 0.0)
