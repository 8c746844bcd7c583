"""The error of `effect`, and how often its interval holds the truth, on generated tables."""

import warnings
from copy import copy
from functools import cache

import numpy as np
import pandas as pd

import stochbn
from benchmarks.common import publish
from benchmarks.effects.designs import DESIGNS
from benchmarks.effects.kept import kept_results
from benchmarks.effects.peers import aipw, least_squares

TABLES = {design: 200 if at < 6 else 50 for at, design in enumerate(DESIGNS)}
SEARCHED = 10  # So many tables of each design get their own search, also with the edge required.


def table_of(design: str, seed: int) -> pd.DataFrame:
    """One table of a design."""
    return DESIGNS[design].table(np.random.default_rng([list(DESIGNS).index(design), seed]))


@cache
def searched(design: str, seed: int, required: bool) -> stochbn.StochasticBayesianNetwork:
    """The network of one table."""
    table = table_of(design, seed)
    tiers = [list(table.columns[:-2]), ["t"], ["y"]]
    return stochbn.discover(table, tiers=tiers, required=[("t", "y")] * required)


def measure(design: str, seed: int) -> dict[str, float]:
    """Each estimator's error on one table, and whether its interval holds the truth.

    These tiers fix what is adjusted for, so later tables reuse the first one's search.
    """
    truth, table = DESIGNS[design].truth, table_of(design, seed)
    own = seed < SEARCHED
    net = searched(design, seed, False) if own else copy(searched(design, 0, False)).fit(table)
    found = {"plain": net.effect("t", "y")[:2], "data": net.effect("t", "y", data=table)[:2]}
    if own:
        found["required"] = searched(design, seed, True).effect("t", "y")[:2]
    for peer in (least_squares, aipw):
        answer = peer(table)
        found[peer.__name__] = answer.value, answer.interval
    row = dict[str, float]()
    for name, (value, (low, high)) in found.items():
        row |= {f"{name} error": float(value - truth), f"{name} holds": float(low <= truth <= high)}
    return row


def main() -> None:
    """Publish the table."""
    warnings.simplefilter("ignore")
    results = kept_results("coverage", ((d, s) for d in DESIGNS for s in range(TABLES[d])), measure)
    titles = {"plain": "`effect`", "data": "With `data`"}
    titles |= {"least_squares": "Least squares", "aipw": "AIPW"}
    rows = []
    for design, part in results.groupby("design", sort=False):
        errors = {name: np.sqrt((part[f"{name} error"] ** 2).mean()) for name in titles}
        cells = {
            title: f"{errors[name]:.3f}, {100 * part[f'{name} holds'].mean():g}%"
            for name, title in titles.items()
        }
        ratio = errors["data"] / min(errors["least_squares"], errors["aipw"])
        rows.append({"Design": design, **cells, "`data` / better peer": f"{ratio:.2f}"})
    publish("effects", "coverage", pd.DataFrame(rows))
    change = (results["required error"] - results["plain error"]).abs()
    text = f"Requiring the edge, in {change.count():,} of these tables, moved no estimate by more"
    publish("effects", "required", f"{text} than {max(change.max(), 1e-9):.1g}.")


if __name__ == "__main__":
    main()
