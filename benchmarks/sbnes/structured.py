"""Evaluations that SBN-ES and pycma need to reach 1e-8 on problems of known structure."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from algorithms import minimize
from benchmarks.common import publish
from benchmarks.sbnes.families import instance
from benchmarks.sbnes.peers import TARGET, budget, pycma_evaluations
from stochbn.support import Floats

SPARSE = ["Blocks", "Pairs", "Chain", "Overlap", "Tree", "Stars", "Grid", "Uneven", "Powers"]
NOT_SUMS = ["Log blocks", "Leaky blocks", "Noisy blocks"]
CONTROLS = [
    "Sphere",
    "Separable ellipsoid",
    "Rotated ellipsoid",
    "Rotated powers",
    "Rotated chain",
    "Largest",
]

# The sizes at which each family is run. A run of pycma takes minutes at 200.
SIZES: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(SPARSE, (20, 50, 100)),
    **dict.fromkeys(SPARSE[:4], (20, 50, 100, 200)),
    **dict.fromkeys(NOT_SUMS, (20, 50)),
    **dict.fromkeys(CONTROLS, (2, 5, 10, 20, 50, 100)),
}


class Runs(NamedTuple):
    """One entry a run."""

    evaluations: Floats  # inf if the target was missed
    f1: Floats  # of the returned links


def seeds(dim: int) -> range:
    return range(5 if dim < 100 else 3)


@cache
def ours(family: str, dim: int, newton: bool = True) -> Runs:
    outcomes = []
    for seed in seeds(dim):
        problem = instance(family, dim, seed)
        limits = budget(dim), TARGET, seed, problem.start
        result = minimize(
            problem.function, problem.bounds, "sbn-es", *limits, batch=True, newton=newton
        )
        edges = result.network.edge_probabilities.to_numpy()
        found = edges + edges.T >= 0.5
        f1 = 2 * (found & problem.links).sum() / max(1, found.sum() + problem.links.sum())
        outcomes.append((result.nfev if result.success else np.inf, f1))
    return Runs(*np.transpose(outcomes))


def pycma(family: str, dim: int) -> float:
    """The median of the better of pycma's two variants."""
    family = "Blocks" if family == "Log blocks" else family  # pycma sees only ranks
    runs = [[pycma_evaluations(family, dim, s, dd) for s in seeds(dim)] for dd in (False, True)]
    return float(np.median(runs, axis=1).min())


def gain(family: str, dim: int, newton: bool = True) -> float:
    return pycma(family, dim) / float(np.median(ours(family, dim, newton).evaluations))


def headline() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Family": family,
            "pycma": pycma(family, 100),
            "SBN-ES": float(np.median(ours(family, 100).evaluations)),
            "Times fewer": f"{gain(family, 100):.1f}",
            "With `newton=False`": f"{gain(family, 100, newton=False):.1f}",
            "Lowest F1 of the links": f"{ours(family, 100).f1.min():.2f}",
        }
        for family in SPARSE
    )


def growth(families: list[str]) -> pd.DataFrame:
    sizes = sorted({dim for family in families for dim in SIZES[family]})
    rows = []
    for family in families:
        gains = {f"d = {d}": f"{gain(family, d):.1f}" if d in SIZES[family] else "" for d in sizes}
        slowest = max(ours(family, d).evaluations.max() / pycma(family, d) for d in SIZES[family])
        rows.append({"Family": family, **gains, "Slowest run ÷ pycma's median": f"{slowest:.2f}"})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    publish("sbn-es", "headline", headline())
    publish("sbn-es", "controls", growth(CONTROLS))
    publish("sbn-es", "growth", growth(SPARSE + NOT_SUMS))
