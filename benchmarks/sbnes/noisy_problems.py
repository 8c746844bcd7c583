"""Stochastic simulators and noisy test functions whose true mean is known.

SBN-ES was tuned on `TUNING`. No constant was chosen on the problems of `HELD_OUT`.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import TypeAlias

import numpy as np
from scipy import optimize, special, stats

from benchmarks.sbnes import classics
from stochbn.support import Floats

Rng: TypeAlias = np.random.Generator
Mean = Callable[[Floats], float]


class Noisy:
    """`call(x, rng)` gives one noisy value, and `mean(x)` the true one.

    `exact` is False if the calls do not average to quite that value.
    """

    def __init__(
        self,
        call: Callable[[Floats, Rng], float],
        mean: Mean,
        bounds: list[tuple[float, float]],
        least: float | None = None,
        exact: bool = True,
    ) -> None:
        self.call, self.mean, self.bounds, self.exact = call, mean, np.array(bounds), exact
        self._least = least

    def objective(self, rng: Rng) -> Mean:
        """The function that an optimizer sees."""
        return lambda x: self.call(x, rng)

    @cached_property
    def least(self) -> float:
        """The least true value; if it was not given, that of descents from four points."""
        if self._least is not None:
            return self._least
        starts = np.linspace(self.bounds[:, 0], self.bounds[:, 1], 6)[1:-1]
        ends = (optimize.minimize(self.mean, x, bounds=self.bounds, tol=1e-12) for x in starts)
        return float(min(end.fun for end in ends))


def plus_noise(
    function: classics.Function,
    dim: int,
    noise: Callable[[float, Rng], float],
    rotated: bool = False,
) -> Noisy:
    """A shifted function on [-5, 5]^d, plus `noise(value, rng)`."""
    moved = classics.moved(function, dim, 0, rotated)

    def mean(x: Floats) -> float:
        return float(moved(x[None])[0])

    def call(x: Floats, rng: Rng) -> float:
        return (value := mean(x)) + noise(value, rng)

    return Noisy(call, mean, [(-5, 5)] * dim, 0.0)


def normal(size: float) -> Callable[[float, Rng], float]:
    return lambda _, rng: rng.normal(0, size)


def sphere(z: Floats) -> Floats:
    return (z**2).sum(axis=1)


def ellipsoid(z: Floats) -> Floats:
    return z**2 @ np.geomspace(1, 1e3, z.shape[1])


def skewed(z: Floats) -> Floats:
    return (np.exp(z) - z - 1).sum(axis=1)


def stock() -> Noisy:
    """The daily cost of the stock levels of six products, over 30 days of gamma demand."""
    shapes, scales = np.array([2, 3, 4, 6, 2, 9]), np.array([10, 5, 8, 4, 15, 5])
    shortage = np.array([4, 9, 3, 6, 5, 12])  # the cost of a unit short; one left over costs 1

    def call(levels: Floats, rng: Rng) -> float:
        left = levels - rng.gamma(shapes, scales, (30, 6))
        return float(np.maximum(left, -shortage * left).mean(axis=0).sum())

    def mean(levels: Floats) -> float:
        demand, tail = shapes * scales, special.gammaincc
        short = demand * tail(shapes + 1, levels / scales) - levels * tail(shapes, levels / scales)
        return float((levels - demand + (1 + shortage) * short).sum())

    return Noisy(call, mean, [(0, 150)] * 6)


def _time_in_queues(arrivals: Floats, rates: Floats, customers: int, rng: Rng) -> Floats:
    """The mean time (k,) in each of k M/M/1 queues, from the steady state (Lindley's recursion)."""
    service = rng.exponential(1 / rates, (customers, len(rates)))
    steps = np.roll(service, 1, axis=0) - rng.exponential(1 / arrivals, service.shape)
    steps[0] = rng.exponential(1 / (rates - arrivals)) * (rng.random(len(rates)) < arrivals / rates)
    walk = steps.cumsum(axis=0)
    return (walk - np.minimum(np.minimum.accumulate(walk), 0) + service).mean(axis=0)


def queues() -> Noisy:
    """The service rates of four queues: their cost, and the time that 500 customers spend."""
    arrivals, prices = np.array([1, 0.8, 1.2, 0.5]), np.array([1, 2, 0.5, 3])
    return Noisy(
        lambda x, rng: float(prices @ x + _time_in_queues(arrivals, x, 500, rng).sum()),
        lambda x: float(prices @ x + (1 / (x - arrivals)).sum()),
        [(rate + 0.05, 6) for rate in arrivals],
    )


def priced_queues() -> Noisy:
    """Two counters that share their customers: the price and the spare capacity of each."""

    def loss(x: Floats, times: Callable[[Floats, Floats], Floats]) -> float:
        prices, spare, appeal = x[:2], x[2:], np.exp(np.array([3, 2]) - x[:2] / 2)
        arrivals = 6 * appeal / (1 + appeal.sum())
        waiting = arrivals @ times(arrivals, arrivals + spare)
        return float(waiting + 0.8 * (arrivals + spare).sum() - prices @ arrivals)

    return Noisy(
        lambda x, rng: loss(x, partial(_time_in_queues, customers=200, rng=rng)),
        lambda x: loss(x, lambda arrivals, rates: 1 / (rates - arrivals)),
        [(1, 12)] * 2 + [(0.2, 6)] * 2,
    )


def epidemic() -> Noisy:
    """One national and three local measures against Reed-Frost outbreaks, five in each town."""
    people, contacts, prices = 40, np.array([2.5, 3.5, 4.5]), np.array([40, 15, 20, 25])

    def escape(x: Floats) -> Floats:
        return 1 - contacts * (1 - x[0]) * (1 - x[1:]) / people

    def call(x: Floats, rng: Rng) -> float:
        well, ill = np.full((5, 3), people), np.ones((5, 3), dtype=int)
        while ill.any():
            ill = rng.binomial(well, 1 - escape(x) ** ill)
            well -= ill
        return float(prices @ x**2 + (people - well).mean(axis=0).sum())

    def mean(x: Floats) -> float:
        # Let the ill meet the well one at a time. `chances` is over the number still well.
        well, cases = np.arange(people + 1), 0.0
        for stay in escape(x):
            step, chances = stats.binom.pmf(well, well[:, None], stay), np.eye(people + 1)[-1]
            for spent in range(people + 1):  # it ends when all the ill have had their turn
                chances = chances @ step
                cases += spent * chances[people - spent]
                chances[people - spent] = 0
        return float(prices @ x**2 + cases)

    return Noisy(call, mean, [(0, 0.95)] * 4)


def likelihood() -> Noisy:
    """Minus the simulated log-likelihood of a logit with a random intercept for 40 subjects.

    A call integrates over 20 fresh draws. The true value is the mean of 300 fixed calls.
    """
    rng = np.random.default_rng(0)
    features = np.dstack([np.ones((40, 4)), rng.normal(size=(40, 4, 3))])
    odds = features @ [0.5, 1, -1, 0.3] + 1.5 * rng.normal(size=(40, 1))
    signs = np.where(rng.random(odds.shape) < special.expit(odds), 1, -1)

    def loss(x: Floats, draws: Floats) -> float:
        scores = signs[..., None] * ((features @ x[:4])[..., None] + x[4] * draws)
        chances = special.expit(scores).prod(axis=2).mean(axis=2)
        return float(-np.log(chances).sum(axis=1).mean())

    fixed = rng.normal(size=(300, 40, 1, 20))
    return Noisy(
        lambda x, rng: loss(x, rng.normal(size=(1, 40, 1, 20))),
        partial(loss, draws=fixed),
        [(-4, 4)] * 4 + [(0.1, 5)],
        exact=False,
    )


def bbob_noisy(number: int) -> Noisy:
    """A function of COCO's bbob-noisy in five variables, from pycma's copy of the suite."""
    from cma import bbobbenchmarks

    function, least = bbobbenchmarks.instantiate(number, 1)

    def call(x: Floats, rng: Rng) -> float:
        vars(bbobbenchmarks).update(_rand=rng.random, _randn=rng.standard_normal)
        return float(function(x))

    return Noisy(call, lambda x: float(function._evalfull(x)[1]), [(-5, 5)] * 5, least, False)


def _coco(*numbers: int) -> dict[str, Callable[[], Noisy]]:
    return {f"bbob-noisy f{number}": partial(bbob_noisy, number) for number in numbers}


TUNING: dict[str, Callable[[], Noisy]] = {
    "Sphere, d = 5": partial(plus_noise, sphere, 5, normal(1)),
    "Sphere, d = 10": partial(plus_noise, sphere, 10, normal(0.1)),
    "Rotated ellipsoid": partial(plus_noise, ellipsoid, 5, normal(1), True),
    "Rosenbrock": partial(plus_noise, lambda z: optimize.rosen(z.T + 1), 4, normal(0.1)),
    "Skewed minimum": partial(plus_noise, skewed, 8, normal(0.3), True),
    "Stock levels": stock,
    "Queues": queues,
    **_coco(101, 104, 107, 108, 109, 116, 122),
}
HELD_OUT: dict[str, Callable[[], Noisy]] = {
    "Priced queues": priced_queues,
    "Epidemic": epidemic,
    "Simulated likelihood": likelihood,
    "Heavy tails": partial(plus_noise, classics.zakharov, 4, lambda _, rng: rng.standard_t(2.5)),
    "Uneven noise": partial(
        plus_noise, classics.beale, 2, lambda value, rng: rng.normal(0, 0.1 + 0.2 * value)
    ),
    **_coco(102, 106, 113, 119, 121),
}


@cache
def problem(name: str) -> Noisy:
    return (TUNING | HELD_OUT)[name]()
