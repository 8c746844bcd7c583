"""What each query costs on a network of 1,000 nodes that keeps 400 DAGs."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, publish
from benchmarks.networks import random_network
from stochbn import StochasticBayesianNetwork


def costs(size: int, count: int, path: Path) -> pd.DataFrame:
    """Time each call once, on DAGs that each keep nine tenths of a random network's edges."""
    rng = np.random.default_rng(0)
    rows, truth = random_network(size, 3, rng).table(1100, rng)
    train, test = pd.DataFrame(rows[:1000]), pd.DataFrame(rows[1000:])
    cause, outcome = np.argwhere(truth)[0].tolist()
    dags = [truth & (rng.random(truth.shape) < 0.9) for _ in range(count)]
    seconds, network = cpu_seconds(
        lambda: StochasticBayesianNetwork.from_dags(range(size), dags).fit(train)
    )
    others = test.drop(columns=outcome)
    calls: dict[str, Callable[[], object]] = {
        "`save`": lambda: network.save(path),
        "`load`": lambda: StochasticBayesianNetwork.load(path),
        "`edge_table`": network.edge_table,
        "`simulate`, 1,000 rows": lambda: network.simulate(1000),
        "`simulate` with `do` and `evidence`": lambda: network.simulate(
            1000, do={cause: 1.0}, evidence={outcome: 1.0}
        ),
        "`log_likelihood`, 100 rows": lambda: network.log_likelihood(test),
        "`predict`, one column of 100 rows": lambda: network.predict(others),
        "`predict_interval`, the same": lambda: network.predict_interval(others),
        "`effect`": lambda: network.effect(cause, outcome),
    }
    table = [("`from_dags` and `fit`", seconds)]
    table += [(name, cpu_seconds(call)[0]) for name, call in calls.items()]
    return pd.DataFrame(table, columns=["Call", "CPU seconds"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.json"
        costs(10, 2, path)  # Compiles or loads the kernels.
        publish("queries", "costs", costs(1000, 400, path).round(2))
        publish("queries", "size", f"The model file has {path.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
