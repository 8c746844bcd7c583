import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork
from stochbn.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def table(self, **options):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), **options)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. A string is split at its spaces."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        status = main([*line.split(), *more])
        out, err = capsys.readouterr()
        lines = err.splitlines(keepends=True)
        return Outcome(status, out, "".join(x for x in lines if not x.startswith("Compiling")))

    return command


@pytest.fixture
def table(tmp_path):
    """300 rows of a -> c <- b and c -> d, saved as data.csv."""
    a, b, c, d = np.random.default_rng(1).normal(size=(4, 300))
    c = 2 * a - b + 0.5 * c
    frame = pd.DataFrame({"a": a, "b": b, "c": c, "d": c + d})
    frame.to_csv(tmp_path / "data.csv", index=False)
    return frame


@pytest.fixture
def net(table, tmp_path):
    """The true network fitted to the table, saved as model.json."""
    edges = [("a", "c"), ("b", "c"), ("c", "d")]
    network = StochasticBayesianNetwork.from_dags(list(table), [edges]).fit(table)
    network.save(tmp_path / "model.json")
    return network
