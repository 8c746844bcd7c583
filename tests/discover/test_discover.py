"""`discover` from end to end, on generated tables."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stochbn import DataWarning, InputError, StochasticBayesianNetwork, discover, learn, read_table
from tests.link_sets import links, pairs


@pytest.fixture(scope="module")
def farms():
    """soil -> crop <- rain and crop -> profit, with an unrelated scale and a tenth empty."""
    rng = np.random.default_rng(0)
    soil, rain = rng.choice(["Löß", "clay, wet", "None"], 500), rng.uniform(-2, 2, 500).round(3)
    crop = 6 + 2 * (soil == "Löß") - rain**2 + rng.normal(0, 0.5, 500)
    table = pd.DataFrame({"soil": soil, "rain": rain, "crop": crop.round(3)})
    table["profit"] = np.where(crop + rng.normal(size=500) > 5.5, "yes", "no")
    table["mood"] = rng.choice(["low", "medium", "high"], 500)
    return table.mask(rng.random(table.shape) < 0.1)


@pytest.fixture(scope="module")
def net(farms):
    return discover(farms)


def test_a_mixed_table_with_gaps_gives_its_links_from_every_row(net):
    assert links(net) == pairs("soil crop", "rain crop", "crop profit")
    assert list(net.kinds.values()) == ["category", "continuous", "continuous", "binary", "ordinal"]
    assert (net.metadata["rows"], len(net.diagnostics)) == (500, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-16", "na_rep": "NA"},
        {"sep": "\t", "encoding": "utf-8-sig", "na_rep": "?"},
    ],
)
def test_another_way_of_saving_gives_the_same_network(farms, net, tmp_path, options):
    respelled = farms.copy()
    respelled.loc[::7, "soil"] = " " + farms["soil"][::7].str.lower()
    respelled.loc[::5, "profit"] = farms["profit"][::5].str[0].str.upper()
    respelled.to_csv(tmp_path / "farms.csv", index=False, **options)
    with pytest.warns(DataWarning, match="Merged"):
        again = discover(read_table(tmp_path / "farms.csv"))
    assert_frame_equal(again.edge_probabilities, net.edge_probabilities)
    assert_frame_equal(again.simulate(50), net.simulate(50))


def test_sorting_keeps_the_links(farms, net):
    again = discover(farms.sort_values("crop"))
    assert (links(again), len(again.diagnostics)) == (links(net), 0)


def test_nothing_points_into_an_exogenous_column(farms):
    found = discover(farms, exogenous=["profit", "soil"]).edge_probabilities
    assert not found.loc[["rain", "crop", "mood"], ["profit", "soil"]].to_numpy().any()
    assert found.loc["profit", "crop"] > 0.9
    with pytest.raises(InputError, match="point into an exogenous column: 'crop' -> 'soil'"):
        discover(farms, exogenous="soil", required=[("crop", "soil")])
    with pytest.raises(InputError, match="exogenous names 'age'"):
        discover(farms, exogenous=["age"])


@pytest.mark.parametrize("names", [("a", "b"), ("b", "a")])
def test_interventions_settle_a_direction(names):
    rng = np.random.default_rng(0)
    target = np.repeat([None, *names], 200)
    cause = np.where(target == names[0], rng.normal(2, 1, 600), rng.normal(size=600))
    effect = np.where(target == names[1], rng.normal(2, 1, 600), cause + rng.normal(size=600))
    table = pd.DataFrame({names[0]: cause, names[1]: effect, "set": target})[["a", "b", "set"]]
    assert discover(table, intervened="set").edge_probabilities.loc[names] > 0.9


def test_unrelated_walks_get_no_link_and_learn_is_warned():
    walks = np.random.default_rng(0).normal(size=(300, 4)).cumsum(axis=0)
    found = discover(walks)
    assert (links(found), list(found.diagnostics["check"])) == (set(), ["dependent rows"])
    linear = learn(walks, transform="rank")
    assert links(linear)
    assert "discover" in linear.diagnostics.set_index("check").loc["dependent rows", "remedy"]


def test_a_panel_has_no_link_with_group_and_is_pointed_out_without():
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(100), 5)
    table = pd.DataFrame(rng.normal(size=(500, 3)) + 2 * rng.normal(size=(100, 1))[firm])
    table["firm_id"] = firm
    assert not links(discover(table, group="firm_id"))
    with pytest.warns(DataWarning, match="firm_id"):
        found = discover(table).diagnostics.set_index("check").loc["identifiers"]
    assert "group='firm_id'" in found["remedy"]


def test_lags_find_a_delayed_link_and_forecast_from_the_table(tmp_path):
    rng = np.random.default_rng(0)
    adverts = rng.normal(10, 2, 301)
    shop = pd.DataFrame({"week": pd.date_range("2020-01-06", periods=300, freq="7D")})
    shop["adverts"], shop["sales"] = adverts[1:], 3 * adverts[:-1] + rng.normal(size=300)
    discover(shop.sample(frac=1, random_state=0), time="week", lags=2).save(tmp_path / "net.json")
    found = StochasticBayesianNetwork.load(tmp_path / "net.json")
    assert list(found.consensus().edges) == [("adverts[t-1]", "sales")]
    forecast = found.predict(shop.drop(columns="sales"))["sales"]
    assert (forecast - shop["sales"])[1:].std() < 1.1


def test_one_tier_is_said_to_order_nothing(farms):
    with pytest.warns(DataWarning, match="One tier orders nothing.*--exogenous"):
        learn(farms[["rain", "crop"]].dropna(), tiers=iter([iter(["rain"])]))
