"""`stochbn discover`, and the other commands on a discovered model."""

import json

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork, discover


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    sex = rng.choice(["female", "male"], 400)
    height = 165 + 13 * (sex == "male") + rng.normal(0, 5, 400)
    size = np.array(["P", "G", "GG"])[np.digitize(height + rng.normal(0, 3, 400), [167, 177])]
    table = {"sex": sex, "height": height.round(1), "size": size}
    return pd.DataFrame(table | {"pay": rng.choice(["<=50K", ">50K"], 400)})


@pytest.fixture(scope="module")
def discovered(people):
    return discover(people, tiers=[["sex"], ["height"], ["size"]])


@pytest.fixture(autouse=True)
def _files(people, discovered, tmp_path):
    people.to_csv(tmp_path / "people.csv", index_label="id")
    discovered.save(tmp_path / "model.json")


def test_the_guess_is_printed_and_flags_override_it(run):
    outcome = run("discover people.csv -o m.json --exogenous sex --kind size=P<G<GG,pay=category")
    assert "Left out the identifier column 'id'" in outcome.err
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert lines[0].startswith("Rows used: 400.")
    assert lines[1:5] == [
        "continuous height",
        "ordinal size (P < G < GG)",
        "binary sex (female, male)",
        "category pay (<=50K, >50K)",
    ]
    assert StochasticBayesianNetwork.load("m.json").edge_probabilities.loc["sex", "height"] > 0.9


def test_columns_with_a_role_need_not_be_chosen(run):
    run("discover people.csv -o m.json --columns height --group sex --time id --lags 1")
    assert StochasticBayesianNetwork.load("m.json").nodes == ["height", "height[t-1]"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("discover people.csv --kind size=nominal", "--kind takes continuous, ordinal"),
        ("discover people.csv --kind size=P<G", "'GG' no place"),
        ("discover people.csv --kind size", "NAME=VALUE"),
        ("discover people.csv --group sexx", "Did you mean 'sex'"),
        ("simulate model.json --do sex=other", "its levels are 'female', 'male'"),
        ("simulate model.json --do height=tall", "NAME=NUMBER"),
        ("show model.json --link sex:height --equations", "--link goes with neither"),
    ],
)
def test_faults_name_their_cause(run, line, message):
    outcome = run(line)
    assert outcome.status == 1
    assert message in outcome.err


def test_show_gives_kinds_and_a_links_table(run):
    shown = run("show model.json").out
    assert "size (G, GG, P)" in shown
    assert "P(size=GG)" in shown
    means = run("show model.json --link sex:height --format csv").table(index_col="sex")
    assert means["mean height"].to_dict() == pytest.approx({"female": 165, "male": 178}, abs=1)


def test_simulate_takes_levels(run):
    rows = run("simulate model.json --do sex=Male --evidence pay=<=50K").table()
    assert (set(rows["sex"]), set(rows["pay"])) == ({"male"}, {"<=50K"})
    assert rows["height"].mean() == pytest.approx(178, abs=1)


def test_predict_fills_levels_and_keeps_what_was_written(run, tmp_path):
    (tmp_path / "new.csv").write_text("ref,sex,height\n007,,150\n008,NA,195\n009,x,\n010,MALE,\n")
    outcome = run("predict model.json new.csv --probabilities --interval 0.9")
    rows = outcome.table(dtype={"ref": str})
    assert "'x', which the model has not seen" in outcome.err
    assert list(rows["ref"]) == ["007", "008", "009", "010"]
    assert list(rows["sex"]) == ["female", "male", "x", "MALE"]
    assert list(rows["size"][:2]) == ["P", "GG"]
    assert rows.filter(like="P(size=").sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert rows["height_lower"][3] < 178 < rows["height_upper"][3]
    assert "size_lower" not in rows


def test_export_and_compare(run, tmp_path):
    (tmp_path / "true.csv").write_text("from,to\nsex,height\nheight,size\n")
    assert json.loads(run("compare model.json true.csv --format json").out)["f1"] == 1
    run("discover people.csv -o m.json --columns sex,size")
    assert "{ female, male }" in run("export m.json --format bif").out


@pytest.mark.parametrize("command", ["discover", "learn"])
def test_counts_and_weights_are_named_by_flags(run, command, tmp_path):
    (tmp_path / "cells.csv").write_text("a,b,n\n0,0,400\n0,1,100\n1,0,100\n1,1,400\n")
    assert run(f"{command} cells.csv --counts n --columns a,b -o m.json").status == 0
    assert StochasticBayesianNetwork.load(tmp_path / "m.json").metadata["rows"] == 1000
    assert run(f"{command} cells.csv --weights n -o m.json").status == 0
    assert list(StochasticBayesianNetwork.load(tmp_path / "m.json").nodes) == ["a", "b"]
    assert "--counts names 'm'" in run(f"{command} cells.csv --counts m").err


def test_any_name_can_be_given_as_json(run, tmp_path):
    names = ["a", "a:b", "b:c", "c", "x, y", "p->q", '-say "it\'s"', '["a"]']
    values = np.random.default_rng(0).normal(size=(60, len(names)))
    pd.DataFrame(values, columns=names).to_csv(tmp_path / "odd.csv", index=False)
    edges = [("a:b", "c"), ("x, y", "p->q"), ('-say "it\'s"', '["a"]')]
    outcome = run(
        "discover odd.csv -o m.json",
        *(f"--require={json.dumps(edge)}" for edge in edges),
        f"--exogenous={json.dumps(['a', 'x, y'])}",
        f"--tier={json.dumps(['x, y', 'a:b'])}",
        f"--tier={json.dumps(['p->q'])}",
        f"--exclude={json.dumps(['b:c'])}",
    )
    assert outcome.status == 0, outcome.err
    net = StochasticBayesianNetwork.load(tmp_path / "m.json")
    assert set(edges) <= set(net.consensus().edges)
    assert (net.metadata["exogenous"], len(net.nodes)) == (["a", "x, y"], 7)
    assert """write '["a:b", "c"]'""" in run("learn odd.csv --require a:b:c").err


def test_versions_and_genotypes_keep_their_levels(run, tmp_path):
    rng = np.random.default_rng(0)
    version = rng.choice(["3.1", "3.9", "3.10"], 300)
    table = {"v": version, "g": rng.choice(["AA", "aa", "Aa"], 300, p=[0.9, 0.05, 0.05])}
    table["y"] = 3 * (version == "3.10") + rng.normal(size=300)
    pd.DataFrame(table).to_csv(tmp_path / "runs.csv", index=False)
    assert "(aa < Aa < AA)" in run("discover runs.csv --kind g=aa<Aa<AA -o m.json").out
    (tmp_path / "new.csv").write_text("v,g\n3.1,AA\n3.10,AA\n")
    np.testing.assert_allclose(run("predict m.json new.csv").table()["y"], [0, 3], atol=0.5)
    rows = run("simulate m.json --do v=3.10").table(dtype={"v": str})
    assert set(rows["v"]) == {"3.10"}


def test_a_model_records_no_cell_that_the_reader_quoted(run, people, tmp_path):
    text = people.to_csv(index=False) + "Collected by Zoë\n"
    (tmp_path / "noted.csv").write_text(text, "cp1252")
    assert "Zoë" in run("discover noted.csv -o m.json").err
    recorded = StochasticBayesianNetwork.load(tmp_path / "m.json").metadata["warnings"]
    assert len(recorded) == 2
    assert "Zo" not in " ".join(recorded)
