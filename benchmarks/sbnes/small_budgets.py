"""SBN-ES beside COBYQA and Optuna's TPE after 10 d and 20 d calls, with no start point."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from algorithms import minimize
from benchmarks.common import publish
from benchmarks.sbnes import classics
from benchmarks.sbnes.peers import cached
from benchmarks.sbnes.suites import bbob_task
from stochbn.support import Floats

BUDGETS = (10, 20)  # calls for each variable
SEEDS = range(8)
TIE = 1e-6  # values that differ by less count as half a win for each


class Problem(NamedTuple):
    function: Callable[[Floats], float]
    bounds: Floats


def ackley(z: Floats) -> Floats:
    radius, waves = 6.5 * np.sqrt((z**2).mean(axis=1)), np.cos(13 * np.pi * z).mean(axis=1)
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(waves)


def rastrigin(z: Floats) -> Floats:
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def shifted(function: classics.Function, dim: int, seed: int) -> Problem:
    """The minimum lies anywhere in [-4, 4]^d, so that the middle of the box is no hint."""
    shift = np.random.default_rng([dim, seed]).uniform(-4, 4, dim)
    return Problem(lambda x: float(function((x - shift)[None])[0]), np.tile([-5.0, 5], (dim, 1)))


def bbob(number: int, dim: int, seed: int) -> Problem:
    function = bbob_task(number, dim, 1 + seed, "SBN-ES", ()).function
    return Problem(lambda x: float(function(x[None])[0]), np.tile([-5.0, 5], (dim, 1)))


def standard(name: str, *arguments: int, seed: int) -> Problem:
    """A function from `optproblems`, in its usual box."""
    from optproblems import continuous

    found = getattr(continuous, name)(*arguments)
    bounds = np.column_stack([found.min_bounds, found.max_bounds]).astype(float)
    return Problem(lambda x: float(found.objective_function(x.tolist())), bounds)


Maker = Callable[..., Problem]
GROUPS: dict[tuple[str, str], dict[str, Maker]] = {
    ("Rugged", "tuning"): {
        "Ackley": partial(shifted, ackley, 10),
        "Levy": partial(shifted, classics.levy, 5),
        "Rastrigin": partial(shifted, rastrigin, 4),
        "f17": partial(bbob, 17, 5),
    },
    ("Smooth multimodal", "tuning"): {
        "Branin": partial(standard, "Branin"),
        "Hartmann 6": partial(standard, "Hartman6"),
        "Styblinski-Tang": partial(shifted, classics.styblinski_tang, 4),
        "f22": partial(bbob, 22, 3),
    },
    ("Rugged", "held out"): {
        "Griewank": partial(shifted, classics.griewank, 8),
        "Salomon": partial(shifted, classics.salomon, 5),
        "Bohachevsky": partial(shifted, classics.bohachevsky, 3),
        "f15": partial(bbob, 15, 6),
        "f18": partial(bbob, 18, 4),
        "f19": partial(bbob, 19, 5),
    },
    ("Smooth multimodal", "held out"): {
        "Hartmann 3": partial(standard, "Hartman3"),
        "Goldstein-Price": partial(standard, "GoldsteinPrice"),
        "Shekel": partial(standard, "Shekel", 10),
        "Qing": partial(shifted, classics.qing, 3),
        "Wells": partial(shifted, classics.wells, 6),
        "f21": partial(bbob, 21, 5),
    },
}


def cobyqa(problem: Problem, budget: int, seed: int) -> list[float]:
    """Its values in turn, from a random start with a radius of a fifth of the box."""
    (lower, upper), values = problem.bounds.T, []

    def function(unit: Floats) -> float:
        values.append(problem.function(lower + (upper - lower) * unit))
        return values[-1]

    start = np.random.default_rng([1, seed]).random(len(lower))
    options = {"maxfev": budget, "initial_tr_radius": 0.2, "final_tr_radius": 1e-10}
    box = [(0, 1)] * len(lower)
    optimize.minimize(function, start, method="COBYQA", bounds=box, options=options)
    return values


def tpe(problem: Problem, budget: int, seed: int) -> list[float]:
    import optuna

    def function(trial: optuna.Trial) -> float:
        ends = enumerate(problem.bounds)
        return problem.function(np.array([trial.suggest_float(str(k), *end) for k, end in ends]))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(function, n_trials=budget)
    return [float(trial.values[0]) for trial in study.trials]


PEERS = {"COBYQA": ("scipy", cobyqa), "TPE": ("optuna", tpe)}


def wins(name: str, make: Maker) -> Floats:
    """The share (peers, budgets) of the runs in which SBN-ES ends lower."""
    shares = []
    for seed in SEEDS:
        problem = make(seed=seed)
        budgets = [budget * len(problem.bounds) for budget in BUDGETS]
        ours = [minimize(*problem, max_evals=budget, seed=seed).fun for budget in budgets]
        for package, peer in PEERS.values():
            with warnings.catch_warnings(action="ignore"):
                work = partial(peer, problem, budgets[-1], seed)
                values = cached(package, f"small-{name}-{seed}", work)
            leads = np.array([min(values[:budget]) for budget in budgets]) - ours
            shares.append(np.where(np.abs(leads) < TIE, 0.5, leads > 0))
    return np.asarray(np.reshape(shares, (-1, len(PEERS), len(BUDGETS))).mean(axis=0))


def table() -> pd.DataFrame:
    rows = []
    for (kind, use), makers in GROUPS.items():
        shares = np.mean([wins(name, make) for name, make in makers.items()], axis=0)
        runs = len(makers) * len(SEEDS)
        rows.append([f"{kind}, {use}", runs, *(f"{share:.0%}" for share in shares.ravel())])
    columns = [f"{peer}, {budget} d" for peer in PEERS for budget in BUDGETS]
    return pd.DataFrame(rows, columns=["Functions", "Runs", *columns])


if __name__ == "__main__":
    publish("noise", "small-budgets", table())
