"""Awkward tables and prior knowledge, for every learner."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import DataWarning, InputError, StochasticBayesianNetwork, learn
from stochbn.gaussian import Statistics
from stochbn.graphs import is_acyclic
from stochbn.graphs.constraints import Constraints
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.gaussian_kernels import total_score


def dag_of(learner, data, **options):
    return learner.fit(data, **options).adjacency_matrix_.to_numpy() > 0


def sure_links(learner):
    """Of the table's three links, mixture scores and the paper's team may miss one."""
    rough = getattr(learner, "components", 1) > 1 or getattr(learner, "variant", "") == "paper"
    return 2 if rough else 3


def test_the_strong_links_are_found(learner, table):
    dag = dag_of(learner, table)
    assert is_acyclic(dag)
    assert (dag | dag.T)[2, [0, 1, 3]].sum() >= sure_links(learner)


def test_a_constant_column_is_isolated(learner, table):
    with pytest.warns(DataWarning, match="flat"):
        learner.fit(table.assign(flat=0.1))
    probabilities = learner.network_.edge_probabilities
    assert not probabilities["flat"].any()
    assert not probabilities.loc["flat"].any()


def test_exact_relations_survive(learner, table):
    data = table[["a", "b"]].assign(twin=table.a, multiple=-2.5 * table.b)
    dag = dag_of(learner, data)
    assert np.isfinite(total_score(GaussianScore(Statistics.from_rows(data)).bic(), dag))
    rows = StochasticBayesianNetwork(data.columns, dag).fit(data).simulate(50)
    np.testing.assert_allclose(rows.twin, rows.a, atol=1e-4)
    np.testing.assert_allclose(rows.multiple, -2.5 * rows.b, atol=1e-4)


@pytest.mark.parametrize("name", [None, "greedy-bic", "automata", "order-search", "ges"])
def test_a_sum_of_columns_survives(name, table):
    data = table[["a", "b", "d"]].assign(total=table.a + table.b)
    rows = learn(data, name, resamples=1 if name == "ges" else 8).simulate(200)
    np.testing.assert_allclose(rows.total, rows.a + rows.b, atol=1e-4)


def test_a_wide_table_gets_few_parents(own_learner):
    rows = np.random.default_rng(0).standard_normal((10, 30))
    assert dag_of(own_learner, rows).sum(axis=0).max() <= 4


@pytest.mark.parametrize("shape", [(2, 3), (3, 3), (5, 6), (20, 1)])
def test_the_smallest_tables(learner, shape):
    dag = dag_of(learner, np.random.default_rng(0).standard_normal(shape))
    assert dag.sum(axis=0).max() <= (shape[0] - 1) // 2


def test_unusable_tables_are_refused(learner, table):
    faulty = {
        "row": table[:1],
        "no rows": table[:0],
        "numeric": pd.DataFrame({"word": list("xyz")}),
        "'a'": table.set_axis(list("aacd"), axis=1),
        "'b'.*7": table.assign(b=table.b.mask(table.index == 7, np.inf)),
        "'c'.*9": table.assign(c=table.c.astype(object).mask(table.index == 9, "oops")),
    }
    for cause, data in faulty.items():
        with pytest.raises(InputError, match=cause):
            learner.fit(data)


def test_gaps_and_text_are_left_out_with_a_warning(own_learner, table):
    data = table.assign(b=table.b.mask(table.index < 17), remark="fine")
    with pytest.warns(DataWarning) as caught:
        dag = dag_of(own_learner, data)
    notes = " ".join(own_learner.network_.metadata["warnings"])
    assert len(caught) == 2
    assert "17" in notes
    assert "remark" in notes
    np.testing.assert_array_equal(dag, dag_of(own_learner, table[17:]))
    with pytest.raises(InputError, match="'b'"):
        own_learner.fit(data.drop(columns="remark"), missing="raise")


def test_names_and_units_do_not_matter(learner, table):
    names = [0, "20", "x-1 größe.<b>", ("a b", 1)]
    data = (table * [1e-9, 1e9, 1, 1] + [0, 0, 1e9, 0]).set_axis(
        pd.Index(names, dtype=object), axis=1
    )
    expected = dag_of(learner, table)
    np.testing.assert_array_equal(dag_of(learner, data), expected)
    assert list(learner.causal_graph_) == learner.network_.nodes == names
    assert set(learner.causal_graph_.edges) == {
        (names[i], names[j]) for i, j in np.argwhere(expected)
    }


def test_prior_knowledge_holds_against_the_data(learner, table):
    knowledge = {"required": [("d", "a")], "forbidden": [("b", "c")], "tiers": [["d"], ["c"]]}
    dag = dag_of(learner, table, **knowledge)
    dags = np.array([dag, learner.network_.consensus_adjacency()])
    dags = np.concatenate([dags, learner.network_.sample_adjacency(30)])
    assert dags[:, 3, 0].all()
    assert not dags[:, 1, 2].any()
    assert not dags[:, 2, 3].any()
    with pytest.raises(InputError, match="cycle"):
        learner.fit(table, required=[("a", "b"), ("b", "c"), ("c", "a")])


def test_tiers_orient_links_without_losing_them(own_learner, table):
    dag = dag_of(own_learner, table, tiers=[["d"], ["c"], ["a", "b"]])
    assert dag[[3, 2, 2], [2, 0, 1]].sum() >= sure_links(own_learner)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_learners_obey_random_constraints_by_themselves(own_learner, simulate, seed):
    rng = np.random.default_rng(seed)
    required = simulate(7, 1, seed + 1, density=0.15)[1]
    forbidden = (rng.random((7, 7)) < 0.3) & ~required & ~np.eye(7, dtype=bool)
    limit = required.sum(axis=0).max() + seed % 2
    constraints = Constraints.from_labels(
        range(7), np.argwhere(required).tolist(), np.argwhere(forbidden).tolist(), None, limit
    )
    statistics = Statistics.from_rows(simulate(7, 100, seed)[0])
    dag = own_learner.learn_structure(statistics, rng, constraints)
    assert is_acyclic(dag)
    assert constraints.allows(dag)
