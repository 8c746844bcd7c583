"""The shape of the search distribution: a Gaussian network, and a dense remainder if need be.

A step is network(remainder(z)) for a standard normal z. The network has few parameters and learns
fast. The remainder learns at CMA-ES's pace whatever the network cannot express. With no edges this
is diagonal acceleration (Akimoto and Hansen 2020), whose learning rates and damping it follows.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes import kernels
from algorithms.methods.sbnes.kernels import Layer
from stochbn.support import Bools, Floats, Ints

_SHRINK_LIMIT = 0.2  # of a conditional variance, in one update
_MOST_DENSITY = 0.5  # a fuller network is no faster than the remainder alone


def chordal_layer(links: Bools) -> Layer:
    """A standard normal layer over symmetric `links` (d, d), by minimum-degree elimination.

    The neighbours of an eliminated node become its parents, and are linked to each other.
    """
    size, links = len(links), links.copy()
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
    return Layer(nodes, first, parents, np.eye(size), np.zeros(len(parents)), np.ones(size))


class Weights(NamedTuple):
    """Rank weights: the better half's sum to 1, the worse half's to -1."""

    positive: Floats
    negative: Floats
    mu: float  # the effective number of selected points

    @classmethod
    def of(cls, population: int) -> "Weights":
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
    """A layer with its evolution path, and the learning rates that its size allows."""

    def __init__(self, layer: Layer, weights: Weights) -> None:
        self.layer = layer
        d, population, mu = len(layer.order), len(weights.positive), weights.mu
        family = int(np.diff(layer.first).max()) + 1
        unit = 1 / (2 * (len(layer.parents) / d + 2) * (d + 1) ** 0.75 + mu / 2)
        # Mirrored, orthogonal steps carry less noise, which small populations turn into speed.
        haste = 1 + min(1, (4 + 3 * math.log(d)) / population)
        self.c_1 = 1.5 * unit
        c_mu = haste * unit * (mu + 1 / mu - 2 + population / (2 * population + 10))
        c_mu = min(c_mu, 1 - self.c_1)
        self.c_c = min(1, math.sqrt(mu * unit))
        active = min(
            1 + self.c_1 / c_mu,
            1 + 2 / float(weights.negative @ weights.negative) / (mu + 2),
            (1 - self.c_1 - c_mu) / (min(d, 2 * family) * c_mu),
        )
        self.by_rank = c_mu * (weights.positive + active * weights.negative)
        self.decay = self.c_1 + float(self.by_rank.sum())
        self.path = np.zeros((d, 1))
        self._gap, self._updates = max(1, family // (2 * population)), 0

    def extend_path(self, steps: Floats, move: Floats, gain: float) -> None:
        gain *= math.sqrt(self.c_c * (2 - self.c_c))
        kernels.follow(self.path[:, 0], 1 - self.c_c, gain, steps, move)

    def learn(self, steps: Floats, weights: Floats, path: Floats, pace: float = 1.0) -> None:
        """The rank-one and rank-μ updates of CMA-ES, along the edges."""
        path = path * math.sqrt(pace * self.c_1)
        kernels.accumulate(self.layer, 1 - pace * self.decay, steps, pace * weights, path)
        self._updates += 1
        if self._updates % self._gap == 0:  # a large family is factorised less often
            kernels.regress(self.layer, _SHRINK_LIMIT)

    def imitate(self, factor: Floats) -> None:
        """Become the network nearest to the covariance factor · factorᵀ."""
        size = len(factor)
        kernels.accumulate(self.layer, 0.0, factor, np.ones(size), np.zeros((size, 1)))
        kernels.regress(self.layer, 1e-60)


class Shape:
    """A covariance over `links` (d, d); `sealed` says that no other pair interacts."""

    def __init__(self, links: Bools, sealed: bool, weights: Weights) -> None:
        d = len(links)
        layer = chordal_layer(links)
        if len(layer.parents) > _MOST_DENSITY * d * (d - 1) / 2:
            layer, sealed = chordal_layer(np.zeros_like(links)), False
        self._network = _Learner(layer, weights)
        complete = ~np.eye(d, dtype=bool)
        self._remainder = None if sealed else _Learner(chordal_layer(complete), weights)
        inner = self._remainder or self._network
        self._table = np.array([weights.positive, self._network.by_rank, inner.by_rank])
        self._pace = 1.0

    def colour(self, white: Floats) -> Sample:
        inner = white if self._remainder is None else kernels.colour(self._remainder.layer, white)
        return Sample(white, inner, kernels.colour(self._network.layer, inner))

    def weigh(self, sample: Sample, ranking: Ints) -> Floats:
        """Weights (3, n) of the steps: for the mean, the network and the remainder."""
        return kernels.pair_weights(ranking, self._table, sample.white)

    def learn(self, sample: Sample, weights: Floats, gain: float) -> None:
        """Adapt to a weighed sample; `gain` scales the mean's move to a standard step."""
        network, remainder = self._network, self._remainder
        network.extend_path(sample.steps, weights[0], gain)
        if remainder is None:
            network.learn(sample.steps, weights[1], network.path)
            return
        remainder.extend_path(sample.steps, weights[0], gain)
        # The network learns as if the remainder were not there, and slowly once that is skewed.
        white_path = kernels.whiten(remainder.layer, kernels.whiten(network.layer, network.path))
        remainder.learn(sample.inner, weights[2], kernels.whiten(network.layer, remainder.path))
        steps = kernels.colour(network.layer, sample.white)
        network.learn(steps, weights[1], kernels.colour(network.layer, white_path), self._pace)

    def review(self) -> None:
        """Damp the network by the condition number of the remainder's correlations."""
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
        kernels.regress(layer, _SHRINK_LIMIT)

    def factor(self) -> Floats:
        """A matrix (d, d) whose product with its transpose is the covariance."""
        return self.colour(np.eye(len(self._network.path))).steps

    def imitate(self, factor: Floats) -> None:
        """Take over the covariance factor · factorᵀ, as far as this shape can hold it."""
        self._network.imitate(factor)
        if self._remainder is not None:
            self._remainder.imitate(kernels.whiten(self._network.layer, factor))
