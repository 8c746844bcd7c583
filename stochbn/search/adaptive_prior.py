"""A prior over orders and DAGs that learns from the data how dense, uneven and strong they are.

All orders are equally likely, so a DAG's prior is in proportion to the number of orders that it
fits (Friedman and Koller, 2003). That is not corrected: of three equivalent DAGs on a − b − c, the
fork is twice as likely as either chain, and a collider is too.

Given an order, each pair is linked with odds  density · propensity[i] · propensity[j], which is the
β-model of Chatterjee, Diaconis and Sly (2011). Propensities follow a gamma law of mean 1 whose
shape is learned too, so the prior expects hubs only as far as the data show them. An edge's z
statistic is normal, with variance 1 if the edge is absent and `spread` if it is present: the g
prior of Zellner (1986), with spread = 1 + g.

A pair that the user's prior names keeps the odds given there, and says nothing of the density.
The constants were tuned on random networks, and on ecoli70, magic-niab and arth150.
"""

import math

import numpy as np

from stochbn.scores.prior import default_odds
from stochbn.search.space import SearchSpace
from stochbn.search.walk import Walk
from stochbn.support import Floats, Ints

_DENSITY_WEIGHT = 6.0  # the default density weighs as much as so many edges
# The squared partial correlation of an edge: a first guess, and the least mean that is believed.
_EFFECT, _LEAST_EFFECT = 0.1, 1 / 30
# Edges with a z statistic below this are weak; the weight, in edges, of their expected number.
_WEAK, _WEAK_WEIGHT = 4.0, 2.0
# The shapes that the propensities' law may have, from very uneven to even, and their log prior.
_SHAPES = np.array([0.25, 0.5, 1, 2, 4, 8, 16, 64, 256])[:, None]
_SHAPE_PRIOR = np.minimum(np.arange(len(_SHAPES)), 4)


class AdaptivePrior:
    """The prior's parameters in one chain, for an effective sample size of `rows`."""

    def __init__(self, space: SearchSpace, rows: float) -> None:
        size = len(space.columns)
        self._rows, self._optional = max(rows - 2, 1), space.allowed & ~space.required
        self._free, self._named = self._optional & ~space.named, self._optional & space.named
        # Half of all orders admit an edge, so within those its odds are twice the user's.
        self._named_odds = space.log_odds[self._named] + math.log(2)
        self._first_density = default_odds(size)
        self._density, self._propensity = self._first_density, np.ones(size)
        self._counts, self._penalties = np.arange(size + 1), lost_freedom_penalty(size, rows)
        # ln(shape^shape · Γ(shape + degree) / Γ(shape)), by shape and degree
        self._constants = np.repeat(_SHAPES * np.log(_SHAPES), size + 1, axis=1)
        self._constants[:, 1:] += np.log(_SHAPES + np.arange(size)).cumsum(axis=1)

    def redraw(self, walk: Walk, rng: np.random.Generator) -> None:
        """Update the parameters from the walk's DAG, and give the walk its new score and odds."""
        edges = walk.parents & self._free
        squares = self._rows * np.log(walk.losses[walk.parents & self._optional])  # each edge's z²
        self._redraw_odds(walk.order, edges.sum(axis=0) + edges.sum(axis=1), rng)
        scaled = np.log(self._propensity * math.sqrt(self._density))
        np.add(scaled[:, None], scaled, out=walk.odds, where=self._free)
        walk.odds[self._named] = self._named_odds
        spread, cost = self._strength(squares)
        walk.weights[:] = self._rows / 2 * (1 - 1 / spread)
        walk.offsets[:] = -cost * self._counts - self._penalties

    def _redraw_odds(self, order: Ints, degrees: Ints, rng: np.random.Generator) -> None:
        """A Gibbs step, in which an exponential time for each pair makes the gamma laws conjugate.

        The device is that of Caron and Doucet (2012) for Bradley–Terry models.
        """
        places, propensity = np.argsort(order), self._propensity
        times = rng.standard_exponential(self._free.shape)
        times *= (places[:, None] > places) & self._free
        times /= 1 + (self._density * propensity)[:, None] * propensity
        exposure = times @ propensity + propensity @ times
        rate = exposure @ propensity / 2 + _DENSITY_WEIGHT / self._first_density
        self._density = rng.gamma(degrees.sum() / 2 + _DENSITY_WEIGHT) / rate
        exposure *= self._density
        fits = self._constants[:, degrees] - (_SHAPES + degrees) * np.log(_SHAPES + exposure)
        shape = _SHAPES[np.argmax(fits.sum(axis=1) + _SHAPE_PRIOR + rng.gumbel(size=len(_SHAPES)))]
        self._propensity = np.maximum(
            rng.standard_gamma(shape + degrees) / (shape + exposure), 1e-3
        )

    def _strength(self, squares: Floats) -> tuple[float, float]:
        """Return the spread, and the log Bayes factor against an edge whose z is 0.

        Only weak edges depend on that factor, and many networks have fewer such edges than a
        normal law expects. So it is scaled down to the share of them that the DAG has. It is never
        scaled up: a surplus of weak edges is what rounding and curved relations leave behind.
        """
        spread = (squares.sum() + 1 + self._rows * _EFFECT) / (len(squares) + 1)
        spread = max(spread, 1 + self._rows * _LEAST_EFFECT)
        expected = len(squares) * math.erf(_WEAK / math.sqrt(2 * spread))
        found = np.count_nonzero(squares < _WEAK**2)
        share = (found + _WEAK_WEIGHT) / (expected + _WEAK_WEIGHT)
        return spread, math.log(spread) / 2 - math.log(min(share, 1.0))


def lost_freedom_penalty(size: int, rows: float) -> Floats:
    """Return (d + 1,) penalties by number of parents, for the degrees of freedom that they use.

    With k parents, chance inflates the next one's likelihood ratio by (n − 2)/(n − 2 − k).
    This takes the inflation back at z = 2, or further out if there are more columns than rows.
    """
    inflation = np.maximum((rows - 2) / np.maximum(rows - 2 - np.arange(size + 1), 1) - 1, 0)
    return (2 + 2 * math.log(max(size / rows, 1))) * (inflation.cumsum() - inflation)
