"""The report's "what if": its bars in a real browser, and the ranges behind them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochbn import StochasticBayesianNetwork
from stochbn.plots.report.whatif import range_labels
from stochbn.queries.ranges import range_cuts

SCRIPT = "<script>alert(1)</script>"


def options(page, node):
    return page.get_by_role("listbox", name=node, exact=True).get_by_role("option")


def bars(page, node, which="now"):
    """Each bar's share of the length that is drawn, by its label."""
    read = """(options, which) => options.map(option => [
        option.querySelector(".level").textContent,
        parseFloat(option.querySelector("." + which).style.width)])"""
    lengths = pd.Series(dict(options(page, node).evaluate_all(read, which)))
    return lengths / lengths.sum()


def remaining(page):
    return int(re.search(r"([\d,]+) of", page.inner_text("#remaining"))[1].replace(",", ""))


def chips(page):
    return [text.removesuffix(" ×") for text in page.locator("#evidence button").all_inner_texts()]


@pytest.mark.parametrize(
    ("seen", "level", "asked"), [("ward", SCRIPT, "stay"), ("stay", "no", "ward")]
)
def test_bars_match_predict_proba(visit, clinic, seen, level, asked):
    page = visit(clinic)
    before = bars(page, asked)
    options(page, seen).filter(has_text=level).click()
    assert chips(page) == [f"{seen}: {level}"]
    expected = clinic.predict_proba(pd.DataFrame({seen: [level]}), asked).iloc[0]
    error = 0.5 / np.sqrt(remaining(page))
    assert (bars(page, asked) - expected).abs().max(skipna=False) < 4 * error
    assert (before - expected).abs().max() > 8 * error
    assert bars(page, asked, "before").tolist() == pytest.approx(before.tolist(), abs=1e-4)
    shares = options(page, asked).locator(".share").all_inner_texts()
    printed = [int(share.strip("<%")) / 100 for share in shares]
    assert printed == pytest.approx(bars(page, asked).tolist(), abs=0.01)
    assert bars(page, seen)[level] == 1
    assert page.locator("script").count() == 2


def test_a_range_moves_the_others_as_the_equations_say(visit, garden):
    page = visit(garden)
    labels = bars(page, "rain").index.tolist()
    options(page, "rain").nth(labels.index("0 to 1")).click()
    options(page, "rain").last.click(modifiers=["Shift"])
    assert chips(page) == ["rain: 0 or more"]
    rows = garden.simulate(200_000, seed=1).query("rain >= 0")
    assert remaining(page) / 20_000 == pytest.approx(len(rows) / 200_000, abs=0.012)
    caption = page.locator(".belief", has_text="soil").locator(".note").inner_text()
    assert float(caption.split()[1].rstrip(",")) == pytest.approx(rows["soil"].mean(), abs=0.05)
    share = rows["soil"].between(0, 2).mean()
    assert bars(page, "soil")["0 to 2"] == pytest.approx(share, abs=0.02)
    moved = page.inner_text("#remaining").partition("Changed most: ")[2]
    assert set(moved.rstrip(".").split(", ")) == {"soil", "sun", "growth"}


def test_the_keyboard_sets_extends_and_removes_evidence(visit, garden):
    page = visit(garden)
    labels = bars(page, "sun").index.tolist()
    page.get_by_role("button", name="rain", exact=True).press("Enter")
    page.get_by_role("button", name="Go to its bars").press("Enter")
    for key in ("Tab", "ArrowDown", "Space"):
        page.keyboard.press(key)
    assert chips(page) == [f"sun: {labels[1]}"]
    page.keyboard.press("Shift+ArrowDown")
    assert chips(page) == [f"sun: {labels[1].split()[0]} to {labels[2].split()[-1]}"]
    assert page.locator("[aria-selected=true]").count() == 2
    page.keyboard.press("Escape")
    assert page.inner_text("#remaining").startswith("No evidence yet")
    for key in ("End", "Enter", "Shift+Tab", "Shift+Tab", "Enter"):  # the last removes the chip
        page.keyboard.press(key)
    assert chips(page) == []
    assert page.evaluate("document.activeElement.parentNode.ariaLabel") == "sun"


