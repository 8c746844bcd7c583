import re

import numpy as np
import pandas as pd
import pytest

from algorithms.studies.figures import convergence_figure, share_reached
from algorithms.studies.frames import runs_of
from algorithms.studies.results import Run
from algorithms.studies.tables import number
from stochbn.cli import main


def test_a_sweep_from_flags_writes_every_table_and_figure(tmp_path, capsys):
    flags = "--method umda --problem sphere --dim 2,3 --sweep population-size=10,20 --runs 3"
    assert main(["study", *flags.split(), "--max-evals", "2e2", "-o", str(tmp_path)]) == 0
    assert "umda population_size=20" in capsys.readouterr().out
    runs = pd.read_csv(tmp_path / "runs.csv")
    summary = pd.read_csv(tmp_path / "study" / "summary.csv")
    assert len(runs) == 12
    means = runs["error"].to_numpy().reshape(4, 3).mean(axis=1)
    np.testing.assert_allclose(summary["mean_error"], means, atol=1e-8)
    for table in ("overview", "summary", "welch", "wilcoxon", "friedman", "ranks"):
        assert {p.suffix for p in tmp_path.glob(f"study/{table}.*")} == {".md", ".csv", ".tex"}
    images = re.findall(r"!\[\w+\]\((.+)\)", (tmp_path / "report.md").read_text())
    assert [(tmp_path / image).read_bytes()[:4] for image in images] == [b"\x89PNG"] * 3


def test_a_dry_run_counts_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text('methods = ["umda", "emna"]\nproblems = ["cec2005:1-3"]')
    assert main(["study", "mine.toml", "--dry-run", "--runs", "4"]) == 0
    assert capsys.readouterr().out.split()[-5:] == ["study", "6", "4", "24", "2,400,000"]
    assert [path.name for path in tmp_path.iterdir()] == ["mine.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method umda", "both --method and --problem"),
        ("rboa --dim 3", "sets its own dim"),
        ("rboa --only nothing", "only must be one of"),
        ("--method umda --problem sphere --sweep rate", "--sweep takes"),
        ("--method umda --problem sphere --dim ten", "dim must be a whole number"),
    ],
)
def test_mistakes_take_one_line(words, message, tmp_path, capsys):
    assert main(["study", *words.split(), "-o", str(tmp_path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_convergence_curve_ends_at_the_median_error(fill, small_study, tmp_path):
    (experiment,), results = fill(small_study, tmp_path / "r")
    runs = runs_of(experiment, results)
    curve = convergence_figure(experiment, runs).lines[0]
    assert curve.get_ydata()[-1] == np.median([run.value for run in next(iter(runs.values()))])


def test_the_share_of_targets_follows_the_trace():
    trace = [[10, 1005.0], [20, 5.0009], [30, 5.0]]
    run = Run("{}", 0, "default", 5.0, 5.0, 30, 0.0, "", [], trace, "")
    shares = share_reached(run, np.array([5, 10, 29, 30]), 1e-8)
    assert shares.tolist() == [0, 0, 26 / 51, 1]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0"), (999.7, "1,000"), (12345.6, "12,346"), (2.5e10, "2.5e10"), (1e-8, "1e-8")],
)
def test_numbers_are_short(value, text):
    assert number(value) == text
