"""IPOP-CMA-ES through pycma, for comparison with this package's methods."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from algorithms.core.optimizer import Optimizer
from stochbn.support import Floats, check_count, require

_STEP = 0.3  # in box widths
_HUGE = 1e100
_MOST_DOUBLINGS = 10


class IPOPCMAES(Optimizer):
    """CMA-ES that restarts from a random point with twice the population (Auger and Hansen 2005).

    It needs the `cma` extra. It draws from its own generator and writes no files.

    >>> from algorithms import minimize
    >>> from algorithms.studies import IPOPCMAES
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, IPOPCMAES, target=1e-6, seed=0).success
    True

    Args:
        population_size: That of the first run; pycma's 4 + 3 ln d unless given.
    """

    name = "ipop-cma-es"
    _remembers_points = True

    def __init__(self, bounds: Any, *, population_size: int | None = None, **common: Any) -> None:
        super().__init__(bounds, **common)
        if population_size is None:
            population_size = 4 + int(3 * np.log(self._dimension))
        self._first_size = check_count("population_size", population_size, 4)
        self._restarts = 0
        self._strategy = self._new_strategy()

    def _new_strategy(self) -> Any:
        use_start = self._start is not None and not self._restarts
        mean = self._start if use_start else self._rng.uniform(self._lower, self._upper)
        options = {
            "popsize": self._first_size * 2 ** min(self._restarts, _MOST_DOUBLINGS),
            "randn": self._normals,
            "seed": np.nan,  # leaves numpy's global generator alone
            "CMA_mirrors": 0,
            "tolfun": 1e-12,
            "tolx": 1e-15,
            "verbose": -9,
            "verb_log": 0,
            "signals_filename": "",
        }
        if np.isfinite([self._hard_lower, self._hard_upper]).any():
            options["bounds"] = [list(self._hard_lower), list(self._hard_upper)]
        if self._dimension == 1:
            options["maxstd"] = np.inf  # pycma's limit on the step fails in one dimension
        return require("cma", "cma").CMAEvolutionStrategy(mean, _STEP, options)

    def _normals(self, *shape: int) -> Floats:
        return self._rng.standard_normal(shape)

    def _propose(self) -> Floats:
        return np.array(self._strategy.ask())

    def _update(self, points: Floats, values: Floats) -> None:
        if np.abs(values).max() > _HUGE:  # pycma does arithmetic on values to decide when to stop
            values = scipy.stats.rankdata(values)
        self._strategy.tell(list(points), values.tolist())
        if self._strategy.stop():
            self._restarts += 1
            self._strategy = self._new_strategy()