def test_too_few_rows_and_none_are_said(visit, garden):
    page = visit(garden)
    options(page, "rain").last.click()
    options(page, "moon").last.click()
    assert 0 < remaining(page) < 100
    assert "too few" in page.inner_text("#remaining")
    options(page, "soil").first.click()
    assert page.inner_text("#remaining").startswith("None of the 20,000")
    assert "NaN" not in page.inner_text("#what-if")
    page.click("#clear")
    assert bars(page, "sun").equals(bars(page, "sun", "before"))
    assert chips(page) == []


def test_thirty_nodes_are_under_two_megabytes_and_hold_no_real_row(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((200, 30)).cumsum(axis=1))
    net = StochasticBayesianNetwork(range(30), 0.02 + 0.9 * np.eye(30, k=1))
    net.fit(table).report(first := tmp_path / "first.html")
    assert first.stat().st_size < 2_000_000
    # Other rows with the same means and covariances must give the same bars and codes.
    basis = np.linalg.qr(np.column_stack([np.ones(200), rng.standard_normal((200, 199))]))[0]
    signs = np.append(1, rng.choice([-1, 1], 199))
    other = pd.DataFrame(basis * signs @ basis.T @ table.to_numpy())
    assert (other - table).abs().min(axis=None) > 0
    net.fit(other).report(second := tmp_path / "second.html")
    pages = [re.search('json">(.*?)</script>', path.read_text())[1] for path in (first, second)]
    ours, theirs = ([node["codes"] for node in json.loads(p)["whatIf"]["nodes"]] for p in pages)
    assert ours == theirs


SHAPES = {
    "normal": lambda rng: rng.standard_normal(3000),
    "skewed": lambda rng: rng.lognormal(0, 2, 3000),
    "mostly zero": lambda rng: rng.exponential(50, 3000) * (rng.random(3000) < 0.1),
    "rarely not zero": lambda rng: rng.exponential(50, 3000) * (rng.random(3000) < 0.01),
    "count": lambda rng: rng.poisson(4, 3000).astype(float),
    "constant": lambda rng: np.ones(3000),
}


@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([1, -1, 1e-9, 1e9, 1e200]),
    st.sampled_from([0, 1e9]),
    st.integers(0, 99),
)
def test_ranges_are_few_distinct_and_never_empty(shape, scale, offset, seed):
    values = scale * (SHAPES[shape](np.random.default_rng(seed)) + offset)
    whole = bool((values == values.round()).all())
    cuts = range_cuts(values, whole)
    sizes = np.bincount(np.searchsorted(cuts, values, "right"), minlength=len(cuts) + 1)
    assert sizes.min() > 0
    assert len(set(range_labels(values, cuts, whole))) == len(sizes) <= 8
    assert shape == "constant" or len(sizes) >= 3
    assert shape not in ("normal", "skewed") or sizes.max() <= 1500


def test_ranges_of_counts_name_their_last_number():
    values = np.arange(100.0) + 1000
    labels = range_labels(values, range_cuts(values, True), True)
    assert labels == [
        "below 1,020",
        "1,020 to 1,039",
        "1,040 to 1,059",
        "1,060 to 1,079",
        "1,080 or more",
    ]


def test_stated_tables_show_every_level_however_many_or_rare(visit):
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model, shares = DiscreteBayesianNetwork(), np.zeros((300, 1))
    shares[[3, 299]] = 0.5
    model.add_node("code")
    model.add_cpds(TabularCPD("code", 300, shares))
    shown = bars(visit(StochasticBayesianNetwork.from_pgmpy(model)), "code")
    assert shown.tolist() == pytest.approx(shares[:, 0], abs=0.02)
