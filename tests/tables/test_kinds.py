"""What `prepare` makes of the columns that real tables hold."""

import datetime
import decimal
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stochbn import DataWarning, InputError
from stochbn.data.preparation import prepare
from stochbn.data.rows import decode_column, encode_rows, encode_value

ROWS = 600
RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=ROWS)


def prepared(cells, name="v", **options):
    """Prepare a column, whose cells are repeated and shuffled, beside a measurement."""
    if isinstance(cells, list):
        cells = (cells * ROWS)[:ROWS]
        cells = pd.Series([cells[at] for at in np.random.default_rng(1).permutation(ROWS)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return prepare(pd.DataFrame({"noise": NOISE, name: cells}), **options)


def column(cells, name="v", **options):
    return prepared(cells, name, **options).dataset.columns[1]


@pytest.mark.parametrize(
    ("cells", "kind", "levels"),
    [
        ([True, False], "binary", (False, True)),
        ([True, None, False], "binary", (False, True)),
        ([1.0, 0.0, np.nan], "binary", (0, 1)),
        (["Yes", "Yes", "yes ", "Y", "No", "No", "n", "NA"], "binary", ("No", "Yes")),
        (["M", "M", "male", "F", "F", "Female", "?"], "binary", ("F", "M")),
        (["high", "low"], "binary", ("low", "high")),
        (
            ["New  York", "New York", "Oslo", "Bern"] * 20 + ["new york"],
            "category",
            ("Bern", "New York", "Oslo"),
        ),
        (["L'Aquila", "L'Aquila", "L’Aquila.", "Oslo"], "binary", ("L'Aquila", "Oslo")),
        (["R10", "R9", "R1"], "category", ("R1", "R9", "R10")),
        (["Wed", "Mon", "Fri"], "category", ("Mon", "Wed", "Fri")),
        (["None", "Severe", "Mild"], "ordinal", ("None", "Mild", "Severe")),
        (["None", "Car", "Bus", "N/A"], "category", ("Bus", "Car", "None")),
        (["NA", "EU", "APAC"], "category", ("APAC", "EU", "NA")),
        (["NA", "Adelie", "Gentoo", "*"], "binary", ("Adelie", "Gentoo")),
        (["NA", "YES", "NO"], "binary", ("NO", "YES")),
        (["+", "-"], "binary", ("+", "-")),
        (
            ["Agree", "Strongly disagree", "Neutral"],
            "ordinal",
            ("Strongly disagree", "Neutral", "Agree"),
        ),
        (["65+", "18-24", "under 18", "25-64"], "ordinal", ("under 18", "18-24", "25-64", "65+")),
        (["0", "3+", "1", "2"], "ordinal", ("0", "1", "2", "3+")),
        ([5, 1, 3, 2, 4], "ordinal", (1, 2, 3, 4, 5)),
        (["5", "1", "3", "?"], "ordinal", (1, 3, 5)),
        (["02134", "10001", "94105"], "category", ("02134", "10001", "94105")),
        (["2", "X", "1", "10", "Y"], "category", ("1", "2", "10", "X", "Y")),
        (["only"], "category", ("only",)),
        ([2019, 2020, 2021], "continuous", ()),
        ([10, 20, 50], "continuous", ()),
        ([0.5, 1.5, 2.5], "continuous", ()),
        (["$1,200", "$35.50", "$7"], "continuous", ()),
        ([decimal.Decimal(n) / 4 for n in range(9)], "continuous", ()),
    ],
)
def test_kinds_and_levels_are_guessed(cells, kind, levels):
    found = column(cells)
    assert (found.kind, found.levels) == (kind, levels)
    assert list(map(type, found.levels)) == list(map(type, levels))


def test_a_count_is_a_whole_measurement():
    found = column(np.random.default_rng(0).poisson(1.5, ROWS))
    assert (found.kind, found.whole) == ("continuous", True)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("zip", [2134, 10001, 94105]), ("CoverType", [1, 2, 3]), ("site_id", [4, 9, 70])],
)
def test_a_name_marks_numbers_as_codes(name, cells):
    assert column(cells, name).kind == "category"


