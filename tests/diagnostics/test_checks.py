"""Each diagnostic is raised by the fault that it names, and by no clean table."""

import itertools

import numpy as np
import pandas as pd
import pytest

from stochbn import DataWarning, StochasticBayesianNetwork, discover, learn
from stochbn.calibration.outliers import without_outliers
from stochbn.data.dataset import Column, Dataset
from stochbn.diagnostics.checks import diagnose
from stochbn.diagnostics.redundancy import find_redundancy

both = pytest.mark.parametrize("method", [learn, discover])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def found(net, check):
    """The columns of each finding of one kind, which must also stand in its printed text."""
    rows = net.diagnostics[net.diagnostics["check"] == check]
    assert all(rows["remedy"])
    assert all(text in repr(net) for text in rows["finding"])
    return rows["columns"].tolist()


@both
def test_a_clean_table_gets_no_finding(method, rng):
    net = method(rng.normal(size=(500, 6)).cumsum(axis=1))
    assert net.diagnostics.empty
    assert list(net.diagnostics.columns) == ["check", "columns", "finding", "remedy"]


@both
def test_a_total_is_named_wherever_it_stands(method, rng):
    a, b, c = rng.uniform(10, 90, size=(3, 300)).round(1)
    net = method(pd.DataFrame({"total": a + b, "a": a, "c": c, "b": b}))
    assert found(net, "computed column") == [["total", "a", "b"]]


def test_a_rounded_ratio_is_found_despite_gaps(rng):
    height, weight = rng.normal(1.7, 0.1, 400), rng.normal(75, 12, 400)
    table = pd.DataFrame({"height": height, "weight": weight, "bmi": weight / height**2}).round(3)
    net = discover(table.mask(rng.random(table.shape) < 0.1))
    assert [set(columns) for columns in found(net, "computed column")] == [set(table)]


