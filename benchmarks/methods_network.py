"""What the network gives rsBOA and LA-rBOA: `python -m benchmarks.methods_network [TABLE ...]`.

Each run is kept in `.cache/methods-network.jsonl`, so an interrupted benchmark resumes. Delete
that file after changing a method.
"""

import json
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from algorithms import minimize
from algorithms.operators.structures import complete
from benchmarks.common import cpu_seconds, publish
from benchmarks.sbnes.families import instance
from stochbn import StochasticBayesianNetwork
from stochbn.gaussian import Statistics
from stochbn.support import Bools

RUNS = 5
PRECISION = 1e-8
EVALS_A_VARIABLE = {40: 10_000, 100: 4_000}
STRUCTURED = ("Blocks", "Pairs", "Tree")
FOR_PRIORS_ONLY = ("Stars", "Overlap")  # not used in designing how a prior acts
KEPT = Path(__file__).parent / ".cache" / "methods-network.jsonl"


class LinksEverything:
    """A learner that leaves the method no structure to use."""

    def learn_structure(self, statistics: Statistics, rng: np.random.Generator) -> Bools:
        """The complete DAG."""
        return complete(statistics.dimension)


ENTRANTS: dict[str, dict[str, Any]] = {
    "EMNA": {"method": "emna"},
    "rsBOA": {"method": "rsboa"},
    "LA-rBOA": {"method": "la-rboa"},
    "rsBOA, network off": {"method": "rsboa", "networks": 1, "rate": 1},
    "rsBOA, every edge": {"method": "rsboa", "networks": 1, "learner": LinksEverything},
    "rsBOA, chow-liu": {"method": "rsboa", "learner": "chow-liu"},
    "rsBOA, automata": {"method": "rsboa", "learner": "automata"},
    "LA-rBOA, chow-liu": {"method": "la-rboa", "learner": "chow-liu"},
    "LA-rBOA, greedy-bic": {"method": "la-rboa", "learner": "greedy-bic"},
    **{
        f"{name}, {belief} prior": {"method": name.lower(), "prior": belief}
        for name in ("rsBOA", "LA-rBOA")
        for belief in ("true", "empty", "wrong")
    },
}


class Median(NamedTuple):
    """The median run's evaluations, which are the budget if it is unsolved, and its time."""

    evals: int
    seconds: float
    solved: int

    def __str__(self) -> str:
        unsolved = "over " if 2 * self.solved < RUNS else ""
        return f"{unsolved}{self.evals / 1000:.0f}k ({self.solved})"


@cache
def kept_runs() -> dict[str, list[Any]]:
    """[solved, evaluations, seconds] of the runs already made."""
    KEPT.parent.mkdir(exist_ok=True)
    KEPT.touch()
    return dict(map(json.loads, KEPT.read_text().splitlines()))


def network_of(links: Bools, seed: int, true: bool) -> StochasticBayesianNetwork:
    """A problem's links as sure edges; unless `true`, between other variables drawn at random."""
    order = (
        np.arange(len(links)) if true else np.random.default_rng([seed, 1]).permutation(len(links))
    )
    return StochasticBayesianNetwork(range(len(links)), np.triu(links[np.ix_(order, order)]) * 1.0)


def run(entrant: str, family: str, dim: int, seed: int) -> list[Any]:
    """One run on one shuffled and shifted problem."""
    if (key := f"{entrant}/{family}/{dim}/{seed}") not in kept_runs():
        problem, budget = instance(family, dim, seed), EVALS_A_VARIABLE[dim] * dim
        options = {"target": PRECISION, "seed": seed, "batch": True, **ENTRANTS[entrant]}
        if "prior" in options:
            belief = options["prior"]
            options["prior"] = (
                {} if belief == "empty" else network_of(problem.links, seed, belief == "true")
            )
        seconds, result = cpu_seconds(
            lambda: minimize(problem.function, problem.bounds, max_evals=budget, **options)
        )
        kept_runs()[key] = [bool(result.fun <= PRECISION), int(result.nfev), seconds]
        with KEPT.open("a") as file:
            print(json.dumps([key, kept_runs()[key]]), file=file)
    return kept_runs()[key]


