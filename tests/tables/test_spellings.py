"""Which spellings are one level: in a table, in a file, and in new rows."""

import json

import numpy as np
import pandas as pd
import pytest

from stochbn import DataWarning, InputError, discover, learn
from stochbn.data.dataset import Column
from stochbn.data.design import time_steps
from stochbn.data.preparation import prepare
from stochbn.data.rows import decode_column, encode_rows, encode_value


def table(labels, rows=300):
    noise = np.random.default_rng(0).normal(size=rows)
    return pd.DataFrame({"v": (list(labels) * rows)[:rows], "y": noise})


@pytest.mark.parametrize(
    "levels",
    [
        ("AA", "Aa", "aa"),
        ("II", "Ii", "ii"),
        ("3.1", "3.9", "3.10"),
        ("01", "1", "2"),
        ("Polish", "polish"),
    ],
)
@pytest.mark.parametrize("kinds", [None, {"v": "category"}])
def test_common_spellings_stay_apart(levels, kinds):
    frame = table(levels[::-1])
    dataset = prepare(frame, kinds).dataset
    assert dataset.columns[0].levels == levels
    np.testing.assert_array_equal(encode_rows(frame, dataset.columns), dataset.values)


def test_a_rare_genotype_stays_apart_beside_two_common_ones():
    frame = table(["AA"] * 80 + ["Aa"] * 19 + ["aa"])
    assert prepare(frame).dataset.columns[0].levels == ("AA", "Aa", "aa")


def test_genotypes_have_their_effect():
    frame = table(["AA", "Aa", "aa"])
    frame["y"] += 3 * (frame["v"] == "aa")
    predicted = discover(frame, exogenous=["v"]).predict({"v": ["AA", "Aa", "aa"]})["y"]
    np.testing.assert_allclose(predicted, [0, 0, 3], atol=0.4)


@pytest.mark.parametrize(
    "levels", [["aa", "Aa", "AA"], ["yes", "Yes", "no"], ["a ", "a", "b"], [1, "1", "1.0"]]
)
def test_declared_levels_are_never_merged(levels):
    frame = table([levels[0]] * 98 + levels[1:])
    frame["v"] = pd.Categorical(frame["v"], levels, ordered=True)
    dataset = prepare(frame).dataset
    assert list(dataset.columns[0].levels) == levels
    np.testing.assert_array_equal(dataset.values[:, 0], frame["v"].cat.codes)
    decoded = decode_column(dataset.columns[0], dataset.values[:, 0])
    again = encode_rows({"v": decoded}, dataset.columns)
    np.testing.assert_array_equal(again[:, 0], frame["v"].cat.codes)


@pytest.mark.parametrize(
    ("labels", "report", "count"),
    [
        (["North"] * 9 + ["South"] * 10 + ["north"], "'north' as 'North'", 2),
        (["North", "North", "North ", "South"], "'North ' as 'North'", 2),
        (["Yes", "Yes", "Y", "no"], "'Y' as 'Yes'", 2),
        (["Yes", "Yes", "YES", "no", "ask later"], "'YES' as 'Yes'", 3),
        (["S", "S", "s", "M", "L"], "'s' as 'S'", 3),
        (["1", "1", "1.0", "2", "3"], "'1.0' as '1'", 3),
    ],
)
def test_every_merge_is_reported(labels, report, count):
    with pytest.warns(DataWarning, match=f"Merged 1 further spelling in column 'v': {report}"):
        assert len(prepare(table(labels)).dataset.columns[0].levels) == count


def test_merged_groups_are_reported():
    with pytest.warns(DataWarning, match="'p1' as 'P1'"):
        prepare(table(["P1"] * 49 + ["P2"] * 50 + ["p1"]), group="v")


def test_measurements_written_in_two_ways_stay_numbers():
    with pytest.warns(DataWarning, match="Merged"):
        prepared = prepare(table(["0.5", "0.50", "1", "1.00", "2.5", "2.50"]))
    assert prepared.dataset.columns[0].kind == "continuous"


def test_new_rows_never_join_a_level_in_silence():
    genotype, version, soil = (
        prepare(table(labels)).dataset.columns
        for labels in (["AA", "Aa"], ["3.1", "3.10"], ["clay", "sand"])
    )
    for columns, cell in (genotype, "aa"), (version, "3.100"), (version, 3.1):
        with pytest.warns(DataWarning, match="has not seen"):
            assert np.isnan(encode_rows({"v": [cell]}, columns)[0, 0])
        with pytest.raises(InputError, match="its levels are"):
            encode_value(columns[0], cell, "do")
    assert encode_rows({"v": [" Aa", "AA"]}, genotype)[:, 0].tolist() == [1, 0]
    assert encode_rows({"v": ["SAND"]}, soil)[0, 0] == 1
    with pytest.warns(DataWarning, match="read 'SAND' as 'sand'"):
        assert encode_rows({"v": ["SAND", "sand"]}, soil)[0, 0] == 1
    with pytest.warns(DataWarning, match="read '3.10' as '3.1'"):
        encode_rows({"v": ["3.10"]}, [Column("v", "binary", ("3.1", "3.9"))])


@pytest.mark.parametrize("labels", [["3.9", "3.1", "3.10"], ["01", "1", "2"]])
@pytest.mark.parametrize("ending", ["", "3.9\n"])  # A short line needs the other parser.
def test_a_file_keeps_its_versions(read, labels, ending):
    cells = np.repeat(labels, 250).tolist()
    frame, notes = read("v,y\n" + "".join(f"{v},{n}\n" for n, v in enumerate(cells)) + ending)
    assert frame["v"].tolist()[:750] == cells
    assert "Kept the numbers in column 'v' as text" in notes


def test_a_file_reports_a_rare_spelling_that_it_reads_as_a_number(read):
    frame, notes = read("v,y\n" + "3.9,1\n3.10,2\n" * 200 + "3.1,3\n")
    assert frame["v"].dtype == np.float64
    assert "in column 'v': '3.1' as '3.10'" in notes


def test_a_file_of_few_fractions_is_numeric(read):
    frame, notes = read("v,y\n" + "0.5,1\n1.50,2\n3.1,2\n" * 20)
    assert (frame["v"].dtype, notes) == (np.float64, "")


def test_learn_does_not_take_versions_for_numbers():
    with pytest.warns(DataWarning, match="Left out the non-numeric column 'v'"):
        assert list(learn(table(["3.1", "3.10", "3.9"])).nodes) == ["y"]


def test_months_written_like_versions_are_in_order():
    months = pd.Series([f"{year}.{month}" for year in (2023, 2024) for month in range(1, 13)])
    assert time_steps(months.repeat(3))[::3].tolist() == list(range(24))


def test_a_network_records_no_rare_label():
    frame = table(["Oslo"] * 150 + ["Bern"] * 147 + ["Thule", "Ys", "OSLO"])
    frame["rank"] = ["p"] * 150 + ["q"] * 149 + ["Zebulon"]
    with pytest.warns(DataWarning) as caught:
        net = discover(frame, kinds={"rank": "ordinal"})
    for label in ("Thule", "OSLO", "Zebulon"):
        assert any(label in str(warning.message) for warning in caught)
        assert label not in json.dumps(net.metadata)
    assert len(net.metadata["warnings"]) == 3
