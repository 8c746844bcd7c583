"""Evaluations that SBN-ES and pycma need to reach 1e-8 on problems of known structure."""

import numpy as np
import pandas as pd

from algorithms import minimize
from benchmarks.common import publish
from benchmarks.sbnes.families import FAMILIES, instance
from benchmarks.sbnes.peers import TARGET, budget, parts_to_run, published, pycma_evaluations

SPARSE = ["Blocks", "Pairs", "Chain", "Overlap", "Tree", "Stars", "Grid", "Uneven", "Powers"]
OTHERS = [family for family in FAMILIES if family not in SPARSE]
SEEDS = range(3)


def ours(family: str, dim: int, newton: bool = True) -> float:
    """The median of the evaluations; inf if most runs miss the target."""
    counts = []
    for seed in SEEDS:
        problem = instance(family, dim, seed)
        limits = budget(dim), TARGET, seed, problem.start
        result = minimize(
            problem.function, problem.bounds, "sbn-es", *limits, batch=True, newton=newton
        )
        counts.append(result.nfev if result.success else np.inf)
    return float(np.median(counts))


def pycma(family: str, dim: int) -> float:
    """The median of the better of pycma's two variants."""
    runs = [[pycma_evaluations(family, dim, s, dd) for s in SEEDS] for dd in (False, True)]
    return float(np.median(runs, axis=1).min())


def headline() -> pd.DataFrame:
    kept, rows = published("headline"), []
    for row, family in enumerate(SPARSE):
        theirs = pycma(family, 100) if kept is None else float(kept.pycma[row].replace(",", ""))
        count = ours(family, 100)
        gains = theirs / count, theirs / ours(family, 100, newton=False)
        rows.append([family, theirs, count, *(f"{gain:.1f}" for gain in gains)])
    columns = ["Family", "pycma", "SBN-ES", "Times fewer", "With `newton=False`"]
    return pd.DataFrame(rows, columns=columns)


def controls() -> pd.DataFrame:
    kept = published("controls")
    theirs = [pycma(family, 20) for family in OTHERS] if kept is None else kept.pycma
    rows = [(f, count, ours(f, 20)) for f, count in zip(OTHERS, theirs, strict=True)]
    return pd.DataFrame(rows, columns=["Family", "pycma", "SBN-ES"])


TABLES = {"headline": headline, "controls": controls}

if __name__ == "__main__":
    for table in parts_to_run(TABLES):
        publish("sbn-es", table, TABLES[table]())