def test_other_columns_tell_codes_from_a_scale():
    codes = RNG.integers(6, size=ROWS)
    for means, kind in ([0, 2, -2, 2, -2, 0], "category"), ([0, 1, 1, 2, 4, 7], "ordinal"):
        table = {"v": codes, "outcome": np.take(means, codes) + NOISE}
        assert prepare(table).dataset.columns[0].kind == kind


def test_dtypes_are_respected():
    cells = np.resize(["b", "NA", "a"], ROWS)
    ordered = column(pd.Categorical(cells, ["b", "unused", "NA", "a"], ordered=True))
    assert (ordered.kind, ordered.levels) == ("ordinal", ("b", "NA", "a"))
    assert column(pd.Categorical(np.resize([1, 2, 3], ROWS))).kind == "category"
    assert column(pd.cut(NOISE, [-9, 0, 1, 9])).levels == ("(-9, 0]", "(0, 1]", "(1, 9]")
    assert column(pd.array(np.resize([1, None, 2, 3], ROWS), "Int8")).levels == (1, 2, 3)
    hours = prepared(pd.to_timedelta(np.arange(ROWS), "h"))
    assert hours.dataset.values[2, 1] == 7200
    assert "seconds" in hours.notes[0]


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("PassengerId", np.arange(ROWS) + 1, "identifier"),
        ("Patient_No", RNG.permutation(ROWS), "identifier"),
        ("v", RNG.integers(10**6, 10**7, ROWS), "identifier"),
        ("v", [f"P{n}" for n in range(ROWS)], "identifier"),
        ("v", [f"A/5 {n}" if n % 4 == 0 else str(3000 + n) for n in range(ROWS)], "identifier"),
        ("family", [str(n // 3) if n else "136A" for n in range(ROWS)], "identifier"),
        ("v", [f"it was number {n} to arrive" for n in range(ROWS)], "free-text"),
        ("v", pd.date_range("2020", periods=ROWS), "date"),
        ("v", [datetime.date(2020, 1, day) for day in (1, 2, 3)], "date"),
        (
            "v",
            ["31/01/2020", "1.2.20", "3 Mar 2020", "2020-04-01T10:00:00Z", "Jan 5, 2020"],
            "date",
        ),
        ("v", [b"\xff", b"\xfe"], "unreadable"),
        ("v", [[1], [2]], "unreadable"),
        ("v", ["", "NA"], "empty"),
    ],
)
def test_columns_that_describe_nothing_are_left_out_by_name(name, cells, reason):
    table = prepared(cells, name)
    assert table.left_out == {name: reason}
    assert repr(name) in table.notes[0]


def test_long_numbers_that_measure_something_are_kept():
    amounts = (5e6 + 1e6 * NOISE).round()
    assert not prepared(amounts).left_out
    assert not prepared(RNG.integers(10**6, 10**7, ROWS), "revenue").left_out
    assert not prepare({"dose": np.arange(ROWS), "y": NOISE}).left_out


@pytest.mark.parametrize("word", ["oops", "<LOD", "12kg", "1O", "inf"])
@pytest.mark.parametrize(
    "numbers", [NOISE, RNG.integers(5, size=ROWS), RNG.integers(90, size=ROWS)]
)
def test_a_stray_word_among_numbers_is_an_error(word, numbers):
    cells = pd.Series(numbers).astype(str).mask(np.arange(ROWS) == 7, word)
    with pytest.raises(InputError, match=f"'v' holds '{word}' in row 7"):
        prepared(cells)


def test_rare_levels_share_one():
    table = prepared(["a"] * 300 + ["b"] * 296 + ["x", "y", "y", "z"])
    found = table.dataset.columns[1]
    assert (found.levels, found.pooled) == (("a", "b", "(other)"), ("x", "y", "z"))
    assert (table.dataset.values[:, 1] == 2).sum() == 4
    assert "Pooled 3 rare levels of 'v'" in table.notes[0]
    assert encode_value(found, "Y", "do") == 2


def test_kinds_override_the_guess():
    assert column([1, 2, 3], kinds={"v": "continuous"}).kind == "continuous"
    assert column([1, 2, "X"], kinds={"v": "category"}).levels == (1, 2, "X")
    assert column([100, -5, 20], kinds={"v": "ordinal"}).levels == (-5, 20, 100)
    assert column(np.arange(ROWS), "id", kinds={"id": "continuous"}).whole
    assert "alphabetical" in prepared(["b", "a", "c"], kinds={"v": "ordinal"}).notes[0]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1, 2, 3], {"kinds": {"v": "binary"}}, "cannot be binary"),
        (["a", "b"], {"kinds": {"v": "continuous"}}, "finite number"),
        ([1, 2], {"kinds": {"w": "binary"}}, "'w', which is not a column"),
        ([1, 2], {"kinds": {"v": "nominal"}}, "nominal"),
        ([1, 2], {"kinds": ["v"]}, "must map columns"),
        ([1, 2], {"kinds": {"v": "binary"}, "group": "v"}, "has no kind"),
        (NOISE, {"kinds": {"v": "category"}}, "600 levels; the limit is 100"),
        (NOISE, {"kinds": {"v": "ordinal"}}, "600 levels; the limit is 100"),
        (NOISE, {"group": "v"}, "No two rows share"),
        (NOISE, {"lags": 600}, "limit of discover is 1,000"),
    ],
)
def test_arguments_that_cannot_hold_are_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        prepared(cells, **options)


