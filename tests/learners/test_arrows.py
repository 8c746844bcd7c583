"""Which links `discover` gives an arrow, and that all its answers agree on them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import InputError, discover, read_table
from stochbn.graphs import is_acyclic
from stochbn.graphs.cautious import CautiousDags, DagList
from stochbn.graphs.constraints import Constraints
from stochbn.graphs.reorientation import reoriented


def arrows(net):
    table = net.edge_table(None).query("direction >= 0.75")
    return {
        f"{source} {target}"
        for source, target in zip(table["source"], table["target"], strict=True)
    }


def normal(count, rows=800):
    return np.random.default_rng(0).standard_normal((count, rows))


def test_a_collider_and_what_follows_from_it_get_arrows():
    a, b, c, d = normal(4)
    c += a - b
    net = discover({"a": a, "b": b, "c": c, "d": d + c}, resamples=40)
    assert arrows(net) == {"a c", "b c", "c d"}
    assert net.path_probability("a", "d") > 2 * net.path_probability("d", "a") + 0.3


def test_a_curve_gives_no_arrow_but_still_predicts():
    dose, noise = normal(2)
    net = discover({"dose": dose, "pain": dose**2 + 0.3 * noise}, resamples=40)
    assert net.edge_probabilities.loc["dose", "pain"] == pytest.approx(0.5)
    assert net.path_probability("dose", "pain") == pytest.approx(0.5)
    assert net.sample_adjacency(1000)[:, 0, 1].mean() == pytest.approx(0.5, abs=0.05)
    assert net.consensus_adjacency()[0, 1]
    assert net.predict(pd.DataFrame({"dose": [-1.5]}))["pain"].item() == pytest.approx(
        2.25, abs=0.3
    )


def test_a_hidden_common_cause_leaves_its_link_undecided():
    a, b, c, d, hidden = normal(5)
    net = discover({"a": a, "b": b + a + hidden, "c": c + d + hidden, "d": d}, resamples=40)
    assert not arrows(net) & {"b c", "c b", "b a", "c d"}
    assert net.edge_probabilities.loc["b", "c"] == pytest.approx(0.5, abs=0.2)


def test_knowledge_is_passed_along_a_chain():
    table = pd.DataFrame(normal(3).cumsum(axis=0).T, columns=list("abc"))
    assert arrows(discover(table, resamples=40)) == set()
    assert arrows(discover(table, resamples=40, exogenous="a")) == {"a b", "b c"}


@pytest.mark.parametrize("target", ["cause", "effect"])
def test_setting_either_end_settles_a_link(target):
    cause, noise, setting = normal(3)
    was_set = np.random.default_rng(1).random(800) < 0.4
    if target == "cause":
        cause = np.where(was_set, setting, cause)
    effect = np.where(was_set & (target == "effect"), setting, cause + noise)
    table = pd.DataFrame({"effect": effect, "cause": cause, "set": np.where(was_set, target, None)})
    assert arrows(discover(table, resamples=40, intervened="set")) == {"cause effect"}


def test_a_label_of_many_groups_is_no_effect_of_a_measurement():
    rng = np.random.default_rng(0)
    region, means = rng.integers(20, size=600), rng.normal(size=20)
    x, y = means[region] + normal(2, 600)
    net = discover({"region": [f"r{code}" for code in region], "x": x, "y": y}, resamples=40)
    assert arrows(net) == {"region x", "region y"}
    low, high = net.effect("x", "y").interval
    assert low <= 0 <= high < 0.2


@pytest.mark.filterwarnings("ignore::stochbn.DataWarning")
def test_real_tables(shared):
    def found(name):
        return discover(read_table(shared / name), resamples=80)

    assert not [arrow for arrow in arrows(found("tables/cleveland.data")) if arrow.endswith("sex")]
    assert arrows(found("tables/galton.txt")) == {"father Height", "mother Height", "Gender Height"}
    penguins = found("tables/penguins.csv")
    assert penguins.edge_probabilities.loc[["sex", "species"], ["sex", "species"]].sum().sum() < 0.5
    assert "sex body_mass_g" in arrows(penguins)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([None, 3]))
def test_reorienting_keeps_links_and_constraints_and_meets_the_shares(seed, limit):
    rng = np.random.default_rng(seed)
    dag = np.triu(rng.random((7, 7)) < 0.45, 1)
    dag &= dag.cumsum(axis=0) <= 2
    trust = dag * rng.choice([0, 0.6], dag.shape, p=[0.7, 0.3])
    constraints = Constraints.from_labels(range(7), forbidden=[(6, 0)], max_parents=limit)
    dags = DagList.counted(
        7, reoriented([np.flatnonzero(dag)] * 60, trust, ~constraints.forbidden, limit or 7)
    )
    for turned, _ in dags:
        assert is_acyclic(turned)
        assert constraints.allows(turned)
        assert ((turned | turned.T) == (dag | dag.T)).all()
    if limit is None and not dag[0, 6]:
        np.testing.assert_allclose(dags.frequencies()[dag], (1 + trust[dag]) / 2, atol=0.05)


@pytest.mark.parametrize(
    ("member", "fault"),
    [
        ({"weights": [1], "edges": [[1, 2]]}, "cycle"),
        ({"weights": [1], "edges": [[4]]}, "do not exist"),
        ({"weights": [-1], "edges": [[1]]}, "positive weight"),
        ({"weights": [1]}, "list of edges"),
    ],
)
def test_damaged_dags_are_refused(member, fault):
    with pytest.raises(InputError, match=fault):
        CautiousDags.from_json({"fitted": member, "causal": member}, 2, None)
