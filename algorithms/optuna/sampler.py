"""The sampler that Optuna calls."""

from __future__ import annotations

import functools
import json
import threading
import time
from collections.abc import Sequence
from typing import Any

from algorithms.checkpoints.fingerprint import describe_option, digest
from algorithms.core.inputs import reject_unknown
from algorithms.core.optimizer import Optimizer, own_options
from algorithms.minimizing import method_class
from algorithms.optuna.replay import TURN, Replay, Suggestion, Turn, is_enqueued
from stochbn import InputError, StochasticBayesianNetwork
from stochbn.support import Seed, make_rng, require

optuna: Any = require("optuna", "optuna")

_LOCK = threading.RLock()  # not an attribute, so that samplers can be pickled
# Another process notes its turn right after it creates a trial; it has died if that takes longer.
_SECONDS_FOR_A_TURN = 5.0
_SECONDS_BETWEEN_LOOKS = 0.02


class OptunaSampler(optuna.samplers.BaseSampler):
    """Samples a study's numeric parameters together, with any of `METHODS`.

    Trials may overlap, and the samplers of all processes on one storage make one search.

    >>> import optuna
    >>> from algorithms.optuna import OptunaSampler
    >>> study = optuna.create_study(sampler=OptunaSampler(seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("a", -5, 5) - 2) ** 2, n_trials=80)
    >>> round(study.best_params["a"], 1)
    2.0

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
        kind = method_class(method)
        reject_unknown(kind.name, method_options, own_options(kind))
        self._build = functools.partial(kind, **method_options)
        settings = json.dumps([kind.name, describe_option(method_options)], sort_keys=True)
        self._settings = digest(settings.encode())
        self._rng = make_rng(seed)
        self._independent = independent_sampler or optuna.samplers.RandomSampler(
            seed=int(self._rng.integers(2**32))
        )
        self._withheld: set[str] = set()
        self._offered: dict[int, Suggestion] = {}  # by trial, between Optuna's two calls
        self._replay: Replay | None = None
        self._study: tuple[Any, ...] = ()  # tells the study that is followed from any other

    @property
    def network(self) -> StochasticBayesianNetwork:
        """What the method has learned about which parameters interact."""
        if self._replay is None or self._replay.search is None:
            raise InputError("there is no network before the second trial with numeric parameters")
        return self._replay.search.optimizer.network

    def before_trial(self, study: Any, trial: Any) -> None:
        """Note the trial's turn in the storage, and let the independent sampler prepare."""
        if not is_enqueued(trial):
            earlier = _trials(study)[: trial.number]
            unfinished = [other.number for other in earlier if not other.state.is_finished()]
            seed, withheld = int(self._rng.integers(2**53)), sorted(self._withheld)
            turn = Turn(trial.number, self._settings, seed, unfinished, withheld)
            study._storage.set_trial_system_attr(trial._trial_id, TURN, turn._asdict())
        self._independent.before_trial(study, trial)

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """The numeric parameters that every complete trial has."""
        if len(study.directions) > 1:
            raise InputError("OptunaSampler optimizes one objective, and this study has several")
        suggestion = self._offered[trial.number] = self._suggestion(study, trial)
        return dict(suggestion.space)

    def sample_relative(
        self, study: Any, trial: Any, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        """The method's point for this trial."""
        offered = self._offered.pop(trial.number, None)
        space, parameters = offered or self._suggestion(study, trial)
        self._withheld = space.keys() - search_space.keys()
        return {name: value for name, value in parameters.items() if name in search_space}

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """Leave a parameter to the independent sampler."""
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Any, trial: Any, state: Any, values: Sequence[float] | None
    ) -> None:
        """Let the independent sampler finish. The method reads the result from the storage."""
        self._independent.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        """Optuna calls this before it runs trials in parallel."""
        self._rng = make_rng(None)
        self._independent.reseed_rng()

    def _suggestion(self, study: Any, trial: Any) -> Suggestion:
        with _LOCK:
            deadline = time.monotonic() + _SECONDS_FOR_A_TURN
            while True:
                trials = _trials(study)
                replay = self._replay_of(study, trials)
                if replay.advance(trials, trial.number, patient=time.monotonic() < deadline):
                    return replay.suggestion(trial.number)
                time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _replay_of(self, study: Any, trials: Sequence[Any]) -> Replay:
        identity = study.study_name, trials[0].datetime_start
        if self._replay is None or identity != self._study or self._replay.is_outdated(trials):
            maximize = study.direction == optuna.study.StudyDirection.MAXIMIZE
            self._replay, self._study = Replay(self._build, self._settings, maximize), identity
        return self._replay


def _trials(study: Any) -> Sequence[Any]:
    """All trials by number, from the storage: under Hyperband, `study` shows only some."""
    trials: Sequence[Any] = study._storage.get_all_trials(study._study_id, deepcopy=False)
    return trials
