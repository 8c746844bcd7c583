import json

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork
from scipy import stats

from stochbn import InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.io.pgmpy_bridge import pgmpy_document


def assert_same_model(found, expected):
    assert set(found.nodes) == set(expected.nodes)
    assert set(found.edges) == set(expected.edges)
    for ours in found.get_cpds():
        theirs = expected.get_cpds(ours.variable)
        terms = [dict(zip([None, *cpd.evidence], cpd.beta, strict=True)) for cpd in (ours, theirs)]
        assert terms[0] == pytest.approx(terms[1], rel=1e-9, abs=1e-9)
        assert ours.std == pytest.approx(theirs.std, rel=1e-9)
    assert found.check_model()


def chain(slope, deviations):
    model = LinearGaussianBayesianNetwork([(i, i + 1) for i in range(len(deviations) - 1)])
    model.add_cpds(LinearGaussianCPD(0, [0.0], deviations[0]))
    for node in range(1, len(deviations)):
        model.add_cpds(LinearGaussianCPD(node, [0.0, slope], deviations[node], [node - 1]))
    return model


@pytest.mark.parametrize("seed", range(3))
def test_parameters_and_likelihood_agree_with_pgmpy(table, seed):
    network = Network(table.columns).fit(table[:60])
    reference = LinearGaussianBayesianNetwork(network.sample_dag(seed).edges)
    reference.add_nodes_from(table.columns)
    reference.fit(table[:60])
    assert_same_model(network.sample_network(seed), reference)
    expected = reference.log_likelihood(table)
    assert Network.from_pgmpy(reference).log_likelihood(table) == pytest.approx(expected)
    graph_only = Network.from_pgmpy(network.sample_dag(seed))
    assert not graph_only.is_fitted
    assert graph_only.fit(table[:60]).log_likelihood(table) == pytest.approx(expected)


def test_a_network_of_one_class_scores_as_its_consensus(table):
    network = Network.from_dags(table.columns, [[("D", "B"), ("B", "A"), ("D", "E")]]).fit(
        table[:9]
    )
    assert network.log_likelihood(table) == pytest.approx(network.to_pgmpy().log_likelihood(table))


def test_stated_equations_are_kept_even_where_statistics_would_lose_them(tmp_path):
    model = chain(3.0, [1.0] * 30)
    Network.from_pgmpy(model).save(tmp_path / "model.json")
    network = Network.load(tmp_path / "model.json")
    assert_same_model(network.to_pgmpy(), model)
    effect = network.effect(2, 4)
    assert (effect.mean, *effect.interval) == pytest.approx((9, 9, 9))


def test_stated_equations_have_exact_intervals():
    lower, upper = Network.from_pgmpy(chain(2.0, [1, 0.5])).predict_interval(pd.DataFrame({0: [3]}))
    assert (lower[1][0], upper[1][0]) == pytest.approx(stats.norm.interval(0.9, 6, 0.5))


def test_a_stated_constant_can_be_intervened_on():
    network = Network.from_pgmpy(chain(2.0, [0.0, 0.0]))
    np.testing.assert_array_equal(network.simulate(1), [[0, 0]])
    np.testing.assert_array_equal(network.simulate(1, do={0: 4}), [[4, 8]])


def test_stated_equations_parameterise_other_dags():
    network = Network.from_pgmpy(chain(2.0, [1, 1])).update([(1, 0)], rate=1, rule="linear")
    equation = network.equations().loc[0]
    assert (equation.parents[1], equation.deviation) == pytest.approx((0.4, 0.2**0.5))
    assert equation.equation == "0 = 0 + 0.4 * 1 + noise(sd 0.4472)"


def test_pgmpys_json_is_read_and_written(table, true_edges, tmp_path):
    path = tmp_path / "model.json"
    for model in (chain(0.5, [1, 2, 3]), LinearGaussianBayesianNetwork(true_edges).fit(table)):
        model.save(path)
        assert_same_model(Network.load(path).to_pgmpy(), model)
    path.write_text(json.dumps(pgmpy_document(Network.load(path).equations())))
    assert_same_model(LinearGaussianBayesianNetwork.load(path), model)


@pytest.mark.parametrize("name", ["ecoli70", "magic-niab", "arth150"])
def test_the_reference_networks_load(shared, name):
    path = shared / "networks" / f"{name}.json"
    assert_same_model(Network.load(path).to_pgmpy(), LinearGaussianBayesianNetwork.load(path))


def test_models_that_cannot_be_converted_are_named():
    lacking, disagreeing = chain(1.0, [1, 1]), chain(1.0, [1, 1, 1])
    lacking.add_node("lone")
    disagreeing.add_edge(0, 2)
    cyclic = DAG([("a", "b")])
    cyclic.add_edge("b", "a")
    faults = {
        "no CPD for 'lone'": lacking,
        "CPD of 2": disagreeing,
        "cycle": cyclic,
        "finite": chain(1e200, [1, 1, 1]),
        "got str": "model.json",
    }
    for message, model in faults.items():
        with pytest.raises(InputError, match=message):
            Network.from_pgmpy(model)
    with pytest.raises(InputError, match="differ as text"):
        pgmpy_document(Network([0, "0"]).fit(np.eye(2)).equations())
