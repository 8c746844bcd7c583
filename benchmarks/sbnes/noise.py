"""SBN-ES on noisy objectives, beside PyBADS and pycma with its NoiseHandler.

Name the parts to run: python -m benchmarks.sbnes.noise gaps coverage links
"""

import logging
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from algorithms import minimize
from benchmarks.common import cpu_seconds, publish
from benchmarks.sbnes.families import instance
from benchmarks.sbnes.noisy_problems import HELD_OUT, TUNING, Noisy, problem
from benchmarks.sbnes.peers import cached, parts_to_run
from stochbn.support import Floats

Objective = Callable[[Floats], float]
LEAST_GAP = 1e-8  # COCO's last target; smaller gaps count as this one


def _start(noisy: Noisy, seed: int) -> Floats:
    lower, upper = noisy.bounds.T
    return lower + (upper - lower) * np.random.default_rng(seed).uniform(0.1, 0.9, len(lower))


def sbnes(objective: Objective, noisy: Noisy, budget: int, seed: int) -> Floats:
    """It is not told that the objective is noisy."""
    return np.asarray(minimize(objective, noisy.bounds, max_evals=budget, seed=seed).x)


def pybads(objective: Objective, noisy: Noisy, budget: int, seed: int) -> Floats:
    from pybads import BADS

    lower, upper = noisy.bounds.T
    inset = (upper - lower) / 10
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "random_seed": seed}
    limits = lower, upper, lower + inset, upper - inset
    logging.disable(logging.WARNING)
    search = BADS(objective, _start(noisy, seed), *limits, options=options | {"display": "off"})
    return np.ravel(search.optimize()["x"])


def pycma(objective: Objective, noisy: Noisy, budget: int, seed: int) -> Floats:
    """It searches the unit cube, may average up to 30 calls, and returns its mean."""
    import cma

    lower, widths = noisy.bounds[:, 0], np.ptp(noisy.bounds, axis=1)
    options = {"bounds": [0, 1], "maxfevals": budget, "seed": seed + 1, "verbose": -9}
    _, search = cma.fmin2(
        lambda unit: objective(lower + widths * unit),
        (_start(noisy, seed) - lower) / widths,
        0.2,
        options | {"tolstagnation": np.inf},
        noise_handler=cma.NoiseHandler(len(lower), [1, 1, 30]),
    )
    return np.asarray(lower + widths * search.result.xfavorite)


def run(solver: Callable[..., Floats], name: str, budget: int, seed: int) -> list[float]:
    """The true gap at the returned point, and the solver's own seconds."""
    noisy, rng, inside = problem(name), np.random.default_rng([seed, budget]), []

    def objective(x: Floats) -> float:
        seconds, value = cpu_seconds(lambda: noisy.call(np.ravel(x), rng))
        inside.append(seconds)
        return value

    with warnings.catch_warnings(action="ignore"):
        seconds, x = cpu_seconds(lambda: solver(objective, noisy, budget, seed))
    return [max(noisy.mean(x) - noisy.least, LEAST_GAP), seconds - sum(inside)]


def runs(solver: Callable[..., Floats], name: str, budget: int, count: int) -> Floats:
    """The geometric means (2,) of `run` over some seeds. The peers' runs are kept on disk."""
    found = []
    for seed in range(count):
        work = partial(run, solver, name, budget, seed)
        package, key = "cma" if solver is pycma else "pybads", f"noise-{name}-{budget}-{seed}"
        found.append(work() if solver is sbnes else cached(package, key, work))
    return np.asarray(np.exp(np.log(found).mean(axis=0)))


def gaps() -> None:
    contests = (sbnes, 200), (pybads, 200), (sbnes, 5_000), (pycma, 5_000)
    columns = ["SBN-ES, 200", "PyBADS, 200", "SBN-ES, 5,000", "pycma, 5,000"]
    for part, names, count in (("held-out", HELD_OUT, 5), ("tuning", TUNING, 3)):
        found = np.array(
            [[runs(s, name, budget, count) for s, budget in contests] for name in names]
        )
        means = np.exp(np.log(found).mean(axis=0))
        rows = dict(zip(names, found[..., 0], strict=True))
        rows |= {"Geometric mean": means[:, 0], "Own seconds": means[:, 1]}
        cells = [
            [name, *(f"{float(f'{cell:.2g}'):g}" for cell in row)] for name, row in rows.items()
        ]
        publish("noise", part, pd.DataFrame(cells, columns=["Problem", *columns]))


def coverage() -> None:
    """COCO's noise does not average to its true values, so its functions are left out."""
    rows = []
    for budget, count in ((200, 25), (1_000, 8)):
        scores = []
        for number, name in enumerate(name for name in TUNING | HELD_OUT if "bbob" not in name):
            noisy = problem(name)
            for seed in range(count):
                call = noisy.objective(np.random.default_rng([number, seed, budget]))
                result = minimize(call, noisy.bounds, max_evals=budget, seed=seed)
                truth = noisy.mean(result.x)
                if not noisy.exact:
                    truth = float(np.mean([call(result.x) for _ in range(1_000)]))
                scores.append((result.fun - truth) / result.fun_error)
        covered = f"{np.mean(np.abs(scores) <= 1.645):.0%}"
        rows.append([f"{budget:,}", len(scores), covered, f"{np.median(scores):+.2f}"])
    columns = ["Calls", "Runs", "Covered", "Median of (fun − truth) ÷ fun_error"]
    publish("noise", "coverage", pd.DataFrame(rows, columns=columns))


def _disturbed(function: Callable[[Floats], Floats], how: str, seed: int) -> Objective:
    rng = np.random.default_rng(seed)
    disturb: Callable[[float], float] = {
        "Noise of 1": lambda value: value + rng.normal(),
        "Noise of 5%": lambda value: (1 + value) * rng.normal(1, 0.05),
        "Six digits": lambda value: float(f"{1 + value:.6g}"),
        "Three decimals": lambda value: round(value, 3),
    }[how]
    return lambda x: disturb(float(function(x[None])[0]))


def links() -> None:
    rows = []
    for how in ("Noise of 1", "Noise of 5%", "Six digits", "Three decimals"):
        strengths: list[float] = []
        truths: list[bool] = []
        for family in ("Pairs", "Chain", "Blocks", "Tree", "Powers", "Separable ellipsoid"):
            for seed in range(2):
                drawn = instance(family, 8, seed)
                objective = _disturbed(drawn.function, how, seed)
                network = minimize(objective, drawn.bounds, max_evals=2_000, seed=seed).network
                edges, pairs = network.edge_probabilities.to_numpy(), np.triu_indices(8, 1)
                strengths.extend((edges + edges.T)[pairs])
                truths.extend(drawn.links[pairs])
        found, true = np.array(strengths), np.array(truths)
        shares = true[found >= 0.9].mean(), (found[true] >= 0.9).mean(), (found[true] < 0.01).mean()
        rows.append([how, (found >= 0.9).sum(), *(f"{share:.0%}" for share in shares)])
    columns = ["Values", "Links at 0.9", "Right", "True links at 0.9", "True links below 0.01"]
    publish("noise", "links", pd.DataFrame(rows, columns=columns))


PARTS = {"gaps": gaps, "coverage": coverage, "links": links}

if __name__ == "__main__":
    for chosen in parts_to_run(PARTS):
        PARTS[chosen]()
