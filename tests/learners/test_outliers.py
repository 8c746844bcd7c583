"""Outlying rows and heavy tails must neither fake links nor hide them."""

import numpy as np
import pytest

from stochbn import learn
from stochbn.calibration import winsorizing as outliers
from stochbn.gaussian import Statistics

pytestmark = pytest.mark.filterwarnings("ignore::stochbn.DataWarning")


def effective_rows(rows):
    statistics = Statistics.from_rows(rows)
    return outliers.effective_rows(statistics, statistics, np.zeros((rows.shape[1],) * 2, bool))


def wrong_links(rows, dag):
    edges = learn(rows, resamples=80).edge_probabilities.to_numpy()
    return ((edges + edges.T > 0.5) != (dag | dag.T)).sum() // 2


def test_rows_count_for_less_only_when_their_noise_is_large_together():
    rng = np.random.default_rng(0)
    assert effective_rows(rng.exponential(size=(20_000, 8))) == pytest.approx(20_000, rel=0.05)
    # A tenth of the rows have deviation 3: E[s⁴]/E[s²]² = 9/1.8².
    mixed = rng.standard_normal((20_000, 8)) * np.where(np.arange(20_000) % 10, 1, 3)[:, None]
    assert effective_rows(mixed) == pytest.approx(20_000 * 1.8**2 / 9, rel=0.1)


def test_heavy_tails_do_not_fake_links(simulate):
    rows, dag = simulate(15, 2000, seed=0, density=0.15)
    rows /= np.sqrt(np.random.default_rng(0).chisquare(4, (2000, 1)))
    assert wrong_links(rows, dag) <= 2


@pytest.mark.parametrize("factor", [30, 1e6, 1e200])
def test_one_row_in_the_wrong_units_does_not_decide_the_graph(simulate, factor):
    rows, dag = simulate(12, 500, seed=1, density=0.2)
    rows[137] *= factor
    before = rows.copy()
    assert wrong_links(rows, dag) <= 2
    np.testing.assert_array_equal(rows, before)


def test_taming_keeps_exact_relations_in_pieces_of_any_size(monkeypatch):
    rng, empty = np.random.default_rng(0), np.zeros((5, 5), bool)
    rows = rng.standard_normal((300, 4)) / np.sqrt(rng.chisquare(2, (300, 1)))
    statistics = Statistics.from_rows(np.column_stack([rows, 7 + rows[:, 0] - 2 * rows[:, 1]]))
    whole = outliers.winsorize_rows(statistics, statistics, empty).rows
    assert np.abs(whole[:, :4]).max() < np.abs(rows).max() / 2
    np.testing.assert_allclose(whole[:, 4], 7 + whole[:, 0] - 2 * whole[:, 1])
    monkeypatch.setattr(outliers, "_PIECE_CELLS", 100)
    np.testing.assert_allclose(outliers.winsorize_rows(statistics, statistics, empty).rows, whole)
