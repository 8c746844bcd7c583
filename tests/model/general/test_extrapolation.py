"""What node models do beyond the range of the data."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochbn import StochasticBayesianNetwork
from stochbn.nodes.measurements import Axis


@pytest.fixture(scope="module")
def sizes():
    """Eight skewed columns, each a noisy multiple of the one before."""
    steps = np.random.default_rng(0).normal(size=(150, 8)) * [0.8, *[0.2] * 7]
    return pd.DataFrame(np.exp(steps.cumsum(axis=1)), columns=list("abcdefgh"))


def test_a_chain_of_skewed_columns_does_not_run_away(fitted, sizes):
    rows = fitted(sizes, list(itertools.pairwise(sizes))).simulate(50_000, seed=0)
    assert (rows.std() < 1.4 * sizes.std()).all()
    assert (rows.max() > sizes.max()).all()


@pytest.mark.filterwarnings("ignore:.*far beyond the data")
def test_a_far_parent_still_moves_a_skewed_child_after_loading(fitted, sizes, tmp_path):
    net = fitted(sizes[["a", "b"]], [("a", "b")])
    net.save(tmp_path / "model.json")
    given = {"a": sizes["a"].max() * np.array([1, 2, 10])}
    means = net.predict(given)["b"]
    assert means[0] < means[1] < means[2] < 20 * means[0]
    loaded = StochasticBayesianNetwork.load(tmp_path / "model.json")
    assert loaded.predict(given)["b"].tolist() == pytest.approx(means.tolist())


@given(st.floats(-0.99, 500))
def test_the_axis_of_logarithms_is_undone_and_has_the_stated_slope(value):
    axis, values = Axis(0.5, 2.0, -1.0, 20.0), value + np.array([-1e-7, 0, 1e-7])
    below, standard, above = axis.forward(values)
    assert axis.back(standard) == pytest.approx(value, abs=1e-9)
    assert np.exp(axis.log_slope(standard)) == pytest.approx((above - below) / 2e-7, rel=1e-4)


def test_an_exact_product_holds_beyond_the_data(fitted):
    price, quantity = np.random.default_rng(0).uniform(1, 5, (2, 300))
    table = {"price": price, "quantity": quantity, "total": price * quantity}
    net = fitted(table, [("price", "total"), ("quantity", "total")])
    assert net.predict({"price": 8.0, "quantity": 7.5}).loc[0, "total"] == pytest.approx(60, 1e-4)


def test_a_dose_of_zero_among_powers_of_ten_is_no_impossible_row(fitted):
    step = np.tile(np.arange(-14, -6), 12)
    table = pd.DataFrame({"step": step, "dose": np.where(step > -14, 10.0**step, 0.0)})
    assert fitted(table, [("step", "dose")]).log_likelihood(table) > 0
