"""Queries on a discrete network, against pgmpy's exact inference."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import BIFReader

from stochbn import DataWarning, InputError
from stochbn.inference import elimination

EDGES = [
    ("travel", "tub"),
    ("smoke", "lung"),
    ("smoke", "cough"),
    ("tub", "either"),
    ("lung", "either"),
    ("either", "scan"),
    ("either", "breath"),
    ("cough", "breath"),
]


@pytest.fixture(scope="module")
def rows():
    """A relative of the Asia network, with one exact relation and a node of three levels."""
    rng, n = np.random.default_rng(0), 6000
    travel, smoke = rng.random(n) < 0.1, rng.random(n) < 0.5
    tub, lung = rng.random(n) < 0.02 + 0.2 * travel, rng.random(n) < 0.02 + 0.15 * smoke
    cough, either = rng.random(n) < 0.3 + 0.3 * smoke, tub | lung
    breath = rng.random(n) < np.array([[0.1, 0.8], [0.7, 0.9]])[either * 1, cough * 1]
    scan = np.array(["clear", "blurred", "shadow"])[rng.binomial(2, 0.05 + 0.85 * either)]
    flags = {"travel": travel, "smoke": smoke, "tub": tub, "lung": lung, "cough": cough}
    flags |= {"either": either, "breath": breath}
    return pd.DataFrame({name: np.where(x, "yes", "no") for name, x in flags.items()}).assign(
        scan=scan
    )


@pytest.fixture(scope="module")
def net(fitted, rows):
    return fitted(rows, EDGES)


def exact(model, node, evidence):
    factor = VariableElimination(model).query([node], evidence, show_progress=False)
    return dict(zip(factor.state_names[node], factor.values, strict=True))


@pytest.mark.parametrize(
    ("node", "evidence"),
    [
        ("scan", {"smoke": "yes"}),
        ("lung", {"scan": "shadow", "breath": "yes"}),
        ("tub", {"scan": "shadow", "smoke": "no", "travel": "yes"}),
        ("smoke", {"either": "yes", "tub": "yes"}),
        (
            "cough",
            {"travel": "no", "smoke": "no", "either": "yes", "breath": "no", "scan": "clear"},
        ),
    ],
)
def test_probabilities_and_draws_match_variable_elimination(net, node, evidence):
    truth = exact(net.to_pgmpy(), node, evidence)
    assert net.predict_proba(evidence, node).iloc[0].to_dict() == pytest.approx(truth)
    drawn = net.simulate(8000, evidence=evidence)[node].value_counts(normalize=True)
    assert drawn.to_dict() == pytest.approx(truth, abs=0.025)
    assert net.predict(evidence).loc[0, node] == max(truth, key=truth.get)


def test_many_rows_with_scattered_gaps(net, rows, rng):
    holed, model = rows.head(40).mask(rng.random((40, 8)) < 0.5), net.to_pgmpy()
    known = [row.drop("lung").dropna().to_dict() for _, row in holed.iterrows()]
    truth = [exact(model, "lung", evidence)["yes"] for evidence in known]
    assert net.predict_proba(holed, "lung")["yes"].tolist() == pytest.approx(truth)


def test_an_intervention_cuts_the_parents(net):
    model = net.to_pgmpy().do(["lung"])
    drawn = net.simulate(8000, do={"lung": "yes"}, evidence={"breath": "no"})
    truth = exact(model, "smoke", {"lung": "yes", "breath": "no"})
    assert (drawn["smoke"] == "yes").mean() == pytest.approx(truth["yes"], abs=0.02)
    low, high = (exact(model, "breath", {"lung": value})["yes"] for value in ("no", "yes"))
    assert net.effect("lung", "breath").mean == pytest.approx(high - low, abs=0.005)
    assert net.effect("lung", "breath", ("yes", "no")).mean == pytest.approx(low - high, abs=0.005)


def test_likelihood_sums_over_the_gaps(net, rows, rng):
    holed, model = rows.head(20).mask(rng.random((20, 8)) < 0.3), net.to_pgmpy()
    logs = [np.log(model.get_state_probability(r.dropna().to_dict())) for _, r in holed.iterrows()]
    assert net.log_likelihood(holed) == pytest.approx(sum(logs))


def test_the_tables_are_near_the_truth(net):
    cpds = net.to_pgmpy().get_cpds
    assert cpds("breath").get_value(breath="yes", either="yes", cough="no") == pytest.approx(
        0.7, abs=0.06
    )
    assert cpds("either").get_value(either="yes", tub="no", lung="no") < 0.002


def test_impossible_evidence_is_pointed_out(net):
    with pytest.warns(DataWarning, match="'lung', 'either' is too rare"):
        net.simulate(5, evidence={"lung": "yes", "either": "no"})


def test_pgmpy_reads_the_bif(net, tmp_path):
    net.export(tmp_path / "net.bif")
    model, own = BIFReader(tmp_path / "net.bif").get_model(), net.to_pgmpy()
    assert set(model.edges) == set(EDGES)
    assert all(model.get_cpds(node) == own.get_cpds(node) for node in net.nodes)
    assert net.sample_network().check_model()
    with pytest.raises(InputError, match="as BIF"):
        net.export(tmp_path / "net.json")


def test_bif_makes_words_of_awkward_labels(fitted, tmp_path):
    labels = np.tile(["a, b", "a; b", "(table1)", "x//y"], 30)
    net = fitted({"A b": labels, "a b": np.roll(labels, 1)}, [("A b", "a b")])
    net.export(tmp_path / "net.bif")
    cpd = BIFReader(tmp_path / "net.bif").get_model().get_cpds("a_b_2")
    assert sorted(cpd.state_names["A_b"]) == ["_table_1_", "a__b", "a__b_2", "x__y"]
    assert cpd.values == pytest.approx(net.to_pgmpy().get_cpds("a b").values)


def test_sampling_agrees_with_elimination(net, rows, rng, monkeypatch):
    holed = rows.head(30).mask(rng.random((30, 8)) < 0.5)
    truth, likelihood = net.predict_proba(holed, "lung"), net.log_likelihood(holed)
    monkeypatch.setattr(elimination, "_MOST_CELLS", 0)
    sampled = net.predict_proba(holed, "lung")
    assert 0 < (sampled - truth).abs().max(axis=None) < 0.05
    assert net.log_likelihood(holed) == pytest.approx(likelihood, abs=0.3)
