"""A cell of a study, which is one method on one problem, and a single run of it."""

from __future__ import annotations

import copy
import json
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import stochbn
from algorithms.core.optimizer import Optimizer
from algorithms.problems import Problem, get_problem
from algorithms.studies.results import Run
from stochbn.support import Floats

_TRACE_POINTS_A_DECADE = 50
_WARM_UP_GENERATIONS = 2
_warmed: set[tuple[type[Optimizer], str]] = set()


@dataclass(frozen=True, eq=False)
class Cell:
    """Everything that decides a run but its seed.

    Attributes:
        method: The optimizer's class.
        options: Its keyword arguments, all JSON values.
        problem: Arguments of `get_problem`, or the user's own problem.
        max_evals, max_generations: The limits of a run.
        target: The error that counts as solved and ends a run.
    """

    method: type[Optimizer]
    options: dict[str, Any]
    problem: dict[str, Any] | Problem
    max_evals: int
    max_generations: int | None
    target: float

    @property
    def settings(self) -> str:
        """Canonical JSON, by which a results file recognises the runs of this cell."""
        problem = self.problem
        if isinstance(problem, Problem):
            problem = {"name": problem.name, "box": problem.bounds.tolist()}
        fields = {**vars(self), "method": method_name(self.method), "problem": problem}
        return json.dumps(fields, sort_keys=True)

    def prepare(self, seed: int) -> tuple[Problem, Optimizer]:
        """A fresh problem and optimizer. Settings that either of them refuses fail here."""
        if isinstance(self.problem, Problem):
            problem = copy.deepcopy(self.problem)  # so that no run sees another's state
        else:
            problem = get_problem(**self.problem, seed=seed)
        optimizer = self.method(
            problem.bounds,
            seed=seed,
            max_evals=self.max_evals,
            target=None if problem.optimum is None else problem.optimum + self.target,
            **{"enforce_bounds": problem.bounded, **self.options},
        )
        return problem, optimizer

    def _warm_up(self) -> None:
        """Once a process, load the method's compiled code, so that no run is charged for it."""
        key = self.method, json.dumps(self.options, sort_keys=True)
        if key not in _warmed:
            _, optimizer = self.prepare(0)
            for _ in range(_WARM_UP_GENERATIONS):
                if optimizer.stop_reason is None:
                    points = optimizer.ask()
                    optimizer.tell(points, 1e9 + np.arange(len(points)))
            _warmed.add(key)

    def run(self, seed: int) -> Run:
        """Run to the target or to a limit."""
        self._warm_up()
        problem, optimizer = self.prepare(seed)
        generations, limit = 0, self.max_generations or math.inf
        start = time.thread_time()
        while optimizer.stop_reason is None and generations < limit:
            points = optimizer.ask()
            optimizer.tell(points, problem(points.copy()))
            generations += 1
        seconds = time.thread_time() - start
        result = optimizer.result
        return Run(
            settings=self.settings,
            seed=seed,
            preset=result.preset,
            value=result.fun if math.isfinite(result.fun) else None,
            optimum=None if problem.optimum is None else float(problem.optimum),
            evals=int(result.nfev),
            seconds=round(seconds, 4),
            message=optimizer.stop_reason or f"ran for {generations} generations",
            x=result.x.tolist(),
            trace=_thinned(result.history[["nfev", "best"]].to_numpy(float)),
            stochbn=stochbn.__version__,
        )


def method_name(method: type[Optimizer]) -> str:
    """A class's own `name`; one that it only inherits would confuse it with its parent."""
    return str(vars(method).get("name", method.__name__))


def _thinned(history: Floats) -> list[list[float]]:
    """[evaluations, best value] for the last improvement in each 5% step of evaluations."""
    history = history[np.isfinite(history[:, 1])]
    improvements = history[np.diff(history[:, 1], prepend=np.inf) < 0]
    steps = np.floor(_TRACE_POINTS_A_DECADE * np.log10(improvements[:, 0]))
    kept = improvements[np.diff(steps, append=np.inf) > 0]
    return [[int(evals), best] for evals, best in kept.tolist()]
