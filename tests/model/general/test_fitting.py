"""What node models learn from gaps, experiments and awkward columns."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate
from sklearn.linear_model import LogisticRegression

from stochbn.fitting import training


def test_gaps_that_depend_on_a_child_leave_no_bias(fitted, rng):
    x = rng.normal(size=3000)
    y = x + 0.7 * rng.normal(size=3000)
    seen = np.where((y > 0) & (rng.random(3000) < 0.7), np.nan, x)
    net = fitted({"x": seen, "y": y}, [("x", "y")])
    assert np.nanmean(seen) < -0.3
    assert net.simulate(20_000).mean().tolist() == pytest.approx([0, 0], abs=0.07)
    assert net.effect("x", "y").mean == pytest.approx(1, abs=0.06)


def test_a_family_that_is_never_complete(fitted, rng):
    a, b = rng.normal(size=(2, 1500))
    first = np.arange(1500) % 2 == 0
    data = {"a": np.where(first, a, np.nan), "b": np.where(first, np.nan, b)}
    net = fitted(data | {"y": a - b + rng.normal(size=1500)}, [("a", "y"), ("b", "y")])
    assert [net.effect(cause, "y").mean for cause in "ab"] == pytest.approx([1, -1], abs=0.2)


def test_rows_past_the_searched_ones_set_the_coefficients(fitted, rng, monkeypatch):
    monkeypatch.setattr(training, "_MOST_SEARCHED", 200)
    x = rng.normal(size=5000)
    data = {"x": x, "y": x + rng.normal(size=5000), "z": x + rng.logistic(size=5000) > 0}
    net = fitted(data, [("x", "y"), ("x", "z")])
    assert net.equations().parents["y"]["x"] == pytest.approx(np.polyfit(x, data["y"], 1)[0])
    peer = LogisticRegression().fit(x[:, None], data["z"]).predict_proba([[1.0]])[0]
    assert net.predict_proba({"x": 1.0}, "z").iloc[0].tolist() == pytest.approx(peer, abs=0.01)


def test_cells_that_an_experimenter_set_do_not_fit_their_node(fitted, rng):
    x, forced = rng.normal(size=1000), np.arange(1000) < 500
    y = np.where(forced, 9 + rng.normal(size=1000), 2 * x + rng.normal(size=1000))
    net = fitted(
        {"x": x, "y": y, "set": np.where(forced, "y", None)}, [("x", "y")], intervened="set"
    )
    assert net.predict({"x": 1.0}).loc[0, "y"] == pytest.approx(
        np.polyfit(x[500:], y[500:], 1).sum()
    )


def test_trees_find_what_sums_and_products_cannot(fitted, rng):
    x = rng.uniform(-1, 1, (3, 2000))
    y = 2.0 * (x[0] > 0.2) * (x[1] > -0.3) * (x[2] < 0.4)
    data = pd.DataFrame({"a": x[0], "b": x[1], "c": x[2], "y": y + 0.3 * rng.normal(size=2000)})
    net = fitted(data[:1500], [(cause, "y") for cause in "abc"])
    assert np.var(net.predict(data[1500:].drop(columns="y")).y - y[1500:]) < 0.12 * np.var(y)


def test_prediction_uses_what_the_links_miss_but_effects_do_not(fitted, rng):
    x = rng.normal(size=600)
    net = fitted({"x": x, "y": x + 0.3 * rng.normal(size=600)}, [])
    assert net.predict({"x": 2.0}).loc[0, "y"] == pytest.approx(2, abs=0.25)
    assert net.effect("x", "y").mean == 0
    assert net.simulate(4000, do={"x": 2.0}).y.mean() == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("node", ["price", "visits", "tip", "size"])
def test_each_law_sums_to_one_and_matches_its_quantiles(shop, node):
    parameters = shop._state.parameters
    model = parameters.network(shop.consensus_adjacency()).nodes[shop.nodes.index(node)].model
    law = model.law([np.array([1.0])])
    point = law.quantile(np.array([1.0]))[0]
    if node == "visits":
        below = np.exp(law.log_probability(np.arange(500.0))).cumsum()
        assert below[int(point) - 1] < 0.8413 <= below[int(point)]
    else:
        grid = np.linspace(max(model.low, -9) + 1e-9, 60, 200_001)
        below = integrate.cumulative_trapezoid(np.exp(law.log_probability(grid)), grid, initial=0)
        below += np.exp(law.log_probability(np.array([model.low]))) if node != "size" else 0
        assert np.interp(point, grid, below) == pytest.approx(0.8413, abs=0.002)
    assert below[-1] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, -1e9), (1e200, 0)])
def test_units_do_not_matter(fitted, rng, scale, offset):
    x = rng.normal(size=200)
    y = np.sin(2 * x) + 0.2 * rng.normal(size=200)
    plain, moved = (fitted({"x": v, "y": y}, [("x", "y")]) for v in (x, offset + scale * x))
    assert moved.predict({"x": offset + scale}).y[0] == pytest.approx(
        plain.predict({"x": 1}).y[0], abs=0.02
    )
    assert ((moved.simulate(2000).x - offset) / scale).std() == pytest.approx(x.std(), rel=0.08)


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
@pytest.mark.parametrize("rows", [2, 3, 12])
def test_tiny_tables_with_constants_twins_and_gaps(fitted, rng, rows):
    x = rng.normal(size=rows)
    data = pd.DataFrame({"x": x, "twin": 2 * x, "flat": 7.5, "one": "a", "rare": np.nan})
    data["flag"], data.loc[0, "rare"] = np.arange(rows) % 2 == 0, 1.5
    names = list(data)
    net = fitted(data, [(a, b) for at, a in enumerate(names) for b in names[at + 1 :]])
    drawn = net.simulate(50, evidence={"flag": True})
    assert drawn.notna().all(axis=None)
    assert (set(drawn.flat), set(drawn.one)) == ({7.5}, {"a"})
    assert net.predict(data[["twin"]]).notna().all(axis=None)
    assert np.isfinite([net.log_likelihood(data), net.effect("x", "flag").mean]).all()
    assert len(net.equations()) == 6


def test_a_sum_of_counts_stays_exact_at_zero(fitted, rng):
    a, b = rng.poisson(0.9, (2, 500))
    kinds = dict.fromkeys(["a", "b", "total"], "continuous")
    net = fitted({"a": a, "b": b, "total": a + b}, [("a", "total"), ("b", "total")], kinds=kinds)
    drawn = net.simulate(5000, evidence={"total": 2})
    assert drawn.a.value_counts(normalize=True).to_dict() == pytest.approx(
        {0: 0.25, 1: 0.5, 2: 0.25}, abs=0.07
    )
    assert net.simulate(5000).eval("a + b == total").all()