def test_bins_lookups_and_relabelled_categories_are_found(rng):
    age, city = rng.uniform(0, 90, 600), rng.integers(12, size=600)
    cities = tuple(range(12))
    columns = (Column("age"), Column("band"), *(Column(n, "category", cities) for n in "abc"))
    values = np.column_stack([age, age // 30, city, city % 3, rng.permutation(12)[city]])
    redundancy = find_redundancy(Dataset(columns, values))
    assert {(1, (0,), "bins"), (3, (2,), "lookup")} <= set(redundancy.formulas)
    assert redundancy.likeness[2, 4] == pytest.approx(1)
    assert redundancy.likeness[2, 3] < 0.5


def test_likeness_is_spearmans_correlation_over_shared_rows(rng):
    values = rng.normal(size=(800, 4)).cumsum(axis=1) ** 3
    values[rng.random(values.shape) < 0.2] = np.nan
    expected = pd.DataFrame(values).corr("spearman").to_numpy() - np.eye(4)
    likeness = find_redundancy(Dataset(tuple(map(Column, range(4))), values)).likeness
    np.testing.assert_allclose(likeness, expected, atol=0.01)


def test_few_rows_and_many_columns_are_not_taken_for_formulas(rng):
    for rows in (3, 10, 31, 45):
        redundancy = find_redundancy(Dataset(tuple(map(Column, range(30))), rng.random((rows, 30))))
        assert not redundancy.formulas
        assert redundancy.likeness.max() < 0.9


@both
def test_a_lone_tier_is_a_warning_and_a_finding(method, rng):
    table = pd.DataFrame(rng.normal(size=(200, 3)).cumsum(axis=1), columns=["age", "b", "c"])
    with pytest.warns(DataWarning, match="One tier orders nothing.*--exogenous"):
        net = method(table, tiers=[["age"]])
    assert found(net, "lone tier") == [["age"]]
    assert not found(method(table, tiers=[["age"], ["b"]]), "lone tier")


def test_learn_names_the_curve_that_discover_fits(rng):
    x, noise, other = rng.uniform(-1, 1, size=(3, 500))
    table = pd.DataFrame({"x": x, "y": x**2 + 0.5 * noise, "other": other})
    assert found(learn(table), "missed curve") == [["x", "y"]]
    assert discover(table).diagnostics.empty


def test_a_line_with_noise_that_is_not_normal_is_no_curve(rng):
    x, noise = rng.uniform(-1, 1, size=(2, 2000))
    table = pd.DataFrame({"x": x, "y": x + 0.5 * noise})
    assert not found(learn(table, required=[("y", "x")]), "missed curve")


def test_discover_names_a_wave_too_fast_for_its_curves(rng):
    x, noise = rng.uniform(-1, 1, size=(2, 600))
    wave = np.polynomial.legendre.legval(x, [0] * 10 + [1])
    net = discover(pd.DataFrame({"x": x, "y": wave + 0.8 * noise}))
    assert found(net, "missed curve") == [["x", "y"]]


@both
def test_a_forbidden_link_that_the_data_need_is_pointed_out(method, rng):
    table = pd.DataFrame(rng.normal(size=(500, 4)).cumsum(axis=1), columns=list("abcd"))
    net = method(table, forbidden=[("a", "b"), ("b", "a")])
    assert [set(columns) for columns in found(net, "rejected independence")] == [{"a", "b"}]


def test_chains_that_end_in_different_graphs_are_reported(rng, monkeypatch):
    diagonals = itertools.cycle([1, 2])

    def stuck(space, terms, rows, sweeps, draws, seed):
        """A chain that stays in one of two graphs."""
        return [np.flatnonzero(np.eye(5, k=next(diagonals)))] * draws

    table = rng.normal(size=(100, 5))
    assert not found(learn(table), "chains disagree")
    monkeypatch.setattr("stochbn.learners.order_mcmc._run_chain", stuck)
    assert [set(columns) for columns in found(learn(table), "chains disagree")] == [set(range(5))]


def test_rows_that_the_search_leaves_out_are_counted(rng):
    table = rng.normal(size=(400, 6))
    table[rng.choice(400, 12, replace=False)] *= 30
    net = discover(table)
    assert found(net, "outlying rows") == [list(range(6))]
    assert 12 <= int(net.diagnostics["finding"].item().split()[0]) <= 20


def test_constant_and_empty_columns_upset_no_check(rng):
    values = np.column_stack([rng.normal(size=50), np.ones(50), np.full(50, np.nan)])
    dataset = Dataset(tuple(map(Column, "abc")), values)
    structures = StochasticBayesianNetwork(list("abc"), 0.0)._state.structures
    assert diagnose(dataset, dataset, structures, linear=False).findings == []


def test_findings_survive_saving_and_names_stay_text(rng, tmp_path):
    x = rng.normal(size=100)
    learn(pd.DataFrame({"<script>": x, 7: 2 * x})).save(tmp_path / "model.json")
    net = StochasticBayesianNetwork.load(tmp_path / "model.json")
    assert found(net, "twins") == [["<script>", 7]]
    assert "<script>" not in net._repr_html_()


@both
def test_printed_arrows_say_what_they_mean(method, rng):
    table = pd.DataFrame(rng.normal(size=(300, 2)).cumsum(axis=1), columns=["a", "b"])
    undecided, ordered = repr(method(table)), repr(method(table, tiers=[["a"], ["b"]]))
    assert "would settle it" in undecided
    assert "not proof of a cause" not in undecided
    assert "not proof of a cause" in ordered


def test_a_formula_is_named_only_if_its_named_sources_fix_the_column(rng):
    table = rng.normal(size=(70, 45))
    total = table[:, :2].sum(axis=1) + 0.006 * table[:, 2:].sum(axis=1) + rng.normal(0, 0.012, 70)
    values = np.column_stack([table, total])
    assert find_redundancy(Dataset(tuple(map(Column, range(46))), values)).formulas == []


def test_a_row_is_not_left_out_for_one_far_cell(rng):
    table = rng.normal(size=(400, 6))
    table[:12] *= 30
    table[12:40, 0] = 12  # whitening would spill a far greater one into the other columns
    kept = without_outliers(Dataset(tuple(map(Column, range(6))), table)).values
    assert (kept[:, 0] == 12).sum() > 20
    assert np.abs(kept[:, 1:]).max() < 5
