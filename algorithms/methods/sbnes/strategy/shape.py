"""The shape of the search distribution: a Gaussian network, and a dense remainder if need be.

A step is network(remainder(z)) for a standard normal z. The network has few parameters and learns
fast. The remainder learns at CMA-ES's pace whatever the network cannot express. With no edges this
is diagonal acceleration (Akimoto and Hansen 2020), whose damping it follows.

The learning rates start from theirs, with m parameters counted along the layer's edges:
u = 1 / (2 (m / d + 1) (d + 1)^¾ + μ / 2), c_1 = u, c_μ = μ' u and c_c = √(μ u) / 2. They depart
in four ways, each because it saved evaluations on BBOB and the structured families:

- c_1 is `RANK_ONE_GAIN` times theirs, and c_c twice theirs.
- c_μ is up to twice theirs for small populations, as mirrored, orthogonal steps carry less noise.
- A network without edges, a mere scaling that the remainder learns too, gets ⅔ of u.
- The last two depend on the `rate_boost`. At 1, c_μ is raised and the scaling has its whole u.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.strategy import kernels
from algorithms.methods.sbnes.strategy.kernels import Layer
from stochbn.support import Bools, Floats, Ints


def chordal_layer(links: Bools) -> Layer:
    """A standard normal layer over symmetric `links` (d, d), with any further edges it needs."""
    size = len(links)
    order, first, parents = _minimum_degree(size, links.tobytes())
    return Layer(order, first, parents, np.eye(size), np.zeros(len(parents)), np.ones(size))


@lru_cache(maxsize=4)  # a run keeps coming back to its links, to none and to all
def _minimum_degree(size: int, packed: bytes) -> tuple[Ints, Ints, Ints]:
    """Eliminate nodes: the neighbours of each become its parents, and are linked to each other."""
    links = np.frombuffer(packed, dtype=bool).reshape(size, size).copy()
    degrees = links.sum(axis=1)
    order: list[int] = []
    families: list[Ints] = []
    while len(order) < size:
        node = int(degrees.argmin())
        if degrees[node] == size - len(order) - 1:  # what is left is one clique
            rest = np.flatnonzero(degrees < size)
            order.extend(rest.tolist())
            families.extend(rest[k + 1 :] for k in range(len(rest)))
            break
        around = np.flatnonzero(links[node])
        links[np.ix_(around, around)] = True
        links[around, around] = links[around, node] = False
        degrees[around], degrees[node] = links[around].sum(axis=1), size
        order.append(node)
        families.append(around)
    nodes = np.array(order[::-1], dtype=np.int64)
    place = np.argsort(nodes)
    parents = np.concatenate([family[place[family].argsort()] for family in families[::-1]])
    first = np.cumsum([0] + [len(family) for family in families[::-1]])
    return nodes, first, parents


class Weights(NamedTuple):
    """Rank weights: the better half's sum to 1, the worse half's to -1."""

    positive: Floats
    negative: Floats
    mu: float  # the effective number of selected points

    @classmethod
    def of(cls, population: int) -> "Weights":
        # Hansen 2016, eq. 49 and 53.
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
        positive, negative = np.maximum(raw, 0), np.minimum(raw, 0)
        positive /= positive.sum()
        return cls(positive, negative / -negative.sum(), 1 / float(positive @ positive))


class Sample(NamedTuple):
    """One batch (d, n) at each stage from standard normal to steps."""

    white: Floats
    inner: Floats
    steps: Floats


class _Learner:
    """A layer, and the learning rates that its size allows, raised by a `rate_boost` of 0 to 1."""

    def __init__(self, layer: Layer, weights: Weights, rate_boost: float) -> None:
        self.layer = layer
        d, population, mu = len(layer.order), len(weights.positive), weights.mu
        family = int(np.diff(layer.first).max()) + 1
        unit = 1 / (2 * (len(layer.parents) / d + 2) * (d + 1) ** 0.75 + mu / 2)
        if family == 1:
            unit *= (2 + rate_boost) / 3
        mirror_gain = 1 + rate_boost * min(1, (4 + 3 * math.log(d)) / population)
        c_1 = parameters.RANK_ONE_GAIN * unit
        c_mu = mirror_gain * unit * (mu + 1 / mu - 2 + population / (2 * population + 10))
        c_mu = min(c_mu, 1 - c_1)
        # The three bounds on the negative weights: Hansen 2016, eq. 50 to 52.
        active = min(
            1 + c_1 / c_mu,
            1 + 2 / float(weights.negative @ weights.negative) / (mu + 2),
            (1 - c_1 - c_mu) / (min(d, 2 * family) * c_mu),
        )
        self.by_rank = c_mu * (weights.positive + active * weights.negative)
        decay = c_1 + float(self.by_rank.sum())
        gap = max(1, family // (2 * population))  # a large family is factorised less often
        self.rates = min(1, math.sqrt(mu * unit)), c_1, decay, gap

    def imitate(self, factor: Floats) -> None:
        """Become the network nearest to the covariance factor · factorᵀ."""
        size = len(factor)
        kernels.accumulate(self.layer, 0.0, factor, np.ones(size), 1.0, np.zeros((size, 1)), 0.0)
        kernels.regress(self.layer, 1e-60)


class Shape:
    """A covariance over `links` (d, d); `links_complete` says that no other pair interacts."""

    def __init__(self, links: Bools, links_complete: bool, weights: Weights) -> None:
        d = len(links)
        layer = chordal_layer(links)
        if len(layer.parents) > parameters.MOST_DENSITY * d * (d - 1) / 2:
            layer, links_complete = chordal_layer(np.zeros_like(links)), False
        # Where ranks say little about most of many variables, as for the largest of many errors,
        # fast rates let the shape drift until the search stalls. A sparse sum is not like that.
        fading = float(np.interp(d, parameters.BOOST_FADES, (1, 0)))
        rate_boost = 1.0 if links_complete else fading
        self._network = _Learner(layer, weights, 1.0 if len(layer.parents) else rate_boost)
        complete = ~np.eye(d, dtype=bool)
        self._remainder = (
            None if links_complete else _Learner(chordal_layer(complete), weights, rate_boost)
        )
        inner = self._remainder or self._network
        self._table = np.array([weights.positive, self._network.by_rank, inner.by_rank])
        learners = [self._network] if links_complete else [self._network, inner]
        self._rates = np.array([learner.rates for learner in learners], kernels.RATES)
        self._paths = np.zeros((len(learners), d, 1))
        self._pace, self._updates = 1.0, 0

    def colour(self, white: Floats) -> Sample:
        inner = white if self._remainder is None else kernels.colour(self._remainder.layer, white)
        return Sample(white, inner, kernels.colour(self._network.layer, inner))

    def weigh(self, sample: Sample, ranking: Ints) -> Floats:
        """Weights (3, n) of the steps: for the mean, the network and the remainder."""
        return kernels.pair_weights(ranking, self._table, sample.white)

    def learn(self, sample: Sample, weights: Floats, gain: float) -> None:
        """Adapt to a weighed sample; `gain` scales the mean's move to a standard step."""
        self._updates += 1
        network, remainder = self._network.layer, (self._remainder or self._network).layer
        state = self._rates, parameters.SHRINK_LIMIT, self._paths, self._updates, self._pace
        kernels.adapt(network, remainder, *state, *sample, weights, gain)

    def review(self) -> None:
        """Damp the network by the condition number of the remainder's correlations.

        This is the damping factor β of Akimoto and Hansen 2020, with their threshold of 2.
        """
        if self._remainder is not None:
            layer = self._remainder.layer
            scale = np.sqrt(layer.covariance.diagonal())
            # A complete layer's parents are the later nodes, so the upper triangle is kept.
            spectrum = np.linalg.eigvalsh(layer.covariance / np.outer(scale, scale), UPLO="U")
            self._pace = 1 / max(1, math.sqrt(spectrum[-1] / max(spectrum[0], 1e-16)) - 1)

    @property
    def spreads(self) -> Floats:
        """Each variable's standard deviation (d,); with a remainder and edges, roughly."""
        variances = self._network.layer.covariance.diagonal()
        if self._remainder is not None:
            variances = variances * self._remainder.layer.covariance.diagonal()
        return np.sqrt(variances)

    def rescale(self, factors: Floats) -> None:
        """Multiply each variable by a factor (d,)."""
        layer = self._network.layer
        layer.covariance[:] *= np.outer(factors, factors)
        layer.deviations[:] *= factors
        kernels.regress(layer, parameters.SHRINK_LIMIT)

    def factor(self) -> Floats:
        """A matrix (d, d) whose product with its transpose is the covariance."""
        return self.colour(np.eye(self._paths.shape[1])).steps

    def imitate(self, factor: Floats) -> None:
        """Take over the covariance factor · factorᵀ, as far as this shape can hold it."""
        self._network.imitate(factor)
        if self._remainder is not None:
            self._remainder.imitate(kernels.whiten(self._network.layer, factor))