def median(entrant: str, family: str, dim: int) -> Median:
    """The medians of one cell."""
    solved, evals, seconds = np.transpose([run(entrant, family, dim, s) for s in range(RUNS)])
    return Median(int(np.median(evals)), float(np.median(seconds)), int(solved.sum()))


def beside_emna(problems: Iterable[tuple[str, int]]) -> pd.DataFrame:
    """Both defaults beside EMNA."""
    rows = []
    for family, dim in problems:
        peer = median("EMNA", family, dim)
        row = {"Problem": family, "d": dim, "EMNA": str(peer)}
        ours = {name: median(name, family, dim) for name in ("rsBOA", "LA-rBOA")}
        row |= {name: str(cell) for name, cell in ours.items()}
        seconds = " / ".join(f"{cell.seconds:.1f}" for cell in (peer, *ours.values()))
        rows.append(row | {"Seconds": seconds})
    return pd.DataFrame(rows)


def structured() -> pd.DataFrame:
    """Sparse problems at 40 and 100 variables, and a dense one."""
    sparse = [(family, dim) for dim in (40, 100) for family in STRUCTURED]
    return beside_emna([*sparse, ("Rotated ellipsoid", 40)])


def ablation() -> pd.DataFrame:
    """rsBOA beside itself without the stochastic network."""

    def ratio(family: str, dim: int) -> str:
        on, off = (median(name, family, dim) for name in ("rsBOA", "rsBOA, network off"))
        return f"{off.evals / on.evals:.2f}"

    return pd.DataFrame({"d": d, **{f: ratio(f, d) for f in STRUCTURED}} for d in (40, 100))


def learners() -> pd.DataFrame:
    """The papers' three learners in both methods, and no structure at all."""
    entrants = {
        ("rsBOA", "greedy-bic (its own)"): "rsBOA",
        ("rsBOA", "automata"): "rsBOA, automata",
        ("rsBOA", "chow-liu"): "rsBOA, chow-liu",
        ("LA-rBOA", "greedy-bic"): "LA-rBOA, greedy-bic",
        ("LA-rBOA", "automata (its own)"): "LA-rBOA",
        ("LA-rBOA", "chow-liu"): "LA-rBOA, chow-liu",
        ("rsBOA", "none: every edge"): "rsBOA, every edge",
    }
    return pd.DataFrame(
        {
            "Method": method,
            "Learner": learner,
            **{f: str(median(entrant, f, 40)) for f in STRUCTURED},
        }
        for (method, learner), entrant in entrants.items()
    )


def priors() -> pd.DataFrame:
    """Both methods with no prior, an empty one, the true links, and as many wrong ones."""

    def cell(family: str, prior: str) -> str:
        both = [median(name + prior, family, 40) for name in ("rsBOA", "LA-rBOA")]
        text = "/".join(f"{each.evals / 1000:.0f}k" for each in both)
        unsolved = sum(RUNS - each.solved for each in both)
        return text + f" ({unsolved} unsolved)" * bool(unsolved)

    kinds = {"None": ""} | {kind.title(): f", {kind} prior" for kind in ("empty", "true", "wrong")}
    return pd.DataFrame(
        {"Problem": family, **{kind: cell(family, prior) for kind, prior in kinds.items()}}
        for family in (*STRUCTURED, *FOR_PRIORS_ONLY)
    )


if __name__ == "__main__":
    for entrant in ("EMNA", "rsBOA", "LA-rBOA"):  # load the compiled code before anything is timed
        minimize(np.sum, [(0, 1)] * 3, max_evals=300, **ENTRANTS[entrant])
    tables = {table.__name__: table for table in (structured, ablation, learners, priors)}
    for name in sys.argv[1:] or tables:
        publish("methods", name, tables[name]())
