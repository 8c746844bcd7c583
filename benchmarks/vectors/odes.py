"""Fits of differential equations through `solve_ivp` at its default tolerances.

The solver chooses its own steps, so the residuals jump by a thousandth or more as the parameters
change. The observations come from an accurate solution, with noise added.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.vectors.problems import Problem
from stochbn.support import Floats

TIMES = 40  # at which each state is observed
NOISE = 0.05  # of the observations, as a share of each state's standard deviation
START_FACTOR = 1.5  # each parameter starts within this factor of its true value
RANGE_FACTOR = 5  # and is bounded by this one


class Model(NamedTuple):
    """The rates of change `rates(time, state, *parameters)`, and the true setting."""

    rates: Callable[..., list[float]]
    first_state: list[float]
    duration: float
    truth: list[float]


MODELS = {
    "FitzHugh-Nagumo": Model(
        lambda _, y, a, b, c: [c * (y[0] - y[0] ** 3 / 3 + y[1]), (a - y[0] - b * y[1]) / c],
        [-1, 1], 20, [0.2, 0.2, 3],
    ),
    "Lotka-Volterra": Model(
        lambda _, y, a, b, c, d: [y[0] * (a - b * y[1]), y[1] * (d * y[0] - c)],
        [1, 1], 10, [1.5, 1, 3, 1],
    ),
    "SEIR epidemic": Model(
        lambda _, y, a, b, c: [-a * y[0] * y[2], a * y[0] * y[2] - b * y[1], b * y[1] - c * y[2]],
        [0.99, 0, 0.01], 100, [0.5, 0.2, 0.1],
    ),
}  # fmt: skip


def ode_fit(name: str, seed: int) -> Problem:
    """A fit of one of the `MODELS`, with its own noise and start."""
    model, rng = MODELS[name], np.random.default_rng(seed)
    times, truth = np.linspace(0, model.duration, TIMES + 1)[1:], np.array(model.truth, dtype=float)

    def solve(parameters: Floats, **options: float) -> Floats:
        span, args = (0, model.duration), tuple(parameters)
        states = solve_ivp(model.rates, span, model.first_state, t_eval=times, args=args, **options)
        return states.y if states.success else np.full((len(model.first_state), TIMES), np.nan)

    exact = solve(truth, rtol=1e-10, atol=1e-12)
    spreads = NOISE * exact.std(axis=1, keepdims=True)
    observed = exact + spreads * rng.standard_normal(exact.shape)
    start = truth * START_FACTOR ** rng.uniform(-1, 1, len(truth))
    bounds = truth / RANGE_FACTOR, truth * RANGE_FACTOR
    return Problem(
        f"{name}-{seed}", lambda x: ((solve(x) - observed) / spreads).ravel(), start, *bounds, True
    )
