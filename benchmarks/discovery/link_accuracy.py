"""Brier score and time of `discover`'s links, beside bnlearn and `learn`.

Name the parts to run: generated, discrete, linear, speed. The default is all.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, publish
from benchmarks.discovery import generators
from benchmarks.discovery.generators import Table, with_gaps
from benchmarks.discovery.link_peers import bnlearn_strengths, brier, generator, strengths
from benchmarks.networks import SUITE
from stochbn.support import Floats

PAGE, ROWS = "discover-links", (200, 1000)
Maker = Callable[[int, np.random.Generator], Table]

GENERATED: dict[str, Maker] = {
    "Mixed": generators.mixed,
    "Curved": generators.curved,
    "Interacting": generators.interacting,
    "Linear, 30% empty": lambda rows, rng: with_gaps(generators.linear(rows, rng), 0.3, rng),
    "Mixed, 10% empty": lambda rows, rng: with_gaps(generators.mixed(rows, rng), 0.1, rng),
    "Mixed, 30% empty": lambda rows, rng: with_gaps(generators.mixed(rows, rng), 0.3, rng),
}
# The discrete networks, by whether the score's priors were tuned on other tables from them.
DISCRETE = {
    "Mean, tuned on": ("alarm", "child", "insurance"),
    "Mean, not tuned on": ("hailfinder", "hepar2", "win95pts"),
}


def compared(
    groups: dict[str, dict[str, tuple[Maker, int]]],
    peer: Callable[[pd.DataFrame], Floats],
    name: str,
) -> pd.DataFrame:
    """Return mean Brier scores for each kind of table, and their means over each group."""
    lines = {}
    for group, makers in groups.items():
        for kind, (make, count) in makers.items():
            tables = ([make(rows, generator(kind, rows, k)) for k in range(count)] for rows in ROWS)
            lines[kind] = [
                np.mean([brier(method(data), truth) for data, truth in some])
                for some in tables
                for method in (strengths, peer)
            ]
        lines[f"**{group}**"] = list(np.mean([lines[kind] for kind in makers], axis=0))
    heads = [f"{method}, {rows:,} rows" for rows in ROWS for method in ("`discover`", name)]
    return pd.DataFrame(
        [[kind, *cells] for kind, cells in lines.items()], columns=["Table", *heads]
    )


def generated() -> pd.DataFrame:
    """Random networks of 20 nodes."""
    return compared(
        {"Mean": {k: (make, 2) for k, make in GENERATED.items()}}, bnlearn_strengths, "bnlearn"
    )


def discrete() -> pd.DataFrame:
    """Published discrete networks. The larger get one table each, as bnlearn is slow on them."""
    groups: dict[str, dict[str, tuple[Maker, int]]] = {
        group: {
            name: (partial(generators.discrete, name), 3 if name == "child" else 1)
            for name in names
        }
        for group, names in DISCRETE.items()
    }
    return compared(groups, bnlearn_strengths, "bnlearn")


def linear() -> pd.DataFrame:
    """Linear Gaussian networks, on which `learn`'s model is exact."""

    def from_suite(name: str, rows: int, rng: np.random.Generator) -> Table:
        data, truth = SUITE[name](rng).table(rows, rng)
        return Table(pd.DataFrame(data), truth)

    names = ("ecoli70", "magic-niab", "sparse", "dense", "hubs", "strong")
    makers = {name: (partial(from_suite, name), 2) for name in names}
    return compared({"Mean": dict(makers)}, partial(strengths, linear=True), "`learn`")


def speed() -> pd.DataFrame:
    """Processor time on one table of each of some kinds."""
    makers = {kind: GENERATED[kind] for kind in ("Mixed", "Curved", "Mixed, 30% empty")}
    makers |= {name: partial(generators.discrete, name) for name in ("child", "alarm")}
    warm = generators.mixed(100, generator("warm", 0, 0), 5).data  # loads both libraries' code
    strengths(warm), bnlearn_strengths(warm)
    lines = []
    for kind, make in makers.items():
        tables = [make(rows, generator(kind, rows, 0)).data for rows in ROWS]
        runs = (partial(m, data) for data in tables for m in (strengths, bnlearn_strengths))
        lines.append([kind, *(f"{cpu_seconds(run)[0]:.1f}" for run in runs)])
    heads = [f"{method}, {rows:,} rows" for rows in ROWS for method in ("`discover`", "bnlearn")]
    return pd.DataFrame(lines, columns=["Table", *heads])


def main() -> None:
    """Publish the parts that are asked for."""
    parts = {part.__name__: part for part in (generated, discrete, linear, speed)}
    for name in sys.argv[1:] or parts:
        publish(PAGE, name, parts[name]())


if __name__ == "__main__":
    main()
