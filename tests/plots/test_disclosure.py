"""Nothing in a report rests on fewer than five rows."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from stochbn import discover, learn

pytestmark = pytest.mark.filterwarnings("ignore::stochbn.DataWarning")


def page_and_data(net, tmp_path):
    net.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    return page, json.loads(re.search('application/json">(.*?)</script>', page, re.DOTALL)[1])


def bars_of(data, name):
    return data["whatIf"]["nodes"][[node["name"] for node in data["nodes"]].index(name)]


@pytest.fixture
def staff():
    """One person is the only chief, earns far more than anyone, and is the only one with a flag."""
    rng = np.random.default_rng(0)
    job, years = rng.integers(3, size=150), rng.uniform(0, 30, 150)
    table = pd.DataFrame({"job": np.array(["clerk", "driver", "nurse"])[job], "years": years})
    table["pay"] = 30 + 10 * job + (years - 12) ** 2 / 10 + rng.normal(size=150)
    table["leave"] = np.sqrt(table["pay"]) + rng.normal(0, 0.2, 150)
    table["flag"] = 0
    table.loc[7, ["job", "pay", "flag"]] = "chief", 987.0, 1
    return table


@pytest.mark.parametrize("weighted", [False, True])
def test_one_persons_label_and_values_are_not_in_the_report(staff, tmp_path, weighted):
    weights = {"weights": "w"} if weighted else {}
    table = staff.assign(w=np.where(staff["job"] == "chief", 12.0, 1.0)) if weighted else staff
    required = [("job", "pay"), ("years", "pay"), ("pay", "leave"), ("flag", "leave")]
    net = discover(table, required=required, kinds={"job": "category"}, **weights)
    net.metadata["warnings"].append("Pooled 'chief' with others.")
    page, data = page_and_data(net, tmp_path)
    assert "chief" not in page
    assert {"clerk", "driver", "nurse"} == set(bars_of(data, "job")["bars"])
    others = staff["pay"].nlargest(3).min()
    assert max(bars_of(data, "pay")["means"]) <= others
    names = [node["name"] for node in data["nodes"]]
    for edge in data["edges"]:
        ends = names[edge["source"]], names[edge["target"]]
        if "flag" in ends:
            assert edge["coefficient"] is None
            assert "shape" not in edge
        if ends[0] == "pay" and "shape" in edge:
            assert max(edge["shape"]["inputs"]) <= others
    assert data["nodes"][names.index("leave")]["equation"] is None
    assert bars_of(data, "flag")["bars"] == ["0"]


def test_ranks_do_not_give_away_the_greatest_value(staff, tmp_path):
    _, data = page_and_data(learn(staff[["years", "pay"]], transform="rank"), tmp_path)
    assert max(bars_of(data, "pay")["means"]) <= staff["pay"].nlargest(3).min()


def test_evidence_that_singles_out_a_few_rows_shows_nothing(visit, staff):
    page = visit(discover(staff[["job", "years", "pay"]], kinds={"job": "category"}))
    page.get_by_role("listbox", name="job").get_by_role("option").first.click()
    page.get_by_role("listbox", name="pay").get_by_role("option").last.click()
    assert re.match("Fewer than five rows|None of", page.inner_text("#remaining"))
    assert set(page.locator("#beliefs .share").all_inner_texts()) == {"–"}
