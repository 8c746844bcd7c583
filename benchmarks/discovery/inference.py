"""The queries of `discover` where the truth is known: discrete networks, and linear ones."""

import gzip
import sys
import warnings
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator
from pgmpy.readwrite import BIFReader

import stochbn
from benchmarks.common import cpu_seconds, publish
from benchmarks.discovery import generators
from stochbn.support import Floats

DISCRETE, DISCRETE_ROWS, TARGETS, CASES, KNOWN_SHARE = (
    ("child", "alarm", "insurance"),
    5000,
    5,
    40,
    0.3,
)
LINEAR_ROWS, HELD_OUT, REPEATS, HIDDEN_SHARE = (100, 1000), 300, 5, 0.1


def eliminated(model: Any, cases: pd.DataFrame, node: str, levels: list[str]) -> Floats:
    """(n, k) pgmpy's exact probabilities of a node's levels."""
    engine, shares = VariableElimination(model), []
    for _, case in cases.iterrows():
        factor = engine.query([node], case.dropna().to_dict(), show_progress=False)
        found = dict(zip(factor.state_names[node], factor.values, strict=True))
        shares.append([found.get(level, 0.0) for level in levels])
    return np.array(shares)


def discrete_trial(name: str) -> dict[str, Any]:
    """Errors against the true network, of `discover` and of pgmpy's fit of the true graph."""
    rng = np.random.default_rng(0)
    path = distribution("pgmpy").locate_file(f"pgmpy/utils/example_models/{name}.bif.gz")
    reader = BIFReader(string=gzip.decompress(Path(str(path)).read_bytes()).decode())
    truth, data = reader.get_model(), generators.discrete(name, DISCRETE_ROWS + CASES, rng).data
    data = pd.DataFrame(
        {
            node: [reader.variable_states[node][int(code[1:])] for code in data[f"x{at}"]]
            for at, node in enumerate(reader.variable_names)
        }
    ).map("={}".format)  # So that labels such as None and TRUE stay labels.
    train, cases = data[:DISCRETE_ROWS], data[DISCRETE_ROWS:]
    cases = cases.where(rng.random(cases.shape) < KNOWN_SHARE)
    net = stochbn.discover(train)
    peer = DiscreteBayesianNetwork(truth.edges).fit(train, DiscreteBayesianEstimator())
    figures = []
    for node in rng.choice(list(data), TARGETS, replace=False).tolist():
        given, levels = cases.drop(columns=node), reader.variable_states[node]
        labels = [f"={level}" for level in levels]
        right = eliminated(truth, given.map(lambda label: label[1:], "ignore"), node, levels)
        seconds, own = cpu_seconds(partial(net.predict_proba, given, node))
        theirs = cpu_seconds(partial(eliminated, peer, given, node, labels))
        answers = own.reindex(columns=labels, fill_value=0).to_numpy(), theirs[1]
        errors = (np.abs(shares - right).sum(axis=1).mean() / 2 for shares in answers)
        figures.append([*errors, seconds, theirs[0]])
    own_error, peer_error, own_time, peer_time = np.mean(figures, axis=0)
    return {
        "Network": name,
        "Error, `discover`": f"{own_error:.3f}",
        "Error, pgmpy given the true graph": f"{peer_error:.3f}",
        "CPU seconds, `discover`": f"{own_time:.2f}",
        "CPU seconds, pgmpy": f"{peer_time:.2f}",
    }


def linear_trial(rows: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Held-out figures of both functions on one linear Gaussian table."""
    data = generators.linear(rows + HELD_OUT, rng).data
    data = (data - data.mean()) / data.std()
    train, test = data[:rows], data[rows:]
    hidden, figures = rng.random(test.shape) < HIDDEN_SHARE, []
    for function in (stochbn.learn, stochbn.discover):
        net, holed = function(train), test.mask(hidden)
        lower, upper = net.predict_interval(holed)
        figures.append(
            {
                "Rows": rows,
                "Function": f"`{function.__name__}`",
                "Log-likelihood a row": net.log_likelihood(test) / HELD_OUT,
                "Squared error": ((net.predict(holed) - test).to_numpy()[hidden] ** 2).mean(),
                "Coverage, %": 100 * ((lower <= test) & (test <= upper)).to_numpy()[hidden].mean(),
            }
        )
    return figures


def main(parts: list[str]) -> None:
    """Publish the named parts: discrete or linear."""
    warnings.simplefilter("ignore")
    streams = np.random.default_rng(0).spawn(REPEATS)
    if "discrete" in parts:
        publish("prediction", "discrete", pd.DataFrame(map(discrete_trial, DISCRETE)))
    if "linear" in parts:
        found = [r for n in LINEAR_ROWS for rng in streams for r in linear_trial(n, rng)]
        means = pd.DataFrame(found).groupby(["Rows", "Function"]).mean()
        publish("prediction", "linear", means.map("{:.4g}".format).reset_index())


if __name__ == "__main__":
    main(sys.argv[1:] or ["discrete", "linear"])
