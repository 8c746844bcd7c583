"""Node models fitted to rows with counts or survey weights."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork

EDGES = [("sex", "dose"), ("sex", "cured"), ("dose", "cured")]


@pytest.fixture(scope="module")
def tallied():
    rng = np.random.default_rng(0)
    male = rng.random(900) < 0.4
    dose = (20 + 4 * male + 5 * rng.normal(size=900)).round()
    cured = rng.logistic(size=900) < (dose - 20) / 5 - male
    rows = pd.DataFrame({"sex": np.where(male, "m", "f"), "dose": dose, "cured": cured})
    return rows.value_counts().rename("n").reset_index()


def test_counts_give_the_models_of_the_expanded_rows(fitted, tallied):
    expanded = tallied.loc[tallied.index.repeat(tallied.n)].drop(columns="n")
    counted, plain = fitted(tallied, EDGES, counts="n"), fitted(expanded, EDGES)
    pd.testing.assert_frame_equal(counted.simulate(200), plain.simulate(200))
    assert counted.log_likelihood(expanded) == pytest.approx(plain.log_likelihood(expanded))


def test_huge_counts_give_least_squares_in_little_memory(fitted, tallied, tmp_path):
    huge = tallied.assign(n=tallied.n * 10**9)
    tracemalloc.start()
    net = fitted(huge, EDGES, counts="n")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    net.save(tmp_path / "model.json")
    rows = StochasticBayesianNetwork.load(tmp_path / "model.json").simulate(40_000)
    for sex, part in tallied.groupby("sex"):
        means = np.average(part[["dose", "cured"]].astype(float), 0, part.n)
        assert rows[rows.sex == sex].dose.mean() == pytest.approx(means[0], abs=0.2)
        assert rows[rows.sex == sex].cured.mean() == pytest.approx(means[1], abs=0.02)


def test_a_gap_in_a_row_with_a_huge_count_is_shared_among_the_levels(fitted):
    table = {"a": [*"xxyyx"], "b": [*"uvuv", None], "n": np.array([3, 1, 1, 3, 2]) * 10**9}
    net = fitted(table, [("a", "b")], counts="n")
    assert net.predict_proba({"a": "x"}, "b").loc[0, "u"] == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("gaps", [0.0, 0.2])
def test_weights_give_the_population_from_a_biased_sample(fitted, rng, gaps):
    urban = rng.random(12_000) < 0.3
    income = 2.0 * urban + rng.normal(size=12_000)
    people = pd.DataFrame({"urban": urban, "income": income})
    people["owns"] = rng.logistic(size=12_000) < income - 1
    chance = np.where(income > 1, 0.4, 0.1) * np.where(people.owns, 1.0, 0.5)
    sample = people.assign(w=1 / chance)[rng.random(12_000) < chance]
    sample["income"] = sample.income.mask(rng.random(len(sample)) < gaps)
    rows = fitted(sample, [("urban", "income"), ("income", "owns")], weights="w").simulate(20_000)
    assert sample.owns.mean() > people.owns.mean() + 0.2
    assert rows.mean().tolist() == pytest.approx(people.mean().tolist(), rel=0.12, abs=0.04)
    assert rows.income.std() == pytest.approx(people.income.std(), rel=0.08)
