"""Simulated rows keep the table's shared values, precision, limits, labels and exact sums."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochbn
from stochbn import InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.data.dataset import Column
from stochbn.io.node_models import _checksum
from stochbn.nodes.marginals import Marginal
from stochbn.nodes.recalibration import _BIN_COST, _LEAST_EXPECTED, _best_bins

pytestmark = pytest.mark.filterwarnings("ignore::stochbn.DataWarning")


@pytest.fixture(scope="module")
def workers():
    rng, n = np.random.default_rng(0), 2000
    skill = rng.normal(size=n)
    hours = np.where(rng.random(n) < 0.5, 40, (38 + 6 * skill + 8 * rng.normal(size=n)).round())
    jobs = ["clerk"] * 1000 + ["nurse"] * 988 + ["pilot"] * 4 + ["diver"] * 4 + [*"abcd"]
    return pd.DataFrame(
        {
            "skill": skill.round(1),
            "hours": hours,
            "pay": np.exp(9.5 + 0.7 * skill + 0.5 * rng.normal(size=n)).round().clip(0, 99_999),
            "dose": np.array([0.5, 1.0, 2.0])[np.digitize(skill + rng.normal(size=n), [-1, 1])],
            "rate": np.where(rng.random(n) < 0.3, np.pi, 3 + skill + rng.normal(size=n)),
            "job": rng.permutation(jobs),
        }
    )


@pytest.fixture(scope="module")
def net(fitted, workers):
    return fitted(workers, [("skill", child) for child in ("hours", "pay", "dose", "rate")])


@pytest.fixture(scope="module")
def rows(net):
    return net.simulate(40_000)


@pytest.mark.parametrize(
    ("name", "value"), [("hours", 40), ("pay", 99_999), ("rate", np.pi), ("dose", 1.0)]
)
def test_a_value_that_many_rows_share_keeps_its_share(workers, rows, name, value):
    assert (rows[name] == value).mean() == pytest.approx((workers[name] == value).mean(), rel=0.2)
    assert rows[name].corr(rows.skill) == pytest.approx(workers[name].corr(workers.skill), abs=0.08)


def test_precision_limits_and_holes_are_kept(rows):
    assert (rows.skill == rows.skill.round(1)).all()
    assert rows.skill.nunique() > 50
    assert rows.pay.max() == 99_999
    assert set(rows.dose) == {0.5, 1.0, 2.0}


def test_pooled_levels_give_their_real_labels(net, workers, rows):
    assert set(rows.job) == set(workers.job)
    assert (rows.job == "pilot").sum() == pytest.approx(
        4 * (rows.job.isin([*"abcd"])).sum() / 4, 0.5
    )
    assert set(net.simulate(20, do={"job": "pilot"}).job) == {"pilot"}
    assert set(net.simulate(50, evidence={"job": ["diver", "a"]}).job) == {"diver", "a"}


def test_all_of_it_survives_a_file(net, rows, tmp_path):
    net.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 3
    pd.testing.assert_frame_equal(Network.load(tmp_path / "model.json").simulate(40_000), rows)


@pytest.mark.parametrize("name", ["hours", "pay", "dose", "rate"])
def test_probabilities_and_scores_agree_with_the_draws(net, name):
    model = net._state.parameters.network(net.consensus_adjacency()).nodes[net.nodes.index(name)][2]
    law, scores = model.law([np.array([1.5])]), np.random.default_rng(0).normal(size=40_000)
    values = law.quantile(scores)
    lower, upper = law.score_range(values)
    assert np.mean((lower - 1e-4 <= scores) & (scores <= upper + 1e-4)) > 0.999
    commonest = pd.Series(values).mode().to_numpy()[:1]
    is_inside = name == "dose" and commonest[0] < model.marginal.high
    probability = np.exp(law.log_probability(commonest)) * (model.marginal.step if is_inside else 1)
    assert probability == pytest.approx(np.mean(values == commonest), abs=0.01)


def test_linear_gaussian_columns_are_seldom_recalibrated(fitted, rng):
    table = pd.DataFrame(rng.normal(size=(500, 12)).cumsum(axis=1)).round(1)
    nodes = fitted(table, list(itertools.pairwise(table)))._state.parameters.fitted.values()
    assert np.mean([node.model.recalibration is None for node in nodes]) > 0.7


def totals(kind):
    rng = np.random.default_rng(0)
    if kind == "lognormal":
        a, b = rng.lognormal(size=(2, 400))
    else:
        a, b = np.digitize(rng.normal(size=(2, 400)) + rng.normal(size=400), [-2, -0.7, 0.7, 2]) + 1
    return pd.DataFrame({"a": a, "b": b, "s": a + b})


@pytest.mark.parametrize("kind", ["lognormal", "scales"])
@pytest.mark.parametrize("order", ["abs", "sab", "asb", None])
def test_no_simulated_row_breaks_an_exact_sum(fitted, kind, order):
    table = totals(kind)
    net = (
        fitted(table, list(itertools.combinations(order, 2))) if order else stochbn.discover(table)
    )
    rows = net.simulate(10_000)
    assert np.allclose(rows.a + rows.b, rows.s, rtol=1e-9)
    assert (rows > 0).all(axis=None)
    assert rows.mean().tolist() == pytest.approx(table.mean().tolist(), rel=0.15)


def test_an_intervention_does_not_select_rows_through_a_sum(fitted):
    net = fitted(table := totals("scales"), [("s", "b"), ("a", "b")])
    assert net.simulate(4000, do={"s": 10}).a.mean() == pytest.approx(table.a.mean(), abs=0.15)


@pytest.mark.parametrize("scale", [1, 0.37])
def test_a_row_that_breaks_a_seemingly_exact_relation_is_unlikely_but_no_more(fitted, rng, scale):
    x = rng.integers(0, 200, 30) * scale
    net = fitted({"x": x, "y": x + 3}, [("x", "y")])
    kept, broken = (net.log_likelihood({"x": [x[0]], "y": [x[0] + gap]}) for gap in (3, 4))
    assert -60 < broken < kept - 10


@given(
    st.lists(st.integers(-(10**5), 10**5), min_size=2, max_size=40, unique=True),
    st.integers(0, 6),
    st.sampled_from([1, 5, 25]),
)
def test_rounding_to_a_columns_precision_leaves_its_own_values_alone(steps, decimals, multiple):
    values = np.array(steps) * multiple / 10**decimals
    marginal = Marginal.fit(Column("x"), values)
    assert marginal.step >= 10.0**-decimals * (1 - 1e-9)
    assert marginal.rounded(values + 0.4 * marginal.step).tolist() == values.tolist()


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=2, max_size=7))
def test_the_best_bins_are_those_of_an_exhaustive_search(cells):
    observed, expected = np.vstack([[0.0, 0.0], np.cumsum(cells, axis=0)]).T

    def gain(edges):
        held, due = np.diff(observed[edges]), np.diff(expected[edges]).clip(_LEAST_EXPECTED)
        return held @ np.log(held.clip(1e-12) / due) - _BIN_COST * (len(held) - 1)

    inner = range(1, len(cells))
    subsets = (s for size in range(len(cells)) for s in itertools.combinations(inner, size))
    best = max(gain([0, *subset, len(cells)]) for subset in subsets)
    chosen, found = _best_bins(observed, expected)
    assert [found, gain(chosen)] == pytest.approx([best, best], abs=1e-6)


def repeat_a_level(member):
    member["columns"][-1]["levels"][1] = member["columns"][-1]["levels"][0]


def pool_a_level(member):
    member["columns"][-1]["pooled"][0] = member["columns"][-1]["levels"][0]


def add_a_tree_with_a_far_bin(member):
    from stochbn.io.node_models import _packed

    next(model for model in member["models"] if model["parents"])["trees"] = {
        "splits": _packed(np.array([[[0, 999]]]), "<i4"),
        "leaves": _packed(np.zeros((1, 1, 2)), "<f4"),
    }


def turn_a_tail_round(member):
    next(m for m in member["models"] if "recalibration" in m)["recalibration"]["tails"][0] = -1.0


@pytest.mark.parametrize(
    ("damage", "key"),
    [
        (repeat_a_level, "levels"),
        (pool_a_level, "levels"),
        (add_a_tree_with_a_far_bin, "splits"),
        (turn_a_tail_round, "recalibration"),
        (lambda member: member["columns"][0].update(precision=-0.1), "precision"),
        (lambda member: member["columns"][-1]["pooled_shares"].pop(), "pooled_shares"),
    ],
)
def test_a_damaged_model_is_refused(net, tmp_path, damage, key):
    net.save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    damage(member := document["node_models"])
    member["checksum"] = _checksum(member)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=key):
        Network.load(path)


def test_a_long_tail_does_not_widen_the_simulated_column(fitted):
    """Logarithms that are skewed to the left make a lognormal model overshoot at the top."""
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        size = np.exp(6 - rng.gamma(4, 1.5, 70))
        table = pd.DataFrame({"size": size, "cost": size * rng.lognormal(size=70)})
        ratios.append(
            (fitted(table, [("size", "cost")]).simulate(20_000).std() / table.std()).max()
        )
    assert max(ratios) < 2


def test_gaps_along_a_trend_are_not_filled_with_ever_larger_values(fitted, rng):
    year = np.arange(200.0)
    price = np.where(year < 100, np.exp(year / 40 + 0.2 * rng.normal(size=200)), np.nan)
    rows = fitted({"year": year + 0.5, "price": price}, [("year", "price")]).simulate(5000)
    assert rows.price.quantile(0.99) < 4 * np.nanmax(price)


def test_a_ceiling_keeps_its_share_beside_a_heap(fitted, rng):
    x = rng.normal(size=2000)
    score = np.minimum(50 + 10 * x + 10 * rng.normal(size=2000), 65).round(1)
    table = pd.DataFrame({"x": x, "score": np.where(abs(score - 45) < 4, 45, score)})
    shares = fitted(table, [("x", "score")]).simulate(20_000).score.value_counts(normalize=True)
    expected = table.score.value_counts(normalize=True)
    assert shares[[45, 65]].tolist() == pytest.approx(expected[[45, 65]].tolist(), abs=0.04)


def test_a_heap_hardly_weakens_an_effect(fitted, rng):
    treated = rng.random(3000) < 0.5
    hours = np.where(rng.logistic(size=3000) < 2 * treated - 1, 40, rng.integers(10, 50, 3000))
    rows = fitted({"treated": treated, "hours": hours}, [("treated", "hours")]).simulate(40_000)
    simulated = rows.hours[rows.treated].mean() - rows.hours[~rows.treated].mean()
    assert simulated == pytest.approx(hours[treated].mean() - hours[~treated].mean(), rel=0.15)


def test_a_computed_column_has_one_heap_for_values_that_differ_by_rounding(fitted, rng, tmp_path):
    first = rng.integers(0, 30, 600)
    total = first / 10 + np.where(rng.random(600) < 0.5, 33 - first, rng.integers(0, 30, 600)) / 10
    fitted({"total": total}, []).save(tmp_path / "model.json")
    rows = Network.load(tmp_path / "model.json").simulate(5000)
    assert len(set(total[np.isclose(total, 3.3)])) > 1
    assert (rows.total == 3.3).mean() == pytest.approx(np.isclose(total, 3.3).mean(), abs=0.04)
