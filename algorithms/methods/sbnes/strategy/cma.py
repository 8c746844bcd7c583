"""One run of the evolution strategy, from a start to its convergence."""

import math
from statistics import median

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.strategy import kernels
from algorithms.methods.sbnes.strategy.shape import Shape, Weights
from stochbn.support import Bools, Floats


class Strategy:
    """Mean, step size and shape, adapted as in CMA-ES from mirrored, orthogonal samples."""

    def __init__(
        self,
        start: Floats,
        sigma: float | Floats,
        population: int,
        links: Bools,
        links_complete: bool,
        box: Box,
    ) -> None:
        d = len(start)
        self.mean, self.sigma = box.unfold(start), float(np.max(sigma))
        self._box, self._links, self._links_complete = box, links, links_complete
        self._set_population(population)
        self.shape = Shape(links, links_complete, self._weights)
        if np.min(sigma) < self.sigma:
            self.shape.rescale(np.asarray(sigma) / self.sigma)
        self._chi = math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d))  # E‖N(0, I)‖
        self._path, self._path_variance = np.zeros(d), 0.0
        widths = np.minimum(box.upper - box.lower, parameters.WIDEST_UNBOUNDED_RANGE)
        self._widest = parameters.WIDEST_SPREAD * widths
        self._review_gap = 5 + d // 5
        self._unused: list[Floats] = []  # steps drawn for `propose_pair`
        self._bests: list[float] = []
        self._medians: list[float] = []

    def _set_population(self, population: int) -> None:
        self.population, self._weights = population, Weights.of(population)
        d, mu = len(self.mean), self._weights.mu
        self._c_s = (mu + 2) / (d + mu + 5)  # c_σ and d_σ: Hansen 2016, eq. 55
        self._d_s = 1 + self._c_s + 2 * max(0, math.sqrt((mu - 1) / (d + 1)) - 1)
        self.window = 10 + 30 * d // population  # Hansen 2016, appendix B.3

    def resize(self, population: int) -> None:
        """Go on with another population, between two generations."""
        self._set_population(population)
        self.assume(self._links, self._links_complete, self.factor())

    @property
    def generations(self) -> int:
        return len(self._bests)

    @property
    def typical_value(self) -> float:
        """The median value of the last generation."""
        return self._medians[-1] if self._medians else math.inf

    @property
    def centre(self) -> Floats:
        """The mean (d,), inside the box."""
        return np.asarray(self._box.fold(self.mean[None])[0])

    @property
    def spreads(self) -> Floats:
        """Each variable's standard deviation (d,)."""
        return self.sigma * self.shape.spreads

    def propose(self, rng: np.random.Generator) -> Floats:
        """The next generation (population, d), inside the box."""
        self._sample = self.shape.colour(self._draw(rng))
        points = kernels.mirror(self.mean, self.sigma, self._sample.steps, self.population)
        return self._box.fold(points)

    def propose_pair(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """One standard normal step (d,), and its two mirrored points (2, d) inside the box."""
        if not self._unused:
            self._unused = list(self._draw(rng).T)
        white = self._unused.pop()
        steps = self.shape.colour(white[:, None].copy()).steps
        return white, self._box.fold(kernels.mirror(self.mean, self.sigma, steps, 2))

    def adopt(self, white: Floats) -> None:
        """Take steps (d, n) from `propose_pair` as those of the last generation.

        The mean may have moved since they were drawn. They then act like a delayed gradient, as in
        asynchronous natural evolution strategies (Glasmachers 2013).
        """
        self._sample = self.shape.colour(np.ascontiguousarray(white))

    def _draw(self, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal(((self.population + 1) // 2, len(self.mean)))
        return kernels.orthogonalise(normal)

    def update(self, values: Floats) -> None:
        """Adapt to the ranks of the generation's values."""
        ranking = values.argsort(kind="stable")
        weights = self.shape.weigh(self._sample, ranking)
        move = weights[0]
        kernels.follow(self.mean, 1.0, self.sigma, self._sample.steps, move)
        # Mirrored weights partly cancel, so the move is scaled by its own expected length.
        gain = 1 / math.sqrt(move @ move)
        steady = self._adapt_sigma(move, gain)
        self.shape.learn(self._sample, weights, gain if steady else 0.0)

        self._bests.append(float(values[ranking[0]]))
        self._medians.append(float(values[ranking[len(ranking) // 2]]))
        if self._bests[-1] == values[ranking[-1 - len(ranking) // 4]]:  # a plateau: look further
            self.sigma *= math.exp(parameters.PLATEAU_GROWTH + self._c_s / self._d_s)
        if self.generations % self._review_gap == 0:
            self._review()

    def _adapt_sigma(self, move: Floats, gain: float) -> bool:
        """Cumulative step-size adaptation (Hansen 2016, eq. 43 and 44).

        Returns h_σ, which is False while the step size is far too small.
        """
        d, fresh = len(self.mean), self._c_s * (2 - self._c_s)
        gain *= math.sqrt(fresh)
        squares = kernels.follow(self._path, 1 - self._c_s, gain, self._sample.white, move)
        self._path_variance += fresh * (1 - self._path_variance)
        excess = math.sqrt(squares) / self._chi - math.sqrt(self._path_variance)
        self.sigma *= math.exp(min(1.0, self._c_s / self._d_s * excess))
        return squares / self._path_variance < (2 + 4 / (d + 1)) * d

    def _review(self) -> None:
        """The slower upkeep: the shape's damping, and no spread beyond what the box can use."""
        self.shape.review()
        excess = self.spreads / self._widest
        if excess.max() > 1:
            common = max(1.0, excess.min())
            self.sigma /= common
            self.shape.rescale(np.minimum(1, common / excess))

    def reshape(self, links: Bools, links_complete: bool) -> None:
        """Move to other links, keeping as much of the covariance as they can hold."""
        if links_complete != self._links_complete or not np.array_equal(links, self._links):
            self.assume(links, links_complete, self.factor())

    def assume(self, links: Bools, links_complete: bool, factor: Floats) -> None:
        """Sample with the covariance factor · factorᵀ from now on."""
        self._links, self._links_complete = links, links_complete
        self.sigma, self.shape = (
            float(np.abs(factor).max()),
            Shape(links, links_complete, self._weights),
        )
        self.shape.imitate(factor / self.sigma)
        self._review()

    def follow(self, told: Floats, proposed: Floats) -> None:
        """Move the mean to a leading point, in the variables where it lay far from its proposal."""
        far = np.abs(told - proposed) > self.spreads
        self.mean[far] = self._box.unfold(told)[far]

    def shift_values(self, offset: float) -> None:
        """Note that the objective has changed by a constant since the last generation."""
        self._bests = [value + offset for value in self._bests]
        self._medians = [value + offset for value in self._medians]

    def factor(self) -> Floats:
        """A matrix (d, d) that turns standard normal steps into the strategy's."""
        return self.sigma * self.shape.factor()

    def is_over(self, best_known: float, tol: float = 0.0) -> bool:
        """Whether the run has converged, stalled, or settled well above the best value known."""
        recent = parameters.FLAT_GENERATIONS
        if self.generations < recent or self.generations % 5:
            return False
        best = min(self._bests[-recent:])
        level = best + max(tol, parameters.VALUE_RESOLUTION * abs(best))
        if max(self._medians[-recent:]) <= level:
            return True
        if self.generations >= self.window:
            worst = max(self._bests[-self.window :])
            if worst <= level + parameters.HOPELESS_PROGRESS * (best - best_known):
                return True
        sizes = np.maximum(np.abs(self.mean), parameters.SMALLEST_COORDINATE)
        if (self.spreads < parameters.EPSILON * sizes).all():
            return True
        least = parameters.STAGNATION_GENERATIONS + 30 * len(self.mean) // self.population
        return self.generations % 20 == 0 and self.has_stalled(least)

    def has_stalled(self, least: int) -> bool:
        """Whether the values have not improved over the latest generations, `least` at least."""
        span = max(least, int(parameters.STAGNATION_HISTORY * self.generations))
        part = int(parameters.STAGNATION_ENDS * span)
        return self.generations >= span and all(
            median(history[-part:]) >= median(history[-span : part - span])
            for history in (self._bests, self._medians)
        )
