"""The optimizers as an Optuna sampler. This module needs the `optuna` extra."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.core.inputs import reject_unknown
from algorithms.core.optimizer import Optimizer, own_options
from algorithms.minimizing import method_class
from stochbn import InputError, StochasticBayesianNetwork
from stochbn.support import Floats, Seed, make_rng, require

optuna: Any = require("optuna", "optuna")

__all__ = ["OptunaSampler"]

_LOCK = threading.RLock()  # not an attribute, so that samplers can be pickled


class OptunaSampler(optuna.samplers.BaseSampler):
    """Samples a study's numeric parameters together, with any of `METHODS`.

    Args:
        method: A name in `METHODS`, or a subclass of `Optimizer`.
        seed: An int, a `numpy.random.Generator` or None.
        independent_sampler: Samples the first trial, categorical parameters and those that only
            some trials have. By default it is Optuna's `RandomSampler`.
        **method_options: The method's own, such as `population_size`.
    """

    def __init__(
        self,
        method: str | type[Optimizer] = "sbn-es",
        *,
        seed: Seed = None,
        independent_sampler: Any = None,
        **method_options: Any,
    ) -> None:
        self._method = method_class(method)
        reject_unknown(self._method.name, method_options, own_options(self._method))
        self._options = method_options
        self._rng = make_rng(seed)
        self._independent = independent_sampler or optuna.samplers.RandomSampler(
            seed=int(self._rng.integers(2**32))
        )
        self._shared_space = optuna.search_space.IntersectionSearchSpace()
        self._search: _Search | None = None

    @property
    def network(self) -> StochasticBayesianNetwork:
        """What the method has learned about which parameters interact."""
        if self._search is None:
            raise InputError("there is no network before the second trial with numeric parameters")
        return self._search.optimizer.network

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """The numeric parameters that every finished trial has."""
        if len(study.directions) > 1:
            raise InputError("OptunaSampler optimizes one objective, and this study has several")
        with _LOCK:
            shared = self._shared_space.calculate(study)
        return {name: d for name, d in shared.items() if hasattr(d, "low") and not d.single()}

    def sample_relative(
        self, study: Any, trial: Any, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        """The next point of the generation. A new search starts from the finished trials."""
        if not search_space:
            return {}
        with _LOCK:
            search = self._search
            if search is None or search.space != search_space or search.optimizer.stop_reason:
                search = self._search = self._start(study, search_space)
            point = search.next_point(self._rng)
        return {
            name: _parameter(distribution, coordinate)
            for (name, distribution), coordinate in zip(search_space.items(), point, strict=True)
        }

    def _start(self, study: Any, space: dict[str, Any]) -> _Search:
        finished = study.get_trials(deepcopy=False, states=[optuna.trial.TrialState.COMPLETE])
        known = [trial for trial in finished if _point(space, trial) is not None]
        points = [_point(space, trial) for trial in known]
        optimizer = self._method(
            {name: (_coordinate(d, d.low), _coordinate(d, d.high)) for name, d in space.items()},
            seed=self._rng,
            integers=[name for name, d in space.items() if d.step is not None],
            log_scale=[name for name, d in space.items() if d.log],
            earlier=(points, [_loss(study, trial.values) for trial in known]) if known else None,
            **self._options,
        )
        return _Search(space, optimizer)

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """Leave a parameter to the independent sampler."""
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Any, trial: Any) -> None:
        """Let the independent sampler prepare."""
        self._independent.before_trial(study, trial)

    def after_trial(
        self, study: Any, trial: Any, state: Any, values: Sequence[float] | None
    ) -> None:
        """Pass a trial's value on; one that failed or was pruned ranks worst."""
        self._independent.after_trial(study, trial, state, values)
        with _LOCK:
            if self._search is not None and (point := _point(self._search.space, trial)):
                complete = state == optuna.trial.TrialState.COMPLETE
                self._search.add(point, _loss(study, values if complete else None))

    def reseed_rng(self) -> None:
        """Optuna calls this before it runs trials in parallel."""
        self._rng = make_rng(None)
        self._independent.reseed_rng()


class _Search:
    """Hands out a generation a point at a time, and closes it with the first values to arrive.

    So a slow or abandoned trial holds nothing up: it counts for the generation that it ends in.
    """

    def __init__(self, space: dict[str, Any], optimizer: Optimizer) -> None:
        self.space = space
        self.optimizer = optimizer
        self._open()

    def _open(self) -> None:
        self._asked = self.optimizer.ask()
        self._handed_out = 0
        self._finished: list[tuple[list[float], float]] = []

    def next_point(self, rng: np.random.Generator) -> Floats:
        """The next proposal or, when all are being evaluated, a blend of two of them."""
        self._handed_out += 1
        if self._handed_out <= len(self._asked):
            return np.asarray(self._asked[self._handed_out - 1])
        return np.asarray(rng.dirichlet([1, 1]) @ rng.choice(self._asked, 2))

    def add(self, point: list[float], value: float) -> None:
        """Take one evaluation."""
        self._finished.append((point, value))
        if len(self._finished) == len(self._asked):
            self.optimizer.tell(*zip(*self._finished, strict=True))
            self._open()


def _coordinate(distribution: Any, value: float) -> float:
    """A parameter as the optimizer sees it: one with steps is the number of its step."""
    if distribution.step is None or distribution.log:
        return float(value)
    return float(round((value - distribution.low) / distribution.step))


def _parameter(distribution: Any, coordinate: float) -> float:
    value = float(coordinate) if distribution.step is None else round(coordinate)
    if distribution.step is not None and not distribution.log:
        value = distribution.low + value * distribution.step
    return min(max(value, distribution.low), distribution.high)


def _point(space: dict[str, Any], trial: Any) -> list[float] | None:
    """A trial's coordinates, or None if it does not lie in `space`."""
    for name, distribution in space.items():
        if trial.distributions.get(name) != distribution:
            return None
        if not distribution.low <= trial.params[name] <= distribution.high:
            return None
    return [_coordinate(distribution, trial.params[name]) for name, distribution in space.items()]


def _loss(study: Any, values: Sequence[float] | None) -> float:
    if values is None:
        return math.nan
    return -values[0] if study.direction == optuna.study.StudyDirection.MAXIMIZE else values[0]
