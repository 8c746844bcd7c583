"""Held-out likelihood and interval coverage of the averaged model, learned from 100 rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.networks import Network, published, random_network
from stochbn import learn
from stochbn.learners import OrderSearch

ROWS, HELD_OUT, REPEATS = 100, 300, 5
HIDDEN_SHARE = 0.1

NETWORKS: dict[str, Callable[[np.random.Generator], Network]] = {
    "ecoli70": lambda rng: published("ecoli70"),
    "magic-niab": lambda rng: published("magic-niab"),
    "arth150": lambda rng: published("arth150"),
    "sparse": lambda rng: random_network(50, 2, rng),
    "dense": lambda rng: random_network(25, 8, rng),
    "hubs": lambda rng: random_network(50, 4, rng, hubs="parents"),
}


def trial(network: Network, rng: np.random.Generator) -> dict[str, float]:
    """Learn both models from one table and score them on fresh rows."""
    rows, _ = network.table(ROWS + HELD_OUT, rng)
    train, test = rows[:ROWS], rows[ROWS:]
    hidden = rng.random(test.shape) < HIDDEN_SHARE
    holed = np.where(hidden, np.nan, test)
    figures = {}
    models = {"averaged": learn(train, seed=rng), "single": OrderSearch().fit(train).network_}
    for name, model in models.items():
        lower, upper = (end.to_numpy() for end in model.predict_interval(holed))
        errors = (model.predict(holed).to_numpy() - test)[hidden]
        figures[f"likelihood {name}"] = model.log_likelihood(test) / HELD_OUT
        figures[f"coverage {name}"] = ((lower <= test) & (test <= upper))[hidden].mean()
        figures[f"error {name}"] = (errors**2).mean()
    return figures


def summary(name: str) -> dict[str, str]:
    """One row of the table."""
    generators = np.random.default_rng(0).spawn(REPEATS)
    trials = pd.DataFrame([trial(NETWORKS[name](rng), rng) for rng in generators])
    gain, mean = trials["likelihood averaged"] - trials["likelihood single"], trials.mean()
    return {
        "Network": name,
        "Log-likelihood gain a row": f"{gain.mean():.2f} ± {gain.sem():.2f}",
        "Tables won": f"{(gain > 0).sum()} of {REPEATS}",
        "Coverage, averaged": f"{mean['coverage averaged']:.1%}",
        "Coverage, single DAG": f"{mean['coverage single']:.1%}",
        "Squared error, averaged / single": f"{mean['error averaged'] / mean['error single']:.2f}",
    }


if __name__ == "__main__":
    publish("queries", "held-out", pd.DataFrame(map(summary, NETWORKS)))
