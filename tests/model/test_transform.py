import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stochbn import DataWarning
from stochbn import StochasticBayesianNetwork as Network
from stochbn.data.ranks import RankTransform, normal_scores, suggest_transform


def lognormal_pair(count, seed):
    """log y = 0.8 log x + noise, with standard normal logarithms."""
    first, noise = np.random.default_rng(seed).normal(size=(2, count))
    return pd.DataFrame({"x": np.exp(first), "y": np.exp(0.8 * first + 0.6 * noise)})


@pytest.fixture(scope="module")
def network():
    return Network(["x", "y"], {("x", "y"): 1}).fit(lognormal_pair(20_000, 0), transform="rank")


def test_scores_depend_on_ranks_alone(rng):
    rows = rng.integers(20, size=(50, 2)).astype(float)
    expected = stats.norm.ppf((stats.rankdata(rows, axis=0) - 0.5) / 50)
    np.testing.assert_allclose(normal_scores(np.exp(rows)), expected)


@pytest.mark.parametrize("count", [2, 30, 2000])
def test_the_density_integrates_to_one(rng, count):
    transform = RankTransform.fit(rng.gamma(2.0, size=(count, 1)).round(2))
    grid = np.sinh(np.linspace(-9, 9, 400_001))
    scores, log_slope = transform.forward(0, grid)
    assert (np.diff(scores) > 0).all()
    assert np.trapezoid(stats.norm.pdf(scores) * np.exp(log_slope), grid) == pytest.approx(1, 1e-3)
    inside = (grid >= transform.values[0][0]) & (grid <= transform.values[0][-1])
    np.testing.assert_allclose(transform.inverse(0, scores[inside]), grid[inside])


def test_log_likelihood_is_close_to_the_true_density(network):
    fresh = lognormal_pair(2000, 1)
    logs = np.log(fresh)
    truth = stats.multivariate_normal.logpdf(logs, cov=[[1, 0.8], [0.8, 1]]) - logs.sum(axis=1)
    assert network.log_likelihood(fresh) / 2000 == pytest.approx(truth.mean(), abs=0.02)


def test_simulation_returns_to_the_datas_units(network):
    rows = network.simulate(5000)
    assert network.transform == "rank"
    assert (rows > 0).all(axis=None)
    assert stats.kstest(np.log(rows.y), "norm").statistic < 0.03
    given = np.log(network.simulate(5000, evidence={"x": np.e}).y)
    assert (given.mean(), given.std()) == pytest.approx((0.8, 0.6), abs=0.04)


def test_predictions_are_means_and_quantiles_in_the_datas_units(network):
    asked = pd.DataFrame({"x": [0.5, 3.0]})
    truth = stats.lognorm(0.6, scale=asked.x**0.8)
    lower, upper = network.predict_interval(asked)
    np.testing.assert_allclose(network.predict(asked).y, truth.mean(), rtol=0.03)
    np.testing.assert_allclose([lower.y, upper.y], truth.interval(0.9), rtol=0.04)


def test_an_effect_is_the_slope_between_the_quartiles(network):
    ends = stats.lognorm(1).ppf([0.25, 0.75])
    expected = np.diff(stats.lognorm(0.6, scale=ends**0.8).mean()) / np.diff(ends)
    assert network.effect("x", "y").mean == pytest.approx(expected[0], rel=0.03)


def test_ties_and_constants_are_transformed_too(rng):
    data = pd.DataFrame({"zeros": np.maximum(rng.normal(size=99), 0), "fixed": 2.0})
    data["flag"] = (data.zeros > 0.5).astype(float)
    with pytest.warns(DataWarning, match="'fixed'"):
        network = Network(data.columns).fit(data, transform="rank")
    for rows in (network.simulate(99), network.predict(data[["flag"]])):
        assert (rows.min() >= data.min() - 1e-12).all()
        assert (rows.max() <= data.max() + 1e-12).all()
    assert np.isfinite(network.log_likelihood(data + 5))
    assert network.effect("fixed", "flag").mean == 0


def test_pgmpy_is_told_that_it_gets_scores(network):
    with pytest.warns(DataWarning, match="normal scores"):
        model = network.to_pgmpy()
    assert model.get_cpds("y").beta[1] == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("count", [12, 40, 200, 20_000])
def test_the_transform_is_not_suggested_without_cause(rng, count):
    plain = [*rng.normal(size=(60, count)), rng.random(count), rng.random(count) < 0.05]
    assert suggest_transform(range(62), 1e-170 * np.column_stack(plain)) is None


def test_the_suggestion_names_the_skewed_columns():
    data = lognormal_pair(200, 0)
    advice = suggest_transform(["plain", "skewed"], np.column_stack([np.log(data.x), data.y]))
    assert advice.startswith("Far from normal: 'skewed'.")
