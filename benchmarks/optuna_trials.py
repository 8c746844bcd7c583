"""The Optuna sampler with trials that overlap, and with several samplers on one storage."""

from typing import Any

import numpy as np
import optuna
import pandas as pd

from algorithms.optuna import OptunaSampler
from benchmarks.common import publish
from benchmarks.sbnes.families import instance

DIMENSION, TARGET, MOST_TRIALS = 10, 1e-6, 5000
TRIALS_FOR_LINKS = 1000  # a smooth problem may be solved before its links are surveyed
SEEDS = range(5)
# Trials in flight, and samplers.
SETUPS = {"Serial": (1, 1), "4 in flight": (4, 1), "4 samplers": (4, 4)}


def study(family: str, seed: int, in_flight: int, samplers: int) -> tuple[float, bool]:
    """The trials begun until one reached the target, and whether the links were right in the end.

    Whenever all trials are in flight, one of them, chosen at random, finishes.
    """
    problem, rng = instance(family, DIMENSION, seed), np.random.default_rng(seed)
    shared = {"storage": optuna.storages.InMemoryStorage(), "study_name": "study"}
    studies = [
        optuna.create_study(
            **shared, load_if_exists=True, sampler=OptunaSampler(seed=100 * seed + index)
        )
        for index in range(samplers)
    ]
    running, needed = [], np.inf
    for count in range(1, MOST_TRIALS + 1):
        own = studies[count % samplers]
        trial = own.ask()
        point = [trial.suggest_float(f"x{index}", -5, 5) for index in range(DIMENSION)]
        running.append((own, trial, float(problem.function(np.array([point]))[0])))
        if len(running) == in_flight:
            own, trial, value = running.pop(rng.integers(in_flight))
            own.tell(trial, value)
            needed = min(needed, count) if value <= TARGET else needed
        if count >= max(needed, TRIALS_FOR_LINKS):
            break
    edges = own.sampler.network.edge_probabilities.to_numpy()
    return needed, bool(((edges + edges.T >= 0.5) == problem.links).all())


def rows(family: str) -> list[dict[str, Any]]:
    """Medians over the seeds."""
    table = []
    for name, setup in SETUPS.items():
        trials, right = np.array([study(family, s, *setup) for s in SEEDS]).T
        table.append(
            {
                "Problem": family,
                "Study": name,
                "Trials": f"{np.median(trials):,.0f}",
                "Links all right": f"{right.sum():.0f} of {len(SEEDS)}",
            }
        )
    return table


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    publish("parallel", "optuna", pd.DataFrame([*rows("Pairs"), *rows("Tree")]))