def test_tables_past_the_limits_are_refused():
    with pytest.raises(InputError, match="1,001 columns"):
        prepare(np.zeros((3, 1001)))
    labels = pd.Categorical(np.resize(np.arange(100), ROWS))
    with pytest.raises(InputError, match="5,100 levels in all"):
        prepare(dict.fromkeys(range(51), labels))


def test_new_rows_match_known_levels_and_unseen_ones_are_gaps():
    columns = prepared(["yes", "no"]).dataset.columns
    with pytest.warns(DataWarning, match="'v' holds 'maybe'.*1 such cell is treated as missing"):
        values = encode_rows({"v": [" YES", False, 1, "maybe", "NA"]}, columns)
    np.testing.assert_array_equal(values[:, 1], [1, 0, 1, np.nan, np.nan])
    assert np.isnan(values[:, 0]).all()
    with pytest.raises(InputError, match="no column 'noise'"):
        encode_rows({"v": ["no"]}, columns, allow_absent=False)
    with pytest.raises(InputError, match="its levels are 'no', 'yes'"):
        encode_value(columns[1], "maybe", "do")


@given(st.lists(st.text(max_size=4) | st.integers(0, 3) | st.booleans(), min_size=1, max_size=5))
@example(["F", 0, 1])
@example(["0", 0, False])
def test_encoding_repeats_the_preparation_and_decoding_undoes_it(labels):
    cells = pd.Series((labels * ROWS)[:ROWS], dtype=object)
    dataset = prepared(cells, kinds={"v": "category"}).dataset
    if len(dataset.columns) > 1:
        again = encode_rows({"noise": NOISE, "v": cells}, dataset.columns)
        np.testing.assert_array_equal(again, dataset.values)
        decoded = decode_column(dataset.columns[1], dataset.values[:, 1])
        np.testing.assert_array_equal(
            encode_rows({"v": decoded}, dataset.columns)[:, 1], again[:, 1]
        )
        assert (
            prepared(cells[::-1].to_numpy(), kinds={"v": "category"}).dataset.columns
            == dataset.columns
        )
