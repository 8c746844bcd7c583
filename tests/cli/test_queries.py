"""`stochbn simulate` and `predict`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stochbn import StochasticBayesianNetwork, read_table

AS_TEXT = {"dtype": str, "keep_default_na": False}


def test_simulate_gives_the_models_rows_exactly(run, net):
    expected = net.simulate(20, do={"c": -1.5}, evidence={"a": 2, "b": 0.001}, seed=4)
    line = "simulate model.json -n 20 --do c=-1.5 --evidence a=2,b=1e-3 --seed 4"
    assert_frame_equal(run(line).table(), expected)
    assert run(f"{line} -o rows.tsv").out == ""
    assert_frame_equal(pd.read_csv("rows.tsv", sep="\t"), expected)
    assert run("simulate model.json -n 0 -o -").out == "a,b,c,d\n"


def test_a_long_table_has_one_header(run, net, monkeypatch):
    monkeypatch.setattr("stochbn.cli.tables._CHUNK_CELLS", 12)
    assert_frame_equal(run("simulate model.json -n 10").table(), net.simulate(10))


def test_predict_keeps_other_columns_and_every_row_in_place(run, net):
    Path("new.csv").write_text(
        "id,c,note,a,price,b\n007,,NA,1,1.50,2\n"
        '010,0.25,"x, y",NA,5 kg,3\n12345678901234567890,,,,,4\n'
    )
    outcome = run("predict model.json new.csv")
    result = outcome.table(**AS_TEXT)
    assert list(result) == ["id", "c", "note", "a", "price", "b", "d"]
    assert result[["id", "note", "price", "b"]].to_numpy().tolist() == [
        ["007", "NA", "1.50", "2"],
        ["010", "x, y", "5 kg", "3"],
        ["12345678901234567890", "", "", "4"],
    ]
    given = pd.DataFrame({"a": [1, None, None], "b": [2, 3, 4], "c": [None, 0.25, None]})
    assert_frame_equal(result[net.nodes].astype(float), net.predict(given))
    assert outcome.err == "Predicted 'a', 'c', 'd': 7 cells in 3 rows.\n"


def test_a_list_of_codes_is_not_taken_for_a_decimal_comma(run, net):
    Path("new.csv").write_text('a,rooms\n0.5,"1,2"\n')
    assert run("predict model.json new.csv").table().rooms[0] == "1,2"


def test_a_target_is_hidden_from_its_own_prediction(run, net, table):
    assert "--target" in run("predict model.json data.csv").err
    result = run("predict model.json data.csv --target c --interval 0.8").table()
    assert list(result) == [*table, "c_predicted", "c_lower", "c_upper"]
    assert_frame_equal(result[list(table)], table)
    np.testing.assert_allclose(result.c_predicted, net.predict(table.drop(columns="c")).c)
    assert result.c.between(result.c_lower, result.c_upper).mean() == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv("new", sep=";", decimal=",", index=False, encoding="utf-16"),
        lambda frame: frame.to_csv("new", sep=" ", index=False, na_rep="NA"),
        lambda frame: frame.rename(columns={"a": " A "}).to_csv("new", index=False),
        lambda frame: frame.to_parquet("new"),
        lambda frame: frame.to_excel("new", index=False, engine="openpyxl", startrow=2),
    ],
)
def test_predict_gives_the_same_for_any_way_of_saving(run, net, table, save):
    new = table.head(6).round(4).assign(weight=[1.5, 2.25, 3.5, 4.5, 5.5, 6.5], who="me")
    new.loc[[0, 3], "c"] = np.nan
    new.to_csv("clean.csv", index=False)
    save(new)
    assert run("predict model.json new").out == run("predict model.json clean.csv").out != ""


def test_a_table_without_a_header_goes_by_position_only_if_it_is_complete(run, net):
    Path("all.csv").write_text("1.5,2.5,,0.5\n1.5,0.5,2.5,2.5\n")
    result = run("predict model.json all.csv").table()
    assert result.c[0] == net.predict(pd.DataFrame({"a": [1.5], "b": [2.5], "d": [0.5]})).c[0]
    Path("some.csv").write_text("1.5,2.5\n1.5,0.5\n")
    assert "2 numeric columns for the model's 4" in run("predict model.json some.csv").err


def test_no_output_holds_a_formula_and_ours_reads_back(run, table):
    table.columns = names = ["=1+1", "@x", "-y", 0]
    StochasticBayesianNetwork(names, 0.5).fit(table).save("m.json")
    run("simulate m.json -n 5 --do", "=1+1=2", "-o", "rows.csv")
    assert Path("rows.csv").read_text().startswith("'=1+1,'@x,'-y,0\n2.0,")
    read_table("rows.csv").assign(note="=cmd()", low="-1.5").to_csv("new.csv", index=False)
    result = run("predict m.json new.csv --target 0").table(**AS_TEXT)
    assert list(result) == ["'=1+1", "'@x", "'-y", "0", "note", "low", "0_predicted"]
    assert (result.note[0], result.low[0]) == ("'=cmd()", "-1.5")
    assert set(run("show m.json --format csv").table(dtype=str).source) <= set(result)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate model.json --do e=1", "'e'"),
        ("simulate model.json --do a=1,5", "NAME=NUMBER"),
        ("simulate model.json --do a=nan", "NAME=NUMBER"),
        ("simulate model.json --do a=1 --do a=2", "twice"),
        ("simulate bare.json", "no equations"),
        ("simulate model.json -o rows.xlsx", ".csv"),
        ("predict model.json other.csv", "None of the table's columns"),
        ("predict model.json word.csv", "'a' holds 'high' in data row 1"),
        ("predict model.json taken.csv --interval 0.9", "'c_lower'"),
        ("predict model.json data.csv --interval 90", "90"),
    ],
)
def test_faults(run, net, line, cause):
    StochasticBayesianNetwork(["a", "b"]).save("bare.json")
    Path("other.csv").write_text("x,y\n1,2\n")
    Path("word.csv").write_text("a,b\nhigh,2\n")
    Path("taken.csv").write_text("a,c_lower\n1,2\n")
    outcome = run(line)
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err.splitlines()[-1]
