"""What the model promises of a network that `learn` has made."""

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork as Network
from stochbn import compare, learn


@pytest.mark.parametrize("learner", [None, "greedy-bic"])
def test_the_consensus_of_noise_is_nearly_empty(rng, learner):
    networks = [learn(rng.normal(size=(200, 20)), learner, resamples=48) for _ in range(4)]
    assert np.mean([network.consensus_adjacency().sum() for network in networks]) < 1


@pytest.mark.parametrize("learner", [None, "greedy-bic"])
def test_queries_keep_exact_relations(table, learner):
    data = table.assign(twin=table.B, total=table.A + 2 * table.C)
    network = learn(data, learner, resamples=32)
    for rows in (network.simulate(500), network.predict(data.drop(columns=["B", "total"]))):
        np.testing.assert_allclose(rows.twin, rows.B, atol=1e-5)
        np.testing.assert_allclose(rows.total, rows.A + 2 * rows.C, atol=1e-5)
    np.testing.assert_allclose(network.simulate(20_000).std(), data.std(), rtol=0.1)


def test_names_and_units_change_nothing_from_table_to_file(table, true_edges, tmp_path):
    names = [0, "20", "a b", ("größe", 1), "<script>"]
    odd = (table * [1e-9, 1e9, 1, 1, 1] + [0, 0, 1e9, 0, 0]).set_axis(
        pd.Index(names, tupleize_cols=False), axis=1
    )
    learn(odd, resamples=32).save(tmp_path / "model.json")
    network = Network.load(tmp_path / "model.json")
    rename = dict(zip(table, names, strict=True))
    assert network.nodes == names
    assert compare(network, [(rename[a], rename[b]) for a, b in true_edges]).shd == 0
    np.testing.assert_allclose(network.simulate(20_000).std(), odd.std(), rtol=0.05)
