"""Counterfactuals and anomaly scores, for every kind of network."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stochbn
from stochbn import DataWarning, InputError
from stochbn import StochasticBayesianNetwork as Network

CHAIN = [("u", "x"), ("x", "m"), ("m", "y"), ("u", "y")]
SHOP = [("region", "size"), ("size", "grade"), ("size", "sold"), ("size", "visits")]
SHOP += [("grade", "tip"), ("size", "brand"), ("size", "price")]


def chain(noise, x=None, bend=0.0):
    u = noise[0]
    x = u + noise[1] if x is None else x + 0 * u
    m = 2 * x + bend * x**2 + 0.5 * noise[2]
    return pd.DataFrame({"u": u, "x": x, "m": m, "y": m - u + 0.5 * noise[3]})


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(0).normal(size=(4, 1500))


@pytest.fixture(scope="module", params=["linear", "rank", "general"])
def net(request, fitted, noise):
    if request.param == "general":
        return fitted(chain(noise), CHAIN)
    transform = "rank" if request.param == "rank" else None
    return Network(list("uxmy"), dict.fromkeys(CHAIN, 1.0)).fit(chain(noise), transform=transform)


@pytest.fixture(scope="module")
def shop_rows():
    rng, n = np.random.default_rng(1), 1200
    region = rng.choice(["north", "south", "west"], n)
    size = rng.normal(size=n) + (region == "west")
    grade = np.digitize(size + rng.normal(size=n), [-0.5, 1])
    brand = (np.outer(size, [0, 1, -1]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    table = {
        "note": [f"row {at}" for at in range(n)],
        "region": region,
        "size": size,
        "price": np.exp(2 + 0.5 * size + 0.3 * rng.normal(size=n)).round(2),
        "visits": rng.poisson(np.exp(2 + 0.4 * size)),
        "grade": pd.Categorical.from_codes(grade, ["low", "fair", "high"], ordered=True),
        "sold": rng.logistic(size=n) < size,
        "brand": np.array(["plain", "grand", "tiny"])[brand],
        "tip": np.where(rng.random(n) < 0.3 + 0.4 * (grade == 2), rng.gamma(2, size=n), 0.0),
    }
    return pd.DataFrame(table, index=pd.Index(rng.integers(0, 99, n), name="till"))


@pytest.fixture(scope="module")
def shop(fitted, shop_rows):
    return fitted(shop_rows.drop(columns="note"), SHOP)


def test_each_row_keeps_its_own_noise(net, noise):
    found, truth = net.counterfactual(chain(noise), {"x": 0.5}), chain(noise, x=0.5)
    assert found[["u", "x"]].equals(truth[["u", "x"]])
    assert (found - truth).abs().mean().max() < 0.1
    assert found.attrs["path_probability"] == {"m": 1.0, "y": 1.0}


def test_a_curve_gives_each_row_its_own_effect(fitted, noise):
    rows = chain(noise, bend=0.5)
    found = fitted(rows, CHAIN).counterfactual(rows, {"x": lambda x: x / 2})
    assert (found - chain(noise, rows.x / 2, 0.5)).abs().mean().max() < 0.1


def test_a_missing_mediator_stays_missing_but_passes_the_change_on(net, noise):
    rows = chain(noise).head(60)
    rows.loc[::2, "m"] = np.nan
    found = net.counterfactual(rows, {"x": rows.x + 0.5})
    assert found.m.isna().equals(rows.m.isna())
    assert (found.y - rows.y)[::2].median() == pytest.approx(1, abs=0.1)
    assert list(net.counterfactual(rows[["y"]], {"x": 0})) == ["y", "x"]


@given(st.sets(st.sampled_from(["region", "size", "grade", "visits", "tip"]), max_size=3))
def test_setting_nodes_to_their_own_values_changes_nothing(shop, shop_rows, names):
    rows = shop_rows.head(12).copy()
    rows.iloc[::3, 2] = np.nan
    found = shop.counterfactual(rows, {name: rows[name] for name in names})
    pd.testing.assert_frame_equal(found, rows, check_exact=True)


def test_labels_types_and_nodes_upstream_are_kept(shop, shop_rows):
    found = shop.counterfactual(shop_rows, {"size": lambda size: size + 1})
    assert found.dtypes.equals(shop_rows.dtypes)
    assert found[["note", "region"]].equals(shop_rows[["note", "region"]])
    assert (found.sold >= shop_rows.sold).all()
    assert (found.grade >= shop_rows.grade).mean() > 0.98
    assert (found.price == found.price.round(2)).all()
    assert found.tip[found.grade == shop_rows.grade].equals(
        shop_rows.tip[found.grade == shop_rows.grade]
    )
    # The larger size favours "grand", so nobody leaves it.
    assert (found.brand[shop_rows.brand == "grand"] == "grand").all()


def test_the_rows_together_have_the_distribution_of_the_intervention(shop, shop_rows):
    found, simulated = (
        pd.get_dummies(rows.drop(columns=["note"], errors="ignore").astype({"grade": str})).mean()
        for rows in (shop.counterfactual(shop_rows, {"size": 1}), shop.simulate(9000, {"size": 1}))
    )
    assert found.tolist() == pytest.approx(simulated[found.index].tolist(), rel=0.05, abs=0.06)


def test_an_uncertain_edge_counts_by_its_probability(noise):
    rows = chain(noise)
    beliefs = {("x", "m"): 0.25, ("x", "u"): 0.02}
    found = Network(list("xmu"), beliefs).fit(rows).counterfactual(rows, {"x": rows.x + 1})
    assert (found.m - rows.m).to_numpy() == pytest.approx(0.5, abs=0.05)
    assert found.u.equals(rows.u)
    assert found.attrs["path_probability"] == pytest.approx({"m": 0.25}, abs=0.01)


def test_a_series_keeps_its_columns_and_its_past(rng):
    price = rng.normal(size=400)
    sales = np.append(0, -2 * price[:-1]) + 0.3 * rng.normal(size=400)
    rows = pd.DataFrame({"price": price, "sales": sales}).set_axis(range(50, 450))
    net = stochbn.discover(rows, lags=1)
    assert list(net.counterfactual(rows, {"price": 0.0})) == ["price", "sales"]
    found = net.counterfactual(rows, {"price[t-1]": lambda earlier: earlier + 1})
    assert (found.sales - rows.sales).median() == pytest.approx(-2, abs=0.15)
    rows.loc[200, "sales"] += 4
    assert net.anomaly_scores(rows).sales.idxmax() == 200


@pytest.mark.parametrize(
    ("do", "cause"),
    [
        ([("size", 1)], "must map nodes"),
        ({"sise": 1}, "sise"),
        ({"size": "big"}, "finite number"),
        ({"size": [1, 2]}, "each of the 5 rows"),
        ({"size": pd.Series([1.0])}, "index"),
        ({"size": 1e300}, "too far"),
        ({"region": ["east"] * 5}, "its levels are"),
    ],
)
def test_a_bad_setting_is_named(shop, shop_rows, do, cause):
    with pytest.raises(InputError, match=cause):
        shop.counterfactual(shop_rows.head(5), do)


def test_a_fault_scores_where_it_began(net, noise):
    faulty = noise[:, :200].copy()
    began = np.arange(200) % 4
    faulty[began, np.arange(200)] = np.where(began == 0, 4, 4.5)
    scores = net.anomaly_scores(chain(faulty))
    assert np.mean(scores.to_numpy().argmax(axis=1) == began) > (0.6 if net.transform else 0.95)


def test_a_linear_score_is_that_of_the_normal_tail(noise):
    rows = chain(noise)
    net = Network(list("xm"), {("x", "m"): 1.0}).fit(rows)
    slope, intercept = np.polyfit(rows.x, rows.m, 1)
    residuals = rows.m - intercept - slope * rows.x
    expected = -np.log(2 * stats.norm.sf(residuals.abs() / residuals.std(ddof=2)))
    assert net.anomaly_scores(rows).m.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("gaps", [False, True])
def test_ordinary_cells_seldom_score_high(shop, shop_rows, gaps):
    rows = shop_rows.assign(size=np.nan) if gaps else shop_rows
    scores = shop.anomaly_scores(rows)
    assert scores.index.equals(rows.index)
    assert list(scores) == shop.nodes
    assert scores.isna().equals(rows[shop.nodes].isna())
    assert (scores > -np.log(0.05)).mean().max() < 0.09
    assert (scores.price > -np.log(0.05)).mean() > 0.02


def test_what_was_never_seen_scores_high(shop, shop_rows):
    rows = shop_rows.head(3).assign(region=["east", None, "west"], tip=[0, 1, -0.01])
    with pytest.warns(DataWarning, match="has not seen"):
        scores = shop.anomaly_scores(rows)
    assert min(scores.region.iloc[0], scores.tip.iloc[2]) > 7
    assert np.isnan(scores.region.iloc[1])


@pytest.fixture(scope="module")
def lawn():
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    names = {name: ["no", "yes"] for name in ("rain", "wet", "slip")}
    model = DiscreteBayesianNetwork([("rain", "wet"), ("wet", "slip")])
    model.add_cpds(
        TabularCPD("rain", 2, [[0.7], [0.3]], state_names=names),
        TabularCPD("wet", 2, [[0.8, 0.2], [0.2, 0.8]], ["rain"], [2], state_names=names),
        TabularCPD("slip", 2, [[1, 0.4], [0, 0.6]], ["wet"], [2], state_names=names),
    )
    return model


@pytest.mark.parametrize("probability", [1.0, 0.5])
def test_stated_tables_give_the_probability_of_necessity(lawn, probability):
    """If rain never dries a lawn, it was necessary with probability (0.8 - 0.2) / 0.8."""
    rows = pd.DataFrame({"rain": "yes", "wet": ["yes"] * 8000, "slip": "yes"})
    net = Network.from_pgmpy(lawn, {("rain", "wet"): probability})
    found = net.counterfactual(rows, {"rain": "no"})
    assert (found.wet == "no").mean() == pytest.approx(0.75 * probability, abs=0.03)
    assert found.slip.equals(found.wet.rename("slip"))


def test_a_row_that_stated_tables_rule_out_is_traced_and_kept(lawn):
    rows = pd.DataFrame({"rain": ["no", None], "wet": "no", "slip": "yes"})
    net = Network.from_pgmpy(lawn)
    scores = net.anomaly_scores(rows)
    assert scores.idxmax(axis=1).tolist() == ["slip", "slip"]
    assert np.isfinite(scores.slip).all()
    assert net.counterfactual(rows, {"rain": "no"}).iloc[0].equals(rows.iloc[0])
