"""Queries on stated tables, against sums over the whole joint table."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import DataWarning, InputError
from stochbn import StochasticBayesianNetwork as Network
from stochbn.inference import exact


def assert_agree(found, expected, tolerance=1e-12):
    for node, shares in expected.items():
        np.testing.assert_allclose(found[node], shares, rtol=0, atol=tolerance)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.booleans())
def test_marginals_match_enumeration(random_model, enumerated, monkeypatch, seed, split):
    if split:  # Looks for a tree for each lowest node.
        monkeypatch.setattr(exact, "_QUICK_CELLS", 0)
    model = random_model(7, seed)
    soft = {"s0": 0.2, "s1": 0.9}
    question = {"n0": "s1", "n1": ["s0", "s1"], "n2": soft}, {"n3": "s0"}
    likelihoods = {"n0": {"s1": 1}, "n1": {"s0": 1, "s1": 1}, "n2": soft}
    net, expected = Network.from_pgmpy(model), enumerated(model, likelihoods, question[1])
    if expected is None:
        with pytest.raises(InputError, match="impossible"):
            net.marginals(*question)
        return
    found = net.marginals(*question)
    assert found.exact
    assert_agree(found, expected)
    assert_agree(net.marginals(*question, nodes="n5"), {"n5": expected["n5"]})


def test_rows_follow_the_marginals_and_never_break_a_zero(garden):
    net, evidence = Network.from_pgmpy(garden), {"grass": {"dry": 0.1, "wet": 0.7}}
    rows = net.simulate(20_000, evidence=evidence)
    for node, shares in net.marginals(evidence).items():
        seen = rows[node].value_counts(normalize=True)[shares.index]
        np.testing.assert_allclose(seen, shares, atol=0.02)
    assert rows.query("rain == 'no' and sprinkler == 'off'").grass.eq("dry").all()


def test_impossible_evidence_is_an_error_in_every_query(garden):
    net, case = Network.from_pgmpy(garden), {"season": "winter", "rain": "no", "grass": "wet"}
    for ask in (net.marginals, net.predict, lambda e: net.simulate(5, evidence=e)):
        with pytest.raises(InputError, match="impossible"):
            ask(case)
    with pytest.raises(InputError, match="impossible"):
        net.marginals(case | {"sprinkler": "off"}, nodes=["season"])
    assert net.log_likelihood(pd.DataFrame([case | {"sprinkler": "off"}])) == -np.inf
    assert net.marginals(case, do={"sprinkler": "on"})["sprinkler"]["on"] == 1


def test_much_evidence_does_not_underflow(model_of):
    signs = [f"s{at}" for at in range(200)]
    tables = {sign: (["cause"], [[1e-5, 1 - 1e-5], [1 - 1e-5, 1e-5]]) for sign in signs}
    tables["cause"] = [], [[0.3], [0.7]]
    net = Network.from_pgmpy(model_of(dict.fromkeys(tables, (0, 1)), tables))
    found = net.marginals({sign: at % 2 for at, sign in enumerate(signs)}, nodes=["cause"])
    np.testing.assert_allclose(found["cause"], [0.3, 0.7], atol=1e-6)


def test_tables_that_do_not_fit_are_sampled_and_say_so(garden, enumerated, monkeypatch):
    monkeypatch.setattr(exact, "MOST_CELLS", 0)
    net = Network.from_pgmpy(garden)
    with pytest.warns(DataWarning, match="sampled"):
        found = net.marginals({"grass": "wet"})
    assert not found.exact
    assert not found["rain"].attrs["exact"]
    assert "sampled" in repr(found)
    assert_agree(found, enumerated(garden, {"grass": {"wet": 1}}), 0.02)
    with pytest.warns(DataWarning, match="sampled"):
        shares = net.predict_proba({"grass": "wet"}, "rain")
    np.testing.assert_allclose(shares.iloc[0], found["rain"], atol=0.04)
    with pytest.raises(InputError, match="impossible"):
        net.marginals({"season": "winter", "rain": "no", "grass": "wet"})


def test_predictions_are_the_marginals_of_each_row(garden):
    net = Network.from_pgmpy(garden, {("rain", "grass"): 0.6})
    rows = pd.DataFrame({"grass": ["wet", "dry", None], "season": [None, "summer", "spring"]})
    shares, filled = net.predict_proba(rows, "rain"), net.predict(rows)
    for at, row in rows.iterrows():
        expected = net.marginals(row.dropna())
        np.testing.assert_allclose(shares.loc[at], expected["rain"], atol=1e-12)
        assert filled.loc[at].to_dict() == {node: p.idxmax() for node, p in expected.items()}
    lower, upper = net.predict_interval({"grass": "wet"})
    assert (lower.rain[0], upper.rain[0], pd.isna(lower.season[0])) == ("no", "yes", True)


def test_the_likelihood_is_the_product_of_the_tables(garden):
    row = {"season": "summer", "rain": "no", "sprinkler": "on", "grass": "wet"}
    found = Network.from_pgmpy(garden).log_likelihood(pd.DataFrame([row, row | {"grass": None}]))
    assert found == pytest.approx(np.log(0.2 * 0.9 * 0.8 * 0.9) + np.log(0.2 * 0.9 * 0.8))


def test_uncertain_edges_give_the_average_over_their_dags(garden, enumerated):
    doubts = {("rain", "grass"): 0.7, ("sprinkler", "grass"): 0.9, ("season", "rain"): 0.37}
    prior, joint = enumerated(garden), 0.0
    for present in product([True, False], repeat=3):
        cpds, weight = {cpd.variable: cpd.copy() for cpd in garden.cpds}, 1.0
        for ((parent, child), chance), kept in zip(doubts.items(), present, strict=True):
            weight *= chance if kept else 1 - chance
            if not kept:
                values, axis = cpds[child].values, cpds[child].variables.index(parent)
                values[:] = np.expand_dims(np.average(values, axis, prior[parent]), axis)
        tables = (cpds[node].values for node in garden.nodes)
        joint += weight * np.einsum("s,rs,ps,gpr->srpg", *tables)
    net = Network.from_pgmpy(garden, probabilities=doubts)
    expected = joint[..., 1].sum(axis=(0, 2)) / joint[..., 1].sum()
    assert_agree(net.marginals({"grass": "wet"}), {"rain": expected})
    assert net.edge_probabilities.loc["rain", "grass"] == 0.7
    assert all(net.sample_network(seed).check_model() for seed in range(4))


@pytest.mark.parametrize(
    ("doubts", "message"),
    [
        ({("grass", "rain"): 0.5}, "edges of the model.*'grass' -> 'rain'"),
        ({("rain", "grass"): 1.5}, "between 0 and 1"),
        ({("rain", "lawn"): 0.5}, "'lawn'"),
        (0.5, "must map"),
    ],
)
def test_bad_probabilities_are_named(garden, doubts, message):
    with pytest.raises(InputError, match=message):
        Network.from_pgmpy(garden, doubts)


def test_an_effect_is_the_difference_between_two_interventions(garden, enumerated):
    off, on = (enumerated(garden, do={"sprinkler": x})["grass"][1] for x in ("off", "on"))
    mean, interval, probability = Network.from_pgmpy(garden).effect("sprinkler", "grass")
    assert (mean, *interval, probability) == pytest.approx((on - off,) * 3 + (1,))
    unsure = Network.from_pgmpy(garden, {("sprinkler", "grass"): 0.75})
    mean, interval, probability = unsure.effect("sprinkler", "grass")
    assert (mean, *interval, probability) == pytest.approx((0.75 * (on - off), 0, on - off, 0.75))
    assert unsure.effect("grass", "rain").mean == 0
    assert unsure.effect("season", "rain", ("winter", "summer")).mean == pytest.approx(-0.5)


def test_edits_average_a_lost_parent_and_reverse_by_bayes_rule(garden, enumerated):
    net, prior = Network.from_pgmpy(garden), enumerated(garden)
    cut = net.edit(remove=[("season", "rain")])
    assert_agree(cut.marginals({"season": "summer"}), {"rain": prior["rain"]})
    assert cut.edit(add=[("season", "rain")]).to_pgmpy().get_cpds("rain") == garden.get_cpds("rain")
    joined = net.edit(add=[("rain", "sprinkler")])
    turned = joined.edit(reverse=[("rain", "sprinkler")]).edit(reverse=[("season", "sprinkler")])
    for same in (joined, turned, net.edit(reverse=[("season", "rain")])):
        assert_agree(same.marginals({"grass": "wet"}), enumerated(garden, {"grass": {"wet": 1}}))
        assert same.to_pgmpy().check_model()
    assert turned.marginals(do={"season": "winter"})["sprinkler"]["on"] == pytest.approx(0.25)


def test_an_update_may_point_edges_either_way(garden, enumerated):
    net = Network.from_pgmpy(garden).update([("rain", "season")], 0.3, "linear")
    assert net.marginals()["season"].tolist() == pytest.approx([0.5, 0.3, 0.2])
    assert len(net.simulate(5, do={"rain": "yes"})) == 5
    assert net.predict_proba({"grass": "wet"}, "rain").sum(axis=1)[0] == pytest.approx(1)


def test_fitting_keeps_the_levels_and_replaces_the_tables(garden):
    net = Network.from_pgmpy(garden)
    net.fit(net.simulate(3000, evidence={"season": ["winter", "summer"]}))
    shares = net.marginals()["season"]
    assert shares.index.tolist() == ["winter", "spring", "summer"]
    np.testing.assert_allclose(shares, [5 / 7, 0, 2 / 7], atol=0.04)
