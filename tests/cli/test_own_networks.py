"""`query`, `fit` and `edit`, and other tools' files in every command."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork as Network

LAWN = """network lawn {
}
variable rain {
  type discrete [ 3 ] { none, light, heavy };
}
variable lawn {
  type discrete [ 2 ] { dry, wet };
}
probability ( rain ) {
  table 0.6, 0.3, 0.1;
}
probability ( lawn | rain ) {
  (none) 1.0, 0.0;
  (light) 0.5, 0.5;
  (heavy) 0.0, 1.0;
}
"""


@pytest.fixture(autouse=True)
def lawn(tmp_path):
    (tmp_path / "lawn.bif.gz").write_bytes(gzip.compress(LAWN.encode()))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", [0.6, 0.3, 0.1]),
        ("--evidence lawn=wet", [0, 0.6, 0.4]),
        ("--do lawn=wet", [0.6, 0.3, 0.1]),
        ("--evidence rain=light,heavy", [0, 0.75, 0.25]),
        ("--evidence rain=..light", [2 / 3, 1 / 3, 0]),
        ("--evidence lawn=dry:0.1,wet:0.7", [0.24, 0.48, 0.28]),
    ],
)
def test_query_takes_every_form_of_evidence(run, flags, expected):
    found = run(f"query lawn.bif.gz --nodes rain --format csv {flags}").table(keep_default_na=False)
    assert found.level.tolist() == ["none", "light", "heavy"]
    np.testing.assert_allclose(found.probability, expected)


def test_query_prints_ranges_and_says_when_it_samples(run, net):
    assert "sampled" not in run("query model.json --evidence a=1").out
    out = run("query model.json --evidence a=1..").out
    assert "or more" in out
    assert "sampled" in out
    records = json.loads(run("query model.json --node d --format json").out)
    assert sum(record["probability"] for record in records) == pytest.approx(1)
    assert run("simulate model.json -n 50 --evidence a=-1..-0.5").table().a.between(-1, -0.5).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query lawn.bif.gz --evidence rain=none,lawn=wet", "impossible"),
        ("query lawn.bif.gz --evidence rain=light,hail", "'hail'"),
        ("query lawn.bif.gz --do rain=light,heavy", "its levels are"),
        ("edit lawn.bif.gz --add lawn:rain", "cycle"),
        ("edit lawn.bif.gz --probability lawn:rain=0.5", "no edge"),
        ("edit lawn.bif.gz --probability rain:lawn", "PARENT:CHILD=P"),
        ("edit lawn.bif.gz --probability rain:lawn=7", "between 0 and 1"),
    ],
)
def test_faults_are_named(run, line, message):
    outcome = run(line)
    assert outcome.status == 1
    assert message in outcome.err


def test_every_command_takes_another_tools_file(run, tmp_path):
    (tmp_path / "seen.csv").write_text("day,lawn\n1,wet\n2,dry\n")
    assert run("predict lawn.bif.gz seen.csv").table().rain.tolist() == ["light", "none"]
    assert "none < light < heavy" in run("show lawn.bif.gz").out
    for line in ("plot -o a.svg", "report -o a.html", "export -o a.bif", "simulate -o rows.csv"):
        assert run(line, "lawn.bif.gz").status == 0
    assert json.loads(run("compare a.bif lawn.bif.gz --format json").out)["shd"] == 0
    assert run("fit lawn.bif.gz rows.csv -o a.json").status == 0
    assert Network.load("a.json").marginals()["rain"]["none"] == pytest.approx(0.6, abs=0.06)


def test_edit_changes_and_doubts_edges(run):
    assert run("edit lawn.bif.gz --reverse rain:lawn --probability lawn:rain=0.7 -o a.json").out
    net = Network.load("a.json")
    assert net.edge_probabilities.to_numpy().tolist() == [[0, 0], [0.7, 0]]
    assert net.marginals({"lawn": "wet"})["rain"]["none"] == pytest.approx(0.3 * 0.6)


def test_fit_takes_a_table_of_edges_and_counts(run, tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\nclass,lived\n")
    counts = {"class": [1, 1, 2, 2, 3, 3], "lived": [0, 1] * 3, "n": [20, 80, 90, 10, 50, 50]}
    pd.DataFrame(counts).to_csv(tmp_path / "counts.csv", index=False)
    assert "--kinds" in run("fit edges.csv counts.csv --counts n").err
    assert run("fit edges.csv counts.csv --counts n --kind class=category -o a.json").status == 0
    assert Network.load("a.json").marginals({"class": 2})["lived"][1] == pytest.approx(
        0.1, abs=0.03
    )


@pytest.mark.parametrize(
    ("edges", "chance"), [("a,b\nc,d\n", 1), ("parent,child,probability\na,b,0.7\nc,d,1\n", 0.7)]
)
def test_fit_keeps_every_edge_of_a_table_with_its_probability(run, table, tmp_path, edges, chance):
    (tmp_path / "edges.csv").write_text(edges)
    assert run("fit edges.csv data.csv -o a.json").status == 0
    found = Network.load("a.json").edge_probabilities
    assert (found.loc["a", "b"], found.loc["c", "d"], found.loc["d", "c"]) == (chance, 1, 0)
