"""Processor time of the learners against PyBNesian and FLOP."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pybnesian

from benchmarks.common import cpu_seconds, publish
from benchmarks.learners.methods import flop, flop_links, one_dag
from benchmarks.networks import SUITE, tables
from stochbn import learn
from stochbn.gaussian import Statistics
from stochbn.learners import GreedyBIC, OrderSearch
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.gaussian_kernels import total_score
from stochbn.support import Bools, Floats


def pybnesian_dag(data: Floats) -> Bools:
    """Return the DAG of PyBNesian's hill climbing with BIC."""
    frame = pd.DataFrame(data).rename(columns=str)
    model = pybnesian.hc(frame, pybnesian.GaussianNetworkType(), score="bic", operators=["arcs"])
    dag = np.zeros((data.shape[1],) * 2, bool)
    for parent, child in model.arcs():
        dag[int(parent), int(child)] = True
    return dag


def hill_climbing() -> pd.DataFrame:
    """Return mean times on ecoli70, and mean BIC less that of the true DAG."""
    methods: dict[str, Callable[[Floats], Bools]] = {
        "`GreedyBIC`": partial(one_dag, GreedyBIC()),
        "PyBNesian": pybnesian_dag,
    }
    lines = []
    for data, truth in tables("ecoli70", 1000, 20):
        score = GaussianScore(Statistics.from_rows(data)).bic()
        for name, method in methods.items():
            seconds, dag = cpu_seconds(partial(method, data))
            lines.append((name, 1e3 * seconds, total_score(score, dag) - total_score(score, truth)))
    frame = pd.DataFrame(lines, columns=["Learner", "ms", "BIC above the true DAG's"])
    return frame.groupby("Learner", sort=False, as_index=False).mean()


def against_flop() -> pd.DataFrame:
    """Return seconds for one graph and for probabilities, with their ratios to FLOP's."""
    lines = []
    for name in SUITE:
        data, _ = next(tables(name, 1000, 1))
        methods = partial(one_dag, OrderSearch()), flop, learn, flop_links
        seconds = [cpu_seconds(partial(method, data))[0] for method in methods]
        ratios = seconds[0] / seconds[1], seconds[2] / seconds[3]
        lines.append((name, seconds[0], ratios[0], seconds[2], ratios[1]))
    columns = ["Network", "`OrderSearch`, s", "÷ FLOP", "`learn`, s", "÷ FLOP's bootstrap"]
    return pd.DataFrame(lines, columns=columns)


def main() -> None:
    """Publish both tables, after loading the compiled code."""
    data, _ = next(tables("strong", 100, 1))
    for warm_up in partial(one_dag, GreedyBIC()), partial(one_dag, OrderSearch()), learn:
        warm_up(data)
    publish("learners", "hill-climbing", hill_climbing())
    publish("learners", "speed", against_flop())


if __name__ == "__main__":
    main()
