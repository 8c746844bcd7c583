"""`stochbn learn`, and the awkward columns, cells and rows that reach it in files."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork, learn

TRUTH = {("a", "c"), ("b", "c"), ("c", "d")}


@pytest.fixture
def learned(run):
    """Learn from a frame saved as CSV; give the model and the messages."""

    def go(frame, *flags, **saving):
        frame.to_csv("t.csv", **{"index": False, **saving})
        outcome = run("learn t.csv -o m.json", *flags)
        assert outcome.status == 0, outcome.err
        return StochasticBayesianNetwork.load("m.json"), outcome.err

    return go


def edges(net):
    return {(net.nodes[i], net.nodes[j]) for i, j in np.argwhere(net.consensus_adjacency())}


def test_it_gives_what_the_function_gives_and_writes_every_output(run, table):
    outcome = run("learn data.csv -o m.json --seed 3 --plot m.svg --report m.html")
    saved = StochasticBayesianNetwork.load("m.json")
    np.testing.assert_allclose(saved.edge_probabilities, learn(table, seed=3).edge_probabilities)
    assert edges(saved) == TRUTH
    assert ["a", "->", "c"] in [line.split()[:3] for line in outcome.out.splitlines()]
    assert outcome.err == "Wrote m.json, m.svg, m.html.\n"
    assert "<svg" in Path("m.svg").read_text()
    assert "<html" in Path("m.html").read_text()


def test_standard_input(run, table, monkeypatch):
    data = table.to_csv(index=False, sep=";", decimal=",").encode("utf-16")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert run("learn -").out == run("learn data.csv").out != ""


def test_prior_knowledge_holds(learned, table):
    net, _ = learned(table, "--require", "b->a", "--forbid", "c:d,d:c", "--max-parents", "2")
    assert net.edge_probabilities.loc["b", "a"] == 1
    assert net.edge_probabilities.loc["c", "d"] == net.edge_probabilities.loc["d", "c"] == 0
    assert net.sample_adjacency(50).sum(axis=1).max() == 2
    net, _ = learned(table, "--tier", "d", "--tier", "a,b,c")
    assert net.edge_probabilities["d"].sum() == 0


def test_flags_take_names_with_commas_and_colons(learned, table):
    table.columns = ["x, cm", "t:1", "c", "d"]
    net, _ = learned(table, "--require", "t:1:x, cm", "--exclude", "d", "--tier", "t:1")
    assert net.nodes == ["x, cm", "t:1", "c"]
    assert ("t:1", "x, cm") in edges(net)


def test_options_reach_the_learner(learned, table):
    flags = [
        "--learner",
        "chow-liu",
        "--resamples",
        "7",
        "--transform",
        "rank",
        "--columns",
        "c,a,d",
    ]
    net, _ = learned(table, *flags)
    expected = learn(table[["c", "a", "d"]], "chow-liu", resamples=7, transform="rank")
    pd.testing.assert_frame_equal(net.edge_table(), expected.edge_table())
    assert net.transform == "rank"


def test_reading_flags_settle_a_file(run):
    Path("t.txt").write_text("x y z\né:b:c\n1,234:2,500:1\n3,750:-9:2\n5,125:4,375:4\n", "cp850")
    flags = "--separator : --skip-rows 1 --header --encoding cp850 --missing-values -9"
    assert "--decimal" in run(f"learn t.txt {flags}").err
    assert run(f"learn t.txt {flags} --exclude é,b").status == 0
    assert "Dropped 1 of 3" in run(f"learn t.txt {flags} --decimal , -o m.json").err
    equations = StochasticBayesianNetwork.load("m.json").equations(threshold=1)
    assert equations.index[0] == "é"


def test_text_dates_an_index_a_constant_and_gaps_are_named_and_saved(learned, table):
    table = table.assign(site="north", day=pd.date_range("2024", periods=300), k=7)
    table.loc[[3, 4], "b"] = np.nan
    net, messages = learned(
        table.rename(columns={"site": "örtlich"}), index=True, encoding="cp1252"
    )
    assert net.nodes == ["a", "b", "c", "d", "k"]
    assert edges(net) == TRUTH
    for mention in (
        "'Unnamed: 0'",
        "'örtlich', 'day'",
        "constant column 'k'",
        "2 of 300",
        "cp1252",
    ):
        assert messages.count(mention) == 1
        assert mention in " ".join(net.metadata["warnings"])


def test_a_copy_and_a_sum_keep_their_relation(run, learned, table):
    learned(table.assign(copy=table.a, total=table.b + table.d))
    rows = run("simulate m.json -n 50").table()
    np.testing.assert_allclose(rows["copy"], rows.a, atol=1e-3)
    np.testing.assert_allclose(rows.total, rows.b + rows.d, atol=1e-3)


def test_more_columns_than_rows(learned):
    net, _ = learned(pd.DataFrame(np.random.default_rng(0).normal(size=(10, 30))).add_prefix("x"))
    assert net.sample_adjacency(20).sum(axis=1).max() <= 8


def test_extreme_scales_survive_the_file(run, learned, table):
    table = table.assign(a=table.a * 1e-9, b=table.b * 1e9, c=table.c + 1e9)
    assert edges(learned(table)[0]) == TRUTH
    np.testing.assert_allclose(run("simulate m.json -n 3000").table().std(), table.std(), rtol=0.1)


@pytest.mark.parametrize(
    "names",
    [
        ["0", "20", "a b", "x-1"],
        ["YR.GLASS", "größe", 'a"b', "$x^"],
        ["<script>", "=1+1", "[red]", "\x1b[2J"],
    ],
)
def test_names_change_nothing(run, learned, table, names):
    renamed = dict(zip(table, names, strict=True))
    net, _ = learned(table.rename(columns=renamed))
    assert edges(net) == {(renamed[parent], renamed[child]) for parent, child in TRUTH}
    shown = run("show m.json").out + run("show m.json --equations").out
    assert all(name.replace("\x1b", "\\x1b") in shown for name in names)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("a,b\n1,2\n", "", "only one row"),
        ("a,b\n", "", "no rows"),
        ("a,b\nx,y\nz,w\n", "", "no numeric column"),
        ("a,a\n1,2\n3,4\n", "", "Duplicate column name 'a'"),
        ("a,b\n1,2\n3,inf\n5,6\n", "", "'b' holds inf in data row 2"),
        ("a,b\n1,2\n3,4\nfive,6\n", "", "'a' holds 'five' in data row 3"),
        ("a,b\n1,2\n3,NA\n5,6\n", "--missing raise", "'b' has a missing value in data row 2"),
        ("a,b\n1,\n3,\n5,6\n", "", "Too few complete rows: 1 of 3"),
        ("a,b\n1,2\n3,5\n", "--require a:b --require b:a", "'b'"),
        ("a,b\n1,2\n3,5\n", "--require a:b --forbid a:b", "'a'"),
        ("a,b\n1,2\n3,5\n", "--tier A", "Did you mean 'a'?"),
        ("a,b\n1,2\n3,5\n", "--require a-", "PARENT:CHILD"),
        ("a,b\n1,2\n3,5\n", "--learner best", "chow-liu"),
        ("a,b\n1,2\n3,5\n", "--workers 0", "workers"),
        ("a,b\n1,2\n3,5\n", "--workers 2 --scheduler here", "not both"),
    ],
)
def test_a_fault_is_one_line_and_leaves_no_file(run, tmp_path, text, flags, cause):
    Path("t.csv").write_text(text)
    outcome = run(f"learn t.csv -o m.json {flags}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert cause in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
